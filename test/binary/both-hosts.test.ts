// What one build makes, the other uses. And what only the Node build could get wrong.
import { cpSync, readFileSync, renameSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { BUILDS, fakeDevice, installation } from "../support/binary.ts";
import { addUser, loginStatus } from "../support/browser.ts";
import { destination, exportedLines } from "../support/deliveries.ts";
import { agentSaying, fleet } from "../support/fleet.ts";
import { BEFORE, HELD, heldSite, received } from "../support/held-site.ts";
import { eventually, freePort, scratch } from "../support/scratch.ts";

const COUNTER = `import { defineAgent } from "plenum";
export default defineAgent({ name: "counter", start({ rpc, state }) {
  state.set("starts", BigInt(state.get("starts") ?? 2n ** 60n) + 1n);
  rpc.export("starts", () => state.get("starts"));
} });`;

for (const [first, second] of [
  ["bun", "node"],
  ["node", "bun"],
]) {
  t.test(
    `a home moves from ${first} to ${second} and back, with history, cursors, holds, users and agents`,
    async (t) => {
      const url = `http://127.0.0.1:${await freePort()}`;
      const forward = { hq: { type: "custom", use: "./hq.ts", exclude: ["*total/n"] } };
      const { plenum, hold, values } = await heldSite(t, 1, { http: { listen: new URL(url).host }, forward });
      plenum.use(BUILDS[first]);
      plenum.write({ "counter.ts": COUNTER });
      await addUser(plenum, "admin", "admin");
      const made = (await plenum.output("pkg", "package", "counter.ts", "--dest", ".")).trim();
      let before = [];
      for (const [turn, host] of [first, second, first].entries()) {
        plenum.use(BUILDS[host]);
        t.same(await exportedLines(plenum).catch(() => []), before, "the same export");
        const gateway = await plenum.run();
        if (turn === 0) {
          await plenum.output("agent", "install", made, "--start", "--enable");
          await hold(0, 3_600_000);
        }
        t.equal(
          await eventually("the agent answers", () => plenum.json("rpc", "counter", "starts")),
          2n ** 60n + BigInt(turn + 1),
        );
        t.same([await loginStatus(url, "admin"), (await plenum.json("holds")).length, values()], [200, 1, [HELD]]);
        await plenum.output("pub", "analysis/total/all", `{"n": 1844674407370955161${turn}}`);
        if (turn === 2) await plenum.output("release", "--all");
        await plenum.output("rpc", "platform.historian", "seal");
        await destination(plenum, ({ backlog }) => backlog === 0);
        t.equal(await gateway.stop("SIGTERM"), 0);
        before = await exportedLines(plenum);
      }
      t.same(values(), [BEFORE]);
      t.equal(before.filter((line) => /1844674407370955161[012]/.test(line)).length, 3);
      const sent = received(plenum).map(({ topic, time }) => `${topic} ${time}`);
      t.equal(new Set(sent).size, sent.length, "nothing is forwarded twice");

      const backup = join(scratch(t), "backup");
      await plenum.output("backup", backup);
      const other = installation(t, "name: fresh\n");
      other.use(BUILDS[second]);
      await other.output("restore", backup);
      t.same(await exportedLines(other), before, "and its backup is restored there");
    },
  );
}

t.test("one Central manages gateways of both builds", async (t) => {
  const central = await fleet(t);
  for (const [name, build] of Object.entries(BUILDS))
    await central.member(name, { build, devices: { d: fakeDevice() } });
  for (const name of Object.keys(BUILDS)) {
    const reply = await eventually("it has a value", async () => {
      const text = await (await central.api("GET", `fleet/gateways/${name}/api/v1/history?topic=d/Total`)).text();
      return /\d{20}/.test(text) && text;
    });
    t.match(reply, "18446744073709551615");
  }
});

/** A copy of the Node build, as an installer would put it in place. */
function ownCopy(plenum) {
  const program = join(plenum.folder, "plenum");
  cpSync(BUILDS.node, program);
  plenum.use(program);
  return program;
}

t.test("a gateway on Node whose file is replaced still starts threads and children of its own version", async (t) => {
  const agents = { greeter: { use: "./greeter.ts", isolation: "process" } };
  const plenum = installation(t, { devices: { d: fakeDevice() }, agents }, { "greeter.ts": agentSaying(1) });
  const program = ownCopy(plenum);
  const gateway = await plenum.run();
  writeFileSync(`${program}.new`, "#!/bin/sh\nexit 9\n", { mode: 0o755 });
  renameSync(`${program}.new`, program);
  plenum.use(BUILDS.bun);
  plenum.write({ "greeter.ts": agentSaying(2) });
  plenum.writeSite({ agents, forward: { copy: { type: "sqlite", path: "copy.db" } }, devices: { d: fakeDevice() } });
  await plenum.output("reload");
  await eventually("the child is new", async () => (await plenum.json("rpc", "greeter", "get_word")) === 2);
  await eventually("a new thread writes", async () => (await plenum.json("status")).destinations[0].delivered > 0);
  t.equal(await gateway.stop("SIGTERM"), 0);
});

t.test(
  "the Node build opens no debugger on SIGUSR1, is named plenum, and says so if its file is cut short",
  async (t) => {
    const plenum = installation(t, {});
    const program = ownCopy(plenum);
    const gateway = await plenum.run();
    gateway.signal("SIGUSR1");
    await plenum.output("status");
    t.equal(readFileSync(`/proc/${gateway.pid}/comm`, "utf8"), "plenum\n");
    t.equal(await gateway.stop("SIGTERM"), 0);
    t.notMatch(gateway.stderr, /debugger|inspector/i);
    truncateSync(program, 100_000);
    t.match(await plenum.plenum("status"), { status: 1, stderr: /cut short.*Install it again/ });
  },
);

t.test("the processor time that a slow board takes to launch a child is not held against its contract", async (t) => {
  const contract = { requirements: { "cpu.bogomips": 0.02 } };
  const plenum = installation(t, { agents: { idle: { exec: ["sh", "-c", "echo begun; exec sleep 600"], contract } } });
  // Longer than the 10 s over which CPU is averaged.
  const slowNode = `#!/bin/sh
    case "$*" in *" internal "*) timeout 13 sh -c 'while :; do :; done' ;; esac
    exec ${Bun.which("node")} "$@"`;
  const bin = scratch(t);
  writeFileSync(join(bin, "node"), slowNode, { mode: 0o755 });
  plenum.env.PATH = `${bin}:${plenum.env.PATH}`;
  plenum.use(BUILDS.node);
  const gateway = await plenum.run();
  await gateway.says(/begun|over its contract/);
  await Bun.sleep(2500);
  t.match(await plenum.json("agent", "status", "idle"), [{ state: "running", restarts: 0 }]);
});

t.test(
  "on each build, a file that never finishes loading is a problem of the site, and a stray rejection is not",
  async (t) => {
    async function checked(build, start) {
      const plenum = installation(t, { agents: { a: { use: "./a.ts" } } }, { "a.ts": `${start};\n${agentSaying(1)}` });
      plenum.use(build);
      return plenum.plenum("check");
    }
    const onBoth = (start) => Promise.all(Object.values(BUILDS).map((build) => checked(build, start)));
    t.match(await onBoth('Promise.reject(new Error("stray"))'), Array(2).fill({ status: 0, stderr: /stray/ }));
    for (const { status, stdout, stderr } of await onBoth("await new Promise(() => {})"))
      t.match([status, stdout + stderr], [1, /cannot load .\/a.ts: it does not finish loading within 30s/]);
  },
);

t.test("a part of the Node build that the card failed to read is read again when it is next needed", async (t) => {
  const plenum = installation(t, {});
  const program = ownCopy(plenum);
  const whole = readFileSync(program);
  await plenum.run();
  plenum.use(BUILDS.bun);
  await plenum.output("reload");
  truncateSync(program, 100_000);
  plenum.writeSite({ agents: { greeter: { use: "./greeter.ts" } } });
  plenum.write({ "greeter.ts": agentSaying(1) });
  t.match(await plenum.plenum("reload"), { status: 1, stderr: /cut short/ });
  writeFileSync(program, whole);
  await plenum.output("reload");
  t.equal(await plenum.json("rpc", "greeter", "get_word"), 1);
});
