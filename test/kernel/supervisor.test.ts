import t from "tap";
import { listenerAgent } from "../../agents/apps/listener/index.ts";
import { HOUR, MINUTE, SECOND } from "../../src/common/duration.ts";
import { lineLog } from "../../src/kernel/log.ts";
import { testKernel } from "../support/kernel.ts";

t.test("a handler that throws or rejects costs one message", async (t) => {
  const { start, clock, statusOf } = testKernel();
  const heard = [];
  const { bus } = start("a", ({ bus }) =>
    bus.subscribe("n", ({ message }) => {
      if (message === 1) throw new Error("thrown");
      return message === 2 ? Promise.reject(new Error("rejected")) : heard.push(message);
    }),
  );
  for (const n of [0, 1, 2, 3]) bus.publish("n", n);
  await clock.advance();
  t.same(heard, [0, 3]);
  t.match(statusOf("a"), { state: "running", errors: 2, restarts: 0, health: "BAD" });
  await clock.advance(12 * MINUTE);
  t.equal(statusOf("a").health, "GOOD", "the alarm passes once it stops happening");
});

t.test("an agent that fails is started again with back-off, until it works", async (t) => {
  const { start, clock, statusOf } = testKernel();
  const starts = [];
  start("a", () => {
    if (starts.push(clock.monotonic()) < 5) throw new Error("not yet");
  });
  await clock.advance(2 * SECOND);
  t.match(statusOf("a"), { state: "restarting", alarms: [{ text: /a failed: not yet/ }] });
  await clock.advance(HOUR);
  t.same(starts, [0, 1000, 3000, 7000, 15000]);
  t.match(statusOf("a"), { state: "running", restarts: 4, health: "GOOD" });
});

t.test("all that an agent registered ends when it stops", async (t) => {
  const { start, clock, supervisor, kernel } = testKernel();
  const events = [];
  const context = start("a", ({ bus, rpc, clock, onStop, signal }) => {
    bus.subscribe("x", () => events.push("message"));
    rpc.export("m", () => 1);
    clock.every(SECOND, () => events.push("tick"));
    clock.after(SECOND, () => events.push("timer"));
    onStop(() => events.push("first hook"));
    onStop(() => events.push(`second hook, aborted: ${signal.aborted}`));
  });
  await clock.advance();
  await supervisor.stop("a");
  await clock.advance();
  t.equal(clock.pendingTimers, 0);
  t.equal(kernel.bus.publish({ topic: "x", headers: {}, message: null, sender: "b" }), 0);
  await t.rejects(kernel.router.call("b", { peer: "a", method: "m" }), { code: "Unreachable" });
  context.clock.every(SECOND, () => events.push("late tick"));
  await clock.advance(MINUTE);
  t.same(events, ["second hook, aborted: true", "first hook"]);
});

t.test("a stop hook that hangs is cut off", async (t) => {
  const { start, settle, supervisor, logs } = testKernel();
  start("a", ({ onStop }) => onStop(() => new Promise(() => {})));
  await settle(supervisor.stop("a"));
  t.match(logs, [/did not stop within 5s/]);
});

t.test("heartbeats tell an agent's health, and an alarm is announced once", async (t) => {
  const { start, clock } = testKernel();
  const heard = [];
  start("watcher", ({ bus }) => {
    for (const prefix of ["heartbeat/a", "alerts/"])
      bus.subscribe(prefix, ({ topic, message }) => heard.push([topic, message]));
  });
  const { health } = start("a");
  await clock.advance(MINUTE);
  health.alert("hot", "80 °F");
  health.alert("hot", "81 °F");
  health.clear("hot");
  await clock.advance();
  const beat = (status) => ["heartbeat/a", status];
  t.match(heard, [
    beat("GOOD"),
    beat("GOOD"),
    ["alerts/a/site_a", /"status":"BAD","context":"80 °F"/],
    beat("BAD"),
    beat("GOOD"),
  ]);
  t.equal(heard.length, 5);
});

t.test("the listener logs what passes on the bus, its own heartbeat too", async (t) => {
  const { start, clock, supervisor, logs } = testKernel();
  supervisor.start({
    identity: "ear",
    definition: listenerAgent,
    config: listenerAgent.config.parse({ heartbeat_period: 5 }),
  });
  start("a").bus.publish("x/y", { big: 2n ** 63n }, { h: 1 });
  await clock.advance(5 * SECOND);
  t.ok(logs.includes('info ear: x/y from a, headers {"h":1}: {"big":9223372036854775808}'));
  t.ok(logs.some((line) => line.startsWith("info ear: heartbeat/listeneragent from ear")));
});

t.test("outside text cannot forge a log line or drive a terminal", async (t) => {
  const lines = [];
  const sink = lineLog({ clock: testKernel().clock, least: "info", format: "text", write: (line) => lines.push(line) });
  sink("debug", "a", "hidden");
  sink("info", "a", "one\ntwo\x1b[2J");
  t.same(lines, ["2026-01-01T00:00:00.000Z info  a: one\\ntwo\\x1b[2J\n"]);
});
