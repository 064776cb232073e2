import t from "tap";
import { perHourOf, unitOf } from "../../src/common/units.ts";

t.test("a unit is known under the spellings of templates, BACnet and registries", async (t) => {
  const spellings = {
    kWh: ["KWH", "kilowattHours", "kilowatt-hour", "kW h"],
    MWh: ["MWhr", "MWH"],
    kvarh: ["kVARh", "kilowattHoursReactive"],
    degF: ["F", "°F", "deg F", "degreesFahrenheit"],
    "m3/h": ["m³/h", "cubicMetersPerHour"],
    mW: ["mW"],
    MW: ["MW", "megawatts"],
    mbar: ["mBar", "MBAR"],
    A: ["Amp", "Amps", "amperes"],
  };
  for (const [symbol, texts] of Object.entries(spellings))
    for (const text of texts) t.equal(unitOf(text)?.symbol, symbol, text);
  for (const text of ["", "mw", "mwh", "MBtu", "tons", "ML", "100W", "noUnits", "On / Off"])
    t.notOk(unitOf(text), text);
});

t.test("factors agree with the definitions of the units", async (t) => {
  const equalities = [
    ["kWh", 3412.1416, "BTU"],
    ["therm", 29.307107, "kWh"],
    ["m3", 264.17205, "gal"],
    ["cfm", 0.47194745, "L/s"],
    ["TR", 3.5168528, "kW"],
    ["psi", 27.679905, "inH2O"],
  ] as const;
  for (const [one, count, other] of equalities)
    t.ok(Math.abs(Number(unitOf(one)?.factor) / Number(unitOf(other)?.factor) / count - 1) < 1e-7, one);
});

t.test("every counter's unit has a unit for its rise in an hour", async (t) => {
  t.same(["kilowattHours", "m3", "kVARh", "VAh", "pulses", ""].map(perHourOf), [
    "kW",
    "m3/h",
    "kvar",
    "VA",
    "pulses/h",
    "",
  ]);
  for (const text of "Wh MWh J GJ BTU kBTU MMBTU therm ton-h Mvarh L gal kgal ft3 ccf kg lb Ah".split(" "))
    t.ok(unitOf(perHourOf(text)), text);
});
