import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { agentRow, agentText } from "../support/agents.ts";
import { BINARY, installation } from "../support/binary.ts";
import { launch } from "../support/processes.ts";

const COUNTER = {
  "counter/package.json": '{"name": "counter", "version": "1.2", "main": "main.ts"}',
  "counter/main.ts": agentText(
    'state.set("starts", (state.get("starts") ?? 0) + 1); log.debug("hello"); rpc.export("get", () => [state.get("starts"), twice(config.n)]);',
    'import twice from "twice";',
  ),
  "counter/node_modules/twice/index.js": "module.exports = (n) => 2 * n;",
  "n.json": '{"n": 4} # why',
};
const states = async (plenum) =>
  Object.fromEntries((await plenum.json("agent", "status")).map(({ identity, state }) => [identity, state]));

t.test("installed agents are chosen by name, tag or uuid, and keep their state and their settings", async (t) => {
  const plenum = installation(t, { agents: { ear: { use: "listener", prefix: "none" } } }, COUNTER);
  let gateway = await plenum.run();
  const { uuid } = await plenum.json(
    "agent",
    "install",
    "counter",
    "--agent-config",
    "n.json",
    "--tag",
    "one",
    "--start",
  );
  t.match(await plenum.output("agent", "install", "two=counter"), /counter-1.2, with the identity counter_2/);
  t.same(await plenum.json("rpc", "counter", "get"), [1, 8]);
  await plenum.output("agent", "restart", "--uuid", uuid.slice(0, 6));
  await plenum.output("agent", "start", "--tag", "two");
  t.match(await plenum.output("agent", "logs", "one", "-n", "1"), /^\S+ \w+ .*hello\n$/);
  await plenum.output("agent", "tag", "two", "second");
  t.match(await plenum.plenum("agent", "stop", "--tag", "counter"), { status: 1, stderr: /No agent matches/ });
  t.match(await plenum.plenum("agent", "remove", "--name", "counter-1.2"), { status: 2, stderr: /--force/ });
  t.match(await plenum.plenum("agent", "disable", "ear"), { status: 1, stderr: /in the site file/ });

  plenum.writeSite({ agents: { counter: { use: "listener" } } });
  t.match(await plenum.plenum("reload"), { status: 1, stderr: /"counter" is an installed agent's/ });
  plenum.writeSite({ agents: { ear: { use: "listener", prefix: "none" } } });

  await gateway.stop("SIGKILL");
  gateway = await plenum.run();
  await agentRow(plenum, "one");
  t.same(await states(plenum), { ear: "running", counter: "running", counter_2: "stopped" });
  t.same(
    [await plenum.json("rpc", "counter", "get"), await plenum.output("agent", "tag", "counter_2")],
    [[3, 8], "second\n"],
  );
  await plenum.output("agent", "install", "counter", "--force");
  await agentRow(plenum, "one");
  t.same(await plenum.json("rpc", "counter", "get"), [4, 0], "an upgrade keeps its state, and that it runs");

  await plenum.output("agent", "disable", "one");
  await plenum.output("agent", "enable", "second", "-p", "10");
  await plenum.output("backup", "backup");
  await plenum.output("agent", "shutdown");
  t.same(new Set(Object.values(await states(plenum))), new Set(["stopped"]));
  await plenum.output("agent", "remove", "-f", "counter*");
  t.same(readdirSync(join(plenum.home, "agents/packages")), []);
  await plenum.output("agent", "install", "counter", "--start");
  t.same(await plenum.json("rpc", "counter", "get"), [1, 0], "its state went with it");
  await plenum.output("agent", "shutdown", "--platform");
  t.equal(await gateway.exited, 0);

  const next = installation(t, { name: "new" });
  await next.output("restore", join(plenum.folder, "backup"));
  await next.run();
  await agentRow(next, "second");
  t.same(await states(next), { ear: "running", counter_2: "running", counter: "stopped" });
});

t.test("an install that fails, or is cut off, leaves nothing behind", async (t) => {
  const slow = agentText(
    "",
    'import { writeFileSync } from "node:fs"; writeFileSync(process.env.HOME + "/loading", ""); await Bun.sleep(15000);',
  );
  const plenum = installation(t, { name: "s" }, { ...COUNTER, "bad.json": '{"n": "x"}', "slow.ts": slow });
  const gateway = await plenum.run();
  t.match(await plenum.plenum("agent", "install", "counter", "--agent-config", "bad.json"), {
    status: 1,
    stderr: /"n" of agent counter must be a number/,
  });
  t.match(await plenum.plenum("agent", "install", "counter", "--vip-identity", "platform.driver"), {
    status: 1,
    stderr: /kept for the gateway/,
  });
  const installing = plenum.spawn(["agent", "install", "slow.ts"]);
  while (!readdirSync(plenum.folder).includes("loading")) await Bun.sleep(20);
  await gateway.stop("SIGKILL");
  t.equal(await installing.exited, 1);
  plenum.write({ "home/agents/packages/left.tgz.new": "", "home/agents/code/left/agent.js": "" });
  await plenum.run();
  t.same(await plenum.json("agent", "list"), []);
  t.same(
    readdirSync(join(plenum.home, "agents"), { recursive: true, withFileTypes: true }).filter((entry) =>
      entry.isFile(),
    ),
    [],
  );
});

t.test("the binary answers to volttron-pkg and volttron-ctl", async (t) => {
  const plenum = installation(t, { name: "s" }, COUNTER);
  await plenum.run();
  async function as(name, ...args) {
    const child = launch(t, join(plenum.folder, name), args, { cwd: plenum.folder, env: plenum.env });
    t.equal(await child.exited, 0, child.stderr);
    return child.stdout.trim();
  }
  for (const name of ["volttron-pkg", "volttron-ctl"]) symlinkSync(BINARY, join(plenum.folder, name));
  const path = await as("volttron-pkg", "package", "counter");
  await as("volttron-pkg", "configure", path, "n.json");
  await as("volttron-ctl", "install", path);
  await as("volttron-ctl", "start", "--name", "counter-1.2");
  t.same(await plenum.json("rpc", "counter", "get"), [1, 8]);
  t.same(
    readFileSync(
      await as("volttron-pkg", "repackage", "counter", "--dest", "again").then((again) => join(plenum.folder, again)),
    ),
    readFileSync(path),
  );
});
