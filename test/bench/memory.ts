// The peak memory of a gateway that is told that it has 512 MB, under each careless client and under all at once.
// Arguments, if any, keep only the cases whose title contains one of them.
import { cpSync, readFileSync, rmSync } from "node:fs";
import { card } from "../support/card.ts";
import {
  askConfigStore,
  askControl,
  CSVS,
  callers,
  controlLine,
  controlSocket,
  deafSockets,
  floodBehindTurn,
  HISTORIAN,
  headOf,
  httpSocket,
  MESSAGES,
  request,
  several,
  smallBoard,
  stalledBodies,
  storeTopics,
  storeTrend,
  TREND,
  tally,
  vipPeers,
  whileOpen,
} from "../support/careless.ts";
import { bench, report, runAsService } from "./measure.ts";

/** MiB. */
const TARGET = 350;
const SECONDS = 10;
// A failure must not leave the gateway and its clients running.
process.on("uncaughtException", (error) => {
  console.error(error);
  process.exitCode = 1;
  bench.end();
});
const board = await smallBoard(bench, "100ms");
const { plenum, token } = board;

const local = { address: `ipc://${plenum.home}/run/vip.socket` };

const hold = (sockets) => whileOpen(sockets, () => Bun.sleep(1000 * SECONDS));
const publish = (peers, message) => vipPeers(board, { action: "publish", peers, seconds: SECONDS, ...message });
const neverRead = (peers, what) => vipPeers(board, { action: "never_read", peers, seconds: SECONDS, ...what });
const [http, control] = [() => httpSocket(board), () => controlSocket(board)];

/** Runs the loads at once, and resolves with the outcomes of the first. */
const together = async (...loads) => (await Promise.all(loads))[0];

/** Some clients, each of which asks again as soon as it has its answer. */
async function repeatedly(clients, ask) {
  const outcomes = [];
  const end = performance.now() + 1000 * SECONDS;
  async function client() {
    while (performance.now() < end) outcomes.push(await ask().catch(() => "broken off"));
  }
  await Promise.all(several(clients, client));
  return tally(outcomes);
}

async function statusOf(path, body) {
  const response = await request(board, path, body);
  await response.bytes();
  return response.status;
}

function unreadReplies() {
  const query = { peer: HISTORIAN, method: "query", args: [TREND] };
  const body = JSON.stringify(query);
  return together(
    neverRead(10, { call: { method: "query", params: [TREND] } }),
    hold(deafSockets(10, control, controlLine("call", query).repeat(3))),
    hold(deafSockets(10, http, headOf("rpc", { token, length: body.length }) + body)),
    hold(deafSockets(50, http, headOf(`history.csv?topics=["${TREND}"]`, { token }))),
  );
}

const deafSubscribers = () =>
  together(
    publish(1, { ...MESSAGES.largeRecords, topic: "other/camera" }),
    neverRead(30, { prefix: "other/" }),
    hold(deafSockets(30, control, controlLine("subscribe", { prefix: "other/" }))),
    hold(deafSockets(30, http, headOf("events?prefix=other/", { token }))),
  );

async function readLargeRecords() {
  await publish(1, { ...MESSAGES.largeRecords, seconds: 3 });
  const { topic } = MESSAGES.largeRecords;
  return together(
    repeatedly(2, () => statusOf("rpc", { peer: HISTORIAN, method: "query", args: [topic] })),
    repeatedly(2, () => statusOf(`history?topic=${topic}`)),
    repeatedly(2, () => statusOf(`history.csv?topics=["${topic}"]`)),
  );
}

async function searchManyTopics() {
  // Among all the other loads, its connection may be the one that gives way.
  await storeTopics(board, 100_000).catch((error) => console.log(`  Not all topics were stored: ${error.message}`));
  return together(
    repeatedly(2, () => statusOf("topics?match=*/Point1*")),
    repeatedly(2, () => statusOf("rpc", { peer: HISTORIAN, method: "get_topic_list" })),
    repeatedly(2, () => statusOf("rpc", { peer: HISTORIAN, method: "query", args: ["no/such/topic"] })),
  );
}

const objects = (count) => `[${"{},".repeat(count)}0]`;
const withArgs = (args) => `{"peer":"${HISTORIAN}","method":"get_version","args":${args}}`;
const expandingJson = () =>
  together(
    repeatedly(4, () => statusOf("rpc", withArgs(objects(250_000)))),
    repeatedly(2, () => askControl(board, `{"id":1,"method":"call","params":${withArgs(objects(1_300_000))}}\n`)),
    publish(1, MESSAGES.emptyObjects),
  );

const CASES = {
  ...Object.fromEntries(
    Object.entries(callers).map(([transport, call]) => [
      `8 queries of 480,000 readings, over ${transport}`,
      () => call(board, 8, "query", [TREND]),
    ]),
  ),
  "80 clients that ask for those readings and read nothing": unreadReplies,
  "a peer that publishes 0.9 MB records": () => publish(1, MESSAGES.largeRecords),
  "readers of 0.9 MB records": readLargeRecords,
  "50 peers that publish 3 MB of metadata": () => publish(50, MESSAGES.largeMetadata),
  "the same on the local socket": () => publish(50, { ...MESSAGES.largeMetadata, ...local }),
  "90 subscribers to 0.9 MB messages that read nothing": deafSubscribers,
  "a peer that publishes on ever new topics": () => publish(1, MESSAGES.newTopics),
  "a peer that stores ever new topics": () => publish(1, MESSAGES.newStoredTopics),
  "100 MB of topics stored, and then searched": searchManyTopics,
  "20 peers with 900 long subscriptions each": () => vipPeers(board, { action: "subscribe", peers: 20 }),
  "VIP messages of 400 MB": () => vipPeers(board, { action: "many_frames", peers: 3 }),
  "VIP messages of 400 MB, on the local socket": () => vipPeers(board, { action: "many_frames", peers: 3, ...local }),
  "500 stalled bodies with no login": () => hold(stalledBodies(board, 500)),
  "500 stalled bodies with a token": () => hold(stalledBodies(board, 500, token)),
  "5,000 stalled request heads": () => hold(deafSockets(5000, http, `GET / HTTP/1.1\r\nCookie: ${"x".repeat(15_000)}`)),
  "120 stalled lines of 4 MB on the control socket": () =>
    hold(deafSockets(120, control, Buffer.alloc(4_000_000, " "))),
  "JSON of empty objects, over each transport": expandingJson,
  "CSV for the configuration store that repeats a long header, or has short rows": () =>
    together(
      ...Object.entries(CSVS).map(([name, csv]) =>
        repeatedly(
          2,
          async () => (await askConfigStore(board, "set_config", "a", name, csv, "csv")).error?.data.code ?? "ok",
        ),
      ),
    ),
  "calls with 200,000 wrong arguments": () =>
    repeatedly(2, () => statusOf("rpc", { peer: HISTORIAN, method: "query", args: [Array(200_000).fill(0)] })),
  "the pattern .*.*.*.*.*.*Power, 8 at a time": () =>
    repeatedly(8, () =>
      statusOf("rpc", { peer: HISTORIAN, method: "get_topics_by_pattern", args: [".*.*.*.*.*.*Power"] }),
    ),
};
const loads = Object.values(CASES);
const allTogether = () => together(...loads.map((load) => load()));
/** By title: the knobs of the card under that case. */
const CARD_FAULTS = {
  "all together, with every sync taking 3 s": { syncMs: 3000 },
  "all together, on a full card": { writeError: "ENOSPC" },
};
const SLOW_TURN = "Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2000);";
const ALL = {
  "no client": () => hold([]),
  ...CASES,
  "all together": allTogether,
  ...Object.fromEntries(Object.keys(CARD_FAULTS).map((title) => [title, allTogether])),
  "a VIP message of 400 MB, during an agent's turn of 2 s": () => floodBehindTurn(board, SLOW_TURN),
  "the same turn, and the local socket": () => floodBehindTurn(board, SLOW_TURN, local),
};

/** Milliseconds, between two polls of the meter since `start`. */
async function longestGap(start) {
  const { values } = await plenum.json("rpc", HISTORIAN, "query", '"meter/Power"', JSON.stringify(start));
  const times = values.map(([time]) => Date.parse(time));
  return Math.max(...times.slice(1).map((time, at) => time - times[at]));
}

const seeding = await runAsService(plenum);
await storeTrend(board);
await seeding.stop();
const seeded = `${plenum.home}.seeded`;
cpSync(plenum.home, seeded, { recursive: true });

const words = process.argv.slice(2);
for (const [title, load] of Object.entries(ALL)) {
  if (words.length > 0 && !words.some((word) => title.includes(word))) continue;
  rmSync(plenum.home, { recursive: true });
  cpSync(seeded, plenum.home, { recursive: true });
  const failingCard = CARD_FAULTS[title] && card(bench, plenum.home);
  const gateway = await runAsService(plenum, failingCard?.env);
  await gateway.says(/Serving/);
  failingCard?.set(CARD_FAULTS[title]);
  const start = new Date();
  const outcomes = await load();
  if (failingCard) {
    failingCard.heal();
    await plenum.output("rpc", HISTORIAN, "flush");
  }
  const peak = Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${gateway.pid}/status`, "utf8"))[1]) / 1024;
  if (peak >= TARGET) process.exitCode = 1;
  report(title, {
    "peak MiB of memory (RSS)": Math.round(peak),
    "longest gap between polls, of 100 ms": await longestGap(start),
    outcomes: JSON.stringify(outcomes).slice(0, 300),
  });
  await gateway.stop();
}
await bench.end();
