// Each fault by itself, with the figures worked out by hand. Readings are a minute apart, and rise by 10.
import t from "tap";
import { runAtOnce } from "../../../src/common/steps.ts";
import { CounterReadings } from "../../../src/store/consumption/counter-readings.ts";
import { deriveConsumption } from "../../../src/store/consumption/derive.ts";
import { curveOf, DAY, MINUTE } from "../../support/meters.ts";

const START = 20_000 * DAY;
const counting = (from, count = 20, by = 10) =>
  Array.from({ length: count }, (_, at) => Number((from + by * at).toFixed(6)));
const missing = (count) => Array(count).fill(undefined);
const timed = (values, interval = MINUTE) =>
  values.flatMap((value, at) => (value === undefined ? [] : [[START + at * interval, value]]));

function outcomeOf(values, rules) {
  const curve = curveOf(timed(values), rules);
  const whole = { from: START, to: START + (values.length - 1) * MINUTE };
  const { consumption, measuredTime, estimatedTime } = curve.usageIn(whole);
  const events = curve.eventsIn(whole).map(({ kind }) => kind);
  const leftOut = (whole.to - whole.from - measuredTime - estimatedTime) / MINUTE;
  return { consumption, estimated: estimatedTime / MINUTE, leftOut, events };
}

const swap = (old, first, minute = 20) => ({ swaps: [{ at: START + minute * MINUTE, old, new: first }] });

/** The readings and rules; then the consumption, the minutes estimated and left out, and the events. */
const CASES = {
  "plain counting": [counting(5000), {}, 190, 0, 0, []],
  "a meter that stands still": [counting(5000, 20, 0), {}, 0, 0, 0, []],
  "two readings": [[100, 7310], {}, 7210, 0, 0, []],
  "a new meter": [counting(0), {}, 190, 0, 0, []],
  "one missed poll": [[...counting(5000), undefined, ...counting(5210)], {}, 400, 0, 0, []],
  "a gap": [[...counting(5000), ...missing(99), ...counting(6190)], {}, 1380, 100, 0, ["gap"]],
  "a gap in an integral": [
    [...counting(5000), ...missing(99), ...counting(5190)],
    { stops_in_gaps: true },
    380,
    0,
    100,
    ["uncounted gap"],
  ],
  "a rollover of digits": [[...counting(999_805), ...counting(5)], {}, 390, 0, 0, ["rollover"]],
  "a rollover of bits": [[...counting(2 ** 32 - 195), ...counting(5)], {}, 390, 0, 0, ["rollover"]],
  "a rollover of scaled bits": [[...counting(4_294_947.296, 20, 1), ...counting(0, 20, 1)], {}, 39, 0, 0, ["rollover"]],
  "a signed rollover": [
    [...counting(2 ** 31 - 195), ...counting(5 - 2 ** 31)],
    { rollover: 2 ** 32 },
    390,
    0,
    0,
    ["rollover"],
  ],
  "a stated rollover": [[...counting(123_260), ...counting(4)], { rollover: 123_456 }, 390, 0, 0, ["rollover"]],
  "the same, unstated": [[...counting(123_260), ...counting(4)], {}, 384, 0, 1, ["reset"]],
  "a rollover at every tenth poll": [
    counting(3, 40).map((n) => n % 100),
    { rollover: 100 },
    390,
    0,
    0,
    Array(3).fill("rollover"),
  ],
  "a rollover in a gap": [
    [...counting(999_500), ...missing(49), ...counting(190)],
    {},
    880,
    50,
    0,
    ["rollover", "gap"],
  ],
  "a gap that could hide one": [
    [...counting(100), ...missing(199), ...counting(390)],
    { rollover: 1900 },
    380,
    0,
    200,
    ["long gap"],
  ],
  "a reset far below the modulus": [[...counting(2446), ...counting(0)], { rollover: 2 ** 24 }, 380, 0, 1, ["reset"]],
  "a reset in a gap": [[...counting(90_000), ...missing(49), ...counting(300)], {}, 380, 0, 50, ["reset"]],
  "a reset, and a climb past the old value": [[...counting(10), ...counting(0, 40)], {}, 580, 0, 1, ["reset"]],
  "zeros on waking": [[...counting(5000), 0, 0, 0, 0, ...counting(5240)], {}, 430, 5, 0, ["zeros"]],
  "zeros from the start": [[0, 0, 0, ...counting(5000)], {}, 190, 0, 3, ["jump"]],
  "zeros at the end": [[...counting(5000), 0, 0], {}, 190, 0, 2, ["undecided"]],
  "an underflow": [[...counting(5000), 4_294_967_280, ...counting(5210)], {}, 400, 0, 0, ["outlier"]],
  "a value that is too low": [[...counting(5000), 12, ...counting(5210)], {}, 400, 0, 0, ["outlier"]],
  "a value that is a little too high": [[...counting(5000), 5300, ...counting(5210)], {}, 400, 0, 0, ["outlier"]],
  "an absurd first value": [[4e9, ...counting(5000)], {}, 190, 0, 1, ["jump"]],
  "an absurd last value": [[...counting(5000), 4e9], {}, 190, 0, 1, ["undecided"]],
  "an hour of absurd values": [
    [...counting(5000), ...counting(4e9, 60, 0), ...counting(5800)],
    {},
    990,
    61,
    0,
    ["outlier"],
  ],
  "a step back of one count": [[...counting(5000), 5189, ...counting(5210)], {}, 400, 0, 0, ["step back"]],
  "a step back that lasts": [[...counting(5000), ...counting(5090)], {}, 280, 0, 11, ["step back"]],
  "a stuck value": [[...counting(5000), ...counting(5190, 59, 0), ...counting(5790)], {}, 980, 60, 0, ["stuck"]],
  "one stale reading": [[...counting(5000), 5190, ...counting(5210)], {}, 400, 2, 0, ["stuck"]],
  "stuck across a rollover": [
    [...counting(999_500), ...counting(999_690, 59, 0), ...counting(290)],
    {},
    980,
    60,
    0,
    ["stuck", "rollover"],
  ],
  "a pause, and then the same load": [
    [...counting(5000), ...counting(5190, 59, 0), ...counting(5200)],
    {},
    390,
    0,
    0,
    [],
  ],
  "a rare burst after a long pause": [
    [...counting(5000, 3), ...counting(5020, 300, 0), ...counting(5120, 20, 0)],
    { max_per_hour: 9000 },
    120,
    0,
    0,
    [],
  ],
  "a burst of two polls on standby": [
    [...counting(5000, 20, 1), 5319, ...counting(5629, 20, 1)],
    {},
    648,
    0,
    0,
    ["surge", "surge"],
  ],
  "two jumps in a row": [[...counting(5000), 400_000, ...counting(900_000)], {}, 380, 0, 2, ["outlier", "jump"]],
  "an error value to the end": [[...counting(5000), ...counting(-1, 3000, 0)], {}, 190, 0, 3000, ["undecided"]],
  "an error value for ten days": [
    [...counting(5000), ...counting(4e9, 14_400, 0), ...counting(149_200)],
    {},
    144_390,
    14_401,
    0,
    ["outlier"],
  ],
  "ten times too much for two days": [
    [...counting(500_000), ...counting(5_002_000, 2880, 100), ...counting(529_000)],
    {},
    29_190,
    2881,
    0,
    ["outlier"],
  ],
  "a standstill of days": [[...counting(5000), ...counting(5190, 7200, 0)], {}, 190, 0, 0, ["standstill"]],
  "a reset near a top that is not the stated one": [
    [...counting(9805), ...counting(5)],
    { rollover: 2 ** 32, isRolloverStated: true },
    385,
    0,
    1,
    ["reset"],
  ],
  "a swap with a wrong digit": [
    [...counting(5000), ...counting(7)],
    swap(5294, 1),
    490,
    1,
    0,
    ["swap", "doubtful rise"],
  ],
  "a burst of eight times the load": [[...counting(5000), ...counting(5270)], {}, 460, 0, 0, []],
  "a burst beyond the stated most": [
    [...counting(5000), ...counting(5270)],
    { max_per_hour: 900 },
    380,
    0,
    1,
    ["jump"],
  ],
  "a burst of forty times": [[...counting(5000), ...counting(5590)], {}, 380, 0, 1, ["jump"]],
  "the same, within the stated most": [[...counting(5000), ...counting(5590)], { max_per_hour: 30_000 }, 780, 0, 0, []],
  "a swap": [[...counting(5000), ...counting(7)], swap(5194, 1), 390, 0, 0, ["swap"]],
  "a swap for a used meter": [[...counting(5000), ...counting(80_007)], swap(5194, 80_001), 390, 0, 0, ["swap"]],
  "a swap whose time is days off": [[...counting(5000), ...counting(7)], swap(5194, 1, 4000), 390, 0, 0, ["swap"]],
  "a swap with zeros and a gap": [
    [...counting(5000), ...missing(8), 0, ...counting(7)],
    swap(5194, 0),
    391,
    10,
    0,
    ["zeros", "swap"],
  ],
  "a swap that nobody recorded": [[...counting(5000), ...counting(80_007)], {}, 380, 0, 1, ["jump"]],
  "a swap with a digit too many": [
    [...counting(5000), ...counting(80_007)],
    swap(51_940, 80_001),
    380,
    0,
    1,
    ["jump", "unmatched swap"],
  ],
};

for (const [name, [values, rules, consumption, estimated, leftOut, events]] of Object.entries(CASES))
  t.test(name, async (t) => t.strictSame(outcomeOf(values, rules), { consumption, estimated, leftOut, events }));

t.test("a register that is updated every hour has no peak in the minute of its update", async (t) => {
  const curve = curveOf(timed(Array.from({ length: 600 }, (_, minute) => 5000 + 600 * Math.floor(minute / 60))));
  const quarters = counting(0, 32, 15).map(
    (minute) => curve.measuredTotalAt(START + (minute + 15) * MINUTE) - curve.measuredTotalAt(START + minute * MINUTE),
  );
  t.same(quarters, Array(32).fill(150));
});

t.test("a slower poll is no gap, but a day's share of a week between readings is an estimate", async (t) => {
  const slower = [
    ...timed(counting(5000)),
    ...timed(counting(5300, 20, 100), 10 * MINUTE).map(([time, value]) => [time + 30 * MINUTE, value]),
  ];
  t.same(curveOf(slower).parts.events, []);
  const weekly = curveOf(timed(counting(5000, 8, 700), 7 * DAY));
  t.same(weekly.usageIn({ from: START, to: START + DAY }), {
    consumption: 100,
    estimated: 100,
    measuredTime: 0,
    estimatedTime: DAY,
  });
  t.match(weekly.usageIn({ from: START, to: START + 14 * DAY }), { consumption: 1400, measuredTime: 14 * DAY });
});

t.test(
  "a point that is all noise gives no bill, in a number of steps that grows with its readings alone",
  async (t) => {
    const readings = new CounterReadings();
    for (let at = 0; at < 20_000; at++) readings.add(START + at * MINUTE, 1 + ((at * at * 7919) % 1_000_003));
    let looks = 0;
    const { nextNonZero } = readings;
    readings.nextNonZero = (from) => ++looks && nextNonZero.call(readings, from);
    const curve = runAtOnce(deriveConsumption(readings, { max_per_hour: 600 }));
    t.ok(curve.usageIn({ from: START, to: START + 20_000 * MINUTE }).measuredTime < 20 * MINUTE);
    t.ok(looks < 40 * readings.length, `${looks} looks`);
  },
);
