import { X509Certificate } from "node:crypto";
import { text as readText } from "node:stream/consumers";
import { connect } from "node:tls";
import { request } from "#host/http-client.ts";
import { fingerprintOf } from "../../../agents/core/web/certificate.ts";
import { backoff, MINUTE, SECOND } from "../../common/duration.ts";
import { attempt, codeOf, PlenumError, reasonOf } from "../../common/errors.ts";
import { fromJson, isRecord } from "../../common/json.ts";
import type { Reporter } from "../../common/reporter.ts";
import { printable } from "../../common/text.ts";
import { revealSecret } from "../../config/secrets.ts";
import type { ClientTls } from "../../host/types/network.ts";
import { sleep, systemClock } from "../../kernel/clock.ts";

const TRIES = 5;
const LONG_WAIT = 10 * SECOND;
const PAGE_DEADLINE = 2 * MINUTE;

export interface ApiLogin {
  token: string;
  /** Trusts only the certificate with this SHA-256 fingerprint. */
  fingerprint?: string | undefined;
  /** A file with the certificate that signs the gateway's. */
  ca?: string | undefined;
}

export const hexOf = (fingerprint: string): string => fingerprint.replace(/^sha256[:/]|:/gi, "").toLowerCase();

/** It only fetches the certificate, and sends nothing over the connection. */
function certificateAt({ hostname, port }: URL): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const socket = connect(
      { host: hostname.replace(/^\[|\]$/g, ""), port: Number(port) || 443, rejectUnauthorized: false },
      () => {
        resolve(socket.getPeerCertificate().raw);
        socket.destroy();
      },
    );
    socket.on("error", reject).setTimeout(PAGE_DEADLINE, () => socket.destroy(new Error("no answer")));
  });
}

async function trustFor(url: URL, { fingerprint, ca }: ApiLogin): Promise<ClientTls> {
  if (fingerprint === undefined) return { ca: ca && revealSecret({ file: ca }) };
  const certificate = await certificateAt(url);
  if (fingerprintOf(certificate) === hexOf(fingerprint))
    return { ca: new X509Certificate(certificate).toString(), isPinned: true };
  throw new PlenumError(
    "Untrusted",
    `${url.host} has another fingerprint: ${fingerprintOf(certificate)}. The token was not sent.`,
  );
}

/** Tries again after a failure of the network. */
async function withRetries<Result>(url: URL, { tell }: Reporter, work: () => Promise<Result>): Promise<Result> {
  for (let tries = 1; ; tries++) {
    const warning = setTimeout(() => tell(`Waiting for ${url.host} to answer.`), LONG_WAIT);
    try {
      return await work().finally(() => clearTimeout(warning));
    } catch (error) {
      if (error instanceof PlenumError) throw error;
      if (tries === TRIES)
        throw new PlenumError(
          "Unreachable",
          `Cannot reach ${url.host}: ${reasonOf(error).replace(/[.?]$/, "")}. The same command goes on from where this one stopped.`,
        );
      await sleep(systemClock, backoff(tries, SECOND / 2, MINUTE));
    }
  }
}

/** Reads a remote gateway's HTTP API, with retries. */
export class ApiClient {
  /** The address that `/api/v1` follows. */
  readonly base: string;

  private constructor(
    private readonly url: URL,
    private readonly token: string,
    private readonly trust: ClientTls,
    private readonly reporter: Reporter,
  ) {
    this.base = url.origin + url.pathname.replace(/\/$/, "");
  }

  static async connect(url: URL, credentials: ApiLogin, reporter: Reporter): Promise<ApiClient> {
    const trust = await withRetries(url, reporter, () => trustFor(url, credentials));
    return new ApiClient(url, credentials.token, trust, reporter);
  }

  /** For a gateway of this Central's fleet. */
  forGateway(name: string): ApiClient {
    const url = new URL(`${this.base}/api/v1/fleet/gateways/${encodeURIComponent(name)}`);
    return new ApiClient(url, this.token, this.trust, this.reporter);
  }

  /** The reply must have a list named `list`, which shows that a gateway has answered. */
  fetchList<Reply>(path: string, list: keyof Reply & string): Promise<Reply> {
    return withRetries(this.url, this.reporter, () => this.fetchOnce(path, list));
  }

  private async fetchOnce<Reply>(path: string, list: string): Promise<Reply> {
    const { url, token, trust } = this;
    const address = `${this.base}/api/v1/${path}`;
    const headers = { Authorization: `Bearer ${token}`, "Accept-Encoding": "gzip" };
    const response = await request(address, { headers, signal: AbortSignal.timeout(PAGE_DEADLINE) }, trust).catch(
      (error) => {
        if (!/CERT|SELF_SIGNED|VERIFY/.test(codeOf(error) ?? "")) throw error;
        throw new PlenumError(
          "Untrusted",
          `The certificate of ${url.host} is not trusted. Give --fingerprint, which "plenum status" shows on the gateway, or --ca.`,
        );
      },
    );
    const text = response.body ? await readText(response.body) : "";
    const reply = attempt(() => fromJson(text));
    if (response.status === 200 && isRecord(reply) && Array.isArray(reply[list])) return reply as Reply;
    const message =
      isRecord(reply) && isRecord(reply.error)
        ? String(reply.error.message).replace(/\.$/, "")
        : "it is no Plenum gateway";
    const reason = `${url.host} answers ${response.status}: ${response.status === 401 ? "it does not know that token" : printable(message.slice(0, 200))}`;
    throw response.status === 429 || response.status >= 500
      ? new Error(reason)
      : new PlenumError("Refused", `${reason}.`);
  }
}
