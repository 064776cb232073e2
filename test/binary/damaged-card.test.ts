// Single flipped bits, in chosen places. test/sweep flips them everywhere.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { Sqlite } from "../../src/host/sqlite.ts";
import { packValues } from "../../src/store/packed-values.ts";
import { STATE_FORMAT } from "../../src/store/state-format.ts";
import { destination } from "../support/deliveries.ts";
import { alarmLike, alarmsIn, BEFORE, callIn, damage, HELD, heldSite, received } from "../support/held-site.ts";
import { eventually } from "../support/scratch.ts";

const HOUR = 3_600_000;
const STATE = ["state.db", "state.db-wal"];
const [GOOD, FLIPPED] = ['"before":700', '"before":300'];

async function stoppedWithHolds(t, count, signal = "SIGTERM") {
  const site = await heldSite(t, count);
  const gateway = await site.plenum.run();
  for (let n = 0; n < count; n++) await site.hold(n, HOUR);
  await gateway.stop(signal);
  site.writes.length = 0;
  return site;
}

/** Leaves the state as format 1 had it: one copy, and no checksums. */
function toFormat1({ home }) {
  using now = new Sqlite(join(home, "state.db"));
  const rows = now.all(
    "SELECT owner, key, json_remove(value, '$.version') AS value FROM state WHERE owner = 'actuator/written'",
  );
  now.close();
  for (const name of ["state.db", "state.db-head", "holds.journal"]) rmSync(join(home, name));
  using old = new Sqlite(join(home, "state.db"));
  old.script(
    `PRAGMA auto_vacuum = INCREMENTAL; ${STATE_FORMAT.migrations[0]}; PRAGMA user_version = 1; PRAGMA application_id = ${STATE_FORMAT.applicationId}`,
  );
  for (const { owner, key, value } of rows) old.run("INSERT INTO state VALUES (?, ?, ?)", owner, key, value);
}

function spoilIndex({ home }) {
  const path = join(home, "state.db");
  using database = new Sqlite(path);
  const { rootpage } = database.get("SELECT rootpage FROM sqlite_schema WHERE type = 'index'");
  database.close();
  writeFileSync(path, readFileSync(path).fill(0x55, 4096 * (rootpage - 1), 4096 * rootpage));
}

/** The lowest bit of `user_version`, which makes 2 the number of the next format. */
function flipFormatNumbers({ home }) {
  for (const path of ["state.db", "history.db"].map((name) => join(home, name))) {
    const bytes = readFileSync(path);
    bytes[63] ^= 1;
    writeFileSync(path, bytes);
  }
}

const MISHAPS = {
  "a flipped bit in state.db": ["SIGTERM", (plenum) => damage(plenum, STATE, GOOD, FLIPPED), /state was damaged/],
  "a flipped bit in the state's log": [
    "SIGKILL",
    (plenum) => damage(plenum, STATE, GOOD, FLIPPED),
    /state was damaged/,
  ],
  "a flipped bit in holds.journal": [
    "SIGKILL",
    (plenum) => damage(plenum, ["holds.journal"], GOOD, FLIPPED),
    /journal was damaged/,
  ],
  "a flipped bit in each file's format number": [
    "SIGTERM",
    flipFormatNumbers,
    /history was damaged.* 0 are known to be lost/,
  ],
  "a damaged index": ["SIGTERM", spoilIndex, /state was damaged/],
  "a damaged index in format 1": ["SIGTERM", (plenum) => [toFormat1(plenum), spoilIndex(plenum)], /state was damaged/],
  "the loss of state.db": [
    "SIGTERM",
    ({ home }) => rmSync(join(home, "state.db")),
    /state was damaged \(it is missing/,
  ],
  "the loss of holds.journal": ["SIGKILL", ({ home }) => rmSync(join(home, "holds.journal"))],
};

for (const [name, [signal, mishap, alarm]] of Object.entries(MISHAPS)) {
  t.test(`after ${name}, every hold goes on, and ends at its right value`, async (t) => {
    const { plenum, values, writes } = await stoppedWithHolds(t, 3, signal);
    t.not(mishap(plenum), 0);
    await plenum.run();
    t.match(await plenum.json("holds"), { length: 3 });
    if (alarm) t.ok(await alarmLike(plenum, alarm));
    await plenum.output("release", "--all");
    t.same([values(), writes.length], [[BEFORE, BEFORE, BEFORE], 3]);
  });
}

t.test("a hold that is damaged in both copies is named until someone forgets it, and the others go on", async (t) => {
  const { plenum, values } = await stoppedWithHolds(t, 2);
  t.ok(damage(plenum, [...STATE, "holds.journal"], '"name":"P1"', '"name":"P3"') >= 2);
  const gateway = await plenum.run();
  await plenum.output("release", "--all");
  t.same(values(), [BEFORE, HELD]);
  await gateway.stop("SIGKILL");
  await plenum.run();
  t.ok(await alarmLike(plenum, /^rtu\/P1 may still be overridden/));
  t.match(await plenum.plenum("release", "rtu/P1"), { status: 1, stderr: /was lost/ });
  await plenum.output("release", "rtu/P1", "--forget");
  t.notMatch((await alarmsIn(plenum)).join("\n"), /may still be overridden/);
  t.same(values(), [BEFORE, HELD]);
});

t.test(
  "in format 1, which has no checksums, one bad row stops no other, and no value beyond a limit is written",
  async (t) => {
    const { plenum, values } = await stoppedWithHolds(t, 3);
    toFormat1(plenum);
    {
      using old = new Sqlite(join(plenum.home, "state.db"));
      old.run("UPDATE state SET value = json_set(value, '$.time.until', 0)");
      old.run("UPDATE state SET value = replace(value, ?, ?) WHERE key LIKE '%P1%'", GOOD, FLIPPED);
      old.run(`UPDATE state SET value = replace(value, '"target"', '"tarfet"') WHERE key LIKE '%P2%'`);
    }
    await plenum.run();
    t.ok(await alarmLike(plenum, /^rtu\/P1 is still overridden.*300, is outside its limits/));
    t.ok(await alarmLike(plenum, /^rtu\/P2 may still be overridden/));
    await eventually("the sound one is released", () => values()[0] === BEFORE);
    t.same(values(), [BEFORE, HELD, HELD]);
  },
);

t.test("a released hold stays released when an older copy of either file comes back", async (t) => {
  for (const name of ["state.db", "holds.journal"]) {
    const { plenum, unit, values } = await stoppedWithHolds(t, 1);
    const old = readFileSync(join(plenum.home, name));
    const gateway = await plenum.run();
    await plenum.output("release", "--all");
    await gateway.stop("SIGTERM");
    writeFileSync(join(plenum.home, name), old);
    unit.setWords("holding", 0, [HELD]);
    await plenum.run();
    t.same([await plenum.json("holds"), values()], [[], [HELD]], name);
  }
});

for (const [signal, where] of [
  ["SIGTERM", "history.db"],
  ["SIGKILL", "history.db-wal"],
]) {
  t.test(`a flipped bit in ${where} never turns 700 into 684, and costs one record at most`, async (t) => {
    const { plenum } = await heldSite(t, 1, { devices: {}, forward: { hq: { type: "custom", use: "./hq.ts" } } });
    plenum.write({ down: "" });
    const gateway = await plenum.run();
    const values = Array.from({ length: 200 }, (_, n) => (n === 100 ? 700 : 1000 + n));
    const messages = values.map((value) => ({ topic: "devices/d/all", message: [{ v: value, w: "mark" }] }));
    for (const half of [messages.slice(0, 150), messages.slice(150)]) {
      await callIn(plenum, "platform.historian", "insert", half);
      await callIn(plenum, "platform.historian", "flush");
    }
    await gateway.stop(signal);
    t.ok(damage(plenum, [where], packValues([700, "mark"]), packValues([684, "mark"])) > 0);

    const offline = await plenum.plenum("export", "--topic", "d/v");
    t.match(offline, { status: 1, stderr: /damaged/ });
    t.notMatch(offline.stdout, /,684$/m);

    rmSync(join(plenum.folder, "down"));
    await plenum.run();
    t.ok(await alarmLike(plenum, /history was damaged.*could be salvaged/));
    const { dropped } = await destination(plenum, ({ state, backlog }) => state === "ok" && backlog === 0);
    const exported = (await plenum.exported("--topic", "d/v")).map(({ value }) => Number(value));
    t.same(
      exported.filter((value) => value !== 700),
      values.filter((value) => value !== 700),
    );
    const forwarded = received(plenum).flatMap(({ topic, value }) => (topic === "d/v" ? [value] : []));
    t.same([forwarded, dropped], [exported, 2 * (200 - exported.length)]);
  });
}

t.test("holds.journal outranks the record of format 1 that it took over, and no later one", async (t) => {
  const { plenum, hold, values } = await stoppedWithHolds(t, 1);
  const [state, journal] = [join(plenum.home, "state.db"), join(plenum.home, "holds.journal")];
  toFormat1(plenum);
  const firstState = readFileSync(state);
  let gateway = await plenum.run();
  await plenum.output("release", "--all");
  await gateway.stop("SIGTERM");
  const afterRelease = readFileSync(journal);

  writeFileSync(state, firstState);
  gateway = await plenum.run();
  t.same(await plenum.json("holds"), [], "as if the state could not be written since the upgrade");

  await hold(0, HOUR);
  await gateway.stop("SIGTERM");
  toFormat1(plenum);
  writeFileSync(journal, afterRelease);
  await plenum.run();
  t.match(await plenum.json("release", "--all"), { released: ["rtu/P0"] }, "as if an earlier Plenum had run meanwhile");
  t.same(values(), [BEFORE]);
});

t.test("a history that is deleted under a running gateway is started again, with an alarm", async (t) => {
  const { plenum, polls } = await heldSite(t, 1);
  const gateway = await plenum.run();
  await eventually("it has polled", () => polls.length > 0);
  await callIn(plenum, "platform.historian", "flush");
  rmSync(join(plenum.home, "history.db"));
  const before = polls.length;
  t.ok(await alarmLike(plenum, /history was damaged \(its file has been deleted\), and has been repaired/));
  await eventually("it has polled again", () => polls.length >= before + 3);
  t.equal(await gateway.stop("SIGTERM"), 0);
  t.ok((await plenum.exported("--topic", "meter/*")).length >= polls.length - before - 1);
});

t.test("export and query say that a history whose schema cannot be read is damaged", async (t) => {
  const { plenum } = await stoppedWithHolds(t, 1);
  t.ok(damage(plenum, ["history.db"], "CREATE TABLE journal", "CREATE TEBLE journal") > 0);
  for (const command of [["export"], ["query", "meter/Power"]])
    t.match(await plenum.plenum(...command), { status: 1, stderr: /^The history is damaged.*gateway repairs it/ });
});
