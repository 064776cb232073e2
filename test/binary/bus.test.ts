import t from "tap";
import { fakeDevice, installation } from "../support/binary.ts";
import { eventually } from "../support/scratch.ts";

const TOO_WARM = `import { defineAgent, z } from "plenum";
export default defineAgent({
  name: "too-warm",
  config: z.object({ device: z.string(), limit: z.number().default(78) }),
  start({ config, bus, rpc, health }) {
    bus.subscribe(\`devices/\${config.device}/all\`, ({ message: [values] }) => {
      if (values.Temp > config.limit) health.alert("too-warm", \`\${values.Temp} °F\`);
    });
    rpc.export("limit", (): number => config.limit);
    rpc.export("misbehave", () => void setTimeout(() => { throw new Error("stray"); }));
  },
});`;

const SITE = {
  devices: { rtu: fakeDevice() },
  agents: {
    ear: { use: "listener", prefix: "test/" },
    warm: { use: "./agents/too-warm.ts", device: "rtu", limit: 70 },
  },
};
const FILES = { "agents/too-warm.ts": TOO_WARM };
const stateOf = async (plenum, identity) =>
  (await plenum.json("status")).agents.find((agent) => agent.identity === identity).state;

t.test("pub, sub and rpc reach the bus, and keep 64-bit integers exact", async (t) => {
  const plenum = installation(t, SITE, FILES);
  const gateway = await plenum.run();
  const sub = plenum.spawn(["sub", "test/", "--count", 1, "--json"]);
  await sub.says(/Listening/);
  await plenum.output("pub", "other", "1");
  await plenum.output("pub", "test/a", '{"n": 18446744073709551615}', "--headers", '{"h": 1}');
  t.equal(await sub.exited, 0);
  t.equal(
    sub.stdout,
    '{"topic":"test/a","headers":{"h":1},"message":{"n":18446744073709551615},"sender":"control.connection"}\n',
  );
  await gateway.says(/ear: test\/a from control.connection.*18446744073709551615/);
  t.equal(await plenum.output("rpc", "platform.driver", "get_point", '"rtu"', "Total"), "18446744073709551615\n");
  t.match(await plenum.json("rpc", "platform.historian", "query", "--kwargs", '{"topic": "rtu/Temp", "count": 1}'), {
    values: [[/\+00:00$/, 71.5]],
  });
  t.match(await plenum.plenum("rpc", "platform.driver", "get_pont"), { status: 1, stderr: /Did you mean "get_point"/ });
});

t.test("a site's own agent runs with only the binary, and its stray error does not end the gateway", async (t) => {
  const plenum = installation(t, SITE, FILES);
  const gateway = await plenum.run();
  t.equal(await plenum.json("rpc", "warm", "limit"), 70);
  await plenum.output("rpc", "warm", "misbehave");
  await gateway.says(/Uncaught: Error: stray/);
  t.match(await eventually("it raises its alarm", async () => /ALARM.*°F.*/.exec(await plenum.output("status"))), [
    "ALARM  71.5 °F  (warm)",
  ]);
  plenum.write({ "agents/too-warm.ts": TOO_WARM.replace("number => config.limit", "number => -config.limit") });
  t.equal(await plenum.output("reload"), "agent warm changed\n");
  t.equal(await plenum.json("rpc", "warm", "limit"), -70);
  plenum.write({ "agents/too-warm.ts": "\nexport default {{" });
  t.match(await plenum.plenum("check"), { status: 1, stderr: /site.yaml:\d+:\d+ {2}agent warm: cannot load .*line 2/ });
});

t.test("platform/shutdown_agent stops one agent, and platform/shutdown the gateway", async (t) => {
  const plenum = installation(t, SITE, FILES);
  const gateway = await plenum.run();
  await plenum.output("pub", "platform/shutdown_agent", '"platform.historian"');
  await plenum.output("pub", "platform/shutdown_agent", '"ear"');
  await eventually("it has stopped", async () => (await stateOf(plenum, "ear")) === "stopped");
  t.same([await stateOf(plenum, "warm"), await stateOf(plenum, "platform.historian")], ["running", "running"]);
  await plenum.output("reload");
  t.equal(await stateOf(plenum, "ear"), "running");
  await plenum.output("pub", "platform/shutdown", '"maintenance"');
  t.equal(await gateway.exited, 0);
  t.match(gateway.stderr, /Stopping: control.connection asked: maintenance/);
});

t.test("query and export give the same history whether the gateway runs or not, and text stays text", async (t) => {
  const plenum = installation(t, { historian: { commit_interval: "1h" } });
  const gateway = await plenum.run();
  const publish = (hour, values) =>
    plenum.output(
      "pub",
      "devices/a/all",
      JSON.stringify([values, {}]),
      "--headers",
      `{"Date": "2026-03-01T0${hour}:00:00.5+01:00"}`,
    );
  await publish(3, { T: -2.5, Note: '=cmd("x"), ok' });
  await publish(2, { T: 1, On: true });
  const expected = `timestamp,topic,value
2026-03-01T01:00:00.500Z,a/T,1
2026-03-01T01:00:00.500Z,a/On,true
2026-03-01T02:00:00.500Z,a/T,-2.5
2026-03-01T02:00:00.500Z,a/Note,"'=cmd(""x""), ok"
`;
  t.equal(await plenum.output("export"), expected);
  await gateway.stop();
  t.equal(await plenum.output("export"), expected);
  t.equal(
    await plenum.output("query", "a/T", "--from", "2026-03-01T02:00Z", "--to", "2026-03-02"),
    "timestamp,topic,value\n2026-03-01T02:00:00.500Z,a/T,-2.5\n",
  );
  t.same(await plenum.json("query", "a/t", "--newest-first"), {
    topic: "a/T",
    metadata: {},
    values: [
      ["2026-03-01T02:00:00.500Z", -2.5],
      ["2026-03-01T01:00:00.500Z", 1],
    ],
  });
  t.match(await plenum.plenum("query", "a/Not"), { status: 1, stderr: /Did you mean "a\/Note"/ });
  t.match(await plenum.plenum("export", "-o", "site.yaml"), { status: 1, stderr: /already exists/ });
});
