// Runs the script once on a healthy card, and keeps all that the trials need.
import { mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join, relative } from "node:path";
import { attempt } from "../../src/common/errors.ts";
import { card } from "../support/card.ts";
import { writeFiles } from "../support/scratch.ts";
import { HISTORIAN, lineOf, startGateway, until } from "./gateway.ts";
import { blankState, Ledger } from "./ledger.ts";
import { filesAfter } from "./power-cut.ts";
import { firstRun, OLD_LINES, secondRun } from "./script.ts";

/** Stands in for a test, so that the tests' helpers can be used with `using`. */
export function scope() {
  const stack = new DisposableStack();
  return { teardown: (cleanUp) => stack.defer(cleanUp), [Symbol.dispose]: () => stack.dispose() };
}

export function replaceHome(home, files) {
  rmSync(home, { recursive: true, force: true });
  mkdirSync(home, { recursive: true });
  writeFiles(home, Object.fromEntries(files));
}

function filesIn(home) {
  const entries = readdirSync(home, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = entries.map(({ parentPath, name }) => join(parentPath, name)).sort();
  return new Map(paths.map((path) => [relative(home, path), readFileSync(path)]));
}

/** A write that the card did not see would make every cut a false one. It cannot see those to -shm files. */
function checkLog(operations, files) {
  const rebuilt = filesAfter(operations, "kept");
  for (const path of new Set([...files.keys(), ...rebuilt.keys()]))
    if (!path.endsWith("-shm") && !Bun.deepEquals(files.get(path), rebuilt.get(path)))
      throw new Error(`The card's log does not rebuild ${path}.`);
}

/** The files and the ledger's state at a time when the gateway is writing nothing. */
async function atRest(home, ledger, itsCard) {
  const rest = await until(async () => {
    const [position, { state }] = [itsCard.position(), ledger];
    await Bun.sleep(50);
    // A file can be removed while they are read.
    const files = attempt(() => filesIn(home));
    await Bun.sleep(10);
    return files && position === itsCard.position() && state === ledger.state && { files, state, position };
  });
  if (!rest) throw new Error("The gateway never stops writing.");
  return rest;
}

/**
 * `between`, `killed` and `stopped` are the home after the first run, at the end of the second, and after its stop.
 * `plan` is for the second run. `readings` has every reading that either run took.
 * With `place.earlierBinary`, that build makes the first run.
 */
export async function record(place, equipment, plan) {
  using t = scope();
  const { home, earlierBinary } = place;
  replaceHome(home, []);
  equipment.forgetValues();
  const itsCard = card(t, home, { isLogged: true });
  const ledger = new Ledger(equipment, blankState(), itsCard.position);
  ledger.watchDeliveries();

  await using first = await startGateway({ ...place, binary: earlierBinary ?? place.binary }, ledger, itsCard.env);
  const refusals = await firstRun(first, ledger);
  await first.stop("SIGTERM");
  const between = await atRest(home, ledger, itsCard);
  const before = itsCard.counts().operations;

  await using second = await startGateway(place, ledger, itsCard.env);
  refusals.push(...(await secondRun(second, ledger, plan)));
  const metadata = new Set(await second.metadata());
  const stored = (await second.queried()).map(lineOf);
  await second.call(HISTORIAN, "flush");
  ledger.add("acknowledged", stored);
  const killed = await atRest(home, ledger, itsCard);
  await second.stop("SIGTERM");
  const stopped = await atRest(home, ledger, itsCard);
  const [operations, endedAt] = [itsCard.operations(), Date.now()];
  checkLog(operations, stopped.files);

  const [readings, old] = [await second.exported(), new Set(OLD_LINES)];
  const lines = new Set(readings.map(lineOf));
  const isTrue = (reading) =>
    old.has(lineOf(reading)) || reading.topic.startsWith("record/") || equipment.gave(reading);
  const problems = [
    ...refusals,
    ...ledger.faults.map(({ text }) => text),
    ...readings.filter((reading) => !isTrue(reading)).map((reading) => `no device gave ${lineOf(reading)}`),
    ...stopped.state.acknowledged.filter((line) => !lines.has(line)).map((line) => `${line} was not exported`),
  ];
  if (problems.length > 0) throw new Error(`On a healthy card: ${problems.slice(0, 5).join("; ")}`);

  return {
    between,
    killed,
    stopped,
    operations,
    moments: ledger.moments,
    /** The earlier build's own cuts and failures are not on trial. */
    cutsFrom: earlierBinary ? between.position : 0,
    operationsByRun: [earlierBinary ? 0 : before, itsCard.counts().operations - before],
    plan,
    metadata,
    readings: lines,
    endedAt,
  };
}
