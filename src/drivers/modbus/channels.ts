import { realpathSync } from "node:fs";
import type { Clock } from "../../kernel/clock.ts";
import { Link, type LinkUser } from "./channel.ts";
import { type Endpoint, type OpenWire, openWire } from "./endpoint.ts";

export type WireAddress = { path: string } | { host: string; port: number };

/** Equal for two addresses of one wire, such as a port and a link to it in /dev/serial/by-id. */
export function wireKey(address: WireAddress): string {
  if ("host" in address) return `${address.host.toLowerCase()} ${address.port}`;
  try {
    return realpathSync(address.path);
  } catch {
    return address.path;
  }
}

/** The links in use, one a wire, each open for as long as it has a device. */
export class Links {
  private readonly links = new Map<string, Link>();

  constructor(
    private readonly clock: Clock,
    private readonly open: OpenWire = openWire,
  ) {}

  find(address: WireAddress): Link | undefined {
    const key = wireKey(address);
    return [...this.links.values()].find((link) => wireKey(link.endpoint) === key);
  }

  join(endpoint: Endpoint, user: LinkUser): { link: Link; leave(): void } {
    const key = JSON.stringify(endpoint);
    const link = this.links.get(key) ?? new Link(endpoint, this.clock, this.open);
    this.links.set(key, link);
    link.users.add(user);
    const leave = (): void => {
      if (!link.users.delete(user) || link.users.size > 0) return;
      this.links.delete(key);
      link.close();
    };
    return { link, leave };
  }
}
