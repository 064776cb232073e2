import type { Headers } from "../kernel/bus.ts";
import { type Grant, type KnownDevices, whyNotPublish } from "./policy.ts";

/** For an agent that publishes what comes from outside: it applies the rules that a VIP peer with this grant has. */
export class PublishGuard {
  private readonly devices: KnownDevices = { own: [], others: new Set() };

  constructor(private readonly grant: Grant) {}

  /** The paths of this gateway's own devices, whose readings an outsider may not imitate. */
  setOwnDevices(paths: readonly string[]): void {
    this.devices.own = paths.map((path) => path.toLowerCase());
  }

  /** The reason for a refusal, or undefined. */
  whyNot(topic: string, headers: Headers): string | undefined {
    return whyNotPublish(this.grant, topic, headers, () => this.devices);
  }
}
