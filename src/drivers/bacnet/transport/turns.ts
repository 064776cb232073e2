import type { RequestOptions } from "./transaction.ts";

type Turn = NonNullable<RequestOptions["turn"]>;

const ORDER: readonly Turn[] = ["write", "read", "ping"];
/** On a trunk that is never idle, a ping still goes after this many others. */
const MOST_TIMES_PASSED = 50;

/** Lets a number of requests be in flight at once. Pings take one place at most, since each may wait out its timeout. */
export class Turns {
  private readonly waiting: Record<Turn, (() => void)[]> = { write: [], read: [], ping: [] };
  private taken = 0;
  private isPinging = false;
  private timesPassed = 0;

  constructor(private readonly places: number) {}

  get isIdle(): boolean {
    return this.taken === 0;
  }

  /** Resolves when the request may be sent, with a function to call once it has ended. */
  take(turn: Turn): Promise<() => void> {
    return new Promise((resolve) => {
      this.waiting[turn].push(() => {
        this.taken++;
        this.isPinging ||= turn === "ping";
        resolve(() => {
          this.taken--;
          if (turn === "ping") this.isPinging = false;
          this.admit();
        });
      });
      this.admit();
    });
  }

  private admit(): void {
    const { waiting } = this;
    while (this.taken < this.places && waiting.write.length + waiting.read.length + waiting.ping.length > 0) {
      const ready = ORDER.filter((turn) => waiting[turn].length > 0 && !(turn === "ping" && this.isPinging));
      const next = ready.includes("ping") && this.timesPassed >= MOST_TIMES_PASSED ? "ping" : ready[0];
      if (!next) return;
      this.timesPassed = next !== "ping" && ready.includes("ping") ? this.timesPassed + 1 : 0;
      waiting[next].shift()?.();
    }
  }
}
