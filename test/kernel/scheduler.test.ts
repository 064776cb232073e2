import t from "tap";
import { DAY, HOUR, MINUTE, SECOND } from "../../src/common/duration.ts";
import { sleep } from "../../src/kernel/clock.ts";
import { ManualClock } from "../../src/kernel/manual-clock.ts";
import { runPeriodically } from "../../src/kernel/periodic.ts";
import { testKernel } from "../support/kernel.ts";

t.test("a busy agent takes turns with a quiet one, and timers get in between", async (t) => {
  const { start, clock, statusOf } = testKernel();
  const order = [];
  start("busy", ({ bus }) =>
    bus.subscribe("work", () => {
      clock.block(1);
      order.push("busy");
    }),
  );
  start("quiet", ({ bus }) => bus.subscribe("hello", () => order.push("quiet")));
  const { bus } = start("writer");
  for (let n = 0; n < 100; n++) bus.publish("work");
  bus.publish("hello");
  clock.after(3, () => order.push("timer"));
  await clock.advance(200);
  t.equal(order.length, 102);
  t.ok(order.indexOf("quiet") <= 2);
  t.ok(order.indexOf("timer") <= 10);
  t.equal(statusOf("busy").busy_ms, 100);
});

t.test("an agent that keeps holding the event loop is named, and a slow turn now and then is no alarm", async (t) => {
  const { start, clock, statusOf } = testKernel();
  start("hog", (context) => context.clock.every(MINUTE, () => clock.block(900)));
  start("rare", (context) => context.clock.every(6 * MINUTE, () => clock.block(900)));
  await clock.advance(1.5 * MINUTE);
  t.same(statusOf("hog").alarms, []);
  await clock.advance(2 * MINUTE);
  t.match(statusOf("hog").alarms, [{ key: "kernel/overrun", text: "hog held the gateway for 900ms in one turn" }]);
  await clock.advance(60 * MINUTE);
  t.same(statusOf("rare").alarms, []);
});

function periodic(interval, options = {}, job = () => {}) {
  const clock = new ManualClock(Date.UTC(2026, 0, 1, 0, 0, 3));
  const record = { clock, runs: [], missed: 0 };
  const run = (slot) => {
    record.runs.push({ slot, now: clock.now(), monotonic: clock.monotonic() });
    return job(clock);
  };
  runPeriodically(clock, interval, run, { ...options, onMissed: (count) => (record.missed += count) });
  return record;
}

t.test("a periodic job keeps to the clock for a day, at its offset", async (t) => {
  const { clock, runs } = periodic(5 * MINUTE, { offset: 40 });
  await clock.advance(DAY);
  t.equal(runs.length, 288);
  t.ok(runs.every(({ slot, now }) => slot % (5 * MINUTE) === 0 && now === slot + 40));
});

t.test("a job never overlaps itself, and never bursts to catch up", async (t) => {
  const slow = periodic(SECOND, {}, (clock) => sleep(clock, 2500));
  await slow.clock.advance(9 * SECOND);
  t.same(
    slow.runs.map((run) => run.monotonic),
    [1000, 4000, 7000],
  );
  t.equal(slow.missed, 6);

  const held = periodic(SECOND);
  held.clock.block(5500);
  await held.clock.advance(1000);
  t.same(
    held.runs.map((run) => run.monotonic),
    [5500, 6000],
  );
  t.equal(held.missed, 4);
});

for (const step of [HOUR + 1234, -HOUR - 1234]) {
  t.test(`when the clock is set by ${step} ms, runs realign with no burst and no stall`, async (t) => {
    const { clock, runs } = periodic(10 * SECOND);
    await clock.advance(30 * SECOND);
    clock.step(step);
    await clock.advance(60 * SECOND);
    t.ok(runs.length >= 9 && runs.length <= 10, `${runs.length} runs`);
    t.equal(runs.at(-1).now % (10 * SECOND), 0);
  });
}
