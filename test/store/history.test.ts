import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import t from "tap";
import { Sqlite } from "../../src/host/sqlite.ts";
import { openDatabase, schemaAt } from "../../src/store/database.ts";
import { History } from "../../src/store/history.ts";
import { HISTORY_FORMAT } from "../../src/store/history-format.ts";
import { HistoryReader } from "../../src/store/history-reader.ts";
import { packValues, unpackValues } from "../../src/store/packed-values.ts";
import { MOST_PENDING } from "../../src/store/pending-records.ts";
import { State } from "../../src/store/state.ts";
import { STATE_FORMAT } from "../../src/store/state-format.ts";
import { all, anyValue, manyValues, record } from "../support/history.ts";
import { scratch } from "../support/scratch.ts";

function open(t) {
  const path = join(scratch(t), "history.db");
  const history = new History(path);
  t.teardown(() => history.close());
  return { history, path };
}

t.test("any values, with any gaps, unpack to exactly what was packed", async (t) => {
  const property = fc.property(fc.array(fc.option(anyValue, { nil: undefined })), (values) =>
    isDeepStrictEqual(unpackValues(packValues(values)), values),
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 2000 }));
});

t.test("a scan crosses its pages without a gap, and does not see what is committed meanwhile", async (t) => {
  const { history } = open(t);
  for (let n = 0; n < 9000; n++) history.append(record(n >> 2, { v: n }, n % 3000 === 0 ? "rare" : "common"));
  history.commit();
  t.same(
    all(history, { topics: ["rare/v"] }).map((reading) => reading.value),
    [0, 3000, 6000],
  );
  t.same(
    all(history, { topics: ["rare/v"], newestFirst: true }).map((reading) => reading.value),
    [6000, 3000, 0],
  );
  const pages = history.scan({});
  history.append(record(99_999, { v: -1 }));
  history.commit();
  const values = [...pages].flat().map((reading) => reading.value);
  t.equal(values.length, 9000);
  t.equal(new Set(values).size, 9000);
});

t.test("readings and cursors are durable from their commit, and not before", async (t) => {
  const { history, path } = open(t);
  history.append(record(1, { a: 1, b: 2 }));
  history.moveCursor("hq", { seq: 2, rejected: 1, dropped: 0 });
  using reader = new HistoryReader(path);
  t.equal(reader.head, 0);
  history.commit();
  t.equal(reader.head, 2);
  using again = new History(path);
  t.same(again.cursor("hq"), { seq: 2, rejected: 1, dropped: 0 });
  t.equal(again.cursor("new").seq, 0);
});

t.test("a commit that fails keeps its readings for the next, up to a limit that is counted", async (t) => {
  const { history } = open(t);
  const { database } = history.tables;
  database.script(`PRAGMA max_page_count = ${database.pragma("page_count")}`);
  const values = manyValues(1000, (n) => n);
  for (let n = 0; n < 5; n++) history.append(record(n, values));
  t.throws(() => history.commitNow(), /full/);
  t.equal(history.head, 0);
  for (let n = 5; n < MOST_PENDING / 1000 + 2; n++) history.append(record(n, values));
  t.equal(history.lostCount, 2000);
  database.script("PRAGMA max_page_count = 1000000");
  history.commit();
  t.equal(history.head, MOST_PENDING);
  t.match(history.sequentialReader().after(0, 1).readings[999], { time: 2, topic: "d/p999", value: 999 });
});

t.test("both files carry a format version, and one that is not understood is left untouched", async (t) => {
  const folder = scratch(t);
  for (const [name, Store] of [
    ["history.db", History],
    ["state.db", State],
  ]) {
    const path = join(folder, name);
    new Store(path, Store === State ? { isOwner: true } : undefined).close();
    const database = new Sqlite(path);
    t.ok(database.pragma("user_version") >= 1);
    database.script("PRAGMA user_version = 99");
    database.close();
    const before = readFileSync(path);
    t.throws(() => new Store(path), { code: "BadStore", message: /a later Plenum wrote it \(format 99/ });
    t.ok(before.equals(readFileSync(path)));
  }
  t.throws(() => new History(join(folder, "state.db")), /belongs to something else/);
  writeFileSync(join(folder, "text"), "not a database, but long enough to be looked at");
  t.throws(() => new History(join(folder, "text")), { code: "BadStore" });
});

t.test("each format has a schema of its own, so that the next one is told from a flipped bit", async (t) => {
  for (const format of [HISTORY_FORMAT, STATE_FORMAT]) {
    const schemas = format.migrations.map((_, index) => [...schemaAt(format, index + 1)].join("\n"));
    t.equal(new Set(schemas).size, schemas.length);
    for (const step of ["CREATE TABLE later (n)", "ALTER TABLE marks ADD COLUMN later INTEGER"]) {
      const path = join(scratch(t), "x.db");
      openDatabase(path, { ...format, migrations: [...format.migrations, step] }).close();
      t.throws(() => openDatabase(path, format), { message: /a later Plenum wrote it/ });
    }
  }
});

t.test("a migration runs once, and one that fails leaves the version before it", async (t) => {
  const path = join(scratch(t), "x.db");
  const steps = [
    "CREATE TABLE a (n); INSERT INTO a VALUES (1)",
    "UPDATE a SET n = n + 1",
    "UPDATE a SET n = 0; NONSENSE",
  ];
  const openAt = (count) => openDatabase(path, { applicationId: 7, migrations: steps.slice(0, count) });
  for (const count of [1, 2, 2]) openAt(count).close();
  t.throws(() => openAt(3));
  const database = openAt(2);
  t.same(database.get("SELECT n FROM a"), { n: 2 });
  database.close();
});
