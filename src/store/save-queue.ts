import { SECOND } from "../common/duration.ts";
import { PlenumError, reasonOf } from "../common/errors.ts";

const RETRY_INTERVAL = 2 * SECOND;

export interface SaveTarget<Change> {
  /** Named in errors. */
  path: string;
  /** Writes the changes together, and calls `onDone` when they are on disk or have failed. */
  write(changes: Change[], onDone: (error?: Error) => void): void;
  /** Whether the file needs a write even if nothing has changed. */
  needsWrite(): boolean;
}

/** Groups changes into one write at a time. Changes that fail stay, and are tried again. */
export class SaveQueue<Change> {
  /** The latest change under each name that is not yet on disk. */
  readonly unsaved = new Map<string, Change>();
  /** Why the last write failed, if it did. */
  fault: PlenumError | undefined;
  /** The outcome of the write that is under way. */
  private current: Promise<void> | undefined;
  /** The outcome of the next write, once one has been asked for. */
  private next: PromiseWithResolvers<void> | undefined;
  private retryTimer: ReturnType<typeof setTimeout> | undefined;
  private isClosed = false;

  constructor(private readonly target: SaveTarget<Change>) {}

  add(name: string, change: Change): void {
    this.unsaved.set(name, change);
    this.schedule();
  }

  /** Resolves when every change so far is on disk. It rejects if that write fails, and the rejection may be ignored. */
  saved(): Promise<void> {
    return this.next?.promise ?? this.current ?? (this.unsaved.size > 0 ? this.schedule() : Promise.resolve());
  }

  /** Asks for a write, with all the changes that are made in this turn of the event loop. */
  schedule(): Promise<void> {
    if (!this.next) {
      this.next = Promise.withResolvers();
      this.next.promise.catch(() => undefined);
      queueMicrotask(() => this.flush());
    }
    return this.next.promise;
  }

  /** Starts the write that has been asked for, unless another is under way. */
  flush(): void {
    const outcome = this.next;
    if (!outcome || this.current) return;
    this.next = undefined;
    if (this.isClosed) {
      outcome.reject(this.notSaved("it has been closed"));
      return;
    }
    this.current = outcome.promise;
    clearTimeout(this.retryTimer);
    const sent = [...this.unsaved];
    this.target.write([...this.unsaved.values()], (error) => {
      this.current = undefined;
      this.fault = error && this.notSaved(reasonOf(error), error);
      if (this.fault) outcome.reject(this.fault);
      else {
        for (const [name, change] of sent) if (this.unsaved.get(name) === change) this.unsaved.delete(name);
        outcome.resolve();
      }
      if (this.next) this.flush();
      else if (!this.isClosed && (this.fault || this.target.needsWrite()))
        this.retryTimer = setTimeout(() => this.schedule(), RETRY_INTERVAL).unref();
    });
  }

  /** Starts a last write of what is unsaved. `wait` blocks until the writer has nothing to do. */
  close(wait: () => void): void {
    if (this.unsaved.size > 0) this.schedule();
    this.flush();
    wait();
    this.isClosed = true;
    clearTimeout(this.retryTimer);
  }

  private notSaved(reason: string, cause?: Error): PlenumError {
    const why = reason.replace(/^Cannot \w+ \S+: /, "").replace(/\.$/, "");
    return new PlenumError("NotSaved", `Cannot write ${this.target.path}: ${why}.`, { cause });
  }
}
