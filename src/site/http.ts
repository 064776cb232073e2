import { isIP } from "node:net";
import { resolve } from "node:path";
import { z } from "zod";
import { DAY, HOUR, SECOND } from "../common/duration.ts";
import { parseBoolean } from "../common/truth.ts";
import { duration, fromText, oneOrMore, parsedText, text } from "../config/scalars.ts";

export interface HttpConfig {
  host: string;
  port: number;
  /** True: with a certificate of the gateway's own making. */
  tls: boolean | { cert: string; key: string };
  /** In lower case. */
  hosts: string[];
  sessionTime: number;
}

function parseListen(written: string): { host: string; port: number } | undefined {
  const [, bracketed, plain, port] = /^(?:(?:\[(.+)\]|([^:]+)):)?(\d{1,5})$/.exec(written) ?? [];
  const host = (bracketed ?? plain ?? "localhost").replace(/^localhost$/, "127.0.0.1");
  return isIP(host) && Number(port) <= 0xffff ? { host, port: Number(port) } : undefined;
}

export const httpSchema = z.strictObject({
  listen: parsedText(parseListen, () => ({
    message: "must be an address of this machine and a port, like 127.0.0.1:8080 or 0.0.0.0:8443",
  })),
  tls: fromText(
    parseBoolean,
    z.union([z.boolean(), z.strictObject({ cert: text, key: text })], {
      error: "must be true, false or { cert: FILE, key: FILE }",
    }),
  )
    .optional()
    .describe("Default: true, with a generated certificate, unless it listens on loopback."),
  hosts: oneOrMore(text.regex(/^[\w.-]+$/, { error: "must be a host name, with no port" }))
    .default([])
    .describe("Names that the console answers to, beside addresses and the machine's own."),
  session_time: duration(SECOND, 366 * DAY)
    .default(12 * HOUR)
    .describe("How long a login lasts. Default: 12h."),
});

export function readHttp(
  { listen, tls, hosts, session_time }: z.output<typeof httpSchema>,
  folder: string,
): HttpConfig {
  const isLoopback = /^(127\.|::1$)/.test(listen.host);
  return {
    ...listen,
    hosts: hosts.map((name) => name.toLowerCase()),
    sessionTime: session_time,
    tls:
      typeof tls === "object"
        ? { cert: resolve(folder, tls.cert), key: resolve(folder, tls.key) }
        : (tls ?? !isLoopback),
  };
}
