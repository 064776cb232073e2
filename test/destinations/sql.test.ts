import { rmSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { kindOf } from "../../src/destinations/list.ts";
import { Sqlite } from "../../src/host/sqlite.ts";
import { History } from "../../src/store/history.ts";
import { mariadb, PASSWORD, postgres } from "../support/databases.ts";
import { needs } from "../support/needs.ts";
import { scratch } from "../support/scratch.ts";

const openDestination = (config) => kindOf(config).open(config, {});
const TABLES = { data: "data", topics: "topics", meta: "meta" };
const TIME = Date.UTC(2026, 5, 1, 12) * 1000 + 678_901;
const ODD_TOPIC = "b/it's \\\"; DROP TABLE data; -- é";
const reading = (topic, value, time = TIME, meta = '{"units":"°F"}') => ({ topic, value, time, meta });

function sqliteFile(t) {
  const path = join(scratch(t), "copy.db");
  const sql = (text) => {
    const database = new Sqlite(path);
    // A destination's thread may still be closing the file.
    database.script("PRAGMA busy_timeout = 60000");
    const rows = text.startsWith("SELECT")
      ? database.all(text).map((row) => Object.values(row).map(String))
      : database.script(text);
    database.close();
    return rows;
  };
  return { type: "sqlite", path, sql, timeText: "ts" };
}

/** The tables as each release of VOLTTRON, or its guide, has them. */
const data = (time, key) =>
  `CREATE TABLE data (ts ${time} NOT NULL, topic_id INTEGER NOT NULL, value_string TEXT NOT NULL, UNIQUE (${key}))`;
const topics = (id, more = "") =>
  `CREATE TABLE topics (topic_id ${id}, topic_name VARCHAR(512) NOT NULL UNIQUE${more})`;
const META_TABLE = "CREATE TABLE meta (topic_id INTEGER PRIMARY KEY, metadata TEXT NOT NULL)";
const layoutsOf = (time, id) => ({
  "no tables": [],
  "the tables of 9": [data(time, "topic_id, ts"), topics(id, ", metadata TEXT")],
  "a meta table": [data(time, "topic_id, ts"), topics(id), META_TABLE],
  "the tables of 3.0": [data("timestamp", "ts, topic_id"), topics(id.replace(" AUTO_INCREMENT", ""))],
});

const SERVERS = [
  [
    "SQLite",
    {},
    sqliteFile,
    layoutsOf("timestamp", "INTEGER PRIMARY KEY"),
    ["2026-06-01T12:00:00.678901+00:00", "2026-06-01 12:00:00.678901"],
  ],
  [
    "PostgreSQL",
    needs("postgresql"),
    postgres,
    layoutsOf("TIMESTAMP", "SERIAL PRIMARY KEY"),
    ["2026-06-01T12:00:00.678901", "2026-06-01T12:00:00.678901"],
  ],
  [
    "MariaDB",
    needs("mariadb-server"),
    mariadb,
    layoutsOf("timestamp(6)", "INTEGER PRIMARY KEY AUTO_INCREMENT"),
    ["2026-06-01T12:00:00.678901", "2026-06-01T12:00:00.000000"],
  ],
];

for (const [name, options, start, layouts, [stamp, stampIn3]] of SERVERS) {
  t.test(
    `${name} takes readings into any of VOLTTRON's layouts, and a resend makes no duplicate`,
    options,
    async (t) => {
      const server = await start(t);
      const open = async (t, keys = {}) => {
        const destination = await openDestination({
          timeout: 60_000,
          type: server.type,
          path: server.path,
          url: server.url,
          password: PASSWORD,
          tables: TABLES,
          ...keys,
        });
        t.teardown(() => destination.close());
        return destination;
      };
      const sendOnce = async (t, readings, keys) => (await open(t, keys)).send(readings);
      const reset = (statements = []) => {
        const asUser = server.type === "postgres" ? ["SET ROLE plenum"] : [];
        server.sql(
          [...asUser, ...Object.keys(TABLES).map((table) => `DROP TABLE IF EXISTS ${table}`), ...statements].join("; "),
        );
      };
      const rows = () =>
        server.sql(
          `SELECT ${server.timeText}, topic_name, value_string FROM data JOIN topics USING (topic_id) ORDER BY lower(topic_name), ts`,
        );

      for (const [layout, statements] of Object.entries(layouts)) {
        await t.test(layout, async (t) => {
          reset(
            statements.length > 0
              ? [...statements, "INSERT INTO topics (topic_id, topic_name) VALUES (2, 'A/Known')"]
              : [],
          );
          const batch = [
            reading("a/known", 1),
            reading("a/known", 30.3),
            reading(ODD_TOPIC, "x'\\é😀\0"),
            reading("c", 2n ** 64n - 1n),
            reading("d", false),
          ];
          const destination = await open(t);
          await destination.send(batch);
          await destination.send(batch);
          await sendOnce(t, [...batch, reading("d", true, TIME, '{"units":"new"}')]);
          const time = layout.endsWith("3.0") ? stampIn3 : stamp;
          t.same(rows(), [
            [time, statements.length > 0 ? "A/Known" : "a/known", "30.3"],
            [time, ODD_TOPIC, '"x\'\\\\\\u00e9\\ud83d\\ude00\\u0000"'],
            [time, "c", "18446744073709551615"],
            [time, "d", "true"],
          ]);
          if (layout.endsWith("3.0")) return;
          const source = layout === "a meta table" ? "topics JOIN meta USING (topic_id)" : "topics";
          const metadata = server
            .sql(`SELECT metadata FROM ${source} ORDER BY lower(topic_name)`)
            .map(([json]) => JSON.parse(json).units);
          t.same(metadata, ["°F", "°F", "°F", "new"]);
        });
      }

      await t.test("bad data is refused, and a bad table is an error to try again", async (t) => {
        reset([
          data("timestamp", "topic_id, ts").replace("TEXT NOT NULL", "TEXT NOT NULL CHECK (value_string <> '13')"),
        ]);
        const destination = await open(t);
        await t.rejects(destination.send([reading("a", 1), reading("b", 13)]), { code: "Refused" });
        await t.rejects(destination.send([reading("x".repeat(513), 1)]), { code: "Refused" });
        await destination.send([reading("a", 1)]);
        t.equal(rows().length, 1);
        reset(["CREATE TABLE data (ts timestamp, topic_id INTEGER, value_string TEXT)"]);
        const error = await sendOnce(t, [reading("a", 1)]).catch((failure) => failure);
        t.match(error.message, /needs a unique key/);
        t.not(error.code, "Refused");
      });

      await t.test("after the tables are emptied, readings still go under their own topics", async (t) => {
        reset(layouts["the tables of 3.0"]);
        const destination = await open(t);
        await destination.send([reading("a", "a")]);
        server.sql(
          "DELETE FROM data; DELETE FROM topics; INSERT INTO topics (topic_id, topic_name) VALUES (1, 'other')",
        );
        await destination.send([reading("a", "a")]);
        t.same(
          rows().map((row) => row.slice(1)),
          [["a", '"a"']],
        );
      });

      await t.test("gateways that share the tables at the same moment each keep their own topics", async (t) => {
        reset(layouts["the tables of 3.0"]);
        const batchOf = (site) => ["p", "q"].map((point) => reading(`${site}/${point}`, `${site}/${point}`));
        await Promise.all(["one", "two", "one"].map((site) => sendOnce(t, batchOf(site))));
        t.same(
          rows().map(([, topic, value]) => [topic, JSON.parse(value)]),
          ["one/p", "one/q", "two/p", "two/q"].map((topic) => [topic, topic]),
        );
      });

      if (server.type === "sqlite") return;
      await t.test("a wrong password is an error that does not show it", async (t) => {
        const error = await sendOnce(t, [], { password: "hunter2" }).catch((failure) => failure);
        t.match(error.message, /^127.0.0.1:\d+: .*(authentication failed|Access denied)/);
        t.notMatch(error.message, /hunter2/);
      });
    },
  );
}

t.test("a SQLite destination notices that its file is gone, and keeps out of the gateway's own store", async (t) => {
  const { path } = sqliteFile(t);
  const destination = await openDestination({ type: "sqlite", path, tables: TABLES });
  await destination.send([reading("a", 1)]);
  rmSync(path);
  await t.rejects(destination.send([reading("a", 2)]), /moved or removed/);
  destination.close();
  new History(`${path}2`).close();
  await t.rejects((await openDestination({ type: "sqlite", path: `${path}2`, tables: TABLES })).send([]), /own store/);
});
