// Makes a unit's holds match what is wanted of it.

import type { ServiceContext } from "../../../src/index.ts";
import { MINUTE, messageOf, SECOND } from "../../../src/index.ts";

/** A hold outlasts its step by this, so that the next takes over with no gap. If none does, it ends by itself. */
const OVERLAP = 2 * MINUTE;

export interface WantedHold {
  value: number;
  /** Milliseconds since 1970. */
  until: number;
}

/** The points that one unit holds. It holds and releases them to match what the plan wants. */
export class HeldPoints {
  /** By topic. Null: it is held, or may be, at a value that is not known. */
  private readonly held: Map<string, WantedHold | null>;

  constructor(
    private readonly context: Pick<ServiceContext, "points" | "clock">,
    heldAlready: readonly string[],
  ) {
    this.held = new Map(heldAlready.map((topic) => [topic, null]));
  }

  /**
   * Holds the points in the order given, and releases the others in reverse. Returns the errors; one point's failure
   * stops no other.
   */
  async follow(wantedHolds: ReadonlyMap<string, WantedHold>): Promise<string[]> {
    const { points, clock } = this.context;
    const faults: string[] = [];
    const note = (error: unknown): unknown => faults.push(messageOf(error));
    for (const [topic, want] of wantedHolds) {
      const held = this.held.get(topic);
      if (held?.value === want.value && held.until === want.until) continue;
      this.held.set(topic, null);
      const time = `${Math.ceil((want.until - clock.now() + OVERLAP) / SECOND)}s`;
      await points.hold(topic, want.value, time, "HIGH").then(() => this.held.set(topic, want), note);
    }
    for (const topic of [...this.held.keys()].reverse()) {
      if (wantedHolds.has(topic)) continue;
      this.held.delete(topic);
      // The actuator goes on with a release that fails, and has its own alarm for it.
      await points.release(topic).catch(() => undefined);
    }
    return faults;
  }
}
