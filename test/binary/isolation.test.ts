import { readFileSync } from "node:fs";
import t from "tap";
import { agentRow, agentText, alarmsOf, isAlive } from "../support/agents.ts";
import { fakeDevice, faultsIn, installation } from "../support/binary.ts";
import { needs, PYTHON } from "../support/needs.ts";
import { eventually } from "../support/scratch.ts";

const devices = { d: { ...fakeDevice(), points: { ...fakeDevice().points, Set: { value: 1, writable: true } } } };

for (const isolation of ["none", "process"]) {
  t.test(`with isolation ${isolation}, one file has the whole API, and none of its errors ends anything`, async (t) => {
    const body = `state.set("starts", (state.get("starts") ?? 0) + 1);
      bus.subscribe("devices/d/all", ({ message: [values] }) => bus.publish("analysis/copy", { Total: values.Total }));
      rpc.export("who", { params: { x: z.number() } }, ({ x }, { caller }) => [x + config.n, caller, state.get("starts")]);
      rpc.export("hold", async () => { await points.hold("d/Set", 7, "1h"); health.alert("k", "holding"); return points.get("d/Set"); });
      rpc.export("refused", () => points.hold("d/Temp", 7, "1h").catch((error) => error.code));
      rpc.export("throw", () => {
        bus.subscribe("boom", () => { throw new Error("in a handler"); });
        bus.publish("boom");
        setTimeout(() => { throw new Error("in a timer"); });
        Promise.reject(new Error("in a promise"));
      });
      rpc.export("exit", () => process.exit(3));
      onStop(() => bus.publish("record/bye", 1));`;
    const plenum = installation(
      t,
      { devices, agents: { a: { use: "./a.ts", isolation, n: 2 } } },
      { "a.ts": agentText(body) },
    );
    const gateway = await plenum.run();
    t.equal((await agentRow(plenum, "a")).pid === undefined, isolation === "none");
    t.same(await plenum.json("rpc", "a", "who", "--kwargs", '{"x": 1}'), [3, "control.connection", 1]);
    await eventually("it has copied a poll", async () =>
      (await plenum.output("query", "copy/Total")).includes("18446744073709551615"),
    );
    t.same([await plenum.json("rpc", "a", "hold"), await plenum.json("rpc", "a", "refused")], [7, "ReadOnly"]);
    await plenum.output("rpc", "a", "throw");
    t.match(alarmsOf(await agentRow(plenum, "a", ({ errors }) => errors === 3)), /holding\n.*a handler of a threw/);
    await plenum.output("agent", "restart", "a");
    await eventually("its hold is released", async () => (await plenum.output("get", "d/Set")) === "1\n");
    t.match(await plenum.output("query", "record/bye"), /,1\n/);
    t.equal((await plenum.plenum("rpc", "a", "exit")).status, 1);
    await agentRow(
      plenum,
      "a",
      ({ state, restarts }) => state === "running" && restarts === Number(isolation === "process"),
    );
    plenum.writeSite({ devices, agents: { a: { use: "./a.ts", isolation, m: 2 } } });
    t.match(await plenum.plenum("reload"), { status: 1, stderr: /site.yaml:\d+:5 +unknown key "m" on agent a/ });
    t.equal(await gateway.stop("SIGTERM"), 0);
  });
}

const LOOPS = {
  "a handler": [agentText('bus.subscribe("devices/", () => { for (;;); });'), /the agent bad is blocking/],
  "its own timer": [agentText("setTimeout(() => { for (;;); }, 200);"), /the agent bad is blocking/],
  "a promise": [
    agentText('bus.subscribe("devices/", async () => { await rpc.call("control", "peerlist"); for (;;); });'),
    /the agent bad is probably blocking/,
  ],
  "its top level": [agentText("", "for (;;);"), /the agent in .\/bad.ts is (probably )?blocking/],
};
for (const [where, [text, named]] of Object.entries(LOOPS)) {
  t.test(`an agent that loops in ${where} is named, and stays stopped until its code changes`, async (t) => {
    const agents = { good: { use: "./good.ts" }, bad: { use: "./bad.ts" } };
    const plenum = installation(
      t,
      { devices, agents },
      { "bad.ts": text, "good.ts": agentText("clock.every(60_000, () => {});") },
    );
    const blocked = plenum.spawn(["run"]);
    await blocked.says(named);
    await blocked.stop();
    await (await plenum.run()).stop("SIGTERM");
    await plenum.run();
    await plenum.output("reload");
    await plenum.device("d");
    t.match(await plenum.json("agent", "status"), [
      { state: "running" },
      { state: "stopped", alarms: [{ text: /bad stays stopped.*blocked the gateway/ }] },
    ]);
    plenum.write({ "bad.ts": agentText("") });
    await plenum.output("reload");
    t.same(faultsIn([await agentRow(plenum, "bad")]), []);
  });
}

t.test("what a looping agent held is released at the restart", async (t) => {
  const body = 'await points.hold("d/Set", 5, "1h"); setTimeout(() => { for (;;); });';
  const plenum = installation(t, { devices, agents: { a: { use: "./a.ts" } } }, { "a.ts": agentText(body) });
  const blocked = await plenum.run();
  await blocked.says(/a is blocking/);
  await blocked.stop("SIGKILL");
  await plenum.run();
  t.ok(await eventually("nothing is held", async () => (await plenum.json("holds")).length === 0));
});

t.test("one that recovers from a long turn is not kept stopped", async (t) => {
  const plenum = installation(
    t,
    { agents: { a: { use: "./a.ts" } } },
    {
      "a.ts": agentText(
        'rpc.export("nap", () => { while (!process.getBuiltinModule("fs").existsSync("wake")) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50); });',
      ),
    },
  );
  const gateway = await plenum.run();
  const nap = plenum.output("rpc", "a", "nap");
  await gateway.says(/a is blocking/);
  plenum.write({ wake: "now" });
  await nap;
  await gateway.stop("SIGTERM");
  await plenum.run();
  t.equal((await plenum.json("agent", "status"))[0].state, "running");
});

t.test("a child that loops holds up nothing, and does not outlive a gateway that is killed", async (t) => {
  const agents = {
    a: { use: "./a.ts", isolation: "process" },
    b: { exec: ["sh", "-c", "sleep 600 & echo started $!; wait"] },
  };
  const plenum = installation(
    t,
    { devices, agents },
    { "a.ts": agentText('rpc.export("loop", () => { for (;;); });') },
  );
  const gateway = await plenum.run();
  const pids = [
    (await agentRow(plenum, "a")).pid,
    (await agentRow(plenum, "b")).pid,
    (await gateway.says(/started (\d+)/))[1],
  ];
  await plenum.plenum("rpc", "a", "loop", "--timeout", "200ms");
  const { polls } = await plenum.device("d");
  await plenum.device("d", (now) => now.polls > polls + 2);
  t.same(pids.map(isAlive), [true, true, true]);
  await gateway.stop("SIGKILL");
  await eventually("they have ended", () => !pids.some(isAlive));
});

t.test(
  "exec supervises a program in any language, with VOLTTRON's variables and no others",
  needs("python3-zmq"),
  async (t) => {
    const [, program] = /```python\n(.*?)```/s.exec(readFileSync("docs/vip.md", "utf8"));
    const agents = {
      analytics: { exec: [PYTHON, "agent.py"] },
      shell: {
        exec: [
          "sh",
          "-c",
          'echo "$(cat "$AGENT_CONFIG") $MINE $(echo $MINE | tr a-z A-Z) [$PRIVATE] $0"; exit 7',
          "; $HOME",
        ],
        env: { MINE: { file: "mine" } },
        limit: 5,
      },
      absent: { exec: "no-such-program" },
    };
    const site = {
      devices: { "store/rtu1": { driver: "fake", interval: "100ms", points: { ZoneTemp: { value: 80 } } } },
      agents,
    };
    const plenum = installation(t, site, { "agent.py": program, mine: "given" });
    plenum.env.PRIVATE = "secret";
    await plenum.run();
    await eventually("it has published", async () => /true/.test(await plenum.output("query", "comfort/rtu1/TooWarm")));
    t.match(
      alarmsOf(await agentRow(plenum, "shell", ({ restarts, state }) => restarts > 0 && state === "restarting")),
      'exited with 7, after saying: {"limit":5} *** GIVEN [] ; $HOME',
    );
    t.match(
      alarmsOf(await agentRow(plenum, "absent", ({ state }) => state === "restarting")),
      /cannot run no-such-program/,
    );
  },
);

t.test("a program that prints faster than the gateway reads has to wait, and gets no error", async (t) => {
  const script = "seq 1 300000 && seq 1 300000 >&2 && exit 7";
  const plenum = installation(t, { agents: { talker: { exec: ["sh", "-c", script] } } });
  await plenum.run();
  t.match(alarmsOf(await agentRow(plenum, "talker", ({ state }) => state === "restarting")), /exited with 7/);
});

t.test("contracts: admission against what is reserved, and a stop when over", async (t) => {
  const contract = (cpu, memory = "30MB") => ({
    requirements: { "cpu.bogomips": cpu, "memory.soft_limit_in_bytes": memory },
  });
  const agents = {
    first: { use: "./a.ts", contract: contract(0.6) },
    second: { use: "./a.ts", contract: contract(0.6) },
    foreign: { use: "./a.ts", contract: { requirements: {}, hard_requirements: { architecture: "vax" } } },
    busy: { exec: ["sh", "-c", "while :; do :; done & wait"], contract: contract(0.01) },
  };
  const plenum = installation(
    t,
    { agents },
    { "a.ts": agentText('const kept = []; rpc.export("eat", () => kept.push(Buffer.alloc(150e6, 1)));') },
  );
  const gateway = await plenum.run();
  t.match(await agentRow(plenum, "first"), { isolation: "process" });
  t.match(await plenum.plenum("agent", "start", "second"), {
    status: 1,
    stderr: /needs \d+ of cpu.bogomips, and \d+ are not reserved/,
  });
  t.match(alarmsOf((await plenum.json("agent", "status", "foreign"))[0]), /needs architecture vax/);
  await plenum.plenum("rpc", "first", "eat");
  t.match(
    alarmsOf(await agentRow(plenum, "first", (row) => row.state === "stopped" && row.alarms.length > 0)),
    /over its contract: it uses [\d.]+ MB of memory/,
  );
  await plenum.output("agent", "start", "second");
  t.match(
    alarmsOf(await agentRow(plenum, "busy", (row) => row.state === "stopped" && row.alarms.length > 0)),
    /has used \d+% of a CPU/,
  );
  await plenum.output("agent", "clear");
  t.same(faultsIn(await plenum.json("agent", "status")), []);
  await gateway.stop("SIGTERM");
  plenum.writeSite({ agents: { ...agents, busy: undefined } });
  await plenum.run("--no-resource-monitor");
  for (const name of ["first", "second", "foreign"]) await agentRow(plenum, name);
});
