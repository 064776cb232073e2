// What the gateway is put through before the damage: two runs, with a clean stop between them.
import { formatTime, parseTimestamp } from "../../src/common/time.ts";
import { seeded } from "../support/random.ts";
import { BRIEF, scrambled } from "./equipment.ts";
import { ACTUATOR, HISTORIAN, lineOf, until } from "./gateway.ts";

/** Old readings give the tables several pages without a long run. */
const [POLLS_A_BATCH, OLD_POINTS] = [60, ["A", "B", "C", "D", "E", "F"]];
const OLD_FROM = 1_750_000_000e6;

function oldPolls(batch) {
  return Array.from({ length: POLLS_A_BATCH }, (_, index) => {
    const poll = batch * POLLS_A_BATCH + index;
    const values = Object.fromEntries(OLD_POINTS.map((name, at) => [name, scrambled(poll, at) / 10 ** (at % 3)]));
    return {
      topic: "devices/old/all",
      message: [values, {}],
      headers: { TimeStamp: formatTime(OLD_FROM + 60e6 * poll) },
    };
  });
}

const readingsOf = ({ topic, message: [values], headers }) =>
  Object.entries(values).map(([name, value]) => ({
    time: parseTimestamp(headers.TimeStamp),
    topic: `${topic.split("/")[1]}/${name}`,
    value,
  }));

const BATCHES = 6;
export const OLD_LINES = Array.from({ length: BATCHES }, (_, batch) => oldPolls(batch))
  .flat()
  .flatMap(readingsOf)
  .map(lineOf);

/** Each step tells the ledger what it is about to ask, and then what was acknowledged. A refusal throws. */
async function stepsFor(gateway, ledger) {
  const published = [];
  await gateway.subscribe("devices/", async (envelope) => {
    if (envelope.topic.endsWith("/all")) published.push(...readingsOf(envelope).map(lineOf));
  });

  async function write(method, topic, value, ...terms) {
    const { allowed, resting } = ledger.state.points[topic];
    ledger.changePoint(topic, { allowed: [...allowed, value, resting] });
    await gateway.call(ACTUATOR, method, topic, value, ...terms);
    ledger.changePoint(topic, { allowed: [value, resting] });
  }

  return {
    hold: (topic, value, duration = "300d") => write("hold", topic, value, duration),
    keep: (topic, value) => write("keep", topic, value),
    async release(topic) {
      const { released, failed } = await gateway.call(ACTUATOR, "release", topic);
      if (!released.includes(topic)) throw new Error(`${topic} was not released: ${failed[topic]}`);
      ledger.noteRelease(topic);
    },
    async insert(batch) {
      await gateway.call(HISTORIAN, "insert", oldPolls(batch));
      published.push(...oldPolls(batch).flatMap(readingsOf).map(lineOf));
    },
    async flush() {
      const lines = [...published];
      await gateway.call(HISTORIAN, "flush");
      ledger.add("acknowledged", lines);
    },
    seal: () => gateway.call(HISTORIAN, "seal"),
  };
}

/** Takes each step, whatever became of the one before. Returns the refusals. */
async function take(steps) {
  const refusals = [];
  for (const step of steps) await step().catch((error) => refusals.push(error.message));
  return refusals;
}

async function awaitPolls(gateway, ledger) {
  if (!(await gateway.polls())) ledger.fault("no polls", "it did not poll while the script ran");
}

/** It starts on an empty home. The destination takes the first readings, and is down from then on. */
export async function firstRun(gateway, ledger) {
  const { hold, keep, release, insert, flush, seal } = await stepsFor(gateway, ledger);
  const held = ["rtu/Long", "rtu/Gone", "rtu/Again", "rtu/Freed", "ahu/Supply", "ahu/Exhaust"];
  async function deliver() {
    await until(async () => (await gateway.status()).destinations[0].backlog === 0);
    ledger.equipment.cloud.isUp = false;
  }
  await awaitPolls(gateway, ledger);
  return take([
    () => insert(0),
    flush,
    deliver,
    () => insert(1),
    ...held.map((topic) => () => hold(topic, 65)),
    () => keep("rtu/Kept", 66),
    () => keep("rtu/Unkept", 67),
    seal,
    () => release("rtu/Gone"),
    () => insert(2),
    flush,
  ]);
}

/** `order` is a seed for the order of the steps, so that any kind of record may be the last in a file. */
export async function secondRun(gateway, ledger, { order, seals }) {
  const { hold, release, insert, flush, seal } = await stepsFor(gateway, ledger);
  const sequences = [
    [() => release("rtu/Again"), () => hold("rtu/Again", 62.5)],
    [() => hold("rtu/Changed", 61), () => hold("rtu/Changed", 63.5)],
    [() => release("rtu/Freed")],
    [() => release("rtu/Unkept")],
    [() => hold("ahu/Return", 64)],
    [() => release("ahu/Exhaust")],
    [() => hold(BRIEF, 68, "600ms")],
    [() => insert(3), flush, () => insert(4), seals ? seal : flush, () => insert(5)],
  ];
  const [random, steps] = [seeded(order), []];
  for (let open = sequences; open.length > 0; open = open.filter((rest) => rest.length > 0))
    steps.push(open[Math.floor(random() * open.length)].shift());
  return take([...steps, () => awaitPolls(gateway, ledger), flush]);
}
