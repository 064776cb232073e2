// Random requests, cancels, holds, clock moves, outages and restarts, beside a model that knows only what callers were told.
import fc from "fast-check";
import t from "tap";
import { SECOND } from "../../../../src/common/duration.ts";
import { modbus, plant } from "../../../support/actuator.ts";

const AGENTS = ["a", "b", "c"];
const UNITS = [1, 2];
const GRACE = 10 * SECOND;
/** The longest wait between tries of a release, and the time that one takes. */
const SLACK = 17 * SECOND;
const ORIGINAL = 720;

const agent = fc.constantFrom(...AGENTS);
const unit = fc.constantFrom(...UNITS);
const priority = fc.constantFrom("HIGH", "LOW", "LOW_PREEMPT");
const seconds = (min, max) => fc.integer({ min, max }).map((count) => count * SECOND);
const step = (kind, parts) => fc.record({ kind: fc.constant(kind), ...parts });
const anyStep = fc.oneof(
  step("request", {
    agent,
    priority,
    task: fc.nat(3),
    slots: fc.array(fc.tuple(unit, seconds(-5, 30), seconds(1, 60)), { minLength: 1, maxLength: 2 }),
  }),
  step("request", {
    agent,
    priority: fc.constant("HIGH"),
    task: fc.nat(3),
    slots: fc.tuple(fc.tuple(unit, seconds(0, 0), seconds(1, 60))),
  }),
  step("cancel", { agent, task: fc.nat(3) }),
  step("hold", { agent, unit, priority, duration: seconds(1, 60) }),
  step("hold", { agent, unit, priority, duration: seconds(1, 60) }),
  step("wait", { ms: seconds(1, 40) }),
  step("set the clock", { ms: seconds(-100, 100) }),
  step("restart", { down: seconds(0, 40), reboot: fc.boolean(), ms: fc.oneof(fc.constant(0), seconds(-100, 100)) }),
  step("stop", { agent }),
  step("switch", { unit }),
);

async function holdsUp(steps) {
  const devices = Object.fromEntries(UNITS.map((number) => [`d${number}`, modbus(number, { interval: "1h" })]));
  const real = await plant({ devices, actuator: { preempt_grace_time: `${GRACE}ms` } });
  const { clock, line, call } = real;
  const units = new Map(line.units);
  /** By unit: the monotonic time by which its set point must be back, and since when it can be reached. */
  const model = new Map(UNITS.map((number) => [number, { due: 0, reachableSince: 0 }]));

  const actions = {
    request({ agent, priority, task, slots }) {
      const at = (ms) => new Date(clock.now() + ms).toISOString();
      return call(
        agent,
        "request_new_schedule",
        agent,
        `t${task}`,
        priority,
        slots.map(([number, from, length]) => [`d${number}`, at(from), at(from + length)]),
      );
    },
    cancel: ({ agent, task }) => call(agent, "request_cancel_schedule", agent, `t${task}`),
    async hold({ agent, unit, priority, duration }) {
      const isMade = await call(agent, "hold", `d${unit}/SetPoint`, 60, `${duration}ms`, priority).catch(() => false);
      if (isMade) Object.assign(model.get(unit), { due: clock.monotonic() + duration, holder: agent });
    },
    wait: ({ ms }) => clock.advance(ms),
    "set the clock": ({ ms }) => clock.step(ms),
    async restart({ down, reboot, ms }) {
      await clock.advance(SECOND);
      await real.restart({ down, reboot, meanwhile: () => clock.step(ms) });
      for (const expected of model.values()) {
        expected.reachableSince = Math.max(expected.reachableSince, clock.monotonic());
        // Across a boot only the time of day tells how long it was, and it cannot tell of time that it did not count.
        if (reboot && ms < 0) expected.due += Math.min(down, -ms);
      }
    },
    async stop({ agent }) {
      real.agent(agent);
      await real.stopAgent(agent);
      for (const expected of model.values())
        if (expected.holder === agent) expected.due = Math.min(expected.due, clock.monotonic());
    },
    switch({ unit }) {
      if (!line.units.delete(unit)) line.units.set(unit, units.get(unit));
      model.get(unit).reachableSince = line.units.has(unit) ? clock.monotonic() : Number.POSITIVE_INFINITY;
    },
  };

  /** Asks at one instant. A value of no type gets a ValueError from whoever has the lock, and so nothing is written. */
  async function holdersOf(number) {
    const asked = AGENTS.map((name) =>
      real
        .agent(name)
        .rpc.call("platform.actuator", "set_point", name, `d${number}/Damper`, {})
        .catch(({ code }) => code),
    );
    await clock.advance();
    return (await Promise.all(asked)).flatMap((code, at) => (code === "LockError" ? [] : [AGENTS[at]]));
  }

  for (const { kind, ...parts } of [...steps, { kind: "wait", ms: 120 * SECOND }]) {
    await actions[kind](parts);
    for (const [number, { due, reachableSince }] of model) {
      const holders = await holdersOf(number);
      if (holders.length > 1) throw new Error(`${holders} all have d${number}`);
      const hold = (await call("watcher2", "holds")).find(
        ({ topic, state, left_ms }) => topic.startsWith(`d${number}/`) && state === "held" && left_ms > 0,
      );
      if (hold && hold.holder !== holders[0])
        throw new Error(`${hold.holder} has a hold on d${number}, and ${holders} the lock`);
      const isOverdue = clock.monotonic() > Math.max(due, reachableSince) + SLACK;
      if (isOverdue && units.get(number).tables.holding.get(0) !== ORIGINAL)
        throw new Error(`the hold on d${number} outlived its time`);
    }
  }
}

t.test(
  "there are never two holders of one device, nor a hold that outlives its time on a device that answers",
  async (t) => {
    await t.resolves(
      fc.assert(fc.asyncProperty(fc.array(anyStep, { minLength: 5, maxLength: 25, size: "max" }), holdsUp), {
        seed: 1,
        numRuns: 250,
      }),
    );
  },
);
