import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { Sqlite } from "../../src/host/sqlite.ts";
import { checksumOf } from "../../src/store/checksum.ts";
import { fakeDevice, installation } from "../support/binary.ts";
import { destination, exportedLines, ndjsonLines } from "../support/deliveries.ts";
import { BEFORE, HELD, heldSite } from "../support/held-site.ts";
import { eventually, freePort, scratch } from "../support/scratch.ts";

const HOUR = 3_600_000;

t.test("a backup of a running gateway brings its site, secrets, tokens, history and cursors to another", async (t) => {
  const port = await freePort();
  const outside = scratch(t, { "far.csv": "name,value\nFar,1\n" });
  const site = {
    devices: { a: fakeDevice("50ms"), b: { driver: "fake", registry: "lists/b.csv" } },
    historian: { commit_interval: "100ms" },
    forward: {
      copy: { type: "sqlite", path: "copy.db" },
      hq: { type: "mqtt", url: "mqtt://127.0.0.1:1", password: { file: join(outside, "far.csv") } },
    },
    http: { listen: `127.0.0.1:${port}`, tls: true },
  };
  const old = installation(t, site, { "lists/b.csv": "name,value\nB,5\n" });
  const gateway = await old.run();
  await destination(old, ({ delivered }) => delivered > 50);
  const token = (await old.output("token", "create", "hq")).trim();
  const { fingerprint } = await eventually("it serves", async () => (await old.json("status")).http);
  const pulled = join(outside, "pulled.ndjson");
  const pull = (plenum) =>
    plenum.json("pull", `https://127.0.0.1:${port}`, "--into", pulled, "--token", token, "--fingerprint", fingerprint);
  const before = await exportedLines(old);
  const file = join(outside, "backup");
  await old.output("backup", file);
  t.equal(statSync(file).mode & 0o777, 0o600);
  t.match(await old.plenum("backup", file), { status: 1, stderr: /already exists/ });
  await eventually("it has gone on", async () => (await exportedLines(old)).length > before.length + 100);
  await pull(old);
  t.match(await old.plenum("restore", file, "--force"), { status: 1, stderr: /already running/ });
  await gateway.stop("SIGTERM");
  t.match(await old.plenum("restore", file), { status: 1, stderr: /already has devices/ });

  const fresh = installation(t, "name: fresh\n");
  await (await fresh.run()).stop("SIGTERM");
  t.match(await fresh.plenum("restore", file), {
    status: 0,
    stderr: /history.db.before-restore.*site.yaml.bak.*Move .*far.csv to /s,
  });
  const restored = new Set(await exportedLines(fresh));
  t.same(
    before.filter((line) => !restored.has(line)),
    [],
  );
  await fresh.run();
  const { delivered } = await destination(fresh, (status) => status.delivered > 200);
  t.ok(delivered < (await fresh.json("status")).history.readings - 40, "a destination goes on from its cursor");
  t.equal(await fresh.output("get", "b/B"), "5\n");

  const soFar = await exportedLines(fresh);
  t.has(await pull(fresh), { restarted: false, missed: 0 });
  const lines = ndjsonLines(readFileSync(pulled, "utf8"));
  t.same(
    [new Set(lines).size, soFar.filter((line) => !lines.includes(line))],
    [lines.length, []],
    "a pull has no gap and no repeat",
  );
});

t.test(
  "a file that is no backup, is cut short or damaged, or names a path outside the site changes nothing",
  async (t) => {
    const plenum = installation(t, "name: mine\n");
    await (await plenum.run()).stop("SIGTERM");
    await plenum.output("backup", "whole");
    const whole = readFileSync(join(plenum.folder, "whole"));
    const fresh = installation(t, undefined, {
      text: "some text",
      short: whole.subarray(0, whole.length >> 1),
      stray: whole,
      flipped: Buffer.from(whole.toString("latin1").replace("name: mine", "name: line"), "latin1"),
    });
    using stray = new Sqlite(join(fresh.folder, "stray"));
    const [name, content] = ["site/../escaped", Uint8Array.of(0)];
    stray.run("INSERT INTO files VALUES (?, ?, ?)", name, content, checksumOf([name, content]));
    t.match(await fresh.plenum("restore", "stray"), { status: 1, stderr: /^The backup names/ });
    t.match(await fresh.plenum("restore", "flipped"), { status: 1, stderr: /its copy of site.yaml is damaged/ });
    for (const file of ["none", "text", "short", join(plenum.home, "history.db")])
      t.match(await fresh.plenum("restore", file), { status: 1, stderr: /^Cannot restore/ }, file);
    t.notOk(existsSync(fresh.home));
  },
);

t.test("a restore keeps the way back of later holds, and does not write again one that was released", async (t) => {
  const { plenum, hold, values, writes } = await heldSite(t, 4);
  const gateway = await plenum.run();
  for (const n of [0, 1]) await hold(n, HOUR);
  await plenum.output("set", "rtu/P3", HELD, "--keep");
  await plenum.output("backup", "earlier");
  for (const topic of ["rtu/P0", "rtu/P3"]) await plenum.output("release", topic);
  await hold(2, HOUR);
  await gateway.stop("SIGKILL");
  writes.length = 0;

  await plenum.output("restore", "earlier", "--force");
  await plenum.run();
  const held = async () => (await plenum.json("holds", "--kept")).map(({ topic }) => topic).sort();
  await eventually("the released hold is gone", async () => !(await held()).includes("rtu/P0"));
  t.same([await held(), writes], [["rtu/P1", "rtu/P2"], []]);
  await plenum.output("release", "--all");
  t.same(values(), [BEFORE, BEFORE, BEFORE, BEFORE]);
});
