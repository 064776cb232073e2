// Node's `fetch` takes no certificates.

import type { Agent, IncomingMessage } from "node:http";
import type { RequestOptions } from "node:https";
import { pipeline, type Readable } from "node:stream";
import { createBrotliDecompress, createUnzip } from "node:zlib";
import { getProxyForUrl } from "proxy-from-env";
import { VERSION } from "../../common/version.ts";
import type { Host } from "../types/host.ts";

const DEFAULT_HEADERS = { "User-Agent": `Plenum/${VERSION}`, Accept: "*/*", "Accept-Encoding": "gzip, deflate, br" };
/** Milliseconds for which a connection is kept for the next request. */
const IDLE_TIME = 5000;

/** Keeps pinned connections, whose names were never checked, from being used for other requests. */
let pinnedAgent: Agent | undefined;

function expanded(response: IncomingMessage): Readable {
  const encoding = response.headers["content-encoding"] ?? "";
  if (!/^(gzip|deflate|br)$/i.test(encoding) || response.headers["content-length"] === "0") return response;
  // An error of either stream reaches the reader of the last.
  return pipeline(response, /br/i.test(encoding) ? createBrotliDecompress() : createUnzip(), () => undefined);
}

/** As with `fetch`, an abort throws the signal's reason. */
async function* bodyOf(response: IncomingMessage, signal: AbortSignal | undefined): AsyncIterable<Uint8Array> {
  try {
    yield* expanded(response);
  } catch (error) {
    throw signal?.aborted ? signal.reason : error;
  }
}

/** Bun follows HTTPS_PROXY, HTTP_PROXY and NO_PROXY, so this host does too. */
const agentThrough = async (proxy: string, { protocol }: URL): Promise<Agent> =>
  protocol === "https:"
    ? new (await import("https-proxy-agent")).HttpsProxyAgent(proxy)
    : new (await import("http-proxy-agent")).HttpProxyAgent(proxy);

export const request: Host["request"] = async (
  url,
  { method, headers, body, signal },
  { isPinned, extraCiphers, ...tls } = {},
) => {
  const address = new URL(url);
  const client = address.protocol === "https:" ? await import("node:https") : await import("node:http");
  const options: RequestOptions = {
    ...tls,
    method,
    signal,
    headers: { ...DEFAULT_HEADERS, ...headers },
    rejectUnauthorized: true,
  };
  if (extraCiphers && address.protocol === "https:")
    options.ciphers = [(await import("node:tls")).DEFAULT_CIPHERS, ...extraCiphers].join(":");
  const proxy = getProxyForUrl(address.href);
  if (proxy) options.agent = await agentThrough(proxy, address);
  if (isPinned && address.protocol === "https:") {
    pinnedAgent ??= new client.Agent({ keepAlive: true, timeout: IDLE_TIME });
    options.agent ??= pinnedAgent;
    // The certificate may have a signer that we do not know.
    Object.assign(options, { checkServerIdentity: () => undefined, allowPartialTrustChain: true });
  }
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const outgoing = client.request(address, options, resolve);
    outgoing.on("error", (error) => reject(signal?.aborted ? signal.reason : error)).end(body);
  });
  return {
    status: response.statusCode ?? 0,
    statusText: response.statusMessage ?? "",
    headers: { get: (name) => response.headersDistinct[name.toLowerCase()]?.join(", ") ?? null },
    body: bodyOf(response, signal),
  };
};
