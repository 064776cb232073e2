import type { ServiceContext } from "../../../src/index.ts";
import { SECOND } from "../../../src/index.ts";

const RETRY_EVERY = 20 * SECOND;

/** Saves the agent's state. A full disk must not stop a unit from being given back, so a failure is only an alarm. */
export class Saver {
  private readonly unsaved = new Map<string, unknown>();

  constructor(private readonly context: Pick<ServiceContext, "state" | "health" | "clock">) {
    context.clock.every(RETRY_EVERY, () => Promise.all([...this.unsaved].map((entry) => this.save(...entry))));
  }

  /** It never rejects. */
  async save(key: string, value: unknown): Promise<void> {
    const { state, health } = this.context;
    this.unsaved.set(key, value);
    try {
      await state.save(key, value);
      if (this.unsaved.get(key) === value) this.unsaved.delete(key);
      health.clear("state");
    } catch {
      health.alert("state", "The events cannot be saved, so a restart would forget them. Check the disk.");
    }
  }
}
