import { mkdirSync, writeFileSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import t from "tap";
import { openInThread } from "../../src/host/async-sqlite.ts";
import { Sqlite } from "../../src/host/sqlite.ts";
import { scratch } from "../support/scratch.ts";

function withTable(t, path = ":memory:") {
  const database = new Sqlite(path);
  t.teardown(() => database.close());
  database.script("CREATE TABLE items (id INTEGER PRIMARY KEY, value)");
  return database;
}

const valuesIn = (database) => database.all("SELECT value FROM items ORDER BY id").map(({ value }) => value);

t.test("each kind of value is stored as that kind, and reads back whole", async (t) => {
  const database = withTable(t);
  const view = Uint8Array.of(9, 0, 255, 9).subarray(1, 3);
  const values = [
    null,
    -1,
    1_798_761_600_000_001,
    0.1,
    1e300,
    "",
    "a\0b",
    "é😀",
    "x".repeat(3e6),
    new Uint8Array(),
    view,
  ];
  for (const value of values) database.run("INSERT INTO items (value) VALUES (?)", value);
  t.ok(isDeepStrictEqual(valuesIn(database), values));
  t.equal(
    database.get("SELECT group_concat(typeof(value), ' ') AS kinds FROM items").kinds,
    "null integer integer real real text text text text blob blob",
  );
  t.same(database.get("SELECT CAST(? AS TEXT) AS digits", 2n ** 63n - 1n), { digits: "9223372036854775807" });
  t.equal(database.run("INSERT INTO items (id) VALUES (?)", 2 ** 40), 2 ** 40);
  t.equal(database.get("SELECT 1 WHERE 0"), undefined);
});

t.test("a transaction that throws leaves nothing, and one inside another undoes only its own work", async (t) => {
  const database = withTable(t);
  const add = (value) => database.run("INSERT INTO items (value) VALUES (?)", value);
  const failing = (value) => () =>
    database.transaction(() => {
      add(value);
      throw new Error("undo");
    });
  t.throws(failing(1), /undo/);
  database.transaction(() => {
    add(2);
    t.throws(failing(3), /undo/);
    database.transaction(() => add(4));
  });
  t.same(valuesIn(database), [2, 4]);
});

t.test("errors have SQLite's names for them", async (t) => {
  const folder = scratch(t);
  const database = withTable(t, `${folder}/a.db`);
  database.run("INSERT INTO items (id) VALUES (1)");
  t.throws(() => database.run("INSERT INTO items (id) VALUES (1)"), { code: /^SQLITE_CONSTRAINT/ });
  t.throws(() => database.all("SELECT nothing_here FROM items"), /no such column/);
  t.throws(() => database.all("SELECT ?, ?", 1));
  using other = new Sqlite(`${folder}/a.db`);
  database.transaction(() => t.throws(() => other.script("DELETE FROM items"), { code: "SQLITE_BUSY" }));
  using reader = new Sqlite(`${folder}/a.db`, { readonly: true });
  t.throws(() => reader.script("DELETE FROM items"), { code: "SQLITE_READONLY" });
  database.script("PRAGMA max_page_count = 3");
  const overfill = () => database.transaction(() => database.run("INSERT INTO items (value) VALUES (zeroblob(99999))"));
  t.throws(overfill, { code: "SQLITE_FULL" });
  writeFileSync(`${folder}/text.db`, "no database".repeat(100));
  using text = new Sqlite(`${folder}/text.db`);
  t.throws(() => text.pragma("user_version"), { code: "SQLITE_NOTADB" });
  t.throws(() => new Sqlite(`${folder}/none/a.db`), { code: "SQLITE_CANTOPEN" });
});

t.test("a reader that stops early holds no lock, and a closed connection gives errors", async (t) => {
  const path = `${scratch(t)}/a.db`;
  const database = withTable(t, path);
  database.runEach("INSERT INTO items (value) VALUES (?)", [[1], [2], [3]]);
  const reader = new Sqlite(path, { readonly: true });
  const [first] = reader.each("SELECT value FROM items");
  t.same([first, reader.get("SELECT value FROM items")], [{ value: 1 }, { value: 1 }]);
  database.script("DELETE FROM items");
  for (let n = 0; n < 300; n++) reader.all(`SELECT ${n}`);
  t.same(valuesIn(reader), []);
  reader.close();
  reader.close();
  t.throws(() => valuesIn(reader));
});

t.test("a copy in memory is a whole database, and a path with odd characters can be read", async (t) => {
  const folder = `${scratch(t)}/é ?#%41`;
  mkdirSync(folder);
  const database = withTable(t, `${folder}/a.db`);
  database.script("PRAGMA journal_mode = WAL; INSERT INTO items (value) VALUES ('in the log')");
  writeFileSync(`${folder}/copy.db`, database.serialize());
  using copy = new Sqlite(`${folder}/copy.db`, { readonly: true });
  t.same(valuesIn(copy), ["in the log"]);
});

t.test("a thread answers in order, with errors' codes", async (t) => {
  const database = openInThread(`${scratch(t)}/a.db`);
  t.teardown(() => database.close());
  database.all("CREATE TABLE items (value UNIQUE)");
  await database.runEach("INSERT INTO items VALUES (?)", [[1], ["two"]]);
  await t.rejects(database.runEach("INSERT INTO items VALUES (?)", [[3], [1]]), { code: /^SQLITE_CONSTRAINT/ });
  t.same(await database.all("SELECT * FROM items"), [{ value: 1 }, { value: "two" }]);
});
