import fc from "fast-check";
import t from "tap";
import { fractionOf, numberOf } from "../../src/expressions/fraction.ts";
import { NoValue } from "../../src/expressions/plan.ts";
import { CounterRate } from "../../src/expressions/rate.ts";

/** A reading every 36 s, so a rise of 1 is a rate of 100. Null is a failed poll, or no rate. */
function ratesOf(readings, counter = {}, window = undefined) {
  const settings = { topic: "m/E", counter, window: window ?? 36_000, needsWholeWindow: !!window, longestGap: 110_000 };
  const rate = new CounterRate(settings);
  return readings.map((reading, at) => {
    if (reading === null) return rate.interrupt() ?? null;
    rate.add(fractionOf(reading), 36_000 * at);
    return rate.result instanceof NoValue ? null : numberOf(rate.result);
  });
}

const _ = null;

t.test("each fault of a counter costs a reading or two, and makes no peak", async (t) => {
  for (const [name, counter, readings, rates] of [
    ["steady", {}, [5.1, 5.2, 5.3, 5.3, 5.5], [_, _, 10, 0, 20]],
    ["a known limit needs no second rise", { max_per_hour: 50 }, [5.1, 5.2, 6, 6.1], [_, 10, _, 10]],
    ["rollover", { rollover: 100 }, [97, 98, 99, 0, 1], [_, _, 100, 100, 100]],
    ["rollover that is not known", {}, [97, 98, 99, 1, 2], [_, _, 100, _, 100]],
    ["a reset is no rollover", { rollover: 2 ** 24 }, [2634, 2635, 2636, 1, 2], [_, _, 100, _, 100]],
    ["zeros", {}, [7, 8, 9, 0, 0, 0, 10, 11], [_, _, 100, _, _, _, _, 100]],
    ["a zero after a gap", {}, [1, 2, 3, _, 0, 3.5, 4.5], [_, _, 100, _, _, _, 100]],
    ["zeros from the start", {}, [0, 0, 900, 901, 902], [_, 0, _, _, 100]],
    ["an absurd value", {}, [7, 8, 9, 429496728, 11, 12], [_, _, 100, _, _, 100]],
    ["a step back", {}, [7, 8, 9, 8.9, 10, 11], [_, _, 100, _, _, 100]],
    ["a swap", {}, [7, 8, 9, 5000, 5001], [_, _, 100, _, 100]],
    ["a gap", {}, [7, 8, 9, _, _, 40, 41], [_, _, 100, _, _, _, 100]],
    ["a load that really rises", {}, [7, 8, 9, 29, 49, 50, 70], [_, _, 100, _, 2000, 100, 2000]],
    ["64 bits", { rollover: 2 ** 64 }, [-5n, -3n, -1n, 1n].map((n) => BigInt.asUintN(64, n)), [_, _, 200, 200]],
  ])
    t.strictSame(ratesOf(readings, counter), rates, name);
});

t.test("over a longer time, a counter with large steps gives its mean", async (t) => {
  const readings = Array.from({ length: 200 }, (_, at) => 50 + Math.floor(at / 5));
  for (const counter of [{}, { max_per_hour: 30 }]) {
    const rates = ratesOf(readings, counter, 900_000);
    t.same(rates.slice(0, 24), Array(24).fill(null), "there is none until the time is covered");
    t.same([...new Set(rates.slice(35))], [20]);
  }
});

t.test("whatever happens to a counter, a rate is the true one, or there is none", async (t) => {
  const FAULTS = ["gap", "zeros", "absurd", "reset", "swap", "back"];
  const stretch = fc.record({
    loads: fc.array(fc.integer({ min: 10, max: 35 }), { minLength: 5, maxLength: 12 }),
    fault: fc.constantFrom(...FAULTS),
    length: fc.integer({ min: 1, max: 4 }),
    far: fc.integer({ min: 2000, max: 7000 }),
  });
  const drawn = [fc.array(stretch, { minLength: 1, maxLength: 8 }), fc.integer({ min: 9500, max: 9999 }), fc.boolean()];
  const property = fc.property(...drawn, (stretches, first, hasLimit) => {
    const [readings, truths] = [[], []];
    let count = first;
    function step(load, shown = (value) => value) {
      count = (count + load) % 10_000;
      readings.push(shown(count));
      truths.push(100 * load);
    }
    for (const { loads, fault, length, far } of stretches) {
      for (const load of loads) step(load);
      // Near a rollover, a 0 cannot be told from one.
      if (count > 9700 || count < 300) continue;
      if (fault === "gap" || fault === "zeros")
        for (let n = 0; n < length; n++) step(20, () => (fault === "gap" ? null : 0));
      else if (fault === "absurd") step(20, () => 429_496_728);
      else if (fault === "back") step(0, (value) => value - 1);
      else {
        count = fault === "reset" ? 0 : count + far;
        step(3);
      }
    }
    const rates = ratesOf(readings, { rollover: 10_000, max_per_hour: hasLimit ? 4000 : undefined });
    const missing = rates.filter((rate) => rate === null).length;
    return rates.every((rate, at) => rate === null || rate === truths[at]) && missing <= 2 + 6 * stretches.length;
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 22, numRuns: 1500 }));
});
