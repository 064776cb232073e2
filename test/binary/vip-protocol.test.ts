// pyzmq against the compiled binary, over CURVE. The exchanges are those captured from VOLTTRON 9.0.4.
import { readFileSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import t from "tap";
import { fakeDevice, HOST, installation } from "../support/binary.ts";
import { needs, PYTHON } from "../support/needs.ts";
import { launch } from "../support/processes.ts";
import { vipGateway } from "../support/vip.ts";

const ZMQ = needs("python3-zmq");
const rpc = (keys) => ({ jsonrpc: "2.0", ...keys });
const bodyOf = (frames) => JSON.parse(frames.at(-1));

t.test("a stock agent's start-up is answered as captured", ZMQ, async (t) => {
  const { connect, plenum } = await vipGateway(t, { demo: { capabilities: { cap_x: null } } });
  const demo = connect("demo");
  demo.send("", "connect.hello.0", "hello", "hello");
  t.match(await demo.next(), [
    /^$/,
    "VIP1",
    "demo",
    "connect.hello.0",
    "hello",
    "welcome",
    "1.0",
    /^[\w-]{36}$/,
    "demo",
  ]);
  for (const _ of [1, 2]) demo.send("", "A", "pubsub", "synchronize", "connected", { subscriptions: {} });
  demo.send(
    "config.store",
    "1797823107.8762119222510",
    "RPC",
    rpc({ method: "initialize_configs", params: ["demo"], id: "B" }),
  );
  const headers = { TimeStamp: "2026-12-21T03:18:27.883844+00:00", min_compatible_version: "3.0" };
  demo.send("", "C", "pubsub", "publish", "heartbeat/demo", { bus: "", headers, message: "GOOD" });
  t.same(await demo.next((frames) => frames[3] === "C"), ["", "VIP1", "demo", "C", "pubsub", "request_response", "1"]);
  t.same(await demo.call("platform.auth", "get_user_to_capabilities"), {
    demo: { cap_x: null },
    "config.store": { sync_agent_config: null },
  });
  t.notOk(
    demo.heard.some((frames) => frames.at(-1).includes('"B"')),
    "the store is sent before the call returns",
  );
  t.same(await demo.answer("config.initial_update"), { peer: "config.store", user: "config.store", params: [{}] });
  t.same(bodyOf(await demo.next((frames) => frames[0] === "config.store")), rpc({ id: "B", result: null }));
  const methods = { boom: [], guarded: ["cap_x"] };
  t.same(await demo.call("platform.auth", "update_id_rpc_authorizations", ["demo", methods]), methods);
  t.match(await demo.call("platform.health", "get_platform_health"), { demo: { message: "GOOD" } });

  const setting = plenum.output(
    "rpc",
    "config.store",
    "set_config",
    '"demo"',
    '"c1"',
    JSON.stringify('{"a": 1} # why'),
    '"json"',
  );
  t.same((await demo.answer("config.update")).params, {
    "*args": ["NEW", "c1"],
    "**kwargs": { contents: { a: 1 }, trigger_callback: true },
  });
  await setting;
  t.same(await demo.call("config.store", "get_config", { identity: "demo", config_name: "C1", raw: false }), { a: 1 });
});

t.test("the router's own subsystems, and its errors", ZMQ, async (t) => {
  const { connect, address, serverkey } = await vipGateway(t, { raw: {}, other: {} }, { name: "shop" });
  const raw = connect("raw");
  const exchange = (...message) => raw.send(...message) && raw.next((frames) => frames[3] === message[1]);
  t.same(await exchange("ghost", "i", "RPC", "{}"), [
    "",
    "VIP1",
    "raw",
    "i",
    "error",
    "113",
    "No route to host",
    "ghost",
    "RPC",
  ]);
  t.same(await exchange("", "i", "bogus"), ["", "VIP1", "", "i", "error", "93", "Protocol not supported", "", "bogus"]);
  t.same(await exchange("", "H", "query", "platform-version"), ["", "VIP1", "", "H", "query", "", "9.0.4"]);
  for (const [name, value] of Object.entries({
    serverkey,
    "instance-name": "shop",
    addresses: `["${address}"]`,
    constructor: "",
  }))
    t.equal((await raw.ask("", "query", name)).at(-1), value);
  for (const peer of ["", "platform.driver"])
    t.same((await raw.ask(peer, "ping", "ping", "\xff\0")).slice(5), ["pong", "\xff\0"]);
  t.same((await raw.ask("", "peerlist", "x")).slice(5), ["error", "unknown operation"]);
  for (const junk of [["x"], ["", "VIP2", "", "j", "hello"], ["", "VIP1"]]) raw.sendFrames(...junk);

  const other = connect("other");
  await other.hello();
  t.same((await raw.next()).slice(4), ["peerlist", "add", "other"], "and junk got no answer");
  t.ok(
    new Set((await raw.ask("", "peerlist", "list")).slice(5)).isSupersetOf(
      new Set(["listing", "other", "platform.historian"]),
    ),
  );
  raw.sendFrames("other", "VIP1", "forged", "7", "channel", "1.5", "\xb0");
  t.same(await other.next(), ["raw", "VIP1", "raw", "7", "channel", "1.5", "\xb0"], "bytes are relayed untouched");
  await other.process.stop();
  t.same((await raw.next()).slice(4), ["peerlist", "drop", "other"]);
});

t.test("publish and subscribe, in the styles of 9 and 3.0, between agents inside and outside", ZMQ, async (t) => {
  const { connect, plenum } = await vipGateway(t, { raw: {}, old: {} }, { devices: { d: fakeDevice() } });
  const [raw, old] = [connect("raw"), connect("old")];
  t.same((await raw.subscribe(["u", "un", "devices/"])).slice(5), ["request_response", "\x01"]);
  await old.call("pubsub", "pubsub.subscribe", ["un", ""]);
  raw.send("", "i", "pubsub", "publish", "u", '{"bus": "", "headers": {}, "message": "\xc2\xb0F"}');
  t.same(await raw.delivery("u"), { sender: "raw", bus: "", headers: {}, message: "°F" });
  raw.send("", "i", "pubsub", "publish", "u1", '{"bus": "", "headers": {}, "message": [60.0, NaN]}');
  t.match((await raw.next((frames) => frames[6] === "u1"))[7], '"message": [60.0, NaN]');
  t.match(await raw.delivery("devices/d/all"), {
    sender: "platform.driver",
    message: [{ Temp: 71.5, Total: 2n ** 64n - 1n }],
  });

  t.equal(await raw.publish("unit", 1, { a: "b" }), 2, "one copy for each subscriber");
  t.same(
    bodyOf(await old.next((frames) => frames[0] === "pubsub")),
    rpc({ method: "pubsub.push", params: ["raw", "", "unit", { a: "b" }, 1] }),
  );
  t.equal(await old.call("pubsub", "pubsub.publish", { topic: "u2", message: 2 }), 1);
  t.match(await raw.delivery("u2"), { sender: "old", message: 2 });
  await plenum.output("pub", "u3", "3");
  t.match(await raw.delivery("u3"), { message: 3 });
  t.same(bodyOf(await raw.ask("", "pubsub", "list", { prefix: "u", bus: "" })), [
    ["", "u", true],
    ["", "un", true],
  ]);

  await raw.ask("", "pubsub", "unsubscribe", { internal: { prefix: ["u"], bus: "" } });
  t.same([await raw.publish("u4", 0), await raw.publish("un4", 0)], [0, 2]);
  raw.send("", "s", "pubsub", "synchronize", "connected", { subscriptions: { internal: { "": ["v"] } } });
  t.same([await raw.publish("v", 0), await raw.publish("un5", 0)], [1, 1]);
  for (const args of [["publish", "t", "{"], ["subscribe", "[]"], ["auth_update", "{}"], []])
    t.same((await raw.ask("", "pubsub", ...args)).slice(4, 6), ["error", "22"]);
});

t.test("RPC: calls, keywords, notifications, batches and inspect, in both directions", ZMQ, async (t) => {
  const inside = `import { defineAgent, z } from "plenum";
export default defineAgent({ name: "inside", start({ rpc }) {
  const notes = [];
  rpc.export("note", { params: { a: z.number(), b: z.number().default(0) } }, ({ a, b }, { caller }) => notes.push(caller) && a - b);
  rpc.export("notes", () => [...notes]);
  rpc.export("relay", (peer) => rpc.call(peer, "echo", "°"));
} });`;
  const { connect } = await vipGateway(
    t,
    { raw: {}, demo: {} },
    { agents: { inside: { use: "./inside.ts" } } },
    { "inside.ts": inside },
  );
  const [raw, demo] = [connect("raw"), connect("demo")];
  for (const params of [[5, 2], { b: 2, a: 5 }, { "*args": [5], "**kwargs": { b: 2 } }])
    t.equal(await raw.call("inside", "note", params), 3);
  raw.send("inside", "n", "RPC", rpc({ method: "note", params: [1] }));
  const batch = [
    rpc({ method: "notes", id: "a" }),
    rpc({ method: "note", params: [1] }),
    rpc({ method: "nope", id: "G" }),
  ];
  t.match(bodyOf(await raw.ask("inside", "RPC", batch)), {
    length: 2,
    0: { id: "a", result: { length: 4, 3: "raw" } },
    1: { id: "G", error: { code: -32601, message: "unimplemented method" } },
  });
  t.notOk(raw.heard.some((frames) => frames[3] === "n"));
  t.ok((await raw.call("inside", "inspect")).methods.includes("relay"));
  t.same(Object.keys((await raw.call("inside", "note.inspect")).params), ["a", "b"]);
  await t.rejects(raw.call("inside", "note", []), { code: -32000, exc_type: "builtins.TypeError" });
  t.match(bodyOf(await raw.ask("inside", "RPC", "{")), { error: { code: -32700 } });

  await demo.hello();
  const relayed = raw.call("inside", "relay", ["demo"]);
  t.same(await demo.answer("echo", "back"), { peer: "inside", user: "inside", params: ["°"] });
  t.equal(await relayed, "back");
  const abandoned = raw.call("inside", "relay", ["demo"]).catch((error) => error);
  await demo.next((frames) => frames[4] === "RPC");
  await demo.process.stop();
  t.match((await abandoned).message, /demo stopped before it answered/);
});

t.test("long replies come whole, alone and in a batch", ZMQ, async (t) => {
  const inside = `import { defineAgent } from "plenum";
export default defineAgent({ name: "inside", start({ rpc }) {
  rpc.export("count", (length) => Array.from({ length }, (_, n) => n + "°"));
} });`;
  const agents = { inside: { use: "./inside.ts" } };
  const raw = (await vipGateway(t, { raw: {} }, { agents }, { "inside.ts": inside })).connect("raw");
  const lengths = [90_000, 0, 40_000];
  const calls = lengths.map((length, id) => rpc({ method: "count", params: [length], id }));
  const replies = lengths.map((length, id) => rpc({ id, result: Array.from({ length }, (_, n) => `${n}°`) }));
  t.ok(isDeepStrictEqual(bodyOf(await raw.ask("inside", "RPC", calls[0])), replies[0]));
  t.ok(isDeepStrictEqual(bodyOf(await raw.ask("inside", "RPC", calls)), replies));
});

t.test("the Python agent in the docs runs", ZMQ, async (t) => {
  const [, program] = /```python\n(.*?)```/s.exec(readFileSync("docs/vip.md", "utf8"));
  const devices = { "store/rtu1": { driver: "fake", interval: "100ms", points: { ZoneTemp: { value: 80 } } } };
  const { plenum, address, serverkey, pairs } = await vipGateway(
    t,
    { analytics: {} },
    { devices },
    { "agent.py": program },
  );
  const listener = plenum.spawn(["sub", "analysis/"]);
  const env = {
    VOLTTRON_VIP_ADDR: address,
    VOLTTRON_SERVERKEY: serverkey,
    AGENT_PUBLICKEY: pairs.analytics.public,
    AGENT_SECRETKEY: pairs.analytics.secret,
  };
  launch(t, PYTHON, ["agent.py"], { cwd: plenum.folder, env });
  await listener.says(/comfort/);
  t.match(await plenum.output("query", "comfort/rtu1/TooWarm"), /true/);
});

t.test("a site with no use for libzmq does not load it", async (t) => {
  const isLoaded = async (site) => {
    const plenum = installation(t, site);
    const { pid } = await plenum.run();
    await plenum.output("status");
    return readFileSync(`/proc/${pid}/maps`, "utf8").includes(HOST === "bun" ? "libstdc++" : "libzmq");
  };
  t.same([await isLoaded({ name: "a" }), await isLoaded({ vip: null })], [false, true]);
});
