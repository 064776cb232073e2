import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import t from "tap";
import { agentRow, agentText } from "../support/agents.ts";
import { BINARY, installation, valuesOf } from "../support/binary.ts";
import { launch } from "../support/processes.ts";
import { eventually } from "../support/scratch.ts";

const blocksOf = (path, language) =>
  [...readFileSync(path, "utf8").matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs"))].map(([, text]) => text);

t.test("the tutorial runs, word for word", async (t) => {
  const { folder, env } = installation(t);
  mkdirSync(join(folder, "bin"));
  symlinkSync(BINARY, join(folder, "bin/plenum"));
  const script = `trap 'kill $(jobs -p) 2> /dev/null || true' EXIT\n${blocksOf("docs/tutorial.md", "sh").join("")}wait`;
  const shell = launch(t, "bash", ["-e", "-c", script], {
    cwd: folder,
    env: { ...env, PATH: `${folder}/bin:${env.PATH}` },
    stopSignal: "SIGTERM",
  });
  t.equal(await shell.exited, 0, shell.stderr);
  t.match(
    shell.stdout,
    /1 passed, 0 failed.*ALARM {2}store\/rtu1\/ZoneTemp is 80.*comfort +running.*Refused, as it should be.*is as they signed it.*priority 50 +process/s,
  );
});

t.test("a new agent's types hold with no package installed, and find mistakes; its test can fail", async (t) => {
  const plenum = installation(t);
  await plenum.output("agent", "new", "mine");
  const check = () =>
    spawnSync(resolve("node_modules/.bin/tsc"), { cwd: join(plenum.folder, "mine"), encoding: "utf8" }).stdout;
  t.equal(check(), "");
  const text = readFileSync(join(plenum.folder, "mine/mine.ts"), "utf8");
  plenum.write({ "mine/mine.ts": text.replace("value > config.limit", "value > config.limt") });
  t.match(check(), /Property 'limt' does not exist/);
  t.match(await plenum.plenum("agent", "test", "mine"), {
    status: 1,
    stdout: /FAIL a high value.*mine.test.ts:\d+.*0 passed, 1 failed/s,
  });
  t.match(await plenum.plenum("agent", "new", "mine"), { status: 1, stderr: /already exists/ });
});

t.test("in the test kit, calendar jobs follow the site's zone, and holds move simulated points", async (t) => {
  const test = `import { assert, test, testSite } from "plenum/testing";
import agent from "./a.ts";
test("a morning hold, across the start of summer time", async () => {
  const devices = { d: { interval: "1h", points: { Set: { value: 1, writable: true } } } };
  const site = await testSite({ devices, timezone: "America/Chicago", now: "2026-03-07T00:00Z" });
  await site.start(agent);
  await site.advance("12h40m");
  assert.equal(await site.valueOf("d/Set"), 5);
  await site.advance("24h");
  assert.equal(await site.valueOf("d/Set"), 1);
  assert.deepEqual(site.published("ran").map(({ message }) => message), ["2026-03-07T12:30:00.000Z", "2026-03-08T11:30:00.000Z"]);
  site.setOnline("d", false);
  await assert.rejects(site.valueOf("d/Set"), /no reply/);
  await assert.rejects(site.advance("24h"), /a handler of a threw.*no reply/);
  await assert.rejects(site.start(agent, { m: 1 }), /unknown key "m"/);
});`;
  const body = `clock.cron("30 6 * * *", (time) => { bus.publish("ran", new Date(time).toISOString()); return points.hold("d/Set", 5, "30m"); });`;
  t.match(await installation(t, undefined, { "a.ts": agentText(body), "a.test.ts": test }).plenum("agent", "test"), {
    status: 0,
    stdout: /1 passed/,
  });
});

t.test("agent run --watch loads a save of any of its files, outlasts a bad one, and cleans up", async (t) => {
  const plenum = installation(
    t,
    { name: "s" },
    {
      "a.ts": agentText('rpc.export("v", () => v); log.info("up " + v);', 'import { v } from "./v.ts";'),
      "v.ts": "export const v = 1;",
    },
  );
  await plenum.run();
  const watching = plenum.spawn(["agent", "run", "a.ts", "--watch"]);
  await watching.says(/up 1/);
  plenum.write({ "v.ts": "export const v = ;" });
  await watching.says(/v.ts, line 1/);
  t.equal(await plenum.json("rpc", "a", "v"), 1);
  plenum.write({ "v.ts": "export const v = 2;" });
  await watching.says(/Reloaded/);
  t.equal(await plenum.json("rpc", "a", "v"), 2);
  t.equal(await watching.stop("SIGINT"), 0);
  t.same(await plenum.json("agent", "list"), []);
  await plenum.output("agent", "run", "a.ts");
  t.match(await agentRow(plenum, "a"), { source: "temporary", isolation: "none" });
});

t.test("the driver in the docs is polled and held, and gives no value that it does not have", async (t) => {
  const [[code], site] = [
    blocksOf("src/drivers/custom/README.md", "ts"),
    blocksOf("src/drivers/custom/README.md", "yaml")[0],
  ];
  const plenum = installation(t, site.replace("/media/probe }", "probe }\n    interval: 100ms"), {
    "files.ts": code,
    "probe/temp": "21.5\n",
    "probe/limit": "60",
  });
  const gateway = await plenum.run();
  t.same(valuesOf(await plenum.device("plant/probe")), { Temp: 21.5, Limit: 60 });
  await plenum.output("set", "plant/probe/Limit", 70, "--for", "8s");
  const limit = () => readFileSync(join(plenum.folder, "probe/limit"), "utf8");
  t.equal(limit(), "70");
  await gateway.stop("SIGKILL");
  await plenum.run();
  await eventually("the hold is released", () => limit() === "60");
  plenum.write({ "probe/temp": "junk" });
  t.match(await plenum.device("plant/probe", ({ state }) => state === "partial"), {
    values: { Temp: { value: null, error: "its driver gave no float" } },
  });
  rmSync(join(plenum.folder, "probe"), { recursive: true });
  await plenum.device("plant/probe", ({ state }) => state === "failing");
  plenum.write({ "probe/temp": "1", "probe/limit": "2" });
  t.same(valuesOf(await plenum.device("plant/probe")), { Temp: 1, Limit: 2 });
});
