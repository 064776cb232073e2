// Clients that ask for too much, send too much or read nothing, and a gateway for them that is told that it has 512 MB.
import { connect } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { pairOf } from "../../src/common/curve.ts";
import { agentText } from "./agents.ts";
import { installation } from "./binary.ts";
import { PYTHON } from "./needs.ts";
import { launch } from "./processes.ts";
import { freePort } from "./scratch.ts";

export const HISTORIAN = "platform.historian";
export const [TREND, TREND_LENGTH] = ["datalogger/trend/Power", 480_000];
export const WIDE = "wide".repeat(250);
const [PAIRS_A_MESSAGE, TOPICS_A_MESSAGE] = [20_000, 5000];

/** The device `meter` is polled every `interval`. Call `plenum.run()` to start it. */
export async function smallBoard(t, interval) {
  const [port, address, keys] = [await freePort(), `tcp://127.0.0.1:${await freePort()}`, pairOf()];
  const site = {
    devices: { meter: { driver: "fake", interval, points: { Power: { value: 10, wave: true } } } },
    http: { listen: `127.0.0.1:${port}` },
    vip: { listen: address, allow: [{ key: keys.public }] },
  };
  const plenum = installation(t, site);
  plenum.env.PLENUM_MEMORY = "512MB";
  const serverkey = (await plenum.output("serverkey")).trim();
  const token = (await plenum.output("token", "create", "guest", "--role", "reader")).trim();
  return { t, site, plenum, port, token, vip: { address, serverkey, keys } };
}

/** Resolves with a count of each outcome. */
export async function vipPeers({ t, vip }, options) {
  const script = join(import.meta.dir, "peers/careless_peer.py");
  const peers = launch(t, PYTHON, [script, JSON.stringify({ ...vip, ...options })]);
  if ((await peers.exited) !== 0) throw new Error(peers.stderr);
  return JSON.parse(peers.stdout);
}

/**
 * Adds an agent to the running gateway, which runs the code `turn` at a peer's message. Meanwhile, that peer sends a
 * message of 400 MB. Resolves with the peer's outcome.
 */
export async function floodBehindTurn(board, turn, options) {
  const { plenum, site } = board;
  plenum.write({ "slow.ts": agentText(`bus.subscribe("other/turn", () => { ${turn} });`) });
  plenum.writeSite({ ...site, agents: { slow: { use: "./slow.ts" } } });
  await plenum.output("reload");
  plenum.writeSite(site);
  return vipPeers(board, { action: "many_frames_behind_turn", topic: "other/turn", peers: 1, ...options });
}

const ignoringErrors = (socket) => socket.on("error", () => undefined);
export const controlSocket = ({ plenum }) => ignoringErrors(connect(join(plenum.home, "plenum.sock")));
export const httpSocket = ({ port }) => ignoringErrors(connect(port, "127.0.0.1"));
export const controlLine = (method, params) => `${JSON.stringify({ jsonrpc: "2.0", id: 1, method, params })}\n`;

/** Resolves with the first line that comes back. */
export function askControl(board, line) {
  const socket = controlSocket(board);
  socket.write(line);
  return new Promise((resolve) => {
    createInterface({ input: socket })
      .on("error", () => undefined)
      .once("line", resolve);
    socket.on("close", () => resolve('{"error":{"data":{"code":"closed"}}}'));
  }).finally(() => socket.destroy());
}

export const request = ({ port, token }, path, body) =>
  fetch(`http://127.0.0.1:${port}/api/v1/${path}`, {
    headers: { Authorization: `Bearer ${token}`, "Content-Type": "application/json" },
    ...(body !== undefined && { method: "POST", body: typeof body === "string" ? body : JSON.stringify(body) }),
  });

/** The head of a request, for a raw socket. With a `length` it is a POST. */
export const headOf = (path, { token, length }) =>
  [
    `${length === undefined ? "GET" : "POST"} /api/v1/${path} HTTP/1.1`,
    "Host: localhost",
    "X-Requested-With: test",
    ...(token ? [`Authorization: Bearer ${token}`] : []),
    ...(length === undefined ? [] : ["Content-Type: application/json", `Content-Length: ${length}`]),
    "\r\n",
  ].join("\r\n");

export const tally = (outcomes) =>
  Object.fromEntries(Object.entries(Object.groupBy(outcomes, String)).map(([name, { length }]) => [name, length]));

export const several = (count, make) => Array.from({ length: count }, (_, at) => make(at));

async function store(board, record) {
  for (const call of [{ method: "insert", args: [[record]] }, { method: "flush" }]) {
    const reply = await askControl(board, controlLine("call", { peer: HISTORIAN, ...call }));
    if (reply.includes('"error"')) throw new Error(reply);
  }
}

/** A reading a second, ending now, whose value is its number. */
export async function storeTrend(board) {
  const first = Math.floor(Date.now() / 1000) - TREND_LENGTH;
  for (let from = 0; from < TREND_LENGTH; from += PAIRS_A_MESSAGE) {
    const Readings = several(PAIRS_A_MESSAGE, (at) => [first + from + at, from + at]);
    await store(board, { topic: "datalogger/trend", message: { Power: { Readings, Units: "kW" } } });
  }
  await askControl(board, controlLine("call", { peer: HISTORIAN, method: "seal", timeout: 120_000 }));
}

/** Topics of a thousand characters each, `wide…/Point0` and so on. */
export async function storeTopics(board, count) {
  for (let from = 0; from < count; from += TOPICS_A_MESSAGE) {
    const message = Object.fromEntries(several(TOPICS_A_MESSAGE, (at) => [`Point${from + at}`, at]));
    await store(board, { topic: `analysis/${WIDE}`, message });
  }
}

/** Runs `during` while the sockets are open. Resolves with a count of the HTTP statuses that they got. */
export async function whileOpen(sockets, during) {
  const statuses = sockets.map(() => "unanswered");
  for (const [at, socket] of sockets.entries())
    if (!socket.isPaused()) {
      const note = (status) => statuses[at] === "unanswered" && statuses.splice(at, 1, status);
      socket.once("data", (chunk) => note(String(chunk).split(" ")[1])).on("close", () => note("closed"));
    }
  try {
    await during(statuses);
    return tally(statuses);
  } finally {
    for (const socket of sockets) socket.destroy();
  }
}

/** Each sends all of a body of 1 MB but for its end. */
export function stalledBodies(board, count, token) {
  const body = Buffer.alloc(1_000_000, " ");
  return several(count, () => {
    const socket = httpSocket(board);
    socket.write(headOf(token ? "rpc" : "session", { token, length: body.length + 2 }));
    socket.write(body);
    return socket;
  });
}

/** Each sends `text`, and reads nothing. */
export const deafSockets = (count, open, text) =>
  several(count, () => {
    const socket = open().pause();
    socket.write(text);
    return socket;
  });

const outcomeIn = (reply) =>
  /"error":.*"code":"(\w+)"/.exec(reply.slice(0, 1000))?.[1] ?? `${reply.split("+00:00").length - 1} readings`;

/** By transport: makes `count` calls of the historian at once, and resolves with a count of each outcome. */
export const callers = {
  VIP: (board, count, method, args) =>
    vipPeers(board, { action: "call", peers: count, call: { method, params: args } }),
  async HTTP(board, count, method, args) {
    const ask = async () => (await request(board, "rpc", { peer: HISTORIAN, method, args })).text();
    return tally(await Promise.all(several(count, () => ask().then(outcomeIn, () => "broken off"))));
  },
  async "the control socket"(board, count, method, args) {
    const line = controlLine("call", { peer: HISTORIAN, method, args });
    return tally(await Promise.all(several(count, () => askControl(board, line).then(outcomeIn))));
  },
};

/** CSV texts that are short, and large or slow once parsed. */
export const CSVS = {
  longHeader: `${"h".repeat(20_000)}\n${"1\n".repeat(20_000)}`,
  shortRows: `${several(200, (n) => `column${n}`)}\n${"1\n".repeat(100_000)}`,
};

export const askConfigStore = async (board, method, ...args) =>
  JSON.parse(await askControl(board, controlLine("call", { peer: "config.store", method, args })));

/** What a peer publishes. "@" stands for `filler`, repeated. */
export const MESSAGES = {
  largeRecords: { topic: "record/camera", message: "@", filler: "x", repeats: 900_000 },
  largeMetadata: {
    topic: "analysis/wordy",
    message: [{ A: 1 }, { A: { note: "@" } }],
    filler: "x",
    repeats: 3_000_000,
  },
  newStoredTopics: { topic: `record/#/${"x".repeat(1000)}`, message: 1, filler: "", repeats: 0 },
  emptyObjects: { topic: "other/objects", message: ["@", 0], mark: '"@",', filler: "{},", repeats: 1_300_000 },
  newTopics: { topic: `other/#/${"x".repeat(1000)}`, message: 1, filler: "", repeats: 0 },
};
