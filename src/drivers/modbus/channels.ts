import { realpathSync } from "node:fs";
import type { Clock } from "../../kernel/clock.ts";
import { type ChannelUser, ModbusChannel } from "./channel.ts";
import { type Endpoint, type OpenByteStream, openByteStream } from "./endpoint.ts";

export type ChannelAddress = { path: string } | { host: string; port: number };

/** Equal for two addresses of one wire, such as a port and a link to it in /dev/serial/by-id. */
export function wireKey(address: ChannelAddress): string {
  if ("host" in address) return `${address.host.toLowerCase()} ${address.port}`;
  try {
    return realpathSync(address.path);
  } catch {
    return address.path;
  }
}

/** The links in use, one a wire, each open for as long as it has a device. */
export class ModbusChannels {
  private readonly links = new Map<string, ModbusChannel>();

  constructor(
    private readonly clock: Clock,
    private readonly open: OpenByteStream = openByteStream,
  ) {}

  find(address: ChannelAddress): ModbusChannel | undefined {
    const key = wireKey(address);
    return [...this.links.values()].find((link) => wireKey(link.endpoint) === key);
  }

  join(endpoint: Endpoint, user: ChannelUser): { link: ModbusChannel; leave(): void } {
    const key = JSON.stringify(endpoint);
    const link = this.links.get(key) ?? new ModbusChannel(endpoint, this.clock, this.open);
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
