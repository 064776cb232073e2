// How the event loop has its writing done. Each file has one writer, which takes one call at a time, in order.
import { MessageChannel, type MessagePort, receiveMessageOnPort, type Worker } from "node:worker_threads";
import { startThread } from "#host/program.ts";
import { whileWaitingForDisk } from "../common/disk-wait.ts";
import { SECOND } from "../common/duration.ts";
import { PlenumError } from "../common/errors.ts";
import { WRITERS, type WriterKind, type Writers } from "./writers.ts";

/** A thread takes 5 to 10 MB, so one that has had no work for this long is ended. The history's is always needed. */
const IDLE_TIME = 10 * SECOND;

export type WriterOutcome<Result> = { result: Result; error?: undefined } | { error: Error };

export type ArgumentsOf<Method> = Method extends (...args: infer Arguments) => unknown ? Arguments : never;
export type WriterResultOf<Method> = Method extends (...args: never) => infer Result ? Result : never;

export interface WriterClient<Writer> {
  /** `args` may be a function, which is called when the call's turn comes. `onDone` is called before the next begins. */
  send<Name extends keyof Writer & string>(
    method: Name,
    args: ArgumentsOf<Writer[Name]> | (() => ArgumentsOf<Writer[Name]>),
    onDone: (outcome: WriterOutcome<WriterResultOf<Writer[Name]>>) => void,
  ): void;
  /** Blocks until every call so far is done, or for `ms` at most. Returns whether they are. */
  wait(ms?: number): boolean;
  /** Ends the thread, and abandons any call under way. */
  end(): void;
}

export type StartWriter = <Kind extends WriterKind>(kind: Kind, path: string) => WriterClient<Writers[Kind]>;

/** Is told when a call begins, and gives a function to be told how many milliseconds it took. */
export type TimeCall = (method: string) => (ms: number) => void;

export interface WriterRequest {
  method: string;
  args: unknown[];
}

/** A thread's first message. Its start can take seconds of a slow processor, which must not be taken for a slow disk. */
export const READY = "ready";

export interface Reply {
  result?: unknown;
  error?: { code: string; message: string };
  ms: number;
}

export const invoke = (writer: object, { method, args }: WriterRequest): unknown =>
  Reflect.apply(Reflect.get(writer, method), writer, args);

const argumentsFrom = (args: unknown[] | (() => unknown[])): unknown[] => (Array.isArray(args) ? args : args());

/** Makes each call at once, on this thread. */
export function inlineClientOf<Writer extends object>(writer: Writer): WriterClient<Writer> {
  return {
    send(method, args, onDone) {
      let outcome: WriterOutcome<never>;
      try {
        outcome = { result: invoke(writer, { method, args: argumentsFrom(args) }) as never };
      } catch (error) {
        outcome = { error: error as Error };
      }
      onDone(outcome);
    },
    wait: () => true,
    end: () => undefined,
  };
}

/** For a simulation, whose clock would not wait for a thread. */
export const writersInline: StartWriter = (kind, path) => inlineClientOf(WRITERS[kind](path));

interface Thread {
  worker: Worker;
  port: MessagePort;
  /** Counts its replies, so that they can be waited for with the event loop stopped. */
  replies: Int32Array;
  isReady: boolean;
}

/** Calls a file's writer on a thread of its own. */
class ThreadClient {
  private readonly queue: {
    method: string;
    args: unknown[] | (() => unknown[]);
    onDone(outcome: WriterOutcome<never>): void;
  }[] = [];
  private thread: Thread | undefined;
  /** The first call in the queue is with the thread. */
  private isBusy = false;
  private endTiming: ((ms: number) => void) | undefined;
  private idleTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly kind: WriterKind,
    private readonly path: string,
    private readonly timeCall: TimeCall,
  ) {}

  send(method: string, args: unknown[] | (() => unknown[]), onDone: (outcome: WriterOutcome<never>) => void): void {
    this.queue.push({ method, args, onDone });
    this.postNext();
  }

  wait(ms = Number.POSITIVE_INFINITY): boolean {
    return this.queue.length === 0 || whileWaitingForDisk(() => this.receiveUntil(performance.now() + ms));
  }

  private receiveUntil(end: number): boolean {
    while (this.thread && this.queue.length > 0) {
      const left = end - performance.now();
      const { port, replies } = this.thread;
      const seen = Atomics.load(replies, 0);
      const reply = receiveMessageOnPort(port);
      if (reply) this.receive(reply.message);
      else if (left <= 0) return false;
      else Atomics.wait(replies, 0, seen, Math.min(left, SECOND));
    }
    return true;
  }

  end(): void {
    clearTimeout(this.idleTimer);
    this.thread?.port.close();
    this.thread?.worker.terminate();
    this.thread = undefined;
  }

  private start(): Thread {
    const { port1: port, port2 } = new MessageChannel();
    const replies = new Int32Array(new SharedArrayBuffer(4));
    const workerData = { kind: this.kind, path: this.path, port: port2, replies };
    const worker = startThread("store/writer-thread.ts", { workerData, transferList: [port2] });
    const lose = (reason: unknown): void => {
      if (this.thread?.worker !== worker) return;
      this.end();
      if (this.isBusy) this.receive({ error: { code: "EIO", message: `its writer ended: ${reason}` }, ms: 0 });
    };
    worker.on("error", lose).on("exit", lose).unref();
    port.on("message", (reply) => this.receive(reply));
    return { worker, port, replies, isReady: false };
  }

  private postNext(): void {
    const [next] = this.queue;
    if (!next || this.isBusy) return;
    clearTimeout(this.idleTimer);
    this.thread ??= this.start();
    this.isBusy = true;
    this.startTiming();
    this.thread.port.ref();
    this.thread.port.postMessage({ method: next.method, args: argumentsFrom(next.args) } satisfies WriterRequest);
  }

  private startTiming(): void {
    const [call] = this.queue;
    if (call && this.thread?.isReady) this.endTiming = this.timeCall(call.method);
  }

  private receive(message: Reply | typeof READY): void {
    if (message === READY) {
      if (this.thread) this.thread.isReady = true;
      this.startTiming();
      return;
    }
    const { result, error, ms } = message;
    const call = this.queue.shift();
    this.endTiming?.(ms);
    [this.endTiming, this.isBusy] = [undefined, false];
    try {
      call?.onDone(error ? { error: new PlenumError(error.code, error.message) } : { result: result as never });
    } finally {
      this.postNext();
      if (this.queue.length === 0) this.rest();
    }
  }

  private rest(): void {
    this.thread?.port.unref();
    if (!this.thread || this.kind === "history") return;
    const endIfIdle = (): unknown => this.queue.length === 0 && this.end();
    this.idleTimer = setTimeout(() => this.send("close", [], endIfIdle), IDLE_TIME).unref();
  }
}

/** Gives each writer a thread of its own, which starts with its first call. */
export const writersInThreads =
  (timeCall: TimeCall = () => () => undefined): StartWriter =>
  (kind, path) =>
    new ThreadClient(kind, path, timeCall);
