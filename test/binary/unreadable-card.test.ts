// A card whose reads fail: all of them for a while, or those of one sector for good.
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { metricsOf } from "../../agents/core/web/metrics.ts";
import { packValues } from "../../src/store/packed-values.ts";
import { agentRow, agentText } from "../support/agents.ts";
import { cardUnder } from "../support/card.ts";
import { destination } from "../support/deliveries.ts";
import { alarmLike, alarmsIn, BEFORE, callIn, HELD, heldSite, received } from "../support/held-site.ts";
import { needs } from "../support/needs.ts";
import { eventually } from "../support/scratch.ts";

const HOUR = 3_600_000;
const VALUES = Array.from({ length: 2000 }, (_, n) => 1000 + n);

/** A running gateway with two holds, a token, a key, and a backlog for a destination that is down. */
async function busyGateway(t, more = {}) {
  const site = await heldSite(t, 2, { ...more, forward: { hq: { type: "custom", use: "./hq.ts" } } });
  const { plenum, hold } = site;
  plenum.write({ down: "" });
  const card = cardUnder(t, plenum, { canFailReads: true });
  const gateway = await card.run();
  await plenum.output("token", "create", "operator");
  const key = await plenum.output("serverkey");
  for (let at = 0; at < VALUES.length; at += 500) {
    const messages = VALUES.slice(at, at + 500).map((v) => ({ topic: "devices/d/all", message: [{ v, w: "mark" }] }));
    await callIn(plenum, "platform.historian", "insert", messages);
    await callIn(plenum, "platform.historian", "flush");
  }
  for (const n of [0, 1]) await hold(n, HOUR);
  return { ...site, card, gateway, key };
}

/** Lets the destination catch up. Returns the values that it has got, and how many readings it counts as dropped. */
async function deliver(plenum) {
  rmSync(join(plenum.folder, "down"));
  await eventually("the history is sound", () => callIn(plenum, "platform.historian", "verify"));
  await callIn(plenum, "platform.historian", "flush");
  const { dropped } = await destination(plenum, ({ state, backlog }) => state === "ok" && backlog === 0);
  return {
    got: [...new Set(received(plenum).flatMap(({ topic, value }) => (topic === "d/v" ? [value] : [])))],
    dropped,
  };
}

async function expectNothingLost(t, { plenum, values, key }) {
  await eventually("the holds are released", async () => {
    await plenum.output("release", "--all");
    return values().every((value) => value === BEFORE);
  });
  t.same(await deliver(plenum), { got: VALUES, dropped: 0 });
  t.match(await eventually("the token is listed", () => plenum.output("token", "list")), "operator");
  t.equal(await plenum.output("serverkey"), key);
}

t.jobs = 2;
for (const signal of ["SIGKILL", "SIGTERM"])
  t.test(`after ${signal}, a start on a card that gives nothing polls, and loses nothing`, needs("gcc"), async (t) => {
    const site = await busyGateway(t);
    const { plenum, card, polls, hold } = site;
    await site.gateway.stop(signal);
    const stored = () =>
      readdirSync(plenum.home)
        .filter((name) => /^(state\.db(-wal)?|holds\.journal)$/.test(name))
        .map((name) => readFileSync(join(plenum.home, name)))
        .filter((bytes) => bytes.length > 0);
    const before = Buffer.concat(stored());

    card.set({ readError: "EIO" });
    polls.length = 0;
    const gateway = await card.run();
    t.ok(await alarmLike(plenum, /does not give .*state\.db and .*holds\.journal.*held is still overridden/));
    await t.rejects(hold(0, HOUR), { code: "NotSaved" }, "its way back would be the held value");
    await eventually("it has polled", () => polls.length >= 3);
    t.ok(before.equals(Buffer.concat(stored())), "nothing is written over");

    card.heal();
    await gateway.says(/so it restarts[\s\S]*is running:/);
    await expectNothingLost(t, site);
    t.notMatch((await alarmsIn(plenum)).join("\n"), /does not give .*state\.db/);
    t.equal(await gateway.stop("SIGTERM"), 0);
  });

t.test("a start that cannot read the state takes no installed agent for a left-over", needs("gcc"), async (t) => {
  const { plenum, card, gateway } = await busyGateway(t);
  plenum.write({ "notes.ts": agentText("") });
  await plenum.output("agent", "install", "notes.ts", "--tag", "kept", "--enable");
  await gateway.stop("SIGTERM");
  card.set({ readError: "EIO", only: "state.db" });
  const next = await card.run();
  t.ok(await alarmLike(plenum, /does not give .*state\.db\./));
  t.match(await plenum.json("holds"), { length: 2 }, "from their second copy");
  card.heal();
  await next.says(/so it restarts[\s\S]*is running:/);
  t.ok(await agentRow(plenum, "kept"));
});

t.test("a history that SQLite cannot open at the start is not read from a stale copy", needs("gcc"), async (t) => {
  const site = await busyGateway(t, { agents: { vitals: { use: "platform", interval: "200ms" } } });
  const { plenum, card, polls } = site;
  await site.gateway.stop("SIGTERM");
  const start = new Date().toISOString();
  card.set({ readError: "EIO", only: "history.db", sparesPlainReads: true });
  await card.run();
  t.ok(await alarmLike(plenum, /cannot be repaired yet/));
  t.match(await plenum.output("status"), /^hq .* unknown +unknown.*^History: it cannot be read now$/ms);
  t.notMatch(metricsOf(await plenum.json("status")), /backlog|history_readings|history_size/);
  polls.length = 0;
  await eventually("the platform agent has had a turn", () => polls.length >= 4);
  const since = new Date().toISOString();
  card.heal();
  await expectNothingLost(t, site);
  t.match(metricsOf(await plenum.json("status")), /backlog_readings.*history_readings/s);
  const figures = (name) =>
    callIn(plenum, "platform.historian", "query", `datalogger/platform/status/${name}`, start, since);
  t.ok((await figures("load")).values.length > 0);
  t.same(await figures("backlog"), {}, "no false 0 is stored");
  await eventually("a new poll is delivered", () =>
    received(plenum).some(({ time }) => time > 1000 * Date.parse(since)),
  );
  t.notMatch((await alarmsIn(plenum)).join("\n"), /was missing/);
});

for (const only of ["", "state.db-wal", "history.db-wal"])
  t.test(`while ${only || "a running gateway's card"} cannot be read, nothing is given up`, needs("gcc"), async (t) => {
    const site = await busyGateway(t);
    const { plenum, card, values } = site;
    card.set({ readError: "EIO", only });
    // Another process's commit makes the gateway read the state again.
    await plenum.output("token", "create", "other");
    await plenum.output("release", "rtu/P0");
    t.same(values(), [BEFORE, HELD]);
    await callIn(plenum, "platform.historian", "verify").catch(() => undefined);
    t.ok(await alarmLike(plenum, /is damaged|was damaged/));
    card.heal();
    await expectNothingLost(t, site);
  });

const MIDDLE = packValues([VALUES[1000], "mark"]);
const SECTORS = [
  ["SIGTERM", "state.db", () => 0],
  ["SIGTERM", "state.db", (bytes) => bytes.indexOf('"before":700')],
  ["SIGKILL", "state.db-wal", () => 0],
  ["SIGKILL", "state.db-wal", (bytes) => bytes.lastIndexOf('"before":700')],
  ["SIGKILL", "holds.journal", () => 0],
  ["SIGTERM", "history.db", () => 0],
  ["SIGTERM", "history.db", (bytes) => bytes.indexOf(MIDDLE)],
  ["SIGKILL", "history.db-wal", () => 0],
  ["SIGKILL", "history.db-wal", (bytes) => bytes.lastIndexOf(MIDDLE)],
];
for (const [signal, only, findByte] of SECTORS) {
  const where = findByte.length === 0 ? "at the start" : "in the middle";
  t.test(`a bad sector ${where} of ${only} costs no hold, and only the readings in it`, needs("gcc"), async (t) => {
    const { plenum, card, gateway, values, hold } = await busyGateway(t);
    await gateway.stop(signal);
    const badByte = findByte(readFileSync(join(plenum.home, only)));
    t.ok(badByte >= 0);
    card.set({ readError: "EIO", only, badByte });
    await card.run();
    t.ok(await alarmLike(plenum, /was damaged/));
    await plenum.output("release", "--all");
    t.same(values(), [BEFORE, BEFORE]);
    const { got, dropped } = await deliver(plenum);
    const missing = VALUES.length - got.length;
    t.same(
      got.filter((value) => !VALUES.includes(value)),
      [],
    );
    // A page has about 130 of these polls, of two readings each, and a sector of the log is part of two pages.
    t.ok(missing <= 300 && dropped >= 2 * missing, `${missing} polls are missing, and ${dropped} readings dropped`);
    await hold(0, HOUR);
    await eventually(
      "all files are written again",
      async () =>
        !(await alarmsIn(plenum)).some((text) => /cannot (write|be written|be saved|be repaired)/i.test(text)),
    );
  });
}
