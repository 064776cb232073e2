import { join } from "node:path";
import t from "tap";
import { Delivery } from "../../agents/core/forwarder/delivery.ts";
import { kindOf } from "../../src/destinations/list.ts";
import { Sqlite } from "../../src/host/sqlite.ts";
import { History } from "../../src/store/history.ts";
import { mariadb, PASSWORD, postgres } from "../support/databases.ts";
import { testKernel } from "../support/kernel.ts";
import { needs } from "../support/needs.ts";
import { eventually, scratch } from "../support/scratch.ts";

const START = Date.UTC(2026, 2, 1) * 1000;
const SECOND = 1_000_000;
let tableCount = 0;

function sqliteFile(t) {
  const path = join(scratch(t), "copy.db");
  function sql(text) {
    using database = new Sqlite(path);
    database.script("PRAGMA busy_timeout = 60000");
    return text.startsWith("SELECT")
      ? database.all(text).map((row) => Object.values(row).map(String))
      : database.script(text);
  }
  return { type: "sqlite", path, sql };
}

/** A history whose values count the seconds, plus 100 for each meter, and its delivery to tables of its own. */
function gateway(t, server, keys = {}) {
  const { clock, start, statusOf } = testKernel();
  const context = start("forwarder");
  const history = new History(":memory:");
  const n = ++tableCount;
  const tables = keys.tables ?? { data: `data${n}`, topics: `topics${n}`, meta: `meta${n}` };
  const config = { password: PASSWORD, timeout: 600_000, exclude: [], prefix: "", ...server, tables, ...keys };
  const faults = { isDown: false, cutAt: Infinity };
  async function open() {
    if (faults.isDown) throw new Error("it is down");
    const destination = await kindOf(config).open(config, {});
    const { dialect } = destination;
    const query = dialect.query.bind(dialect);
    // The statement is carried out, and its answer is lost with the connection.
    dialect.query = async (sql) => {
      const rows = await query(sql);
      if (/^(BEGIN|COMMIT|UPDATE|INSERT|DELETE)/.test(sql) && faults.cutAt-- === 0) {
        destination.close();
        throw new Error("cut");
      }
      return rows;
    };
    return destination;
  }
  let [second, delivery] = [0];
  const restart = (changed = {}) => {
    delivery?.close();
    Object.assign(config, changed);
    delivery = new Delivery({ name: "hq", keys: config, open, redact: (text) => text }, history, context);
  };
  restart();
  t.teardown(() => delivery.close());
  const alarms = () => statusOf("forwarder").alarms.map(({ text }) => text);
  const until = (what, test) =>
    eventually(what, async () => {
      await clock.advance(1000);
      return test();
    });
  return {
    tables,
    faults,
    history,
    restart,
    alarms,
    until,
    replay: () => delivery.replay(0),
    poll(meters) {
      second++;
      for (const [source, meter] of Object.entries(meters))
        history.append({
          source,
          time: START + second * SECOND,
          values: { P: 100 * meter + second },
          meta: { P: { meter } },
        });
      history.commit();
    },
    rename(pairs, more = {}) {
      const record = history.renameRecord;
      const moves = Object.entries(pairs).map((pair) => pair.map((path) => `${path}/P`));
      const step = { id: `${n}f${record.steps.length}`, at: START + second * SECOND + 500, moves, ...more };
      history.saveRenames({ ...record, steps: [...record.steps, step] });
    },
    delivered: () => until("all is delivered", () => delivery.status.backlog === 0 && delivery.status.state === "ok"),
    /** The values of each topic, in order of time. A row with no topic would be under "none". */
    contents() {
      const rows = server.sql(
        `SELECT COALESCE(topic_name, 'none'), value_string FROM ${tables.data} d LEFT JOIN ${tables.topics} t ON t.topic_id = d.topic_id ORDER BY ts`,
      );
      const byTopic = Map.groupBy(rows, ([topic]) => topic);
      return Object.fromEntries([...byTopic].map(([topic, its]) => [topic, its.map(([, value]) => value).join(" ")]));
    },
    topics: () =>
      server.sql(`SELECT topic_id, topic_name FROM ${tables.topics} ORDER BY topic_id`).map((row) => row.join(" ")),
  };
}

const SERVERS = [
  ["SQLite", {}, sqliteFile],
  ["PostgreSQL", needs("postgresql"), postgres],
  ["MariaDB", needs("mariadb-server"), mariadb],
];

for (const [name, options, start] of SERVERS)
  t.test(name, options, async (t) => {
    const server = await start(t);

    await t.test("a topic keeps its number, and a backlog and a replay go under the new name", async (t) => {
      const it = gateway(t, server, { prefix: "s/", topics: ["a/*"] });
      const odd = "it's \\\" é";
      it.poll({ a: 1 });
      await it.delivered();
      it.faults.isDown = true;
      it.restart({ topics: ["it*"] });
      it.poll({ a: 1 });
      it.rename({ a: "b" });
      it.poll({ b: 1 });
      it.rename({ b: odd });
      it.poll({ [odd]: 1 });
      it.faults.isDown = false;
      await it.delivered();
      const wanted = [{ [`s/${odd}/P`]: "101 102 103 104" }, [`1 s/${odd}/P`]];
      t.same([it.contents(), it.topics()], wanted);
      it.replay();
      await it.delivered();
      t.same([it.contents(), it.topics()], wanted);
    });

    await t.test(
      "a new name that is there is joined if it follows on, and set aside if it is a neighbour's",
      async (t) => {
        const it = gateway(t, server);
        it.poll({ a: 1, x: 2, y: 3 });
        it.poll({ b: 1, x: 2, y: 3 });
        await it.delivered();
        it.rename({ a: "b", x: "y" });
        it.poll({ b: 1, y: 2 });
        await it.delivered();
        t.same(it.contents(), { "b/P": "101 102 103", "y/P": "201 202 203", "y/P (until 2026-03-01)": "301 302" });
        t.same(it.topics(), ["1 b/P", "2 y/P", "3 y/P (until 2026-03-01)"]);
      },
    );

    await t.test("a correction takes back only the older rows", async (t) => {
      const it = gateway(t, server);
      it.poll({ a: 1 });
      it.rename({ a: "b" });
      it.poll({ b: 2 });
      await it.delivered();
      it.rename({ b: "a" }, { at: START + SECOND + 1, isCorrection: true });
      it.poll({ b: 2 });
      await it.delivered();
      t.same(it.contents(), { "a/P": "101", "b/P": "202 203" });
    });

    await t.test("an exchange is made once, wherever the connection is cut", async (t) => {
      const it = gateway(t, server);
      const [ones, twos] = [[101], [201]];
      let [one, two] = ["a", "b"];
      it.poll({ a: 1, b: 2 });
      await it.delivered();
      for (let cutAt = 0; cutAt < 5; cutAt++) {
        it.faults.cutAt = cutAt;
        it.rename({ a: "b", b: "a" });
        [one, two] = [two, one];
        it.poll({ [one]: 1, [two]: 2 });
        await it.delivered();
        t.ok(it.faults.cutAt < 0, "it was cut");
        ones.push(102 + cutAt);
        twos.push(202 + cutAt);
        t.same(it.contents(), { [`${one}/P`]: ones.join(" "), [`${two}/P`]: twos.join(" ") });
      }
      it.restart();
      it.replay();
      await it.delivered();
      t.same([it.contents(), it.alarms()], [{ [`${one}/P`]: ones.join(" "), [`${two}/P`]: twos.join(" ") }, []]);
    });

    await t.test(
      "without the right to UPDATE, readings go on, and the rename is made once it is granted",
      async (t) => {
        const it = gateway(t, server);
        const { data, topics } = it.tables;
        it.poll({ a: 1, x: 2, y: 3 });
        await it.delivered();
        const user = name === "MariaDB" ? "limited@'127.0.0.1'" : "limited";
        if (name === "SQLite")
          server.sql(`CREATE TRIGGER refusal BEFORE UPDATE ON ${topics} BEGIN SELECT RAISE(ABORT, 'denied'); END`);
        else {
          // PostgreSQL's upsert needs UPDATE on the data, and MySQL's REPLACE needs DELETE.
          const [login, forResends] = name === "MariaDB" ? ["IDENTIFIED BY", "DELETE"] : ["PASSWORD", "UPDATE"];
          server.sql(`CREATE USER ${user} ${login} '${PASSWORD}'; GRANT SELECT, INSERT ON ${topics} TO ${user};
          GRANT SELECT, INSERT, ${forResends} ON ${data} TO ${user}`);
          if (name === "PostgreSQL") server.sql(`GRANT USAGE ON ALL SEQUENCES IN SCHEMA public TO ${user}`);
          it.restart({ url: server.url.replace("plenum@", "limited@") });
        }
        it.rename({ a: "b", x: "y", y: "x" });
        it.poll({ a: 4, b: 1, y: 2, x: 3 });
        await it.delivered();
        t.same(it.contents(), { "a/P": "101 402", "b/P": "102", "x/P": "201 302", "y/P": "301 202" });
        t.match(it.alarms(), [/^hq has not renamed its topics: .*denied.*UPDATE/]);
        server.sql(
          name === "SQLite"
            ? "DROP TRIGGER refusal"
            : `GRANT UPDATE ON ${topics} TO ${user}; GRANT UPDATE ON ${data} TO ${user}`,
        );
        await it.until("the alarm ends", () => it.alarms().length === 0);
        it.restart();
        it.poll({ a: 4, b: 1, y: 2, x: 3 });
        await it.delivered();
        t.same(it.contents(), { "a/P": "402 403", "b/P": "101 102 103", "x/P": "301 302 303", "y/P": "201 202 203" });
      },
    );

    await t.test("the tables of VOLTTRON 3.0 keep their times", async (t) => {
      const id = { SQLite: "INTEGER PRIMARY KEY", PostgreSQL: "SERIAL PRIMARY KEY", MariaDB: "INTEGER PRIMARY KEY" }[
        name
      ];
      const time = name === "MariaDB" ? "timestamp DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP" : "timestamp";
      server.sql(`CREATE TABLE data (ts ${time} NOT NULL, topic_id INTEGER NOT NULL, value_string TEXT NOT NULL, UNIQUE (ts, topic_id));
        CREATE TABLE topics (topic_id ${id}, topic_name VARCHAR(512) NOT NULL UNIQUE)`);
      if (name === "PostgreSQL") server.sql("ALTER TABLE data OWNER TO plenum; ALTER TABLE topics OWNER TO plenum");
      const it = gateway(t, server, { tables: { data: "data", topics: "topics", meta: "meta" } });
      it.poll({ a: 1 });
      it.poll({ b: 1 });
      await it.delivered();
      it.rename({ a: "b" });
      it.poll({ b: 1 });
      await it.delivered();
      t.same(it.contents(), { "b/P": "101 102 103" });
      t.same(server.sql("SELECT COUNT(*) FROM data WHERE ts < '2026-03-02'"), [["3"]]);
    });
  });
