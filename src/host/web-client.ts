import { request } from "#host/http-client.ts";
import { codeOf, PlenumError, reasonOf } from "../common/errors.ts";
import type { ClientTls, HttpRequest } from "./types/network.ts";

const LONGEST_REPLY = 16 << 20;

export interface WebRequest extends HttpRequest {
  /** PEM. */
  tls?: ClientTls;
  /** Bytes of the reply. Default: 16 MB. */
  largest?: number;
}

export interface WebReply {
  status: number;
  statusText: string;
  headers: { get(name: string): string | null };
  text: string;
}

function whyUnreachable(error: unknown): string {
  const code = codeOf(error) ?? "";
  if (/^(ConnectionRefused|ECONNREFUSED)$/.test(code)) return "cannot connect";
  if (/^(EPROTO$|ERR_SSL_)/.test(code)) {
    // Node has OpenSSL's reason amid addresses and source files. Bun gives none.
    const [, detail] = /SSL routines:\w*:([^:]+)/.exec(reasonOf(error)) ?? [];
    return `the TLS handshake failed${detail ? ` (${detail})` : ""}`;
  }
  const isUntrusted = /CERT|SELF_SIGNED|VERIFY/.test(code);
  return `${reasonOf(error)}${isUntrusted ? '. If its signer is your own, name that certificate under "ca"' : ""}`;
}

/** Resolves with any status. An error names the host and never the rest of the address, which may hold a key. */
export async function askWeb(
  url: string,
  { tls, largest = LONGEST_REPLY, ...init }: WebRequest = {},
): Promise<WebReply> {
  const { host, origin } = new URL(url);
  try {
    const { status, statusText, headers, body } = await request(url, init, tls);
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of body ?? []) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > largest) throw new Error("its reply is too long");
    }
    return { status, statusText, headers, text: Buffer.concat(chunks).toString() };
  } catch (error) {
    throw new PlenumError("Unreachable", `${host}: ${whyUnreachable(error).replaceAll(url, origin)}`);
  }
}
