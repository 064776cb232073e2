import t from "tap";
import { agentRow, agentText } from "../support/agents.ts";
import { fakeDevice, installation } from "../support/binary.ts";
import { cardUnder } from "../support/card.ts";
import { needs } from "../support/needs.ts";

t.jobs = 2;

t.test("33 s of state.set on a slow card neither ends the gateway nor bars an agent", needs("gcc"), async (t) => {
  const body = `rpc.export("write", () => clock.after(200, () => {
    for (let count = 0, end = performance.now() + 33_000; performance.now() < end; count++) state.set("count", count);
    log.info("It has written.");
  }) && null);`;
  const plenum = installation(
    t,
    { agents: { idle: { use: "./idle.ts" }, writer: { use: "./writer.ts" } } },
    { "idle.ts": agentText(""), "writer.ts": agentText(body) },
  );
  const card = cardUnder(t, plenum);
  const gateway = await card.run();
  await plenum.output("rpc", "writer", "write");
  card.set({ syncMs: 3000 });
  t.ok(await Promise.race([gateway.exited.then(() => false), gateway.says(/It has written/)]), "it has not ended");
  await gateway.says(/waited .* for the disk in one turn/);
  t.notMatch(gateway.stderr, /blocking the gateway/);
  await gateway.stop("SIGKILL");
  await plenum.run();
  t.match(await plenum.json("agent", "status"), [{ state: "running" }, { state: "running" }]);
});

t.test("one slow turn leaves a gateway well, and three raise an alarm", async (t) => {
  const plenum = installation(
    t,
    { devices: { d: fakeDevice() }, agents: { a: { use: "./a.ts" } } },
    {
      "a.ts": agentText(
        'rpc.export("slow", () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 600));',
      ),
    },
  );
  const gateway = await plenum.run();
  await plenum.output("rpc", "a", "slow");
  await gateway.says(/a held the gateway for/);
  t.match(await agentRow(plenum, "a"), { health: "GOOD" });
  for (const _ of [2, 3]) await plenum.output("rpc", "a", "slow");
  t.match((await agentRow(plenum, "a")).alarms, [{ key: "kernel/overrun", text: /keeps having slow turns/ }]);
});

t.test("two agents that loop as they start are both barred, though the card is slow", needs("gcc"), async (t) => {
  const agents = { a: { use: "./a.ts" }, b: { use: "./b.ts" } };
  const plenum = installation(t, { agents }, { "a.ts": agentText("for (;;);"), "b.ts": agentText("while (1);") });
  const card = cardUnder(t, plenum, { syncMs: 60_000, only: "barred.json" });
  for (const name of Object.keys(agents)) {
    const blocked = card.spawn("run");
    await blocked.says(new RegExp(`the agent ${name} is blocking`));
    await blocked.stop();
  }
  await plenum.run();
  t.match(await plenum.json("agent", "status"), [{ state: "stopped" }, { state: "stopped" }]);
});
