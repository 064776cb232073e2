import fc from "fast-check";
import t from "tap";
import { settingsSchema } from "../../../agents/apps/demand-response/config.ts";
import { planFor } from "../../../agents/apps/demand-response/plan.ts";
import { HOUR } from "../../../src/common/duration.ts";
import { building, NORMAL, SHED } from "../../support/demand-response.ts";

const signal = (name, ...values) => ({ name, intervals: values.map((value) => ({ seconds: 3600, value })) });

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
  t.same([(await values())[0], markers()], [74.8, [1, 3]]);
  t.same(await at(20), NORMAL);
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

t.test("pre-cooling goes only as deep as the time of day leaves room for, from the unit's own set point", async (t) => {
  const usual = { allow_precool_peak: false, building_thermal_constant: undefined };
  const { site, agent, send, at, setPoints, unit } = await building(usual, ["rtu", "cooler", "set-back", "empty"]);
  site.simulate("cooler/CoolSetPoint", 72);
  site.simulate("set-back/CoolSetPoint", 85);
  site.simulate("empty/Occupied", false);
  await at(8, 2);
  await send();
  await at(11, 14);
  t.same(await setPoints(), [73, 71, 85, 74]);
  t.same([(await at(13, 59))[0], (await unit(2)).state, (await unit(3)).state], [73.7, "normal", "unoccupied"]);
  await at(14);
  const ends = async (index) => (await unit(index)).plan.slice(-2).map(({ values }) => values.cooling_stpt);
  t.same(await ends(1), [72, undefined], "its return ends at its own set point too");
  await send({ id: "late", start_at: "2026-07-16 16:00", end_at: "2026-07-16 21:00" });
  await agent.call("stand_down", "rtu");
  t.match(await unit(), { event: "late", plan: [{ phase: "event" }] }, "the hours before a late event are the peak");
});

t.test("however an event ends early, the units come back in turn, from where their zones are", async (t) => {
  const endings = {
    cancelled: { status: "cancelled" },
    "opted out of": { opt: "out" },
    "made a test": { test: true },
    completed: { status: "completed" },
    "ended in the past": { end_at: "2026-07-15 14:01" },
    "put off": { start_at: "2026-07-16 14:00", end_at: "2026-07-16 18:00" },
    replaced: { id: "e2", start_at: "2026-07-15 23:00", end_at: "2026-07-15 23:30" },
  };
  for (const [name, change] of Object.entries(endings)) {
    const { site, agent, send, at, values, setPoints, unit } = await building({}, ["a", "b"], 14);
    await send();
    for (const path of ["a", "b"]) site.simulate(`${path}/SpaceTemp`, 75);
    await at(14, 30);
    await send(change);
    const seen = [(await values("a"))[0], await values("b")];
    await agent.restart();
    await at(14, 46);
    seen.push(await setPoints(), (await unit()).state);
    await at(15, 40);
    seen.push(await site.call("platform.actuator", "holds"), agent.alarms());
    t.same(seen, [75.5, SHED, [75, 75.5], "return", [], []], name);
  }
});

t.test("a cancellation ends pre-cooling in turn, and leaves a return as it is", async (t) => {
  const { send, at, setPoints, markers } = await building({}, ["a", "b"], 12);
  await send();
  await at(13, 40);
  await send({ status: "cancelled" });
  t.same(await setPoints(), [74, 70]);
  await at(14);
  t.same(
    [await setPoints(), markers()],
    [
      [74, 74],
      [3, 3],
    ],
  );
  await send({ id: "e2", end_at: "2026-07-15 14:30" });
  await at(14, 31);
  await send({ id: "e2", status: "cancelled" });
  await at(14, 46);
  t.same(
    [await setPoints(), markers().slice(2)],
    [
      [76, 77],
      [1, 1, 2, 2],
    ],
  );
});

t.test("a unit that has not shed has no return", async (t) => {
  const { site, send, at, markers } = await building({}, ["rtu"], 17);
  site.simulate("rtu/Occupied", false);
  await at(17, 2);
  await send();
  await at(18, 5);
  site.simulate("rtu/Occupied", true);
  t.same([await at(18, 10), markers()], [NORMAL, []]);
});

t.test("any plan is in order, stays between its set points, only comes down afterwards, and ends", async (t) => {
  const between = (min, max) => fc.double({ min, max, noNaN: true });
  const maybe = (value) => fc.option(value, { nil: undefined });
  const given = fc.record({
    zone: between(50, 100),
    stagger: between(0, 0.99),
    notice: between(-2, 30),
    start: fc.integer({ min: 0, max: 24 * HOUR }),
    calledOffAfter: maybe(fc.integer({ min: -5 * HOUR, max: 5 * HOUR })),
    timestep_length: between(1, 7200),
    max_precool_hours: between(0, 8),
    allow_precool_peak: fc.boolean(),
    building_thermal_constant: maybe(between(0.5, 20)),
  });
  const holds = ({ zone, stagger, notice, start, calledOffAfter, ...keys }) => {
    const settings = settingsSchema.parse({ device: "a", cooling_stpt: "c", ...keys });
    const plan = planFor({ start, end: start + HOUR, heardAt: start - notice * HOUR }, settings, {
      zone,
      stagger,
      isOccupiedDay: true,
      timezone: "UTC",
      earlyEnd: calledOffAfter === undefined ? undefined : { at: start + calledOffAfter, zone },
    });
    const isSound = ({ at, phase, values: { cooling_stpt: value } }, index) => {
      const before = plan[index - 1];
      const [least, most] = { precool: [keys.allow_precool_peak ? 67 : 72, 74], event: [80, 80], return: [74, 80] }[
        phase
      ];
      return (
        at >= (before?.at ?? start - keys.max_precool_hours * HOUR - 1) &&
        at <= plan.at(-1).at &&
        value >= least &&
        value <= most &&
        (phase !== "return" || value <= before.values.cooling_stpt)
      );
    };
    const isOver = plan.at(-1).phase === "normal" && plan.at(-1).at <= start + 18 * HOUR;
    return plan.length <= 205 && plan.slice(0, -1).every(isSound) && isOver;
  };
  t.doesNotThrow(() => fc.assert(fc.property(given, holds), { seed: 1, numRuns: 500 }));
});

t.test("the limits and the usual rate follow settings in °C", async (t) => {
  const celsius = { normal_coolingstpt: 23, csp_pre: 20, csp_cpp: 26, normal_heatingstpt: 19 };
  const settings = settingsSchema.parse({ device: "a", cooling_stpt: "c", ...celsius });
  const conditions = { zone: 23, stagger: 0, isOccupiedDay: true, timezone: "UTC" };
  const plan = planFor({ start: 14 * HOUR, end: 18 * HOUR, heardAt: 0 }, settings, conditions);
  t.equal(Math.min(...plan.flatMap(({ values }) => values.cooling_stpt ?? [])), 22.3);
  t.equal(plan.at(-1).at, 23.5 * HOUR);
});

t.test("the plan that is shown gives way to an event that starts during its return", async (t) => {
  const { send, at, unit } = await building({ max_precool_hours: 0, building_thermal_constant: 1 }, ["rtu"], 13);
  await send({ opt: "in", end_at: "2026-07-15 15:00" });
  await send({ opt: "in", id: "e2", start_at: "2026-07-15 16:00", end_at: "2026-07-15 17:00" });
  await at(14, 30);
  const { plan } = await unit();
  for (const [hour, minute] of [
    [15, 40],
    [16, 20],
    [18, 10],
  ]) {
    const shown = plan.findLast((step) => step.at <= Date.UTC(2026, 6, 15, hour + 5, minute));
    t.equal((await at(hour, minute))[0], shown.values.cooling_stpt, `${hour}:${minute}`);
  }
});
