// One job of the sweep: it runs its share of the trials, and prints a line of JSON for each. sweep.ts starts it.
import { dlopen } from "bun:ffi";
import { createHash } from "node:crypto";
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { networkInterfaces } from "node:os";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { stringify } from "yaml";
import { seeded } from "../support/random.ts";
import { scratch, writeFiles } from "../support/scratch.ts";
import { DeviceQueues, SITE } from "./equipment.ts";
import { judge } from "./judge.ts";
import { MISHAPS } from "./mishaps.ts";
import { record, replaceHome, scope } from "./recording.ts";

const TRIALS_A_RECORDING = 100;
const ERRORS = ["EIO", "ENOSPC"];

const { seed, trials, failures, job, jobs, only, keep, binary, earlierBinary } = JSON.parse(process.argv[2]);

const seedFor = (name) => createHash("sha256").update(`${seed} ${name}`).digest().readUInt32LE();
const randomFor = (name) => seeded(seedFor(name));

/** An id is a number, "control", or an error with a run and an operation, like "EIO-2-17". */
function trialOf(id) {
  if (id === "control") return { kind: id };
  const [error, run, operation] = id.split("-");
  if (run) return { kind: "failure", error, run: Number(run), operation: Number(operation) };
  return { kind: Number(id) % 50 === 49 ? "removal" : Number(id) % 3 === 0 ? "cut" : "flip" };
}

/** A flipped bit in a stored address can send the gateway anywhere, so there must be nowhere else to go. */
function bringUpLoopback() {
  if (Object.keys(networkInterfaces()).length > 0) throw new Error("A job needs a new network namespace.");
  const [AF_INET, SOCK_DGRAM, SIOCSIFFLAGS, IFF_UP] = [2, 2, 0x8914, 1];
  const { socket, ioctl } = dlopen("libc.so.6", {
    socket: { args: ["int", "int", "int"], returns: "int" },
    ioctl: { args: ["int", "u64", "ptr"], returns: "int" },
  }).symbols;
  const request = Buffer.alloc(40);
  request.write("lo");
  request.writeUInt16LE(IFF_UP, 16);
  if (ioctl(socket(AF_INET, SOCK_DGRAM, 0), SIOCSIFFLAGS, request) !== 0) throw new Error("Cannot bring up loopback.");
}

bringUpLoopback();
using t = scope();
const folder = scratch(t, { "site.yaml": stringify(SITE) });
const place = { binary, earlierBinary, folder, home: join(folder, "home") };
const equipment = await DeviceQueues.serve(t);
/** A recording depends on timing, so a failed trial keeps the one that it had. This has the first file of each. */
const savedRecordings = new WeakMap();

const recordingPath = (id) => join(keep, `${id}.recording`);

function keepRecording(id, recording) {
  mkdirSync(keep, { recursive: true });
  const first = savedRecordings.getOrInsert(recording, recordingPath(id));
  if (first !== recordingPath(id) && existsSync(first)) linkSync(first, recordingPath(id));
  else writeFileSync(recordingPath(id), serialize(recording));
}

function faultsNotFound(expected, faults) {
  const unseen = expected.filter((kind) => !faults.some((fault) => fault.kind === kind));
  return unseen.map((kind) => ({ kind: "not detected", text: `the judge found no ${kind}` }));
}

async function runTrial(id, recording) {
  const [{ kind, ...trial }, random] = [trialOf(id), randomFor(id)];
  const extras = { exports: random() < 0.1, restarts: random() < 0.1 };
  const mishap = await MISHAPS[kind]({ ...trial, place, equipment, recording, random });
  const { files, ledger, terms, expected, did, path, isMissed } = mishap;
  replaceHome(place.home, files);
  const verdict = await judge(place, ledger, mishap.recording ?? recording, { ...terms, ...extras });
  const faults = expected ? faultsNotFound(expected, ledger.faults) : ledger.faults;
  rmSync(recordingPath(id), { force: true });
  if (faults.length > 0 || only) keepRecording(id, recording);
  if (only) {
    replaceHome(join(keep, id, "home"), files);
    writeFiles(join(keep, id), { "site.yaml": stringify(SITE), "gateway.log": ledger.logs.join("\n") });
  }
  console.log(JSON.stringify({ id, kind, did, path, isMissed, ...verdict, faults, alarms: [...ledger.alarms] }));
}

const newRecording = (name) =>
  record(place, equipment, { order: seedFor(`order ${name}`), seals: randomFor(`seals ${name}`)() < 0.5 });

/** Every failure is tried on the same order of steps, so that an operation's number keeps its meaning. */
const recordingForFailures = () => record(place, equipment, { order: seedFor("order of failures"), seals: true });

/** The ids of this job's share. With a count of `failures`, each comes from its own stretch of all that there are. */
function failureIds({ operationsByRun }) {
  const all = operationsByRun.flatMap((count, at) =>
    Array.from({ length: count }, (_, index) => ERRORS.map((error) => `${error}-${at + 1}-${index + 1}`)).flat(),
  );
  // Jobs may count a few operations more or less, so the share goes by an operation's number, not its place in the list.
  if (failures === undefined || failures >= all.length) return all.filter((id) => trialOf(id).operation % jobs === job);
  const turns = [...Array(failures).keys()].filter((turn) => turn % jobs === job);
  return turns.map((turn) => all[Math.floor(((turn + randomFor(`turn ${turn}`)()) * all.length) / failures)]);
}

async function runShare() {
  let recording;
  for (let number = job, count = 0; number < trials; number += jobs, count++) {
    if (count % TRIALS_A_RECORDING === 0) recording = await newRecording(number);
    await runTrial(String(number), recording);
  }
  if (job === 0) await runTrial("control", recording ?? (await newRecording("control")));
  if (failures === 0) return;
  recording = await recordingForFailures();
  for (const id of failureIds(recording)) await runTrial(id, recording);
}

function recordingFor(id) {
  if (existsSync(recordingPath(id))) return deserialize(readFileSync(recordingPath(id)));
  return trialOf(id).kind === "failure" ? recordingForFailures() : newRecording(id);
}

if (only) await runTrial(only, await recordingFor(only));
else await runShare();
t[Symbol.dispose]();
process.exit();
