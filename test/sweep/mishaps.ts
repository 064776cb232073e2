// Each mishap gives the `files` that it leaves, a `ledger`, what it `did` in words, and the `terms` to judge it on.
import { card } from "../support/card.ts";
import { withGateway } from "./gateway.ts";
import { blankState, Ledger } from "./ledger.ts";
import { FATES, filesAfter } from "./power-cut.ts";
import { replaceHome, scope } from "./recording.ts";
import { firstRun, OLD_LINES, secondRun } from "./script.ts";

const PAGE = 4096;
const [WAL_HEADER, FRAME_HEADER] = [32, 24];

const below = (random, limit) => Math.floor(random() * limit);
const pick = (random, list) => list[below(random, list.length)];
const inWords = ({ kind, path }) => `${kind} of ${path || "the home"}`;

/** Nothing in these outlives the gateway that wrote it. */
const isTransient = (path) => /(-shm|\.lock)$/.test(path);

function pickFile(random, files) {
  const paths = [...files.keys()].filter((path) => files.get(path).length > 0);
  const weightOf = (path) => (isTransient(path) ? 1 : files.get(path).length < 1024 ? 5 : 15);
  return pick(
    random,
    paths.flatMap((path) => Array(weightOf(path)).fill(path)),
  );
}

/**
 * Much of a database is zeros, so most flips go near other bytes. Some go into the headers of files and pages, and some
 * into numbers that are stored as text, where a flip often leaves another valid number.
 */
function pickOffset(random, path, bytes) {
  const choice = random();
  if (choice < 0.05) return below(random, Math.min(100, bytes.length));
  if (choice < 0.2 && bytes.length > PAGE) {
    const [start, extra] = path.endsWith("-wal") ? [WAL_HEADER, FRAME_HEADER] : [0, 0];
    const page = below(random, Math.floor((bytes.length - start) / (PAGE + extra)));
    return start + page * (PAGE + extra) + below(random, extra + 24);
  }
  const digits = choice > 0.8 ? [...bytes.toString("latin1").matchAll(/(?<=[:,[][\d.]{0,3})\d/g)] : [];
  if (digits.length > 0) return pick(random, digits).index;
  for (let tries = choice < 0.3 ? 1 : 1000; ; ) {
    const offset = below(random, bytes.length);
    if (--tries === 0 || bytes.subarray(Math.max(0, offset - 2), offset + 3).some(Boolean)) return offset;
  }
}

function pickHome({ equipment, recording, random }) {
  const name = random() < 0.7 ? "killed" : "stopped";
  return { name, files: new Map(recording[name].files), ledger: new Ledger(equipment, recording[name].state) };
}

function flip(trial) {
  const { random } = trial;
  const { name, files, ledger } = pickHome(trial);
  const path = pickFile(random, files);
  const bytes = Buffer.from(files.get(path));
  const [offset, bit] = [pickOffset(random, path, bytes), below(random, 8)];
  bytes[offset] ^= 1 << bit;
  const did = `flipped bit ${bit} of byte ${offset} in ${path} (${bytes.length} bytes) of a ${name} gateway`;
  return { files: files.set(path, bytes), ledger, did, path, terms: { loss: "announced", mayBeNamed: true } };
}

/** Every point must still be put back. Whoever deletes a history means to lose its readings. */
function removal(trial) {
  const { name, files, ledger } = pickHome(trial);
  const path = pickFile(trial.random, files);
  files.delete(path);
  return {
    files,
    ledger,
    did: `removed ${path} of a ${name} gateway`,
    terms: { loss: "unchecked", mayBeNamed: false },
  };
}

function cut({ equipment, recording, random }) {
  const { operations, moments, cutsFrom, between } = recording;
  const from = random() < 0.7 ? between.position : cutsFrom;
  // Half are just before a sync, when the most is at stake, or just after one, when the gateway acts on it.
  const isSync = (at) => operations[at]?.kind === "sync";
  const all = [...operations.keys()].filter((at) => operations[at].end > from);
  const nearSyncs = all.filter((at) => isSync(at) || isSync(at + 1));
  const last = pick(random, random() < 0.5 || nearSyncs.length === 0 ? all : nearSyncs);
  const { end } = operations[last];
  // All that happened before that operation has happened, and some of what came before the next one.
  const [earliest, latest] = [end - 1, end].map((limit) => moments.findLastIndex(({ position }) => position <= limit));
  const { state } = moments[earliest + below(random, latest - earliest + 1)];
  const fate = pick(random, FATES);
  return {
    files: filesAfter(operations.slice(0, last + 1), fate, random),
    ledger: new Ledger(equipment, state),
    did: `cut the power after operation ${last + 1} of ${operations.length}, a ${inWords(operations[last])}; unsynced: ${fate}`,
    terms: { loss: "none", mayBeNamed: true },
  };
}

/** Makes run 1 or 2 of the script again, with one operation failing, and cuts the power at its end. */
async function failure({ place, equipment, recording, random, run, operation, error }) {
  using t = scope();
  const { files, state } = run === 1 ? { files: new Map(), state: blankState() } : recording.between;
  replaceHome(place.home, files);
  const ledger = new Ledger(equipment, state);
  ledger.watchDeliveries();
  equipment.cloud.isUp = run === 1;
  const itsCard = card(t, place.home, { isLogged: true, failFrom: operation, failError: error });
  const ending = await withGateway(place, ledger, itsCard.env, async (gateway) => {
    await (run === 1 ? firstRun : secondRun)(gateway, ledger, recording.plan);
    // The last operations are those of a clean stop.
    const signal = random() < 0.25 || itsCard.counts().failures === 0 ? "SIGTERM" : "SIGKILL";
    await gateway.status();
    await gateway.stop(signal);
    return signal;
  });
  const [operations, fate] = [itsCard.operations(), pick(random, FATES)];
  const previous = operations[operation - 2];
  const which = `operation ${operation} of run ${run}${previous ? `, after a ${inWords(previous)},` : ""}`;
  return {
    files: filesAfter(operations, fate, random, files),
    ledger,
    did: `failed ${which} with ${error}; then ${ending ?? "no more"}; unsynced: ${fate}`,
    isMissed: itsCard.counts().failures === 0,
    terms: { loss: "none", mayBeNamed: true },
  };
}

/**
 * Shows that the judge can fail, on any build: the whole home is put back by one run, which no gateway can notice, and
 * one true reading is taken out of the recording. The judge must then find each of the `expected` faults.
 */
function control({ equipment, recording }) {
  return {
    files: recording.between.files,
    ledger: new Ledger(equipment, recording.killed.state),
    recording: { ...recording, readings: recording.readings.difference(new Set([OLD_LINES[0]])) },
    did: "put the whole home back by one run",
    terms: { loss: "announced", mayBeNamed: true },
    expected: ["wrong value", "wrong write", "stuck hold", "returned hold", "silent loss"],
  };
}

export const MISHAPS = { flip, removal, cut, failure, control };
