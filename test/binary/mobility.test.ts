import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import fc from "fast-check";
import t from "tap";
import { agentRow, agentText, alarmsOf, authority, signedPackage } from "../support/agents.ts";
import { eventually, scratch } from "../support/scratch.ts";
import { vipGateway } from "../support/vip.ts";

const PING_PONG = resolve("docs/examples/ping-pong");
const KILLS = Number(process.env.KILLS ?? 12);

async function pair(t) {
  const store = scratch(t);
  await authority(store);
  const both = await Promise.all(["a", "b"].map((name) => vipGateway(t, {}, { name })));
  for (const [at, one] of both.entries()) {
    one.site.vip.allow = [{ key: both[1 - at].serverkey, role: "writer" }];
    one.site.remotes = { other: { url: both[1 - at].url } };
    one.site.packages = {
      trust: `${store}/ca.crt`,
      cert: `${store}/platform.crt`,
      cert_key: `${store}/platform.key`,
      receive: true,
    };
    await one.reload();
  }
  for (const { plenum } of both)
    await eventually(
      "it is linked",
      async () => (await plenum.json("rpc", "platform.remotes", "status"))[0].state === "ok",
    );
  const places = async () =>
    (await Promise.all(both.map(({ plenum }) => plenum.json("agent", "status")))).map((rows) =>
      rows.map(({ state }) => state).join(),
    );
  return { both, store, places };
}

t.test("the ping-pong example goes back and forth with its state, also as a child", async (t) => {
  const {
    both: [a, b],
    store,
    places,
  } = await pair(t);
  const path = await signedPackage(a.plenum, PING_PONG, store, { config: { stay: "10ms", visits: 4 } });
  for (const isolation of ["none", "process"]) {
    await a.plenum.output("agent", "install", path, "--start", "--tag", "ball", "--isolation", isolation);
    await eventually(
      "it has ended",
      async () =>
        (await b.plenum.json("rpc", "ping-pong", "visits")).length === 4 && `${await places()}` === ",running",
    );
    t.same(await b.plenum.json("rpc", "ping-pong", "visits"), ["a", "b", "a", "b"]);
    t.match(await agentRow(b.plenum, "ball"), { isolation, enabled: true });
    await b.plenum.output("agent", "remove", "ball");
  }
});

t.test("a receiver that will not have it says why, and the agent is never stopped", async (t) => {
  const {
    both: [a, b],
    store,
    places,
  } = await pair(t);
  a.plenum.write({
    "x.ts": agentText(
      'state.set("starts", (state.get("starts") ?? 0) + 1); rpc.export("starts", () => state.get("starts"));',
    ),
  });
  const contract = { requirements: { "cpu.bogomips": 0.6 } };
  const path = await signedPackage(a.plenum, "x.ts", store, { contract });
  await a.plenum.output("agent", "install", path, "--start");
  const foreign = scratch(t);
  await authority(foreign);
  const open = structuredClone(b.site);
  for (const [change, words] of [
    [{ packages: { trust: open.packages.trust } }, /receive: true/],
    [{ packages: { ...open.packages, "no-mobility": true } }, /switched off there/],
    [{ packages: { ...open.packages, trust: `${foreign}/ca.crt`, "no-verify": true } }, /foreign CA/],
    [{ agents: { hog: { exec: "sleep 600", contract } } }, /contract cannot be met/],
    [{ agents: { x: { use: "listener" } } }, /"x" is in use/],
    [{ actuator: { grants: ["x"] } }, /"x" is in use/],
    [{ vip: { ...open.vip, allow: [{ key: a.serverkey }] } }, /needs the role writer/],
  ]) {
    b.plenum.writeSite({ ...open, ...change });
    await b.plenum.output("reload");
    t.match(await a.plenum.plenum("agent", "send", "other", "x"), { status: 1, stderr: words });
  }
  await b.reload();
  t.equal(await a.plenum.json("rpc", "x", "starts"), 1);
  await a.plenum.output("agent", "send", "other", "x");
  await agentRow(b.plenum, "x");
  t.same([await places(), await b.plenum.json("rpc", "x", "starts")], [["", "running"], 2]);

  await b.plenum.output("agent", "remove", "x");
  const unsigned = (await a.plenum.output("pkg", "package", "x.ts")).trim();
  t.match(await a.plenum.plenum("agent", "send", "other", unsigned), {
    status: 1,
    stderr: /not signed up to the initiator/,
  });
  await a.plenum.output("agent", "send", "other", path);
  await agentRow(b.plenum, "x");
  t.same(await places(), ["", "running"]);
  await b.gateway.stop("SIGTERM");
  await b.plenum.run("--no-mobility");
  t.match(await b.plenum.plenum("agent", "send", "other", "x"), { status: 1, stderr: /switched off here/ });
});

t.test(
  "if both ends die once it has been stopped, it waits for the receiver's word, and then goes on at home",
  async (t) => {
    const {
      both: [a, b],
      store,
      places,
    } = await pair(t);
    a.plenum.write({
      "x.ts": agentText(
        'onStop(() => { log.info("stopping"); return new Promise((resolve) => setTimeout(resolve, 3000)); });',
      ),
    });
    await a.plenum.output("agent", "install", await signedPackage(a.plenum, "x.ts", store), "--start");
    a.plenum.spawn(["agent", "send", "other", "x"]);
    await a.gateway.says(/x: stopping/);
    await Promise.all([a, b].map(({ gateway }) => gateway.stop("SIGKILL")));
    await a.plenum.run();
    t.match(
      alarmsOf(await agentRow(a.plenum, "x", ({ state, alarms }) => state === "moving" && alarms.length > 0)),
      /stopped until other says/,
    );
    t.match(await a.plenum.plenum("agent", "start", "x"), { status: 1, stderr: /may have moved/ });
    t.match(await a.plenum.plenum("agent", "remove", "x"), { status: 1, stderr: /the only copy/ });
    await b.plenum.run();
    await agentRow(a.plenum, "x");
    t.same(await places(), ["running", ""]);
  },
);

t.test("whenever either end is killed, an agent that keeps moving never runs twice, and keeps its state", async (t) => {
  const { both, store, places } = await pair(t);
  const ledger = `${store}/ledger`;
  const body = `const count = (state.get("count") ?? 0) + 1;
    state.set("count", count);
    appendFileSync("${ledger}", count + " " + context.site.name + "\\n");
    const go = () => existsSync("${ledger}.end") || move("other").catch(() => clock.after(20, go));
    clock.after(0, go);`;
  const [{ plenum }] = both;
  plenum.write({ "x.ts": agentText(body, 'import { appendFileSync, existsSync } from "node:fs";') });
  await plenum.output("agent", "install", await signedPackage(plenum, "x.ts", store), "--start");
  const starts = () =>
    readFileSync(ledger, "utf8")
      .trim()
      .split("\n")
      .map((line) => line.split(" "));
  const moves = () => starts().filter(([, name], at, all) => name !== all[at - 1]?.[1]).length;
  // Those lines come just before the receiver's answer, and just after it.
  const moments = fc.sample(fc.tuple(fc.nat(1), fc.constantFrom(/has arrived/, /has moved/, /./), fc.nat(150)), {
    seed: 9,
    numRuns: KILLS,
  });
  for (const [which, line, wait] of moments) {
    const before = moves();
    await eventually("it moves again", () => moves() > before);
    await new Promise((resolve) => both[which].gateway.child.stderr.on("data", (text) => line.test(text) && resolve()));
    if (line.source === ".") await Bun.sleep(wait);
    await both[Number(wait % 2 === 0)].gateway.stop("SIGKILL");
    both[Number(wait % 2 === 0)].gateway = await both[Number(wait % 2 === 0)].plenum.run();
  }
  await Bun.write(`${ledger}.end`, "");
  await eventually("it is in one place", async () => (await places()).sort().join() === ",running");
  const counts = starts().map(([count]) => Number(count));
  t.same(
    counts.filter((count, at) => count <= counts[at - 1]),
    [],
    "no start had a state that another had too",
  );
});
