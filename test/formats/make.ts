// `bun test/formats/make.ts NUMBER` keeps a home that the built binary has used, and its backup, for a new format.
import { constants, copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { toJson } from "../../src/common/json.ts";
import { bench } from "../bench/measure.ts";
import { installation } from "../support/binary.ts";
import { destination } from "../support/deliveries.ts";
import { AGENT, CHART, JOURNALED, NOTE, PASSWORD, SEALED, SITE } from "./contents.ts";

const folder = join(import.meta.dir, String(Number(process.argv[2])));
mkdirSync(folder);
const plenum = installation(bench, SITE, { "notes.ts": AGENT });
const gateway = await plenum.run();
const [, url] = await gateway.says(/Serving (\S+)\./);
const call = (peer, method, ...args) => plenum.output("rpc", peer, method, ...args.map((arg) => toJson(arg)));
const messageOf = ({ time, units, values }) => ({
  topic: "devices/old/unit/all",
  headers: { TimeStamp: time },
  message: [values, { Tenths: { units } }],
});

await call("platform.historian", "insert", SEALED.map(messageOf));
await call("platform.historian", "seal");
await call("platform.historian", "insert", JOURNALED.map(messageOf));
await call("notes", "put", NOTE);
await plenum.output("set", "unit/Kept", 72, "--keep");
await plenum.output("set", "unit/Held", 2, "--for", "1h");
const token = (await plenum.output("token", "create", "hq", "--role", "writer")).trim();
const adding = plenum.spawn(["user", "add", "admin", "--role", "admin"], { stdio: "pipe" });
adding.child.stdin.end(PASSWORD);
await adding.exited;
const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
await fetch(`${url}/api/v1/charts`, { method: "POST", headers, body: toJson(CHART) });
await call("platform.actuator", "request_new_schedule", "x", "far-off", "HIGH", [
  ["other", "2200-01-01T00:00:00Z", "2200-01-02T00:00:00Z"],
]);
const publicKey = (await plenum.output("serverkey")).trim();
await destination(plenum, ({ backlog }) => backlog === 0);
await gateway.stop();

for (const name of ["history.db", "history.db-head", "state.db", "state.db-head", "holds.journal"])
  copyFileSync(join(plenum.home, name), join(folder, name), constants.COPYFILE_EXCL);
await plenum.output("backup", `${folder}.backup`);
const readings = (await plenum.exported()).length;
writeFileSync(join(folder, "made.json"), `${JSON.stringify({ token, publicKey, readings }, null, 2)}\n`);
await bench.end();
