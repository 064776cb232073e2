import fc from "fast-check";
import t from "tap";
import { eachPeriod } from "../../../agents/apps/demand-response/periods.ts";
import { sheddingFor, signalKeys } from "../../../agents/apps/demand-response/signals.ts";
import { lengthWithGaps, timelineOf } from "../../../agents/apps/openadr/intervals.ts";
import { HOUR, z } from "../../../src/index.ts";

const limits = (keys = {}) => z.object(signalKeys).parse(keys);

/** `text` is like "LOAD_DISPATCH setpoint W 1000": a name, type, unit and scale. Each value lasts an hour. */
function signal(text, ...values) {
  const [name, type, unit, scale] = text.split(" ");
  return {
    name,
    type,
    unit,
    scale: scale && Number(scale),
    intervals: values.map((value) => ({ seconds: 3600, value })),
  };
}

function outcomeOf(signals, keys) {
  const { periods, refusal, alarm } = sheddingFor([signals].flat(), limits(keys));
  return refusal ? `${alarm ? "alarm" : "declined"}: ${refusal}` : periods.length > 0 ? "sheds" : "normal";
}

const [SHEDS, NORMAL, UNKNOWN] = [/^sheds$/, /^normal$/, /^alarm: .* is not understood/];

t.test("each signal of 2.0b sheds for the values that ask for less load, and for no others", async (t) => {
  const prices = {
    price_above: 0.35,
    price_rise_above: 0.1,
    price_multiplier_above: 2,
    demand_charge_above: 20,
    demand_charge_rise_above: 5,
  };
  for (const [text, value, expected, keys] of [
    ["SIMPLE level", 0, NORMAL],
    ["simple level", 1, SHEDS],
    ["SIMPLE level", 1, /^declined: .*"min_level"/, { min_level: 2 }],
    ["SIMPLE level", -1, UNKNOWN],
    ["SIMPLE price", 2, UNKNOWN],
    ...["ELECTRICITY_PRICE", "ENERGY_PRICE"].flatMap((name) => [
      [`${name} price USD/kWh`, 0.36, SHEDS, prices],
      [`${name} price USD/kWh 0.01`, 35, NORMAL, prices],
      [`${name} price USD/kWh 0.01`, 36, SHEDS, prices],
      [`${name} price USD/Thm`, 9, UNKNOWN, prices],
      [`${name} price`, 9, /^alarm: .*"price_above"/],
      [`${name} priceRelative EUR/kWh`, 0.2, SHEDS, prices],
      [`${name} priceRelative`, 0.5, /^alarm: .*"price_rise_above"/, { price_above: 0.35 }],
      [`${name} priceRelative`, -0.1, NORMAL],
      [`${name} priceMultiplier`, 1, NORMAL, { price_above: 0.35 }],
      [`${name} priceMultiplier`, 1.5, NORMAL, prices],
      [`${name} priceMultiplier`, 3, SHEDS, prices],
    ]),
    ["DEMAND_CHARGE price USD/kW", 15, NORMAL, prices],
    ["DEMAND_CHARGE price USD/kW", 25, SHEDS, prices],
    ["DEMAND_CHARGE price USD/kW", 25, /^alarm: .*"demand_charge_above"/, { price_above: 0.35 }],
    ["DEMAND_CHARGE priceRelative USD/kW", 4, NORMAL, prices],
    ["DEMAND_CHARGE priceRelative USD/kW", 6, SHEDS, prices],
    ["DEMAND_CHARGE priceMultiplier", 3, SHEDS, prices],
    ["BID_PRICE price USD/kWh", 9, /^alarm: .*only repeats a bid/, prices],
    ["BID_LOAD setpoint W 1000", 50, /^alarm: .*only repeats a bid/],
    ["BID_ENERGY setpoint Wh 1000", 50, /^alarm: .*only repeats a bid/],
    ...["setpoint", "delta", "multiplier"].map((type) => [`CHARGE_STATE ${type}`, 0, UNKNOWN]),
    ["LOAD_DISPATCH setpoint W 1000", 0, SHEDS],
    ["LOAD_DISPATCH setpoint", 0, SHEDS],
    ["LOAD_DISPATCH setpoint", 40, UNKNOWN, { load_below: 50 }],
    ["LOAD_DISPATCH setpoint VAR", 0, UNKNOWN],
    ["LOAD_DISPATCH setpoint W 1000", 40, /^alarm: .*40 kW. Give "load_below"/],
    ["LOAD_DISPATCH setpoint W", 40_000, SHEDS, { load_below: 50 }],
    ["LOAD_DISPATCH setpoint W 1000000", 0.06, NORMAL, { load_below: 50 }],
    ["LOAD_DISPATCH multiplier", 0.8, SHEDS],
    ["LOAD_DISPATCH multiplier", 1, NORMAL],
    ["LOAD_DISPATCH multiplier", 1.2, /^alarm: .*more load/],
    ["LOAD_DISPATCH level", 2, SHEDS],
    ["LOAD_DISPATCH level", 0, NORMAL],
    ["LOAD_DISPATCH level", -2, UNKNOWN],
    ...[
      "LOAD_DISPATCH delta W 1000",
      "LOAD_CONTROL x-loadControlLevelOffset",
      "LOAD_CONTROL x-loadControlPercentOffset",
    ].flatMap((text) => [
      [text, -1, SHEDS],
      [text, 0, NORMAL],
      [text, 1, /^alarm: .*"positive_sheds: true"/],
      [text, 1, SHEDS, { positive_sheds: true }],
      [text, -1, /^alarm: .*more load/, { positive_sheds: true }],
    ]),
    ["LOAD_CONTROL x-loadControlCapacity", 0, SHEDS],
    ["LOAD_CONTROL x-loadControlCapacity", 1, NORMAL],
    ["LOAD_CONTROL x-loadControlCapacity", 50, UNKNOWN],
    ["LOAD_CONTROL x-loadControlLevelOffset fahrenheit", 3, SHEDS],
    ["LOAD_CONTROL x-loadControlLevelOffset celsius", -2, /^alarm: .*lower set point/],
    ["LOAD_CONTROL x-loadControlSetpoint W 1000", 0, SHEDS],
    ["LOAD_CONTROL x-loadControlSetpoint fahrenheit", 78, UNKNOWN],
    ["LOAD_CONTROL x-loadControlSetpoint", 0, UNKNOWN],
    ["x-OURS level", 1, UNKNOWN],
    ["LOAD_CONTROL", 5, SHEDS],
    ["LOAD_CONTROL", 0, NORMAL],
    ["price", 0.4, SHEDS, prices],
  ])
    t.match(outcomeOf(signal(text, value), keys), expected, `${text} at ${value}, with ${Object.keys(keys ?? {})}`);
});

t.test("of several signals any may shed, unless one asks for more load", async (t) => {
  const [high, normal] = [signal("SIMPLE level", 2), signal("SIMPLE level", 0)];
  const heaters = { ...signal("LOAD_CONTROL x-loadControlCapacity", 0), device_classes: ["Water_Heater"] };
  for (const [signals, expected] of [
    [[high, signal("ELECTRICITY_PRICE price", 1), signal("BID_LOAD setpoint W", 9)], SHEDS],
    [[high, signal("LOAD_DISPATCH setpoint W", 9)], SHEDS],
    [[high, signal("LOAD_DISPATCH multiplier", 2)], /more load/],
    [[normal, signal("ELECTRICITY_PRICE price", 1)], NORMAL],
    [[normal, signal("LOAD_DISPATCH setpoint W", 9)], /"load_below"/],
    [[normal, heaters], NORMAL],
    [[heaters], /is for Water_Heater only/],
    [[{ ...heaters, device_classes: ["Water_Heater", "Thermostat"] }], SHEDS],
    [[signal("LOAD_DISPATCH delta W", 5, -5)], /more load/],
    [[signal("SIMPLE level", ...Array(25).fill([1, 0]).flat())], /more than 24 separate periods/],
  ])
    t.match(outcomeOf(signals), expected, signals.map(({ name }) => name).join(" with "));
});

t.test("intervals with starts of their own shed in their own hours, and in no other", async (t) => {
  const hours = fc.uniqueArray(fc.record({ hour: fc.nat(11), value: fc.nat(2) }), {
    selector: ({ hour }) => hour,
    minLength: 1,
  });
  fc.assert(
    fc.property(hours, fc.boolean(), (given, isLengthTheSum) => {
      const intervals = given.map(({ hour, value }) => ({ offset: 3600 * hour, seconds: 3600, value }));
      const length = lengthWithGaps(3600 * (isLengthTheSum ? given.length : 12), [intervals]);
      const signals = [{ name: "SIMPLE", type: "level", intervals: timelineOf(intervals, length) }];
      const periods = eachPeriod({ id: "e", signals }, [], limits()).flatMap(
        (part) => sheddingFor(part.signals, limits()).periods,
      );
      const isShed = (hour) =>
        3600 * hour < length && periods.some(([from, to]) => from <= hour * HOUR && hour * HOUR < to);
      const isAsked = (hour) => given.some((interval) => interval.hour === hour && interval.value > 0);
      return Array.from({ length: 13 }).every((_, hour) => isShed(hour) === isAsked(hour));
    }),
    { seed: 1, numRuns: 200 },
  );
  const timeline = (length, ...given) =>
    timelineOf(
      given.map(([offset, seconds], at) => ({ offset, seconds, value: at })),
      length,
    ).map(({ seconds, value }) => `${value} for ${seconds}`);
  t.same(timeline(100, [-50, 80], [undefined, 500]), ["0 for 30", "1 for 70"], "the event's own times bound them");
  t.same(timeline(0, [10, 0], [40, 0]), ["null for 10", "0 for 30", "1 for 0"], "no duration lasts until the next");
  t.same(timeline(0, [0, 59], [60.2, 60]), ["0 for 59", "1 for 61", "null for 0"], "a second is no gap");
  t.throws(() => timeline(100, [0, 50], [0, 50]), /overlap/);
  t.throws(() => timeline(100, [200, 50]), /no interval between/);
});
