// The bus and RPC for commands: JSON-RPC 2.0, a message a line, on a Unix socket in the home.

import { chmodSync, rmSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { z } from "zod";
import { HOUR } from "../common/duration.ts";
import { attempt, codeOf, messageOf, PlenumError } from "../common/errors.ts";
import { fromJson } from "../common/json.ts";
import { scaledToMemory } from "../common/memory-budget.ts";
import { noteDrop, noteGarbage } from "../common/memory-events.ts";
import { chargeCall, chargeSubscription, type PoolShare, pools } from "../common/memory-pool.ts";
import { COMMAND_IDENTITY } from "../common/topics.ts";
import { checkExpansion } from "../common/value-size.ts";
import { checkTopic } from "../kernel/bus.ts";
import { BusSession } from "../kernel/bus-session.ts";
import type { Kernel } from "../kernel/kernel.ts";
import { checkedMethod, type Method } from "../kernel/rpc.ts";
import { Outbox } from "./control-outbox.ts";
import { readLines, withAddress } from "./socket.ts";

const LONGEST_REQUEST = 4 << 20;
/** On a machine of 512 MB. */
const MOST_CLIENTS = 128;
const NEWLINE = 10;
const SERVER_ERROR = -32000;

const requestSchema = z.object({
  id: z.union([z.string(), z.number()]).nullish(),
  method: z.string(),
  params: z.record(z.string(), z.unknown()).default({}),
});
const anyKeys = z.record(z.string(), z.unknown());

function methodsOf(
  { router }: Kernel,
  { bus }: BusSession,
  subscriptions: PoolShare,
  notify: (params: unknown) => void,
): Map<string, Method> {
  const call = {
    peer: z.string(),
    method: z.string(),
    args: z.array(z.unknown()).default([]),
    kwargs: anyKeys.default({}),
    timeout: z.number().positive().max(HOUR).optional(),
  };
  const publish = { topic: z.string(), message: z.unknown().optional(), headers: anyKeys.default({}) };
  return new Map([
    [
      "call",
      checkedMethod("call", { params: call }, (request) => router.call(COMMAND_IDENTITY, request, { isEncoded: true })),
    ],
    [
      "publish",
      checkedMethod("publish", { params: publish }, ({ topic, message, headers }) =>
        bus.publish(topic, message, headers),
      ),
    ],
    [
      "subscribe",
      checkedMethod("subscribe", { params: { prefix: z.string() } }, ({ prefix }) => {
        checkTopic(prefix, 0);
        chargeSubscription(subscriptions, prefix);
        bus.subscribe(prefix, notify);
      }),
    ],
  ]);
}

const failure = (id: unknown, error: unknown): object => ({
  jsonrpc: "2.0",
  id,
  error: { code: SERVER_ERROR, message: messageOf(error), data: { code: codeOf(error) ?? "BadRequest" } },
});

/** The id of a request that is refused unread, if it stands first, as it does from our own commands. */
const leadingId = (line: string): number | null =>
  Number(/^\{(?:"jsonrpc": ?"2\.0", ?)?"id": ?(\d{1,15}),/.exec(line)?.[1] ?? Number.NaN) || null;

interface Client {
  /** When it last sent something, or was handed something, in monotonic milliseconds. */
  activeAt(): number;
  /** Ends the connection at once, with the reason if the client is reading. */
  evict(): void;
}

function serve(kernel: Kernel, socket: Socket): Client {
  let heardAt = performance.now();
  let isCutOff = false;
  function leave(): void {
    isCutOff = true;
    session.leave();
    subscriptions.release();
    arriving.release();
    // This lets go of a request that has only partly arrived.
    socket.removeAllListeners("data");
  }
  function cutOff(reason: string): void {
    leave();
    outbox.end(failure(null, new PlenumError("CutOff", reason)));
  }
  function tooSlow(): void {
    if (!isCutOff) noteDrop("subscriber");
    cutOff("Messages came faster than they were read, so the gateway ended the subscription.");
  }
  const noRoom = (): void => cutOff("The gateway has no memory free for this request. Try again shortly.");
  const outbox = new Outbox(socket, tooSlow);
  const [subscriptions, calls] = [pools.subscriptions.open(), pools.openCalls.open()];
  const arriving = pools.arrivingRequests.open(noRoom);
  const session = new BusSession(kernel, COMMAND_IDENTITY, {
    lossless: false,
    onError: () => undefined,
    onOverflow: tooSlow,
    onOverrun: () => undefined,
  });
  const methods = methodsOf(kernel, session, subscriptions, (params) =>
    outbox.send({ jsonrpc: "2.0", method: "message", params }),
  );

  async function answer(line: string): Promise<void> {
    if (isCutOff) return;
    let id: unknown = leadingId(line);
    try {
      const bytes = checkExpansion(line);
      const request = requestSchema.parse(fromJson(line));
      id = request.id;
      const method = methods.get(request.method);
      if (!method) throw new PlenumError("MethodNotFound", `The control socket has no method "${request.method}".`);
      const act = (): unknown => method([], request.params, { caller: COMMAND_IDENTITY });
      const result = (await (request.method === "call" ? chargeCall(calls, bytes, act) : act())) ?? null;
      if (id !== undefined) outbox.sendReply({ jsonrpc: "2.0", id, result });
    } catch (error) {
      if (id !== undefined) outbox.send(failure(id, error));
    }
  }

  readLines(socket, LONGEST_REQUEST, answer, () => cutOff(`A request may be ${LONGEST_REQUEST >> 20} MB at most.`));
  socket.on("data", (chunk: Buffer) => {
    heardAt = performance.now();
    noteGarbage(chunk.length);
    const unfinished = chunk.length - 1 - chunk.lastIndexOf(NEWLINE);
    if (unfinished < chunk.length) arriving.release();
    if (!isCutOff && unfinished > 0 && !arriving.addOrEvict(unfinished)) noRoom();
  });
  socket.on("error", () => socket.destroy()).on("close", leave);
  return {
    activeAt: () => Math.max(heardAt, outbox.wroteAt),
    evict() {
      noteDrop("control connection");
      cutOff("The control socket has too many clients, and this one had been idle longest.");
      setImmediate(() => socket.destroy());
    },
  };
}

/** The caller holds the home's lock, so a socket that is already there is a dead one. Returns how to close it. */
export async function openControlServer(kernel: Kernel, path: string): Promise<() => void> {
  const clients = new Map<Socket, Client>();
  const server = createServer((socket) => {
    // Refusing the newcomer would let a program that leaks connections shut the operator out.
    if (clients.size >= scaledToMemory(MOST_CLIENTS)) {
      const [idlest, client] = [...clients].reduce((a, b) => (b[1].activeAt() < a[1].activeAt() ? b : a));
      clients.delete(idlest);
      client.evict();
    }
    clients.set(socket, serve(kernel, socket));
    socket.on("close", () => clients.delete(socket));
  });
  rmSync(path, { force: true });
  await withAddress(
    path,
    (address) => new Promise<void>((resolve, reject) => server.on("error", reject).listen(address, resolve)),
  );
  chmodSync(path, 0o660);
  return () => {
    server.close();
    attempt(() => rmSync(path, { force: true }));
    for (const socket of clients.keys()) socket.end();
  };
}
