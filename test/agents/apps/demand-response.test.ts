import fc from "fast-check";
import t from "tap";
import { settingsSchema } from "../../../agents/apps/demand-response/config.ts";
import { demandResponseAgent } from "../../../agents/apps/demand-response/index.ts";
import { planFor } from "../../../agents/apps/demand-response/plan.ts";
import { HOUR, MINUTE } from "../../../src/common/duration.ts";
import { DEMAND_RESPONSE_KEYS } from "../../../src/sim/economizer-device.ts";
import { EconomizerUnit, isOpenAt, USUAL_SETTINGS } from "../../../src/sim/economizer-unit.ts";
import { testSite } from "../../../src/testing.ts";
import { seeded } from "../../support/random.ts";

const points = {
  ...Object.fromEntries(
    Object.entries({ ...USUAL_SETTINGS, Flag: 0 }).map(([name, value]) => [name, { value, writable: true }]),
  ),
  SpaceTemp: { value: 74 },
  Occupied: { type: "boolean", value: true },
  Override: { value: 0 },
};
const EVENT = { id: "e1", status: "near", start_at: "2026-7-15 14:00:00", end_at: "07-15-26 18:00" };

/** It is 08:00 on a Wednesday. */
async function building(keys = {}, paths = ["rtu"]) {
  const devices = Object.fromEntries(paths.map((path) => [path, { interval: "1m", points }]));
  const site = await testSite({ timezone: "America/Chicago", now: "2026-07-15T13:00Z", devices });
  const agent = await site.start(demandResponseAgent, {
    ...DEMAND_RESPONSE_KEYS,
    volttron_flag: "Flag",
    building_thermal_constant: 4,
    devices: paths,
    ...keys,
  });
  let minutes = 8 * 60;
  const values = async (path = "rtu") =>
    Object.values(await site.call("platform.actuator", "scrape_all", path)).slice(0, 7);
  return {
    site,
    agent,
    values,
    send: (change) => site.publish("openadr/event", { ...EVENT, ...change }),
    async at(hour, minute = 1) {
      await site.advance((60 * hour + minute - minutes) * MINUTE);
      minutes = 60 * hour + minute;
      return values(paths[0]);
    },
    markers: () => site.published("datalogger/").map(({ message }) => message["Demand Response Event"].Readings[0][1]),
  };
}
const signal = (name, ...values) => ({ name, intervals: values.map((value) => ({ seconds: 3600, value })) });
const NORMAL = [74, 67, 15, 0.5, 75, 90, 0];
const SHED = [78, 65, 8, 2, 67.5, 82.5, 3];

t.test("a unit is pre-cooled, shed and brought back by steps, through holds", async (t) => {
  const { site, agent, send, at, markers } = await building();
  await send();
  t.same(await at(12, 59), NORMAL);
  t.same(await at(13), [72, 65, 15, 0.5, 75, 90, 3]);
  site.simulate("rtu/SpaceTemp", 71);
  t.same([(await at(13, 16))[0], (await at(13, 31))[0]], [71, 70], "the plan stays as the zone cools");
  t.same(await at(14), SHED);
  t.match(await site.call("platform.actuator", "holds"), { length: 7, 0: { holder: "demand-response" } });
  t.same(await at(18), [77, 67, 15, 1.6, 75, 90, 3]);
  t.same([(await at(18, 16))[0], (await at(18, 31))[0], (await at(18, 46))[0]], [76, 75, 74]);
  t.same(await at(19), NORMAL);
  t.same([await site.call("platform.actuator", "holds"), markers(), agent.alarms()], [[], [1, 2], []]);
});

t.test("events are changed, replaced and cancelled", async (t) => {
  const { agent, send, at, values, markers } = await building();
  await send({ mod_num: 1 });
  await send({ mod_num: 0, start_at: "2026-07-15 09:00" });
  await send({ id: "e2", start_at: "2026-07-15 16:00" });
  t.same(await at(14), NORMAL, "the later word for the day counts");
  t.same(await at(16), SHED);
  await send({ id: "e2", start_at: "2026-07-15 16:00", end_at: "2026-07-15 20:00" });
  t.same(await at(19), SHED);
  await send({ id: "e2", status: "cancelled" });
  t.same([await values(), markers()], [NORMAL, [1, 3]]);
  for (const more of [
    { test: true },
    { opt: "out" },
    { signals: [signal("SIMPLE", 0)] },
    { signals: [signal("ELECTRICITY_PRICE", 0.3)] },
  ]) {
    await send({ id: "e3", end_at: "2026-07-15 22:00", ...more });
    t.same(await values(), NORMAL, JSON.stringify(more));
  }
  await send({ id: "e4", end_at: "soon" });
  t.match(agent.alarms(), [/e4 needs its end_at, like .*, and has "soon"/]);
});

t.test("an occupant's override lasts the day, and an empty zone is left alone", async (t) => {
  const { site, agent, send, at, markers } = await building({ Schedule: [1, 1, 0, 1, 1, 1, 1] });
  await send();
  t.same(await at(13, 45), NORMAL, "no pre-cooling on a day off");
  site.simulate("rtu/Occupied", false);
  t.same(await at(14, 5), NORMAL);
  site.simulate("rtu/Occupied", true);
  t.same(await at(14, 10), SHED);
  site.simulate("rtu/Override", 1);
  t.same(await at(14, 12), NORMAL);
  site.simulate("rtu/Override", 0);
  await agent.restart();
  t.same([await at(15), markers()], [NORMAL, [1, 3]]);
  await send({ id: "e2", start_at: "2026-07-16 01:00", end_at: "2026-07-16 02:00" });
  t.same(await at(25), SHED);
  await agent.call("stand_down");
  t.same(await at(25, 2), NORMAL);
});

t.test("a restart resumes, a stop restores, and one unit's outage is its own", async (t) => {
  const { site, agent, send, at, values, markers } = await building({ max_event_hours: 3 }, ["a", "b"]);
  await send({ end_at: "2026-10-15 18:00" });
  await at(13, 55);
  site.setOnline("b", false);
  t.same(await at(14, 5), SHED);
  t.match(agent.alarms().join(), /b is not following its plan/);
  site.setOnline("b", true);
  await at(14, 7);
  t.same([await values("b"), agent.alarms()], [SHED, []]);
  await agent.stop();
  t.same(await at(14, 8), NORMAL);
  await agent.restart();
  t.same(await at(14, 9), SHED);
  t.same([(await at(17))[0], (await values("b"))[0]], [77, 78], "they return at different times");
  t.same([await at(19), await values("b"), markers()], [NORMAL, NORMAL, [1, 1, 2, 2]]);
});

t.test("only the intervals that ask for it are shed", async (t) => {
  const { agent, send } = await building({ price_above: 0.25 });
  const hoursOf = async (...signals) => {
    await send({ signals });
    const [{ start, end }] = (await agent.call("status")).events;
    return [start, end].map((time) => new Date(time).getUTCHours() - 5);
  };
  t.same(await hoursOf(signal("simple", 0, 2, 1, 0)), [15, 17]);
  t.same(await hoursOf(signal("ELECTRICITY_PRICE", 0.1, 0.1, 0.1, 0.9)), [17, 18]);
});

t.test("an event never makes a unit work harder, nor gives °F to one that counts in °C", async (t) => {
  const { site, agent, send, at, values } = await building({ max_precool_hours: 0 }, ["easy", "metric"]);
  for (const [name, value] of Object.entries({ CoolSetPoint: 85, HeatSetPoint: 55, FanSpeed1: 60 }))
    site.simulate(`easy/${name}`, value);
  site.simulate("metric/CoolSetPoint", 23);
  await send();
  await at(9);
  t.match(agent.alarms(), [/metric is not ready for an event. Its cooling set point is 23/]);
  t.same(await at(14), [85, 55, 8, 2, 60, 82.5, 3]);
  t.same(await values("metric"), [23, ...NORMAL.slice(1)]);
  t.equal((await at(18, 50))[0], 85);
});

t.test("a wrong point shows long before an event", async (t) => {
  const { agent, at } = await building({ min_damper_stpt: "SpaceTemp" });
  await at(8);
  t.match(agent.alarms(), [/not ready for an event. Its point "SpaceTemp" is not writable/]);
});

t.test("any plan is in order, stays between its set points, only comes down afterwards, and ends", async (t) => {
  const between = (min, max) => fc.double({ min, max, noNaN: true });
  const given = fc.record({
    zone: between(50, 100),
    stagger: between(0, 0.99),
    notice: between(-2, 30),
    timestep_length: between(30, 7200),
    max_precool_hours: between(0, 8),
  });
  const holds = ({ zone, stagger, notice, ...keys }) => {
    const settings = settingsSchema.parse({ device: "a", cooling_stpt: "c", ...keys });
    const plan = planFor({ start: 0, end: HOUR, heardAt: -notice * HOUR }, settings, {
      zone,
      stagger,
      isOccupiedDay: true,
    });
    const isSound = ({ at, phase, values: { cooling_stpt: value } }, index) => {
      const before = plan[index - 1];
      const [least, most] = { precool: [67, 74], event: [80, 80], return: [74, 80] }[phase];
      return (
        at >= (before?.at ?? -keys.max_precool_hours * HOUR - 1) &&
        value >= least &&
        value <= most &&
        (phase === "event" || !before || value <= before.values.cooling_stpt)
      );
    };
    return plan.slice(0, -1).every(isSound) && plan.at(-1).phase === "normal";
  };
  t.doesNotThrow(() => fc.assert(fc.property(given, holds), { seed: 1, numRuns: 500 }));
});

/** Each minute from 08:00 to 22:00 of a day of 98 °F, with the real agent and actuator in the loop. */
async function hotDay(keys) {
  const { site, send } = await building(keys ?? {});
  const unit = new EconomizerUnit(seeded(1));
  const step = (hour, settings) =>
    unit.step(60, 86 + 12 * Math.cos((2 * Math.PI * (hour - 16)) / 24), isOpenAt(3, hour % 24), settings);
  for (let minute = 0; minute < 56 * 60; minute++) step(minute / 60, USUAL_SETTINGS);
  if (keys) await send();
  const minutes = [];
  for (let minute = 8 * 60; minute < 22 * 60; minute++) {
    step(minute / 60, await site.call("platform.actuator", "scrape_all", "rtu"));
    site.simulate("rtu/SpaceTemp", unit.zone);
    minutes[minute] = { power: unit.power, zone: unit.zone };
    await site.advance(MINUTE);
  }
  const mean = (from, length) => minutes.slice(from, from + length).reduce((sum, { power }) => sum + power, 0) / length;
  // Utilities bill the highest half hour.
  const peak = (from, to) =>
    Math.max(...Array.from({ length: 60 * (to - from) - 30 }, (_, at) => mean(60 * from + at, 30)));
  return { inEvent: mean(14 * 60, 240), peak, zones: minutes.slice(8 * 60).map(({ zone }) => zone) };
}

t.test("on a hot day an event lowers the power, keeps the zone in its limits, and has no rebound peak", async (t) => {
  const [usual, planned, sudden] = [
    await hotDay(),
    await hotDay(DEMAND_RESPONSE_KEYS),
    await hotDay({ building_thermal_constant: 1000, timestep_length: 1 }),
  ];
  const kw = (power) => `${power.toFixed(1)} kW`;
  t.ok(planned.inEvent < 0.8 * usual.inEvent, `${kw(planned.inEvent)} in the event, against ${kw(usual.inEvent)}`);
  const [coolest, warmest] = [Math.min(...planned.zones), Math.max(...planned.zones)];
  t.ok(coolest >= 69 && warmest <= 79, `the zone is ${coolest.toFixed(1)} to ${warmest.toFixed(1)} °F`);
  t.ok(
    planned.peak(18, 22) <= usual.peak(8, 22),
    `${kw(planned.peak(18, 22))} after it, against the usual peak of ${kw(usual.peak(8, 22))}`,
  );
  t.ok(sudden.peak(18, 22) > usual.peak(8, 22), `a sudden return would peak at ${kw(sudden.peak(18, 22))}`);
});
