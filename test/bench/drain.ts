// A backlog drains into PostgreSQL while the farm is polled, beside psql's \copy of the same rows into the same tables.
import { join } from "node:path";
import { installation } from "../support/binary.ts";
import { PASSWORD, postgres } from "../support/databases.ts";
import { farm, fillHome } from "./farm.ts";
import { bench, millisecondsOf, pollTotal, report, runAsService } from "./measure.ts";

const server = await postgres(bench, { isDurable: true });
const site = { devices: await farm(100, "2s") };
const plenum = installation(bench, site);
const backlog = fillHome(plenum.home, 24, 1440);
const gateway = await runAsService(plenum);
await Bun.sleep(5000);

plenum.writeSite({ ...site, forward: { hq: { type: "postgres", url: server.url, password: PASSWORD } } });
await plenum.output("reload");
let status;
const drainTime = await millisecondsOf(async () => {
  do status = await Bun.sleep(500).then(() => plenum.json("status"));
  while (status.destinations[0].delivered < backlog);
});
await gateway.stop("SIGTERM");

const file = join(plenum.folder, "rows.txt");
const [[rows]] = server.sql("SELECT count(*) FROM data");
server.sql(`\\copy data TO '${file}'`);
server.sql("TRUNCATE data");
server.sql("CHECKPOINT");
const copyTime = await millisecondsOf(() => server.sql(`\\copy data FROM '${file}'`));
const [ours, theirs] = [status.destinations[0].delivered / drainTime, rows / copyTime].map((rate) =>
  Math.round(1000 * rate),
);
report(`Drain: ${backlog} readings into PostgreSQL, while 100 devices are polled every 2 s`, {
  "readings a second": ours,
  "rows a second by \\copy": theirs,
  ratio: ours / theirs,
  "missed polls": pollTotal(status, "missed_polls"),
});
await bench.end();
