import { X509Certificate } from "node:crypto";
import { existsSync } from "node:fs";
import { connect } from "node:tls";
import { fingerprintOf } from "../../agents/web/certificate.ts";
import type { ReadingsPage } from "../../agents/web/routes/history.ts";
import { backoff, MINUTE, SECOND } from "../common/duration.ts";
import { attempt, codeOf, PlenumError, reasonOf } from "../common/errors.ts";
import { fromJson, isRecord, toJson } from "../common/json.ts";
import { plural, printable } from "../common/text.ts";
import { parseTimestamp } from "../common/time.ts";
import { revealSecret } from "../config/secrets.ts";
import { type ClientTls, request } from "../host/serve.ts";
import { sleep, systemClock } from "../kernel/clock.ts";
import { action, type CommonOptions, type DefineCommand, UsageError } from "./command.ts";
import { printJson, tell } from "./output.ts";
import { Progress } from "./progress.ts";
import { openPullTarget } from "./pull-target.ts";

const TRIES = 5;
const LONG_WAIT = 10 * SECOND;
const PAGE_DEADLINE = 2 * MINUTE;

type Options = CommonOptions & { into: string; token?: string; fingerprint?: string; ca?: string };

const hexOf = (fingerprint: string): string => fingerprint.replace(/^sha256[:/]|:/gi, "").toLowerCase();

/** Only looks: nothing is sent over this connection. */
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

async function trustFor(url: URL, { fingerprint, ca }: Options): Promise<ClientTls> {
  if (fingerprint === undefined) return { ca: ca && revealSecret({ file: ca }) };
  const certificate = await certificateAt(url);
  if (fingerprintOf(certificate) === hexOf(fingerprint))
    return { ca: new X509Certificate(certificate).toString(), isPinned: true };
  throw new PlenumError(
    "Untrusted",
    `${url.host} has another fingerprint: ${fingerprintOf(certificate)}. The token was not sent.`,
  );
}

async function fetchPage(
  url: URL,
  query: Record<string, string>,
  token: string,
  trust: ClientTls,
): Promise<ReadingsPage> {
  const address = `${url.origin}${url.pathname.replace(/\/$/, "")}/api/v1/readings?${new URLSearchParams(query)}`;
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
  const text = await response.text();
  const reply = attempt(() => fromJson(text));
  if (response.ok && isRecord(reply) && Array.isArray(reply.readings)) return reply as unknown as ReadingsPage;
  const said =
    isRecord(reply) && isRecord(reply.error)
      ? String(reply.error.message).replace(/\.$/, "")
      : "it is no Plenum gateway";
  const reason = `${url.host} answers ${response.status}: ${response.status === 401 ? "it does not know that token" : printable(said.slice(0, 200))}`;
  throw response.status === 429 || response.status >= 500
    ? new Error(reason)
    : new PlenumError("Refused", `${reason}.`);
}

async function patiently<Result>(url: URL, work: () => Promise<Result>): Promise<Result> {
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

async function pullHistory(options: Options, address: string): Promise<void> {
  const url = URL.parse(address);
  const token = options.token ?? process.env.PLENUM_TOKEN;
  if (!url || !/^https?:$/.test(url.protocol))
    throw new UsageError("The gateway's address starts with http:// or https://.");
  if (options.fingerprint !== undefined && url.protocol === "http:")
    throw new UsageError("--fingerprint is for an https:// address.");
  if (options.fingerprint !== undefined && !/^[\da-f]{64}$/.test(hexOf(options.fingerprint)))
    throw new UsageError('A fingerprint has 64 hexadecimal digits. "plenum status" shows it on the gateway.');
  if (!token || !/^[!-~]+$/.test(token))
    throw new UsageError(
      'Give a token, in PLENUM_TOKEN or with --token. "plenum token create" makes one on the gateway.',
    );
  const trust = await patiently(url, () => trustFor(url, options));
  // A wrong address or token should leave no file behind.
  if (!existsSync(options.into)) await patiently(url, () => fetchPage(url, { limit: "1" }, token, trust));
  using target = await openPullTarget(options.into, url.origin);
  using progress = new Progress();
  const totals = { readings: 0, missed: 0, restarted: false };
  for (let { cursor } = target, remaining = 1; remaining > 0; ) {
    const page: ReadingsPage = await patiently(url, () => fetchPage(url, { after: cursor ?? "" }, token, trust));
    if (page.restarted && target.source !== url.origin)
      throw new PlenumError("Exists", `${options.into} has the history of ${target.source}. Name a new file.`);
    if (page.missed > 0 || page.restarted) progress.end();
    if (page.missed > 0)
      tell(
        `Warning: the gateway removed ${plural(page.missed, "reading")} before they were pulled. Pull more often, or give its history more room.`,
      );
    if (page.restarted) tell("Warning: the gateway has a new history, so this starts from its oldest reading.");
    const metas = new Map(Object.entries(page.metadata).map(([topic, meta]) => [topic, toJson(meta)]));
    await target.add(
      page.readings.map(({ timestamp, topic, value }) => ({
        time: parseTimestamp(timestamp) as number,
        topic,
        value,
        meta: metas.get(topic) ?? "{}",
      })),
      page.cursor,
    );
    ({ cursor, remaining } = page);
    Object.assign(totals, {
      readings: totals.readings + page.readings.length,
      missed: totals.missed + page.missed,
      restarted: totals.restarted || page.restarted,
    });
    progress.show("Pulling", `${totals.readings} of ${totals.readings + remaining} readings`);
  }
  progress.end();
  if (options.json) await printJson(totals);
  else tell(`Pulled ${plural(totals.readings, "reading")} into ${options.into}.`);
}

export const pull: DefineCommand = (program) =>
  program
    .command("pull")
    .description("copy a remote gateway's history, going on from the last time")
    .argument("<url>", "like https://gateway.example.com:8443")
    .requiredOption("--into <file>", "a .csv or .ndjson file, or else a SQLite file in VOLTTRON's layout")
    .option("--token <token>", "default: $PLENUM_TOKEN, which other users of this machine cannot see")
    .option("--fingerprint <sha256>", "trust just the certificate that has it")
    .option("--ca <file>", "trust the certificates that this one signs")
    .action(action(pullHistory));
