import { type Cancel, type Clock, sleep } from "../../kernel/clock.ts";
import type { Address } from "./address.ts";
import { type Identity, type IdRange, UNCONFIRMED_SERVICE, writeWhoIs } from "./codec/services.ts";
import { EVERYWHERE, type NetworkLayer } from "./transport/network-layer.ts";

/** A device's I-Am, and where it came from. */
export interface AnnouncedDevice extends Identity {
  address: Address;
}

/** Finds devices by Who-Is. It lists only those that are in use, so no network is too large for it. */
export class Directory {
  /** Where devices that are known by number last answered, so that a write need not ask the whole site again. */
  readonly answering = new Map<number, Address>();
  private readonly watchers = new Map<number | undefined, Set<(announced: AnnouncedDevice) => void>>();

  constructor(private readonly parts: { layer: NetworkLayer; clock: Clock }) {}

  /** Calls `watcher` for each I-Am of one device, or with no `id` of all. */
  watch(id: number | undefined, watcher: (announced: AnnouncedDevice) => void): Cancel {
    const watchers = this.watchers.getOrInsert(id, new Set()).add(watcher);
    return () => {
      if (watchers.delete(watcher) && watchers.size === 0) this.watchers.delete(id);
    };
  }

  receive(announced: AnnouncedDevice): void {
    for (const id of [announced.id, undefined]) for (const watcher of this.watchers.get(id) ?? []) watcher(announced);
  }

  async whoIs(range: IdRange | undefined, to: Address = EVERYWHERE): Promise<void> {
    await this.parts.layer.open();
    this.parts.layer.send({ kind: "unconfirmed", service: UNCONFIRMED_SERVICE.whoIs, body: writeWhoIs(range) }, to);
  }

  /** Asks once, and gives the first answer within `ms`. */
  async find(id: number, ms: number, to?: Address): Promise<AnnouncedDevice | undefined> {
    let found: AnnouncedDevice | undefined;
    const answered = new AbortController();
    const stop = this.watch(id, (announced) => {
      found ??= announced;
      answered.abort();
    });
    try {
      await this.whoIs([id, id], to);
      await sleep(this.parts.clock, ms, answered.signal);
      return found;
    } finally {
      stop();
    }
  }
}
