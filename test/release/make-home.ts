// Made home.tar.gz and home.json, with PLENUM_BINARY naming the build of commit 377cf7f. They are never made again.
import { deepStrictEqual } from "node:assert";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { toJson } from "../../src/common/json.ts";
import { bench } from "../bench/measure.ts";
import { installation } from "../support/binary.ts";
import { destination, exportedLines } from "../support/deliveries.ts";
import { eventually, scratch } from "../support/scratch.ts";
import {
  AGENT,
  ARCHIVE,
  CENTRAL_SITE,
  EQUIPMENT,
  KEPT,
  LONG_HOLDS,
  MADE,
  NOTE,
  PASSWORD,
  SHORT_HOLDS,
  siteWith,
  surroundings,
} from "./home.ts";

if (existsSync(ARCHIVE)) throw new Error(`${ARCHIVE} is there already.`);
const { equipment, switchOn } = await surroundings(bench);
await switchOn(EQUIPMENT.untouched);
const central = installation(bench, CENTRAL_SITE);
const centralProcess = await central.run();
const invitation = (
  await eventually("Central invites", () => central.output("central", "invite", "--label", "north"))
).trim();
const plenum = installation(bench, siteWith(invitation), { "notes.ts": AGENT, "notes.yaml": "word: released" });

// A clean stop moves the first run's work into the main files. The second run's stays in the WAL files.
const first = await plenum.run();
await plenum.output("agent", "install", "notes.ts", "--agent-config", "notes.yaml", "--tag", "kept", "--start");
await plenum.output("rpc", "notes", "put", toJson(NOTE));
for (const role of ["admin", "reader"]) {
  const adding = plenum.spawn(["user", "add", role, "--role", role], { stdio: "pipe" });
  adding.child.stdin.end(PASSWORD);
  await adding.exited;
}
for (const [topic, value] of Object.entries(KEPT)) await plenum.output("set", topic, value, "--keep");
await plenum.output("rpc", "platform.historian", "seal");
await first.stop();

const gateway = await plenum.run();
const tokens = {};
for (const role of ["reader", "writer", "admin"])
  tokens[role] = (await plenum.output("token", "create", `a-${role}`, "--role", role)).trim();
await eventually("it has joined", async () => (await central.json("central", "list"))[0].state !== "offline");
const heldAt = Date.now();
for (const [topic, value] of Object.entries(LONG_HOLDS)) await plenum.output("set", topic, value, "--for", "366d");
for (const [topic, value] of Object.entries(SHORT_HOLDS)) await plenum.output("set", topic, value, "--for", "15s");
await destination(plenum, ({ state, backlog }) => state === "failing" && backlog > 0);
await plenum.output("rpc", "platform.historian", "flush");
await gateway.stop("SIGKILL");
await centralProcess.stop("SIGKILL");
deepStrictEqual(equipment(), EQUIPMENT.held);

// Copied first, since the export below may checkpoint the WAL.
const folder = scratch(bench);
const filter = (path) => !/\.sock(et)?$/.test(path);
cpSync(plenum.home, join(folder, "gateway"), { recursive: true, filter });
cpSync(central.home, join(folder, "central"), { recursive: true, filter });
const readings = await exportedLines(plenum);
writeFileSync(join(folder, "readings.txt"), readings.join("\n"));
execFileSync("tar", ["-czf", ARCHIVE, "-C", folder, "gateway", "central", "readings.txt"]);
writeFileSync(MADE, `${JSON.stringify({ invitation, tokens, heldAt }, null, 2)}\n`);
await bench.end();
