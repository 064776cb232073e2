import { SECOND } from "../../../src/common/duration.ts";
import { codeOf, reasonOf } from "../../../src/common/errors.ts";
import { revealCertificates, revealSecret, type Secret } from "../../../src/config/secrets.ts";
import { type ClientTls, request } from "../../../src/host/serve.ts";
import { Refused, TryLater } from "../../../src/index.ts";

const LONGEST_REPLY = 16 << 20;
const LONGEST_QUOTE = 300;
/** Malformed, too large, or partly refused: the same again cannot help. */
const ABOUT_DATA = [400, 413, 422];

async function textOf(response: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > LONGEST_REPLY) throw new Error("its reply is too long");
  }
  return Buffer.concat(chunks).toString();
}

function waitAskedBy({ headers }: Response): number {
  const asked = headers.get("Retry-After") ?? "";
  return (/^\d+$/.test(asked) ? Number(asked) * SECOND : Date.parse(asked) - Date.now()) || 0;
}

/** One web service, whose failures are sorted as the forwarder needs them. */
export class Service {
  private readonly base: URL;
  private readonly tls: ClientTls;
  private readonly closing = new AbortController();

  constructor(config: { url: Secret } & Parameters<typeof revealCertificates>[0]) {
    this.base = new URL(revealSecret(config.url));
    this.tls = revealCertificates(config);
  }

  /** `path` follows the service's own. Resolves with the reply's text. `success`: the one status that counts, if there is one. */
  async send(
    method: string,
    path: string,
    body: string | Uint8Array<ArrayBuffer>,
    headers: Record<string, string>,
    success?: number,
  ): Promise<string> {
    const { origin, pathname, host } = this.base;
    const url = `${origin}${pathname.replace(/\/$/, "")}${path}`;
    const response = await request(url, { method, body, headers, signal: this.closing.signal }, this.tls).catch(
      (error) => {
        const advice = /CERT|SELF_SIGNED|VERIFY/.test(codeOf(error) ?? "")
          ? '. If its signer is your own, name that certificate under "ca"'
          : "";
        throw new Error(
          `${host}: ${codeOf(error) === "ConnectionRefused" ? "cannot connect" : reasonOf(error).replaceAll(url, origin)}${advice}`,
        );
      },
    );
    const text = await textOf(response);
    // A login portal, or a proxy's own page, says 200 to anything.
    if (response.ok && (/^\s*</.test(text) || response.status !== (success ?? response.status)))
      throw new Error(
        `${host} does not answer as that service does. Check the url, and for a login page on this network`,
      );
    if (response.ok) return text;
    const reason = `${host} answers ${response.status}: ${text.replace(/\s+/g, " ").trim().slice(0, LONGEST_QUOTE) || response.statusText}`;
    throw ABOUT_DATA.includes(response.status) ? new Refused(reason) : new TryLater(reason, waitAskedBy(response));
  }

  close(): void {
    this.closing.abort();
  }
}
