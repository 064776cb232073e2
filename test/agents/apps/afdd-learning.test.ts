import t from "tap";
import { analyse } from "../../../agents/apps/afdd/analysis.ts";
import { settingsSchema } from "../../../agents/apps/afdd/config.ts";
import { FAULTS } from "../../../agents/apps/afdd/faults.ts";
import { withDay } from "../../../agents/apps/afdd/learning/kept-days.ts";
import { learn } from "../../../agents/apps/afdd/learning/limits.ts";
import { DAY, HOUR, MINUTE } from "../../../src/common/duration.ts";

const MONDAY = Date.UTC(2026, 5, 1);
const FAULT_CODES = FAULTS.flatMap(({ codes }) => codes);

/**
 * An air handler that is unlike the defaults: open from 7:00 to 18:00 on weekdays, with a minimum of 35% for 30% of
 * outdoor air, and a fixed limit of 63 °F. `changeOn(day)` gives what is different on a day.
 */
function trendOf(days, changeOn = () => ({})) {
  const samples = [];
  for (let time = 0; time < days * DAY; time += 10 * MINUTE) {
    const [day, hour] = [Math.floor(time / DAY), (time % DAY) / HOUR];
    const unit = { mean: 70, minimum: 35, limit: 63, hours: day % 7 < 5 ? [7, 18] : [], ...changeOn(day) };
    const oat = unit.mean + 16 * Math.cos((2 * Math.PI * (hour - 17)) / 24);
    const fan = hour >= unit.hours[0] && hour < unit.hours[1];
    const cooling = fan && oat > 52;
    const damper = !fan ? 0 : (unit.signal ?? (cooling && oat < unit.limit ? 100 : unit.minimum));
    const share = unit.share ?? (damper === 100 ? 0.95 : Math.max(0.03, (damper * 6) / 700));
    const mat = 73 + share * (oat - 73);
    samples.push({
      time: MONDAY + time,
      oat: unit.sensor ?? oat,
      rat: 73,
      mat,
      damper,
      cooling,
      heating: fan && !cooling,
      fan,
    });
  }
  return { samples, zone: "UTC", inputs: [], lacksMixedAir: false, assumptions: [], notices: [] };
}

/** `flagged` has the fault codes of each day with any, by the day's number. */
function judged(trend, keys = {}) {
  const { results, assumptions, notices } = analyse(trend, settingsSchema.parse(keys));
  const flagged = {};
  for (const { start, codes } of results)
    for (const code of codes.filter((code) => FAULT_CODES.includes(code))) {
      const day = Math.floor((start - MONDAY) / DAY);
      flagged[day] = [...new Set([...(flagged[day] ?? []), code])].sort();
    }
  return { flagged, text: assumptions.join("\n"), notices };
}

const on = (days, change) => (day) => (days.includes(day) ? change : {});

t.test(
  "a healthy unit that is unlike the defaults is not accused, and each setting is printed with its evidence",
  async (t) => {
    const { flagged, text, notices } = judged(trendOf(21));
    t.same([flagged, notices], [{}, []]);
    t.match(text, /minimum is 35% \(damper_minimum\), learnt: .* on 15 of 15 days/);
    t.match(text, /30% of the mixed air is from outdoors \(minimum_oa\), learnt: .* 15 days/);
    t.match(text, /cooler than 6[2-5] °F \(economizer_type 1, high_limit\), learnt: that fits 15 of 15 days/);
    t.match(text, /Monday to Friday, from 6:00 to 19:00 \(learnt\); on Saturday and Sunday, not at all \(learnt\)/);
  },
);

t.test("faulty days are outvoted, and flagged", async (t) => {
  const days = [1, 2, 9, 16];
  for (const [name, change, codes] of [
    ["a damper held half open", { signal: 50 }, [33, 41, 53]],
    ["a damper held shut", { signal: 0 }, [33, 63]],
    ["a damper stuck open", { share: 0.9 }, [51]],
    ["a damper stuck nearly shut", { share: 0.11 }, [32, 61]],
    ["an economizer that is off", { limit: 0 }, [33]],
    ["an economizer that is always on", { limit: 200 }, [41, 53]],
  ])
    t.same(judged(trendOf(21, on(days, change))).flagged, Object.fromEntries(days.map((day) => [day, codes])), name);
  t.same(judged(trendOf(21, on([2, 10, 12], { hours: [0, 24] }))).flagged, { 2: [71], 10: [71], 12: [71] });
  t.same(judged(trendOf(28, on([2, 9], { hours: [0, 24] }))).flagged, { 2: [71], 9: [71] }, "two Wednesdays of four");
  t.match(judged(trendOf(21, on([2, 9, 16], { hours: [0, 24] }))).notices, [
    /at any hour on Wednesday, unlike the other/,
  ]);
  t.same(judged(trendOf(21, on([0, 3], { hours: [] }))).flagged, {}, "holidays");
});

t.test("a fault that lasts through the whole trend is not learnt as normal", async (t) => {
  for (const [change, code, notice] of [
    [{ signal: 100 }, 41, /damper is near 100% .* not learnt/],
    [{ minimum: 0 }, 63, /damper is near 0% .* not learnt/],
    [{ share: 0.9 }, 51, /90% of the mixed air .* not learnt/],
    [{ share: 0.03 }, 61, /3% of the mixed air .* not learnt/],
    [{ limit: 0 }, 33, /never seen to economize/],
  ]) {
    const { flagged, notices } = judged(trendOf(5, () => change));
    t.equal(Object.values(flagged).filter((codes) => codes.includes(code)).length, 5, JSON.stringify(change));
    t.match(notices.join(), notice);
  }
  t.same(judged(trendOf(5, () => ({ minimum: 0, limit: 0, mean: 90, share: 0.3 }))).flagged, {}, "a second intake");
});

t.test("a damper that throttles is not at rest, and one that follows the fan's speed is", async (t) => {
  const remade = (trend, change) => ({
    ...trend,
    samples: trend.samples.map((sample) => (sample.fan ? { ...sample, ...change(sample) } : sample)),
  });
  for (const mat of [54, 60]) {
    const winter = remade(
      trendOf(7, () => ({ mean: 15 })),
      ({ oat }) => ({ damper: (100 * (73 - mat)) / (73 - oat), mat, heating: false }),
    );
    t.match(judged(winter), { flagged: {}, text: /minimum is 15% \(damper_minimum\), by default/ });
    t.same(
      [judged(winter).flagged, judged(winter, { damper_minimum: 20 }).notices.filter((text) => /given/.test(text))],
      [{}, []],
    );
  }
  const varying = remade(
    trendOf(7, () => ({ mean: 95 })),
    ({ time }) => ({ damper: 50 - 2 * ((time % DAY) / HOUR - 7) }),
  );
  t.same(judged(varying).flagged, {});
});

t.test("an outdoor sensor that never changes is pointed out, and teaches nothing", async (t) => {
  const trend = trendOf(5, () => ({ sensor: 66 }));
  for (const sample of trend.samples) sample.rat += sample.fan ? 0 : 2;
  const { notices, text } = judged(trend);
  t.match(notices[0], /did not change at all on 5 days, last at 66 °F/);
  t.match(text, /\(economizer_type 0\), by default[\s\S]*No outdoor reading could be believed/);
});

t.test("frost and heat are weather, and a failed sensor is not", async (t) => {
  t.same(judged(trendOf(5, on([3, 4], { mean: 5 }))).flagged, {});
  t.same(judged(trendOf(5, on([3, 4], { mean: 108 }))).flagged, {});
  for (const sensor of [-40, 180])
    t.ok(judged(trendOf(5, on([3], { sensor }))).flagged[3].includes(25), `${sensor} °F`);
});

t.test("a given setting holds, and is pointed out where the data contradicts it", async (t) => {
  const trend = trendOf(21, on([4], { mean: 20 }));
  for (const [keys, code, notice] of [
    [{ damper_minimum: 15 }, 41, /damper_minimum is given as 15%, but the damper is near 35%/],
    [{ minimum_oa: 0.45 }, 61, /minimum_oa is given as 0.45, but it is 0.3 /],
    [{ economizer_type: 0 }, 33, /given as the return air, but the unit changes over at 6\d °F/],
    [{ Monday: [9, 16] }, 71, /outside the schedule that is given: on Monday, from 7:00 to 18:00/],
    [{ oat_low: 30 }, 25, /oat_low is given as 30 °F, but the weather reached 4 °F/],
  ]) {
    const { flagged, notices } = judged(trend, keys);
    t.ok(Object.values(flagged).flat().includes(code), JSON.stringify(keys));
    t.match(notices[0], notice);
  }
  t.match(
    judged(
      trendOf(21, () => ({ limit: 71 })),
      { high_limit: 55 },
    ).notices,
    [/high_limit is not used/],
  );
  const right = { damper_minimum: 35, economizer_type: 1, high_limit: 63, Monday: [7, 17], oat_low: 0 };
  t.same(judged(trend, right).notices, []);
});

t.test("too few days are said to be so, and a fan with no regular hours gets no schedule", async (t) => {
  t.match(judged(trendOf(2)).notices, [/Fewer than 3 days show the damper's minimum, .* and the schedule/]);
  const { flagged, text } = judged(trendOf(21, (day) => ({ hours: [(day * 5) % 18, ((day * 5) % 18) + 3] })));
  t.notOk(Object.values(flagged).flat().includes(71));
  t.match(text, /at any hour \(as it keeps no regular hours\)/);
  t.match(
    judged(
      trendOf(21, (day) => (day < 14 ? {} : { minimum: 20 })),
      { learn_from: "2026-06-15" },
    ).text,
    /minimum is 20%/,
  );
});

t.test("a live unit's learnt setting stays, and one that could not be learnt follows the latest days", async (t) => {
  const settings = settingsSchema.parse({});
  function minimumAfter(...spells) {
    let days = [];
    for (const [count, rest] of spells)
      for (let day = 0; day < count; day++) days = withDay(days, { rest, weather: [day, 80] }, settings);
    t.ok(days.length <= 15, "what it keeps is bounded");
    return learn(days, settings).values.damper_minimum;
  }
  t.equal(minimumAfter([14, 20], [300, 45]), 20);
  t.equal(minimumAfter([3, 45], [11, 20]), 20);
  t.equal(minimumAfter([60, 100], [14, 30]), 30);
});
