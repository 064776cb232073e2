import t from "tap";
import { factsOf } from "../../src/drivers/point-facts.ts";
import { modbus, plant } from "../support/actuator.ts";
import { haveOneProblem, openMeter } from "../support/open-meter.ts";
import { load, loadDevice, loadRegistry } from "../support/sites.ts";

const SDM = { template: "eastron-sdm630" };
const namesWith = async (keys) => Object.keys((await loadDevice(keys)).points);
const loadWith = (driver, csv, keys) =>
  load(
    {
      ...(driver === "bacnet" && { bacnet: { lan: { address: "127.0.0.1/8" } } }),
      devices: { d: { driver, registry: "r.csv", ...(driver === "bacnet" && { device_id: 7 }), ...keys } },
    },
    { "r.csv": csv },
  );
const pointsOf = ({ site }) => site.devices.get("d").points;

t.test("only keeps the listed points that it names, and omit takes any away", async (t) => {
  const Water = { address: 400 };
  t.same(await namesWith({ ...SDM, only: ["ImportEnergy", "PowerL?"], omit: "*L2", points: { Water } }), [
    "PowerL1",
    "PowerL3",
    "ImportEnergy",
    "Water",
  ]);
  t.same(await namesWith({ ...SDM, only: "Frequency", omit: "Water", points: { Water } }), ["Frequency"]);
  t.same(await namesWith({ only: "A", points: { A: { address: 0 }, B: { address: 1 } } }), ["A"]);
  const bracketed = await loadRegistry("name,address\nPower [kW],0\nPower k,1\n", { only: "Power [kW]" });
  t.same(Object.keys(bracketed.points), ["Power [kW]"]);
  t.same(Object.keys(pointsOf(await loadWith("bacnet", "name,object\nA,AI:1\nB,AI:2\n", { omit: "A" }))), ["B"]);
});

t.test("a scale register that is left out is still read, and is no point", async (t) => {
  const { read, points, line } = await openMeter({ template: "sunspec-inverter", only: "Power" }, { 40083: [523, 1] });
  t.same([Object.keys(points), (await read()).values], [["Power"], { Power: 5230 }]);
  t.match(line.wire.requests, [{ address: 40_083, count: 2 }]);
  const chain = [0x5375, 0x6e53, 103, 50, ...Array(50).fill(0).with(12, 523).with(13, 1), 0xffff, 0];
  const found = await (await openMeter({ template: "sunspec", only: "Power" }, { 40000: chain })).read();
  t.same([found.values, found.errors.size], [{ Power: 5230 }, 0]);
});

t.test("a point whose scale register is left out can be held and released", async (t) => {
  const points = { Limit: { address: 0, scale_exponent: "Scale", writable: true }, Scale: { address: 1 } };
  const { line, call, register } = await plant({ devices: { d: modbus(1, { points, omit: "Scale" }) } });
  line.unit(1).setWords("holding", 0, [7, 2]);
  await call("control.connection", "hold", "d/Limit", 500, "1m");
  t.equal(register(1), 5);
  await call("control.connection", "release", "d/Limit");
  t.equal(register(1), 7);
});

t.test("an entry with no address changes only the keys that it has", async (t) => {
  const plain = (await loadDevice(SDM)).points;
  const { points, lines } = await loadDevice({
    ...SDM,
    points: { Power: { scale: 0.001, units: "kW" }, ImportEnergy: { counter: { max_per_hour: 50 } }, Frequency: {} },
  });
  t.same(lines, []);
  t.same(Object.keys(points), Object.keys(plain));
  t.same(points, {
    ...plain,
    Power: { ...plain.Power, scale: 0.001, units: "kW" },
    ImportEnergy: { ...plain.ImportEnergy, counter: { max_per_hour: 50 } },
  });
  t.same((await loadDevice(SDM)).points, plain, "the template is as it was for other devices");
});

t.test(
  "an amendment keeps a registry's numbering and its counter's keys, and can outrank the device's order",
  async (t) => {
    const csv =
      "name,address,type,counter\nA,30011,uint32,rollover=1000\nB,30013,uint32,rollover=1000\nC,30015,uint32,yes\n";
    const { points } = await loadRegistry(csv, {
      addressing: "address",
      order: "CDAB",
      points: { A: { counter: { max_per_hour: 5 } }, B: { counter: true, order: "ABCD" }, C: { counter: false } },
    });
    t.match(points, {
      A: { address: 10, table: "input", order: "CDAB", counter: { rollover: 1000, max_per_hour: 5 } },
      B: { order: "ABCD", counter: { rollover: 1000 } },
      C: { counter: false },
    });
  },
);

t.test("an amendment's tags are merged with the registry's, by key", async (t) => {
  const { points } = await loadRegistry("name,address,tags\nA,0,tenant=Acme; floor=3\n", {
    points: { A: { tags: { floor: "4", use: "lighting" } } },
  });
  t.same({ ...points.A.tags }, { tenant: "Acme", floor: "4", use: "lighting" });
});

t.test("the points of SunSpec, of BACnet and of drivers with no addresses can be amended", async (t) => {
  const sunspec = await loadDevice({
    template: "sunspec",
    ct_ratio: 2,
    points: { ExportEnergy: { multiplied_by: "ct" } },
  });
  t.match(factsOf(sunspec.site.devices.get("d")).get("ExportEnergy"), { units: "kWh", counter: { ratio: 2 } });
  const bacnet = await loadWith("bacnet", "name,object,units\nE,AI:1,kWh\n", { points: { E: { cov: true } } });
  t.match(pointsOf(bacnet).E, { object: "analogInput:1", units: "kWh", cov: true });
  const fake = (E) => loadWith("fake", "name,type,value\nE,integer,5\n", { points: { E } });
  t.match(pointsOf(await fake({ counter: true, units: "L" })).E, {
    type: "integer",
    value: 5,
    counter: true,
    units: "L",
  });
  t.has(pointsOf(await fake({ units: "L" })).E, { type: "float", value: undefined }, "this has always replaced it");
});

t.test("each mistake in choosing or amending is named once, at its place", async (t) => {
  const amended = (points, keys) => loadDevice({ ...SDM, ...keys, points });
  const fake = (points) => loadWith("fake", "name,type\nEnergy,integer\n", { points });
  await haveOneProblem(t, [
    [
      loadDevice({ ...SDM, only: ["Power", "Frequncy"] }),
      /:8:9 .*"Frequncy" under "only" matches no.*mean "Frequency"/,
    ],
    [loadDevice({ ...SDM, omit: "voltage*" }), /:6:11 .*Capitals count: the device has "VoltageL1"/],
    [loadDevice({ ...SDM, only: "Power, Frequency" }), /Write several as a list/],
    [loadDevice({ ...SDM, only: [] }), /must name at least one point/],
    [loadDevice({ ...SDM, omit: "*" }), /has no points left/],
    [loadDevice({ template: "nothing", only: "A", points: { A: { units: "W" } } }), /there is no template/],
    [loadDevice({ registry: "gone.csv", only: "A", points: { A: { units: "W" } } }), /cannot read gone.csv/],
    [loadRegistry("name,address\nA,x\n", { only: "A", points: { A: { units: "W" } } }), /r.csv:2:2/],
    [amended({ ImportEnrgy: { counter: true } }), /:7:7 .*no point of that name to amend. Did you mean "ImportEnergy"/],
    [amended({ Water: { adress: 4 } }), /unknown key "adress" on point Water. Did you mean "address"/],
    [amended({ Power: { writable: true } }), /site.yaml:8:19 .*cannot be true in the input table/],
    [
      amended({ Power: { units: "W" } }, { only: "Frequency" }),
      /warning: point Power is amended, but "only" leaves it out/,
    ],
    [amended({ Power: { interval: "1s" } }), /warning: "interval" of point Power is shorter/],
    [amended({ Power: { scale: 2 } }, { template: "sunspec" }), /"scale" of point Power cannot be amended/],
    [amended({ Power: { writable: true } }, { template: "sunspec" }), /"writable" of point Power cannot be amended/],
    [loadDevice({ points: { A: { units: "W" } } }), /"address" of point A is missing/],
    [loadWith("bacnet", "name,object\nTemp,AI:1\n", { points: { Tmp: { cov: true } } }), /no "object".*mean "Temp"/],
    [fake({ Enrgy: { counter: true } }), /warning: .*so it is a new point. Did you mean "Energy"/],
    [fake({ Energy: { units: "L" } }), /warning: point Energy replaces the registry's whole/],
  ]);
});
