import { X509Certificate } from "node:crypto";
import { existsSync, mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { connect } from "node:tls";
import type { FleetPage } from "../../../agents/core/central/managed-gateways.ts";
import { fingerprintOf } from "../../../agents/core/web/certificate.ts";
import type { ReadingsPage } from "../../../agents/core/web/routes/history.ts";
import { backoff, MINUTE, SECOND } from "../../common/duration.ts";
import { attempt, codeOf, messageOf, PlenumError, reasonOf } from "../../common/errors.ts";
import { fromJson, isRecord, toJson } from "../../common/json.ts";
import { plural, printable } from "../../common/text.ts";
import { parseTimestamp } from "../../common/time.ts";
import { revealSecret } from "../../config/secrets.ts";
import { type ClientTls, request } from "../../host/web-client.ts";
import { sleep, systemClock } from "../../kernel/clock.ts";
import { openPullTarget } from "../../tools/pull/output-file.ts";
import { action, type CommonOptions, type DefineCommand, gathered, UsageError } from "../support/command.ts";
import { printJson, tell } from "../support/output.ts";
import { Progress } from "../support/progress.ts";

const TRIES = 5;
const LONG_WAIT = 10 * SECOND;
const PAGE_DEADLINE = 2 * MINUTE;

type Options = CommonOptions & {
  into: string;
  gateway?: string[];
  all?: boolean;
  token?: string;
  fingerprint?: string;
  ca?: string;
};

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

const baseOf = ({ origin, pathname }: URL): string => origin + pathname.replace(/\/$/, "");

/** The reply has a list named `list`. */
async function fetchList<Reply>(url: URL, path: string, list: string, token: string, trust: ClientTls): Promise<Reply> {
  const address = `${baseOf(url)}/api/v1/${path}`;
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
  if (response.ok && isRecord(reply) && Array.isArray(reply[list])) return reply as Reply;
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

async function pullHistory(options: Options, address: string): Promise<number> {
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
  if (options.all || options.gateway) return pullFleet(url, options, token, trust);
  const totals = await pullOne(url, options.into, token, trust);
  if (options.json) await printJson(totals);
  return 0;
}

/** One that fails does not keep the others from being pulled. */
async function pullFleet(url: URL, options: Options, token: string, trust: ClientTls): Promise<number> {
  const { gateways } = await patiently(url, () =>
    fetchList<FleetPage>(url, "fleet?limit=10000", "gateways", token, trust),
  );
  const names = options.gateway ?? gateways.map(({ name }) => name);
  if ((options.all || names.length > 1) && !options.into.includes("{name}"))
    throw new UsageError("Each gateway needs a file of its own. Write it like --into 'history/{name}.db'.");
  const results: Record<string, unknown>[] = [];
  for (const name of names) {
    try {
      const row = gateways.find((known) => known.name === name);
      if (!row || row.state === "offline" || /^\.|\//.test(name))
        throw new Error(row ? "It is offline." : "The fleet has no such gateway.");
      const into = options.into.replaceAll("{name}", () => name);
      mkdirSync(dirname(into), { recursive: true });
      results.push({
        name,
        ...(await pullOne(
          new URL(`${baseOf(url)}/api/v1/fleet/gateways/${encodeURIComponent(name)}`),
          into,
          token,
          trust,
        )),
      });
    } catch (error) {
      tell(printable(`${name} was not pulled. ${messageOf(error)}`));
      results.push({ name, error: messageOf(error) });
    }
  }
  if (options.json) await printJson(results);
  return Number(results.some((result) => "error" in result));
}

async function pullOne(url: URL, into: string, token: string, trust: ClientTls): Promise<object> {
  const fetchPage = (query: Record<string, string>): Promise<ReadingsPage> =>
    patiently(url, () => fetchList(url, `readings?${new URLSearchParams(query)}`, "readings", token, trust));
  // A wrong address or token should leave no file behind.
  if (!existsSync(into)) await fetchPage({ limit: "1" });
  using target = await openPullTarget(into, baseOf(url));
  using progress = new Progress();
  const totals = { readings: 0, missed: 0, restarted: false };
  for (let { cursor } = target, remaining = 1; remaining > 0; ) {
    const page: ReadingsPage = await fetchPage({ after: cursor ?? "" });
    if (page.restarted && target.source !== baseOf(url))
      throw new PlenumError("Exists", `${into} has the history of ${target.source}. Name a new file.`);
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
  tell(`Pulled ${plural(totals.readings, "reading")} into ${into}.`);
  return totals;
}

export const pull: DefineCommand = (program) =>
  program
    .command("pull")
    .description("copy a remote gateway's history, going on from the last time")
    .argument("<url>", "like https://gateway.example.com:8443")
    .requiredOption("--into <file>", "a .csv or .ndjson file, or else a SQLite file in VOLTTRON's layout")
    .option("--gateway <name>", "the URL is a Central's: pull this of its gateways; it may be repeated", gathered)
    .option("--all", "pull all of them; {name} in --into stands for each one's name")
    .option("--token <token>", "default: $PLENUM_TOKEN, which other users of this machine cannot see")
    .option("--fingerprint <sha256>", "trust just the certificate that has it")
    .option("--ca <file>", "trust the certificates that this one signs")
    .action(action(pullHistory));
