import { budgetFor } from "../common/memory-budget.ts";
import { type AgentRunner, runAsAgent } from "./agent-scope.ts";
import type { Clock } from "./clock.ts";

/** One agent's turn, in milliseconds. */
const TURN = 2;
/** Turns follow each other for this many milliseconds before I/O gets in. */
const SLICE = 8;
/** A single task that holds the event loop this many milliseconds is reported. */
export const OVERRUN = 250;
export const INBOX_CAPACITY = 10_000;
/** Bytes that an inbox may hold however full the others are, so that a stuck agent cannot starve the rest. */
const GUARANTEED_BYTES = 1 << 20;
/** Handlers of one agent whose promises may be open at once. Further messages wait in its inbox. */
export const MOST_UNSETTLED = 64;

export interface InboxOptions {
  /** When full, the sender does this inbox's work before it goes on, so nothing is dropped. */
  lossless: boolean;
  onError(error: unknown): void;
  onOverflow(): void;
  onOverrun(ms: number): void;
  /** Runs each task. */
  around?: ((task: () => unknown) => unknown) | undefined;
  /** The site's agent whose inbox this is, if it runs in this process. */
  agent?: (() => AgentRunner | undefined) | undefined;
}

interface Task {
  handler: (argument: never) => unknown;
  argument: unknown;
  bytes: number;
  next: Task | undefined;
}

/** The work waiting for one agent, in order of arrival, and the account of the time that it took. */
export class Inbox {
  depth = 0;
  /** Milliseconds spent in this agent's handlers and timers, up to their first `await`. */
  busy = 0;
  private first: Task | undefined;
  private last: Task | undefined;
  /** Of the tasks that wait, and of those whose promises are open. */
  private bytes = 0;
  private unsettled = 0;
  private working = false;
  private closed = false;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly options: InboxOptions,
  ) {}

  get hasWork(): boolean {
    return this.first !== undefined && (this.unsettled < MOST_UNSETTLED || this.options.lossless);
  }

  /** `bytes` is the memory that the task keeps in use. Returns false if the task was dropped. */
  post<T>(handler: (argument: T) => unknown, argument: T, bytes = 0): boolean {
    if (this.closed) return false;
    if (this.depth >= INBOX_CAPACITY || (this.bytes > GUARANTEED_BYTES && !this.scheduler.hasRoomBeside(this.bytes))) {
      if (!this.options.lossless) {
        this.options.onOverflow();
        return false;
      }
      this.work(Number.POSITIVE_INFINITY);
    }
    const task: Task = { handler, argument, bytes, next: undefined };
    this.count(bytes);
    // A message for several of an agent's subscriptions is in memory once, until the last of them has had it.
    if (this.last && this.last.argument === argument && argument !== undefined) {
      this.count(-this.last.bytes);
      this.last.bytes = 0;
    }
    if (this.last) this.last.next = task;
    else this.first = task;
    this.last = task;
    this.depth++;
    this.scheduler.wake(this);
    return true;
  }

  /** Runs waiting tasks until none is left or `ms` have passed. */
  work(ms: number): void {
    if (this.working) return;
    this.working = true;
    // Entering the agent's scope once a turn, and not for each task, spares an eighth of a delivery's time.
    runAsAgent(this.options.agent?.(), () => this.runTasks(ms));
    this.working = false;
  }

  private runTasks(ms: number): void {
    let now = this.scheduler.clock.monotonic();
    const end = now + ms;
    for (let task = this.first; task && this.hasWork && now < end; task = this.first) {
      this.first = task.next;
      if (!this.first) this.last = undefined;
      this.depth--;
      const settled = this.guard(task.handler, task.argument as never);
      if (settled) this.holdPlaceUntil(settled, task.bytes);
      else this.count(-task.bytes);
      now = this.charge(now);
    }
  }

  /** Runs a task at once, on this inbox's account. It neither throws nor rejects. */
  run<T>(handler: (argument: T) => unknown, argument: T): Promise<unknown> | undefined {
    const start = this.scheduler.clock.monotonic();
    const settled = runAsAgent(this.options.agent?.(), () => this.guard(handler, argument));
    this.charge(start);
    return settled;
  }

  close(): void {
    this.count(-this.bytes);
    this.closed = true;
    this.first = this.last = undefined;
    this.depth = 0;
  }

  private guard<T>(handler: (argument: T) => unknown, argument: T): Promise<unknown> | undefined {
    try {
      const { around } = this.options;
      const result = around ? around(() => handler(argument)) : handler(argument);
      if (result instanceof Promise) return result.catch(this.options.onError);
    } catch (error) {
      this.options.onError(error);
    }
    return undefined;
  }

  private count(bytes: number): void {
    if (this.closed) return;
    this.bytes += bytes;
    this.scheduler.bytes += bytes;
  }

  private holdPlaceUntil(settled: Promise<unknown>, bytes: number): void {
    this.unsettled++;
    settled.then(() => {
      this.unsettled--;
      this.count(-bytes);
      this.scheduler.wake(this);
    });
  }

  private charge(start: number): number {
    const now = this.scheduler.clock.monotonic();
    this.busy += now - start;
    if (now - start >= OVERRUN) this.options.onOverrun(now - start);
    return now;
  }
}

/** Gives inboxes with work their turns, round robin. */
export class Scheduler {
  /** In all inboxes. A message that waits in two of them counts twice. */
  bytes = 0;
  private readonly ready = new Set<Inbox>();
  private sliceIsComing = false;

  constructor(readonly clock: Clock) {}

  /** Whether an inbox that holds `bytes` may take more. */
  hasRoomBeside(bytes: number): boolean {
    const [one, all] = [budgetFor("inbox"), budgetFor("allInboxes")];
    // An inbox that is far behind stops early, which leaves room for a burst to those that keep up.
    return bytes < one && this.bytes + bytes < all;
  }

  wake(inbox: Inbox): void {
    if (!inbox.hasWork) return;
    this.ready.add(inbox);
    this.planSlice();
  }

  private planSlice(): void {
    if (this.sliceIsComing || this.ready.size === 0) return;
    this.sliceIsComing = true;
    this.clock.after(0, () => this.runSlice());
  }

  private runSlice(): void {
    const end = this.clock.monotonic() + SLICE;
    // A set visits members added during the loop, so an inbox that still has work goes to the back.
    for (const inbox of this.ready) {
      this.ready.delete(inbox);
      inbox.work(TURN);
      this.wake(inbox);
      if (this.clock.monotonic() >= end) break;
    }
    this.sliceIsComing = false;
    this.planSlice();
  }
}
