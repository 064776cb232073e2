// How the event loop has its writing done. Each file has one writer, which takes one call at a time, in order.
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from "node:worker_threads";
import { whileWaitingForDisk } from "../common/disk-wait.ts";
import { SECOND } from "../common/duration.ts";
import { PlenumError } from "../common/errors.ts";
import { threadPath } from "../host/thread-path.ts";
import { WRITERS, type WriterKind, type Writers } from "./writers.ts";

/** A thread takes about 5 MB, so one that has had no work for this long is ended. The history's is always needed. */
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
}

/** Calls a file's writer on a thread of its own. */
class ThreadClient {
  private readonly queue: {
    method: string;
    args: unknown[] | (() => unknown[]);
    onDone(outcome: WriterOutcome<never>): void;
  }[] = [];
  private thread: Thread | undefined;
  /** Set while the first call in the queue is with the thread. */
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
    const worker = new Worker(threadPath("store/writer-thread.ts"), { workerData, transferList: [port2] });
    const lose = (reason: unknown): void => {
      if (this.thread?.worker !== worker) return;
      this.end();
      if (this.endTiming) this.receive({ error: { code: "EIO", message: `its writer ended: ${reason}` }, ms: 0 });
    };
    worker.on("error", lose).on("exit", lose).unref();
    port.on("message", (reply) => this.receive(reply));
    return { worker, port, replies };
  }

  private postNext(): void {
    const [next] = this.queue;
    if (!next || this.endTiming) return;
    clearTimeout(this.idleTimer);
    this.thread ??= this.start();
    this.endTiming = this.timeCall(next.method);
    this.thread.port.ref();
    this.thread.port.postMessage({ method: next.method, args: argumentsFrom(next.args) } satisfies WriterRequest);
  }

  private receive({ result, error, ms }: Reply): void {
    const call = this.queue.shift();
    this.endTiming?.(ms);
    this.endTiming = undefined;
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
