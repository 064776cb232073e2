// The built-in agents but the historian, the actuator and the forwarder, on a card that is slow, full or read-only.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { agentRow, agentText, alarmsOf } from "../support/agents.ts";
import { fakeDevice, installation } from "../support/binary.ts";
import { cardUnder } from "../support/card.ts";
import { needs } from "../support/needs.ts";
import { eventually, freePort } from "../support/scratch.ts";

const FILES = {
  "greeter.ts": agentText('rpc.export("greet", () => "hello");'),
  "saver.ts": agentText(`rpc.export("save", (value) => state.save("note", value));
    rpc.export("note", () => state.get("note"));
    onStop(() => void state.save("hasStopped", true));
    rpc.export("hasStopped", () => state.get("hasStopped"));`),
};
const SITE = {
  devices: { d: fakeDevice() },
  http: { listen: "127.0.0.1:0" },
  vip: { listen: [] },
  agents: { saver: { use: "./saver.ts" } },
};

async function served(t) {
  const plenum = installation(t, SITE, FILES);
  const token = (await plenum.output("token", "create", "boss", "--role", "admin")).trim();
  const card = cardUnder(t, plenum);
  const [, url] = await (await card.run()).says(/Serving (\S+)\./);
  async function ask(method, path, body) {
    const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
    const response = await fetch(`${url}/api/v1/${path}`, { method, headers, body: JSON.stringify(body) });
    const text = await response.text();
    if (!response.ok) throw new Error(text);
    return text && JSON.parse(text);
  }
  return { plenum, card, ask };
}

/** While no sync of a path with `only` in it ends, `change` gets no reply, and polls and other replies go on. */
async function waitsAlone(t, { plenum, card }, what, only, change) {
  card.set({ syncMs: 60_000, only });
  const { syncs } = card.counts();
  let isAnswered = false;
  const answer = change().finally(() => {
    isAnswered = true;
  });
  await eventually(`${what} has come to a sync`, () => card.counts().syncs > syncs);
  const { polls } = await plenum.device("d");
  await plenum.device("d", (now) => now.polls > polls + 4);
  t.notOk(isAnswered, `${what} waits for the card, and polls do not`);
  card.heal();
  await answer;
}

t.test("a change of files is answered once it is on disk, and polls go on meanwhile", needs("gcc"), async (t) => {
  const site = await served(t);
  const { plenum, ask } = site;
  await waitsAlone(t, site, "an install", "agents/", () =>
    plenum.output("agent", "install", "greeter.ts", "--vip-identity", "greeter", "--start"),
  );
  t.equal(await plenum.json("rpc", "greeter", "greet"), "hello");
  const text = `${readFileSync(join(plenum.folder, "site.yaml"), "utf8")}# edited\n`;
  const { version: base } = await ask("GET", "config");
  await waitsAlone(t, site, "an edit", "pending-edit", () =>
    ask("PUT", "config", { base, files: { "site.yaml": text } }),
  );
  t.equal(readFileSync(join(plenum.folder, "site.yaml"), "utf8"), text);
});

t.test("so is a change of state", needs("gcc"), async (t) => {
  const site = await served(t);
  const { plenum, ask } = site;
  const changes = {
    "state.save": () => plenum.output("rpc", "saver", "save", "1"),
    "a new user": () => ask("POST", "users", { name: "pat", password: "a long enough password", role: "reader" }),
    "a stored config": () => plenum.output("rpc", "config.store", "set_config", "saver", "config", "text", "raw"),
    "a reload": () => {
      plenum.writeSite({ ...SITE, historian: { commit_interval: "9s" } });
      return plenum.output("reload");
    },
  };
  for (const [what, change] of Object.entries(changes)) await waitsAlone(t, site, what, "state.db", change);
});

t.test("what a child saves as it stops is kept", async (t) => {
  const plenum = installation(t, { agents: { saver: { use: "./saver.ts", isolation: "process" } } }, FILES);
  await plenum.run();
  await agentRow(plenum, "saver");
  await plenum.output("agent", "restart", "saver");
  t.equal(await plenum.json("rpc", "saver", "hasStopped"), true);
});

t.test("a child whose state cannot be saved has an alarm until it is", async (t) => {
  const plenum = installation(t, { agents: { saver: { use: "./saver.ts", isolation: "process" } } }, FILES);
  await plenum.run();
  await agentRow(plenum, "saver");
  await plenum.output("rpc", "saver", "save", "1");
  const { pid } = await agentRow(plenum, "saver");
  const limitFiles = (bytes) => execFileSync("prlimit", [`--pid=${pid}`, `--fsize=${bytes}:`]);
  limitFiles(0);
  t.match(await plenum.plenum("rpc", "saver", "save", "2"), { status: 1, stderr: /Cannot write/ });
  const alarms = async () => alarmsOf(await agentRow(plenum, "saver"));
  await eventually("it has an alarm", async () => /lost if it ends first/.test(await alarms()));
  limitFiles("unlimited");
  await eventually("the alarm has ended", async () => !/lost if/.test(await alarms()));
});

const FAULTS = { "read-only": { readOnly: true }, full: { writeError: "ENOSPC" } };
for (const [fault, knobs] of Object.entries(FAULTS)) {
  t.test(
    `installed agents and children start on a ${fault} card, which is used again later`,
    needs("gcc"),
    async (t) => {
      const plenum = installation(t, {}, FILES);
      const first = await plenum.run();
      const { uuid } = await plenum.json("agent", "install", "greeter.ts", "--vip-identity", "greeter", "--start");
      await first.stop("SIGTERM");
      const code = join(plenum.home, "agents/code", uuid);
      rmSync(code, { recursive: true });
      plenum.writeSite({ agents: { shell: { exec: ["sh", "-c", 'cat "$AGENT_CONFIG"; echo; sleep 600'], limit: 5 } } });
      // A gateway that is killed leaves its temporary folder behind.
      plenum.env.TMPDIR = plenum.folder;
      const card = cardUnder(t, plenum, { ...knobs, only: "agents" });
      const gateway = await card.run();
      await agentRow(plenum, "greeter");
      t.equal(await plenum.json("rpc", "greeter", "greet"), "hello");
      await gateway.says(/shell: \{"limit":5\}/);
      if (knobs.readOnly) t.match(alarmsOf(await agentRow(plenum, "shell")), /works in a temporary folder/);
      t.match(await plenum.plenum("agent", "install", "saver.ts"), { status: 1, stderr: /Cannot write/ });
      t.equal((await plenum.json("agent", "status")).length, 2, "an install that fails leaves nothing");

      card.heal();
      await plenum.output("agent", "install", "saver.ts");
      for (const name of ["greeter", "shell"]) await plenum.output("agent", "restart", name);
      t.same([existsSync(code), (await agentRow(plenum, "shell")).alarms], [true, []]);
      t.equal(readFileSync(join(plenum.home, "agents/data/shell/config.json"), "utf8"), '{"limit":5}');
    },
  );

  t.test(`every service starts on a ${fault} home, and saves its new keys later`, needs("gcc"), async (t) => {
    const plenum = installation(t, {}, FILES);
    await (await plenum.run()).stop("SIGTERM");
    const address = async () => `tcp://127.0.0.1:${await freePort()}`;
    plenum.writeSite({
      ...SITE,
      http: { listen: "127.0.0.1:0", tls: true },
      vip: { listen: await address() },
      agents: {
        central: { use: "central", listen: await address() },
        saver: { use: "./saver.ts" },
        child: { use: "./saver.ts", isolation: "process" },
      },
    });
    plenum.env.TMPDIR = plenum.folder;
    const card = cardUnder(t, plenum, knobs);
    const gateway = await card.run();
    const keysOf = async (running) => [
      (await running.says(/Serving https.*?([0-9a-f]{64})/))[1],
      (await plenum.json("rpc", "platform.vip", "status")).serverkey,
    ];
    const keys = await keysOf(gateway);
    await plenum.device("d");
    for (const name of ["central", "saver", "child"]) await agentRow(plenum, name);
    t.same(
      (await plenum.json("status")).agents.filter(({ state, restarts }) => state !== "running" || restarts > 0),
      [],
    );
    t.match(await plenum.plenum("rpc", "saver", "save", "7"), { status: 1, stderr: /Cannot write/ });
    t.equal(await plenum.json("rpc", "saver", "note"), 7);

    card.heal();
    await eventually("VIP has its socket", () => existsSync(join(plenum.home, "run/vip.socket")));
    await plenum.output("central", "invite");
    await gateway.stop("SIGKILL");
    t.same(await keysOf(await plenum.run()), keys);
    t.equal(await plenum.json("rpc", "saver", "note"), 7);
  });
}
