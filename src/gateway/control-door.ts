// The bus and RPC for commands: JSON-RPC 2.0, a message a line, on a Unix socket in the home.

import { chmodSync, rmSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { PassThrough } from "node:stream";
import { z } from "zod";
import { HOUR } from "../common/duration.ts";
import { attempt, codeOf, messageOf, PlenumError } from "../common/errors.ts";
import { fromJson, toJson } from "../common/json.ts";
import { jsonInParts } from "../common/long-json.ts";
import { COMMAND_IDENTITY } from "../common/topics.ts";
import type { Kernel } from "../kernel/kernel.ts";
import { Member } from "../kernel/member.ts";
import { checkedMethod, type Method } from "../kernel/rpc.ts";
import { readLines, withAddress } from "./socket.ts";

const LONGEST_REQUEST = 4 << 20;
/** Bytes that a subscriber may fall behind by before it is cut off. */
const MOST_UNSENT = 16 << 20;
const SERVER_ERROR = -32000;

const requestSchema = z.object({
  id: z.union([z.string(), z.number()]).nullish(),
  method: z.string(),
  params: z.record(z.string(), z.unknown()).default({}),
});
const anyKeys = z.record(z.string(), z.unknown());

function methodsOf({ bus, rpc }: Member, notify: (params: unknown) => void): Map<string, Method> {
  const call = {
    peer: z.string(),
    method: z.string(),
    args: z.array(z.unknown()).default([]),
    kwargs: anyKeys.default({}),
    timeout: z.number().positive().max(HOUR).optional(),
  };
  const publish = { topic: z.string(), message: z.unknown().optional(), headers: anyKeys.default({}) };
  return new Map([
    ["call", checkedMethod("call", { params: call }, (request) => rpc.request(request))],
    [
      "publish",
      checkedMethod("publish", { params: publish }, ({ topic, message, headers }) =>
        bus.publish(topic, message, headers),
      ),
    ],
    [
      "subscribe",
      checkedMethod(
        "subscribe",
        { params: { prefix: z.string() } },
        ({ prefix }) => void bus.subscribe(prefix, notify),
      ),
    ],
  ]);
}

function serve(kernel: Kernel, socket: Socket): void {
  // It hands the socket a part at a time. Given all of a long result at once, the socket holds the event loop.
  const outbox = new PassThrough();
  outbox.on("error", () => undefined).pipe(socket);
  const send = (message: object): void => void outbox.write(`${toJson({ jsonrpc: "2.0", ...message })}\n`);
  async function sendResult(id: unknown, result: unknown): Promise<void> {
    const parts = await jsonInParts({ jsonrpc: "2.0", id, result }, (text) => Buffer.from(text));
    for (const part of [...parts, "\n"]) outbox.write(part);
  }
  const sendError = (id: unknown, error: unknown): void =>
    send({
      id,
      error: { code: SERVER_ERROR, message: messageOf(error), data: { code: codeOf(error) ?? "BadRequest" } },
    });
  const cutOff = (reason: string): void => {
    sendError(null, new PlenumError("CutOff", reason));
    member.leave();
    outbox.end();
  };
  const tooSlow = (): void =>
    cutOff("Messages came faster than they were read, so the gateway ended the subscription.");
  const member = new Member(kernel, COMMAND_IDENTITY, {
    lossless: false,
    onError: () => undefined,
    onOverflow: tooSlow,
    onOverrun: () => undefined,
  });
  const methods = methodsOf(member, (params) =>
    outbox.writableLength > MOST_UNSENT ? tooSlow() : send({ method: "message", params }),
  );

  async function answer(line: string): Promise<void> {
    let id: unknown = null;
    try {
      const request = requestSchema.parse(fromJson(line));
      id = request.id;
      const method = methods.get(request.method);
      if (!method) throw new PlenumError("MethodNotFound", `The control socket has no method "${request.method}".`);
      const result = (await method([], request.params, { caller: COMMAND_IDENTITY })) ?? null;
      if (id !== undefined) await sendResult(id, result);
    } catch (error) {
      if (id !== undefined) sendError(id, error);
    }
  }

  readLines(socket, LONGEST_REQUEST, answer, () => cutOff(`A request may be ${LONGEST_REQUEST >> 20} MB at most.`));
  socket.on("error", () => socket.destroy()).on("close", () => member.leave());
}

/** The caller holds the home's lock, so a socket that is already there is a dead one. Returns how to close it. */
export async function openControlDoor(kernel: Kernel, path: string): Promise<() => void> {
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    sockets.add(socket.on("close", () => sockets.delete(socket)));
    serve(kernel, socket);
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
    for (const socket of sockets) socket.end();
  };
}
