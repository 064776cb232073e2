import t from "tap";
import { factsOf } from "../../src/drivers/point-facts.ts";
import { multiply, parseRatio } from "../../src/drivers/points/ratio.ts";
import { startDrivers } from "../../src/gateway/start-drivers.ts";
import { internetwork } from "../support/bacnet.ts";
import { builtIns } from "../support/gateway.ts";
import { haveOneProblem, openMeter } from "../support/open-meter.ts";
import { seeded } from "../support/random.ts";
import { load, loadDevice, loadRegistry } from "../support/sites.ts";

const SDM = { template: "eastron-sdm630" };
const countersOf = ({ site }) =>
  Object.fromEntries([...factsOf(site.devices.get("d"))].map(([name, { counter }]) => [name, counter]));

t.test("a ratio is a number, or as on the transformer's plate", async (t) => {
  for (const written of ["40", "40.0", "200/5", "200:5", "200 / 5", "200A/5A", "200/5 A", "100/2.5"])
    t.same(parseRatio(written), [40, 1], written);
  t.same(
    [parseRatio("100/3"), parseRatio("0.25"), parseRatio("11000V:110V")],
    [
      [100, 3],
      [1, 4],
      [100, 1],
    ],
  );
  for (const written of ["11kV/110V", "11 kV / 0.11 kV", "11/0.11kV", "0.5kA/5A"])
    t.same(parseRatio(written), [100, 1], written);
  for (const written of [
    "11kV/110",
    "11kV",
    "0",
    "-40",
    "200/0",
    "200A",
    "200A/0.333V",
    "1,000/5",
    "2,5",
    "200/5/5",
    "",
    "1e99",
    "NaN",
  ])
    t.equal(parseRatio(written), undefined, written);
  const { site } = await load(
    "devices:\n  d:\n    driver: fake\n    ct_ratio: 200:5\n    points: { I: { multiplied_by: ct } }",
  );
  t.same(site.devices.get("d").points.I.ratio, [40, 1], "YAML does not take it for a time of day");
});

t.test("a product has the digits that it has on paper", async (t) => {
  const random = seeded(1);
  const below = (limit) => Math.floor(random() * limit);
  const wrong = [];
  for (let trial = 0; trial < 5000; trial++) {
    const [digits, places, tenths] = [below(2e9) - 1e9, below(7), 1 + below(99_999)];
    const product = multiply(Number(`${digits}e-${places}`), parseRatio(String(tenths / 10)));
    if (product !== Number(`${BigInt(digits) * BigInt(tenths)}e-${places + 1}`)) wrong.push([digits, places, tenths]);
  }
  t.same(wrong, []);
  t.equal(multiply(2n ** 64n - 1n, [40, 1]), 737_869_762_948_382_064_600n);
  t.equal(multiply(2 ** 53 - 1, [3, 1]), 27_021_597_764_222_973n);
  t.equal(multiply(1 / 3, [30, 1]), 10);
  t.equal(multiply(0.3, [100, 3]), 10);
});

t.test("each point is multiplied by the ratios that it is marked for, after its scale and offset", async (t) => {
  const points = {
    Current: { address: 0, scale: 0.01, offset: 1, multiplied_by: "ct" },
    Voltage: { address: 1, scale: 0.1, multiplied_by: "pt" },
    Power: { address: 2, type: "int16", multiplied_by: ["ct", "pt"] },
    Energy: { address: 3, type: "uint64", multiplied_by: "ct*pt" },
    Frequency: { address: 7, scale: 0.01 },
    Gone: { address: 8, invalid: [0xffff], multiplied_by: "ct" },
  };
  const words = [7, 1101, 0xfffd, 0x20, 0, 0, 1, 5001, 0xffff];
  const { read, config } = await openMeter({ ct_ratio: "15/5", pt_ratio: 100, points }, { 0: words });
  const { values, errors } = await read();
  t.strictSame(values, {
    Current: 3.21,
    Voltage: 11_010,
    Power: -900,
    Energy: 300n * (2n ** 53n + 1n),
    Frequency: 50.01,
  });
  t.same([...errors.keys()], ["Gone"]);
  t.same((await read(["Power"])).values, { Power: -900 });
  const halves = await openMeter({ ct_ratio: 2.5, points }, { 0: words });
  t.has((await halves.read()).values, { Power: -7.5, Voltage: 110.1 });
  t.same(
    [config, halves.config].map((device) => factsOf(device).get("Power").type),
    ["integer", "float"],
  );
});

t.test("a poll is published with its ratios, and a counter's facts are in its metadata", async (t) => {
  const points = { Energy: { value: 1.1, units: "kWh", multiplied_by: "both", counter: { rollover: 99_999.9 } } };
  const { clock, heard } = await builtIns({ devices: { d: { driver: "fake", ct_ratio: 3, points } } });
  await clock.advance(1000);
  const [values, metadata] = heard[0].message;
  t.same([values, metadata.Energy.counter], [{ Energy: 3.3 }, { rollover: 299_999.7, ratio: 3 }]);
});

t.test("a BACnet point is multiplied in a poll and in a notification", async (t) => {
  const network = internetwork();
  const controller = network.controller("10.0.0.2", 7, 2);
  const points = { I: { object: "analogValue:1", cov: true, multiplied_by: "ct" } };
  const { site } = await load({
    bacnet: { lan: { address: "10.0.0.1/24" } },
    devices: { d: { driver: "bacnet", address: "10.0.0.2", ct_ratio: 30, points } },
  });
  const changes = [];
  const device = startDrivers(network.clock, { openUdp: network.open }).open("d", site.devices.get("d"), {
    onChange: ({ values }) => changes.push(values),
  });
  t.same((await network.settle(device.read())).values, { I: 210.03 });
  await network.clock.advance(1000);
  controller.values[1].own = 1.1;
  controller.report();
  await network.clock.advance(2000);
  t.same(changes.at(-1), { I: 33 });
  device.close();
});

t.test("a SunSpec chain's ratios go to its meter, and never to its inverter", async (t) => {
  const model = (id, length, at, power) => [id, length, ...Array(length).fill(0).with(at, power)];
  const chain = (...models) => ({ 40000: [0x5375, 0x6e53, ...models.flat(), 0xffff, 0] });
  const [inverter, meter] = [model(103, 50, 12, 500), model(203, 105, 16, 7)];
  const poll = async (template, registers) => (await openMeter({ template, ct_ratio: 40 }, registers)).read();
  const both = await poll("sunspec", chain(inverter, meter));
  t.same([both.values.Power, both.values.MeterPower, both.doubts.size], [500, 280, 0]);
  const alone = await poll("sunspec-meter", chain(meter));
  t.same([alone.values.Power, alone.doubts.size], [280, 0]);
  t.match((await poll("sunspec", chain(meter))).doubts.get("Power"), /none of the points that its "ct_ratio"/);
});

t.test("devices with one template and equal ratios share their points", async (t) => {
  const meter = (unit, ct_ratio) => ({ driver: "modbus", host: "127.0.0.1", ...SDM, unit, ct_ratio, omit: "*L3" });
  const { site } = await load({ devices: { a: meter(1, 40), b: meter(2, 20), c: meter(3, "200/5") } });
  const [a, b, c] = [...site.devices.values()].map(({ points }) => points);
  t.same([a === c, a === b], [true, false]);
});

t.test("a counter wraps where it says, or else where its register does", async (t) => {
  const kinds = {
    Plain: [{}, 65_536],
    Scaled: [{ type: "uint32", scale: 0.01 }, 42_949_672.96],
    Signed: [{ type: "int32", scale_divisor: 10 }, 429_496_729.6],
    Wide: [{ type: "uint64" }, 2 ** 64],
    Decimal: [{ type: "bcd32" }, 1e8],
    Field: [{ bits: "0-11" }, 4096],
    Float: [{ type: "float32" }, undefined],
    Varying: [{ scale_exponent: "Plain" }, undefined],
    Declared: [{ type: "uint32", scale: 0.1, counter: { rollover: 1e6 } }, 1e6],
  };
  const points = Object.fromEntries(
    Object.entries(kinds).map(([name, [keys]], at) => [name, { address: 4 * at, counter: true, ...keys }]),
  );
  const counters = countersOf(await loadDevice({ points }));
  for (const [name, [, rollover]] of Object.entries(kinds)) t.same(counters[name], rollover ? { rollover } : {}, name);
  const E = { address: 0, type: "uint32", scale: 0.01, multiplied_by: "ct*pt", counter: { max_per_hour: 50 } };
  t.same(countersOf(await loadDevice({ ct_ratio: 30, pt_ratio: 2.5, points: { E } })), {
    E: { rollover: 3_221_225_472, max_per_hour: 50, ratio: 75 },
  });
});

t.test("a registry has the marks in columns", async (t) => {
  const loaded = await loadRegistry(
    "name,address,Multiplied By,Counter\nA,0,CT x PT,yes\nB,1,ct,rollover=10000; max_per_hour=2.5\nC,2,,no\nD,3,VT,\n",
    { ct_ratio: 4, pt_ratio: 10 },
  );
  t.same(loaded.lines, []);
  t.same(countersOf(loaded), {
    A: { rollover: 2_621_440, ratio: 40 },
    B: { rollover: 40_000, max_per_hour: 2.5, ratio: 4 },
    C: undefined,
    D: undefined,
  });
  t.same(loaded.points.D.ratio, [10, 1]);
});

t.test("a registry whose columns only look like counter loads as it did", async (t) => {
  t.same((await loadRegistry("name,address,Country,Counters\nA,0,DE,x\n")).lines, []);
  const numbered = await loadRegistry("name,address,Counter\nA,0,1\nB,1,2\nC,2,3\n");
  t.match(numbered, { ok: true, lines: [/warning: the column "Counter" is not understood/] });
  t.equal(numbered.points.A.counter, undefined);
  const stray = await loadRegistry("name,address,type,Counter\nA,0,uint16,yes\nB,1,bool,yes\nC,2,uint16,ask\n");
  t.match(stray, {
    ok: true,
    lines: [/warning: "Counter" of point B cannot apply/, /warning: .* of point C is not used/],
  });
});

t.test("each mistake with a ratio or a counter is named at its place", async (t) => {
  const point = (keys, device) => loadDevice({ ...device, points: { P: { address: 0, ...keys } } });
  await haveOneProblem(t, [
    [loadDevice({ ...SDM, ct_ratio: "200A" }), /:6:15 .*must be a number above 0, or a ratio like 200\/5, not "200A"/],
    [loadDevice({ ...SDM, ct_ratio: "5/200" }), /warning: "ct_ratio" of device d .*upside down/],
    [loadDevice({ ...SDM, pt_ratio: "110V/11kV" }), /warning: "pt_ratio" of device d .*upside down/],
    [loadDevice({ ...SDM, ct_ratio: "11.000/110" }), /warning: .*11.000 is read as 11\. If 11000 is meant/],
    [loadDevice({ template: "abb-ach550", ct_ratio: 40 }), /:6:15 .*"ct_ratio" of device d multiplies none/],
    [loadDevice({ ...SDM, only: "Current*", ct_ratio: 40, pt_ratio: 2 }), /"pt_ratio" of device d multiplies none/],
    [point({ units: "A" }, { ct_ratio: 1 }), /multiplies none/],
    [point({ multiplied_by: "ct", type: "flot" }, { ct_ratio: 4 }), /"type" of point P/],
    [point({ multiplied_by: "cp" }), /must be one of ct, pt, ct\*pt, none/],
    [
      point({ multiplied_by: "ct", writable: true }, { ct_ratio: 4 }),
      /P is writable, so the ratios of device d cannot/,
    ],
    [point({ multiplied_by: "ct", bit: 1 }), /"multiplied_by" of point P cannot apply, since it is true or false/],
    [
      loadDevice({ ...SDM, ct_ratio: 40, points: { Power: { address: 900, units: "kilowatts" } } }),
      /warning: point Power is in kilowatts, but .* Give it "multiplied_by: ct\*pt"/,
    ],
    [
      point({ counter: true, type: "string", length: 2 }),
      /:8:18 .*"counter" of point P cannot apply, since it is text/,
    ],
    [point({ counter: true, table: "coil" }), /since it is true or false/],
    [point({ counter: true, states: { 0: "idle" } }), /since it has "states"/],
    [point({ counter: { rollover: 65_536 }, scale: 0.1 }), /rollover of 65536, but its uint16 wraps at 6553.6/],
    [point({ counter: { rollover: 0 } }), /"rollover" of point P must be above 0/],
    [point({ counter: { rolover: 10 } }), /Did you mean "rollover"/],
    [
      loadRegistry("name,address,type,Counter\nP,0,bool,yes\n"),
      /r.csv:2:4 +warning: "Counter" of point P cannot apply/,
    ],
  ]);
});
