// Passes an HTTP request from Central to a managed gateway's own API, and streams the reply back.

import { PlenumError } from "../../../../src/common/errors.ts";
import { toJson } from "../../../../src/common/json.ts";
import { parseFromPeer } from "../../../../src/common/parse-options.ts";
import type { ClientOf } from "../../../../src/kernel/client.ts";
import {
  type ReplyChunk,
  replyChunkSchema,
  replySchema,
  type TunnelRequest,
} from "../../../../src/vip/fleet-protocol.ts";
import type { CentralContract } from "../../central/contract.ts";
import { requireReaderMayRelay } from "../reader-rights.ts";
import type { RouteRequest } from "../route.ts";

/** What a gateway says stays data: a browser is never told that it is a page or a script. */
const MEDIA_TYPES = ["application/json", "text/csv", "text/event-stream"];

export async function relay(
  central: ClientOf<CentralContract>,
  name: string,
  { request, principal, body, isAllowed }: RouteRequest,
): Promise<Response> {
  const { pathname, search } = new URL(request.url);
  const ask = (method: "request" | "read" | "close", given: unknown): Promise<unknown> =>
    central.ask({ name, method, given });
  const asked: TunnelRequest = {
    visitor: principal,
    method: request.method as TunnelRequest["method"],
    path: pathname.replace(/^(\/[^/]*){5}/, "") + search,
    body: Object.keys(body).length > 0 ? toJson(body) : undefined,
    gzip: /\bgzip\b/.test(request.headers.get("Accept-Encoding") ?? ""),
  };
  requireReaderMayRelay(asked, body);
  const reply = replySchema.safeParse(await ask("request", asked)).data;
  // A 401 would log the user out of Central.
  if (!reply || reply.status === 401 || (reply.status !== 200 && !(reply.status >= 400 && reply.status < 600)))
    throw new PlenumError("Unreachable", `${name} gave an answer that no gateway should.`);
  let next: ReplyChunk | undefined = reply;
  let { more } = reply;
  const type = MEDIA_TYPES.find((known) => reply.type.startsWith(known)) ?? "text/plain";
  // A live stream has no end to fall short of, but a download that breaks off must be seen to fail.
  const brokenOff = (error: unknown): ReplyChunk | Promise<never> =>
    type === "text/event-stream" ? { data: "" } : Promise.reject(error);
  const source = {
    async pull(controller: ReadableStreamDefaultController<Uint8Array>) {
      const piece: ReplyChunk = next ?? parseFromPeer(replyChunkSchema, await ask("read", more).catch(brokenOff));
      [next, more] = [undefined, piece.more];
      if (!isAllowed()) throw new PlenumError("Unauthorized", "The session has ended.");
      controller.enqueue(Buffer.from(piece.data, "base64"));
      if (more === undefined) controller.close();
    },
    cancel: async () => void (await ask("close", more).catch(() => undefined)),
  };
  const headers = {
    "Content-Type": `${type}; charset=utf-8`,
    ...(reply.gzip && asked.gzip && { "Content-Encoding": "gzip" }),
    ...(type === "text/csv" && {
      "Content-Disposition": `attachment; filename="${/\w+\.csv$/.exec(pathname)?.[0] ?? "history.csv"}"`,
    }),
  };
  return new Response(more === undefined ? Buffer.from(reply.data, "base64") : new ReadableStream(source), {
    status: reply.status,
    headers,
  });
}
