import { hostname } from "node:os";
import { resolve } from "node:path";
import { codeOf, reasonOf } from "../common/errors.ts";
import { type FindCode, readAgents } from "./agents.ts";
import { readNetworks } from "./bacnet/device.ts";
import { readCentral } from "./central.ts";
import { readDevices, settleDrivers } from "./devices.ts";
import { readHttp } from "./http.ts";
import { LARGEST_SITE_FILE } from "./limits.ts";
import { readLines } from "./modbus/lines.ts";
import { readPackages } from "./packages.ts";
import { type Problem, Problems, startOf } from "./problems.ts";
import { readDestinations } from "./read-destinations.ts";
import { Reading, warnOfGuess } from "./reading.ts";
import type { Site } from "./site.ts";
import { siteSchema } from "./site-schema.ts";
import { hiddenOfSite } from "./site-secrets.ts";
import { decodeText, type ReadFile, readFromDisk } from "./text-file.ts";
import { validate } from "./validate.ts";
import { readRemotes, readVip } from "./vip/read.ts";
import { type Path, readYaml, type YamlDocument } from "./yaml-document.ts";

export interface LoadedSite {
  /** Whether there is no error. Warnings do not count. */
  ok: boolean;
  problems: Problem[];
  /** Unless `ok`, only the parts without fault, if that much could be read. */
  site: Site | undefined;
  /** The bytes of each file that was asked for, by absolute path. Undefined for one that could not be read. */
  files: Map<string, Uint8Array | undefined>;
  /** The registries among them, each with the code page that is named for it. */
  encodings: ReadonlyMap<string, string | undefined>;
}

const OWNERS: Record<string, string> = {
  devices: "device",
  serial: "line",
  bacnet: "network",
  forward: "destination",
  agents: "agent",
  remotes: "remote",
};

function owner([section, name]: Path): string {
  const noun = OWNERS[String(section)];
  return noun && name !== undefined ? `${noun} ${String(name)}` : String(section ?? "");
}

function readDocument(file: string, readFile: ReadFile, problems: Problems): YamlDocument | undefined {
  let text: string;
  try {
    const decoded = decodeText(readFile(resolve(file), LARGEST_SITE_FILE));
    if (decoded.guessedAt) warnOfGuess({ file, line: decoded.guessedAt, column: 1 }, "", problems);
    text = decoded.text;
  } catch (error) {
    const advice = codeOf(error) === "ENOENT" ? ' "plenum init" writes one, and -c names another.' : "";
    problems.error(startOf(file), `cannot read the site file: ${reasonOf(error)}.${advice}`);
    return undefined;
  }
  const document = readYaml(text, file, problems);
  if (document?.data !== null) return document;
  problems.error(startOf(file), 'the site file is empty. "plenum init --force" writes one to start from.');
  return undefined;
}

async function readSite(reading: Reading, find: FindCode): Promise<Site | undefined> {
  settleDrivers(reading);
  const keys = validate(siteSchema, reading.document, { owner }, reading.problems);
  if (!keys) return undefined;
  const wires = { lines: readLines(keys.serial, reading), networks: readNetworks(keys.bacnet, reading) };
  const site: Omit<Site, "hidden"> = {
    file: resolve(reading.file),
    name: keys.name ?? hostname(),
    timezone:
      keys.timezone === undefined ? Temporal.Now.timeZoneId() : Temporal.Now.zonedDateTimeISO(keys.timezone).timeZoneId,
    isSimulated: keys.simulated,
    reloadOnSave: keys.reload_on_save,
    stagger: keys.driver.stagger,
    ...wires,
    devices: await readDevices(keys, wires, find, reading),
    readOnly: keys.read_only,
    actuator: {
      schedulePublishInterval: keys.actuator.schedule_publish_interval,
      preemptGraceTime: keys.actuator.preempt_grace_time,
      heartbeatInterval: keys.actuator.heartbeat_interval,
      allowNoLockWrite: keys.actuator.allow_no_lock_write,
      grants: keys.actuator.grants,
    },
    http: keys.http && readHttp(keys.http, reading.folder),
    vip: keys.vip && readVip(keys.vip, Object.keys(keys.agents), reading),
    remotes: readRemotes(keys.remotes, reading),
    central: keys.central && readCentral(keys.central, reading),
    historian: {
      maxSize: keys.historian.max_size,
      maxAge: keys.historian.max_age,
      minFree: keys.historian.min_free,
      sealAfter: keys.historian.seal_after,
      commitInterval: keys.historian.commit_interval,
    },
    forward: await readDestinations(keys.forward, find, reading),
    packages: readPackages(keys.packages, reading),
    agents: await readAgents(keys.agents, find, reading),
  };
  return { ...site, hidden: hiddenOfSite(reading.document.data, site) };
}

/** Reads and checks a site file with all that it names. It changes nothing, and finds every problem in one pass. */
export async function loadSite(file: string, find: FindCode, read: ReadFile = readFromDisk): Promise<LoadedSite> {
  const problems = new Problems();
  const files: LoadedSite["files"] = new Map();
  const readFile: ReadFile = (path, limit) => {
    files.set(path, undefined);
    const bytes = read(path, limit);
    files.set(path, bytes);
    return bytes;
  };
  const document = readDocument(file, readFile, problems);
  const reading = document && new Reading(file, document, problems, readFile);
  const site = reading && (await readSite(reading, find));
  const encodings = reading?.encodings ?? new Map();
  return { ok: site !== undefined && problems.errorCount === 0, problems: problems.list(), site, files, encodings };
}
