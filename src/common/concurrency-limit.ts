import { LONGEST_WAIT, shortOfMemory } from "./memory-pool.ts";

/** Runs only so many jobs at once. The others wait in order, and hold no memory meanwhile. */
export class ConcurrencyLimit {
  private running = 0;
  private readonly waiting = new Set<() => void>();

  /** `what` names a job in the refusal. */
  constructor(
    private readonly most: number,
    private readonly what: string,
  ) {}

  /** Rejects with `Busy` if the job's turn does not come in time. */
  async run<Result>(job: () => Promise<Result>): Promise<Result> {
    if (this.running < this.most) this.running++;
    else await this.turn();
    try {
      return await job();
    } finally {
      const [next] = this.waiting;
      if (next) next();
      else this.running--;
    }
  }

  private turn(): Promise<void> {
    return new Promise((resolve, reject) => {
      const begin = (): void => {
        this.waiting.delete(begin);
        clearTimeout(timer);
        resolve();
      };
      const timer = setTimeout(() => {
        this.waiting.delete(begin);
        reject(shortOfMemory(this.what));
      }, LONGEST_WAIT);
      this.waiting.add(begin);
    });
  }
}
