// The entry of a thread that writes one file, and waits for the disk so that the event loop need not.
import { type MessagePort, workerData } from "node:worker_threads";
import { causeOf, codeOf, reasonOf } from "../common/errors.ts";
import { garbageCollector } from "../host/memory.ts";
import { invoke, READY, type Reply, type WriterRequest } from "./writer-client.ts";
import { WRITERS, type WriterKind } from "./writers.ts";

const { kind, path, port, replies } = workerData as {
  kind: WriterKind;
  path: string;
  port: MessagePort;
  replies: Int32Array;
};
const writer = WRITERS[kind](path);
const collectGarbage = garbageCollector();

function answer(request: WriterRequest): Omit<Reply, "ms"> {
  try {
    return { result: invoke(writer, request) };
  } catch (error) {
    // The innermost code says whether it is damage or the disk.
    const code = codeOf(causeOf(error)) ?? codeOf(error) ?? "Error";
    return { error: { code, message: reasonOf(error) } };
  }
}

function post(message: Reply | typeof READY): void {
  port.postMessage(message);
  Atomics.add(replies, 0, 1);
  Atomics.notify(replies, 0);
}

post(READY);
port.on("message", (request: WriterRequest) => {
  const start = performance.now();
  post({ ...answer(request), ms: performance.now() - start });
  collectGarbage();
});
