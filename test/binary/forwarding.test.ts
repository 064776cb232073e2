import { mkdirSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { fromJson } from "../../src/common/json.ts";
import { fakeDevice, installation } from "../support/binary.ts";
import { mariadb, PASSWORD, postgres } from "../support/databases.ts";
import { destination, exportedLines, line, sqliteLines, stopWhenDelivered } from "../support/deliveries.ts";
import { needs } from "../support/needs.ts";

for (const [name, start, debianPackage] of [
  ["PostgreSQL", postgres, "postgresql"],
  ["MariaDB", mariadb, "mariadb-server"],
]) {
  t.test(
    `${name}, stopped mid-run while the gateway restarts, ends up with exactly what export prints`,
    needs(debianPackage),
    async (t) => {
      const server = await start(t);
      const forward = { hq: { type: server.type, url: server.url, password: { file: "hq.secret" } } };
      const site = {
        devices: { "north/a": fakeDevice("50ms"), "north/b": fakeDevice() },
        historian: { commit_interval: "200ms" },
        forward,
      };
      const plenum = installation(t, site, { "hq.secret": `${PASSWORD}\r\n` });
      const runs = [];
      async function run() {
        runs.push(await plenum.run());
        return runs.at(-1);
      }
      let gateway = await run();
      await destination(plenum, ({ delivered }) => delivered > 100);

      await server.stop();
      const down = await destination(plenum, ({ state, backlog }) => state === "failing" && backlog > 100);
      t.ok(down.backlog_ms > 0);
      t.match(await plenum.output("status"), /hq +\w+ +failing +[\d,]+ readings +[\d.]+m?s +127.0.0.1:\d+: /);
      t.equal(await gateway.stop("SIGTERM"), 0);
      gateway = await run();
      await destination(plenum, ({ backlog }) => backlog > down.backlog + 100);

      await server.start();
      await destination(plenum, ({ state, delivered }) => state === "ok" && delivered > down.backlog);
      await gateway.stop("SIGKILL");
      gateway = await run();
      await destination(plenum, ({ state, backlog }) => state === "ok" && backlog === 0);
      await stopWhenDelivered(plenum, gateway, site);

      const rows = server.sql(
        `SELECT ${server.timeText}, topic_name, value_string FROM data JOIN topics USING (topic_id)`,
      );
      t.ok(rows.length > 300);
      t.same(
        rows.map(([time, topic, value]) => line(time, topic, fromJson(value))).sort(),
        await exportedLines(plenum),
      );
      for (const { stderr } of runs) t.notMatch(stderr, PASSWORD);
    },
  );
}

t.test("a SQLite destination on a disk that comes late gets everything, and so does an export to SQLite", async (t) => {
  const plenum = installation(t, {
    devices: { a: fakeDevice() },
    historian: { commit_interval: "200ms" },
    forward: { stick: { type: "sqlite", path: "stick/copy.db" } },
  });
  const gateway = await plenum.run();
  await destination(plenum, ({ state, backlog }) => state === "failing" && backlog > 20);
  mkdirSync(join(plenum.folder, "stick"));
  await destination(plenum, ({ state }) => state === "ok");
  await gateway.stop("SIGTERM");
  await plenum.output("export", "--format", "sqlite", "--output", "export.db");
  for (const file of ["stick/copy.db", "export.db"])
    t.same(sqliteLines(join(plenum.folder, file)), await exportedLines(plenum), file);
});
