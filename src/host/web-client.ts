import { codeOf, PlenumError, reasonOf } from "../common/errors.ts";

const LONGEST_REPLY = 16 << 20;

export interface ClientTls {
  ca?: string | undefined;
  cert?: string | undefined;
  key?: string | undefined;
  /** The certificate in `ca` is the server's own, so its names do not matter. */
  isPinned?: boolean;
}

/** `fetch`, with certificates. It follows no redirect, which could take a secret elsewhere. */
export function request(url: string | URL, init: RequestInit, { isPinned, ...tls }: ClientTls = {}): Promise<Response> {
  const checks = { ...tls, rejectUnauthorized: true, ...(isPinned && { checkServerIdentity: () => undefined }) };
  return fetch(url, { ...init, redirect: "manual", tls: checks });
}

export interface WebRequest {
  method?: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array<ArrayBuffer>;
  signal?: AbortSignal;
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
    const code = codeOf(error) ?? "";
    const advice = /CERT|SELF_SIGNED|VERIFY/.test(code)
      ? '. If its signer is your own, name that certificate under "ca"'
      : "";
    const reason = code === "ConnectionRefused" ? "cannot connect" : reasonOf(error).replaceAll(url, origin);
    throw new PlenumError("Unreachable", `${host}: ${reason}${advice}`);
  }
}
