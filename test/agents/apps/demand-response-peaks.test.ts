// The power of simulated units under the default settings, against the same day with no event.
import t from "tap";
import { settingsSchema } from "../../../agents/apps/demand-response/config.ts";
import { planFor, stepAt } from "../../../agents/apps/demand-response/plan.ts";
import { HOUR, MINUTE } from "../../../src/common/duration.ts";
import { DEMAND_RESPONSE_KEYS } from "../../../src/sim/economizer-device.ts";
import { EconomizerUnit, isOpenAt, USUAL_SETTINGS } from "../../../src/sim/economizer-unit.ts";
import { building } from "../../support/demand-response.ts";
import { seeded } from "../../support/random.ts";

const EVENT = { start: 14 * HOUR, end: 18 * HOUR, heardAt: 8 * HOUR };

/** A unit at midnight, after three days of the same weather. */
function settledUnit(high) {
  const unit = new EconomizerUnit(seeded(1));
  function step(minute, settings) {
    const hour = (minute / 60) % 24;
    unit.step(60, high - 12 + 12 * Math.cos((2 * Math.PI * (hour - 16)) / 24), isOpenAt(3, hour), settings);
    return unit.power;
  }
  for (let minute = 0; minute < 72 * 60; minute++) step(minute, USUAL_SETTINGS);
  return { unit, step };
}

/** The site's kW in each minute. With no `keys` there is no event. Its units stand in air up to 2 °F apart from the mean. */
function dayOf(count, high, keys, cancelledAt) {
  const total = Array(24 * 60).fill(0);
  const settings = keys && settingsSchema.parse({ device: "a", cooling_stpt: "c", ...keys });
  for (let index = 0; index < count; index++) {
    const { unit, step } = settledUnit(high + (4 * (index + 0.5)) / count - 2);
    const conditions = { zone: 74, isOccupiedDay: true, stagger: index / count, timezone: "UTC" };
    let plan = keys ? planFor(EVENT, settings, conditions) : [];
    for (const minute of total.keys()) {
      const at = minute * MINUTE;
      if (at === cancelledAt * HOUR)
        plan = planFor(EVENT, settings, { ...conditions, earlyEnd: { at, zone: unit.zone } });
      const points = { ...USUAL_SETTINGS };
      for (const [key, value] of Object.entries(stepAt(plan, at)?.values ?? {}))
        points[DEMAND_RESPONSE_KEYS[key]] = value;
      total[minute] += step(minute, points);
    }
  }
  return total;
}

const meanOf = (power, from, length) => power.slice(from, from + length).reduce((sum, kw) => sum + kw) / length;
/** The highest mean of any 15 minutes between those hours. */
const peakOf = (power, from, to) =>
  Math.max(...Array.from({ length: 60 * (to - from) - 14 }, (_, at) => meanOf(power, 60 * from + at, 15)));

t.test("neither pre-cooling, nor the return, nor a cancelled event makes a new peak", async (t) => {
  for (const [count, high] of [1, 40].flatMap((units) => [82, 98].map((degrees) => [units, degrees]))) {
    const usual = peakOf(dayOf(count, high), 0, 24);
    const whole = dayOf(count, high, {});
    const peaks = {
      "pre-cooling": peakOf(whole, 8, 14),
      "the return": peakOf(whole, 18, 24),
      "a cancel at 14:15": peakOf(dayOf(count, high, {}, 14.25), 14, 24),
      "a cancel at 16:00": peakOf(dayOf(count, high, {}, 16), 16, 24),
    };
    for (const [name, peak] of Object.entries(peaks))
      t.ok(peak <= usual, `${count} at ${high} °F: ${name} has ${Math.round((100 * peak) / usual)}% of the usual peak`);
  }
});

t.test("the guide's settings make both peaks", async (t) => {
  const usual = peakOf(dayOf(4, 82), 0, 24);
  const guide = dayOf(4, 82, { allow_precool_peak: true, building_thermal_constant: 4 });
  t.ok(peakOf(guide, 8, 14) > 1.2 * usual && peakOf(guide, 18, 24) > 1.2 * usual);
});

t.test(
  "with the agent and the actuator in the loop, a hot day's event lowers the power, and makes no peak",
  async (t) => {
    const { site, send } = await building({ allow_precool_peak: false, building_thermal_constant: undefined });
    const { unit, step } = settledUnit(98);
    const [power, zones] = [[], []];
    await send();
    for (let minute = 0; minute < 22 * 60; minute++) {
      const hasBegun = minute >= 8 * 60;
      power.push(step(minute, hasBegun ? await site.call("platform.actuator", "scrape_all", "rtu") : USUAL_SETTINGS));
      if (!hasBegun) continue;
      zones.push(unit.zone);
      site.simulate("rtu/SpaceTemp", unit.zone);
      await site.advance(MINUTE);
    }
    const usual = dayOf(1, 98);
    t.ok(meanOf(power, 14 * 60, 240) < 0.8 * meanOf(usual, 14 * 60, 240));
    t.ok(peakOf(power, 8, 22) <= peakOf(usual, 8, 22));
    t.ok(Math.min(...zones) >= 69 && Math.max(...zones) <= 79);
  },
);
