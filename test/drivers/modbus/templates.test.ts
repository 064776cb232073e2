import { readdirSync, readFileSync } from "node:fs";
import t from "tap";
import { parse } from "yaml";
import { ModbusChannel } from "../../../src/drivers/modbus/channel.ts";
import { identify } from "../../../src/drivers/modbus/commissioning/identify.ts";
import { findTemplate, TEMPLATE_NAMES } from "../../../src/drivers/modbus/config/templates.ts";
import { PointCodec } from "../../../src/drivers/modbus/point-codec.ts";
import { surveyRead } from "../../../src/drivers/modbus/survey.ts";
import { ENDPOINTS, field } from "../../support/field.ts";
import { loadDevice } from "../../support/sites.ts";

t.test("every template is built in, loads with no warning, and says where it comes from", async (t) => {
  const files = readdirSync("firmware-configs/templates").filter((file) => file.endsWith(".yaml"));
  t.same(TEMPLATE_NAMES.map((name) => `${name}.yaml`).sort(), files.sort());
  t.ok(files.length >= 30);
  for (const name of TEMPLATE_NAMES) {
    const { points, lines } = await loadDevice({ template: name });
    t.same(lines, [], name);
    // This meter measures no more than seven things.
    const fewest = name === "peacefair-pzem-016" ? 7 : 10;
    t.ok(Object.keys(points).length >= fewest && Object.values(points).every((point) => !point.writable), name);
    t.match(findTemplate(name), { map: /\w/, checked_against: [/\w/], tried_on_hardware: false }, name);
  }
});

const MARKS = { A: "ct", V: "pt", W: "ct*pt", VA: "ct*pt", var: "ct*pt", kWh: "ct*pt", kvarh: "ct*pt" };
const UNMARKED_UNITS = ["", "Hz", "%", "degC", "rpm", "Nm", "h"];

t.test(
  "every meter marks what its transformers multiply, and says whether it applies their ratios itself",
  async (t) => {
    for (const name of TEMPLATE_NAMES) {
      const { description, ratios, points } = findTemplate(name);
      // Drives and inverters measure their own circuits. Anything else must say how it takes ratios.
      const isMeter = /\bmeters?\b/.test(description) || !/\b(drives?|inverter)\b/.test(description);
      t.equal(/ratio/.test(ratios ?? ""), isMeter, `${name} has "ratios" if it is a meter`);
      const wrong = points.filter(({ name: point, point: { units, multiplied_by } }) => {
        const isMeasured = name === "sunspec" ? /^Meter\D/.test(point) : isMeter;
        const isKnown = units in MARKS || UNMARKED_UNITS.includes(units);
        const lacksUnits = units === "" && /(Current|Voltage|Power|Energy)(L\d)*$/.test(point);
        return !isKnown || lacksUnits || multiplied_by !== (isMeasured ? MARKS[units] : undefined);
      });
      t.same(
        wrong.map((point) => point.name),
        [],
        name,
      );
    }
  },
);

t.test("every total of energy or hours is a counter, unless it can fall or is a part of one", async (t) => {
  const falls = /^Net|Today$|Capacity$|AvailableEnergy$|^Energy(Kilo|Mega|Giga)$/;
  for (const name of TEMPLATE_NAMES) {
    const wrong = findTemplate(name).points.filter(
      ({ name, point }) => Boolean(point.counter) !== (point.units.endsWith("h") && !falls.test(name)),
    );
    t.same(
      wrong.map((point) => point.name),
      [],
      name,
    );
  }
});

t.test("a device's own keys and points go before its template's", async (t) => {
  t.equal((await loadDevice({ template: "eastron-sdm120" })).site.devices.get("d").maxRead, 80);
  const { site, points } = await loadDevice({
    template: "eastron-sdm120",
    max_read: 10,
    points: { Voltage: { address: 900 }, Extra: { address: 901 } },
  });
  t.same(
    [site.devices.get("d").maxRead, points.Voltage.address, points.Extra.address, points.Current.address],
    [10, 900, 901, 6],
  );
});

t.test("the registers in makers' examples, and in captures from real devices, read as their sources say", async (t) => {
  for (const kind of ["meters", "drives"]) {
    for (const { template, point, registers, value } of parse(
      readFileSync(`test/drivers/modbus/template-examples-${kind}.yaml`, "utf8"),
    )) {
      const codec = new PointCodec((await loadDevice({ template })).points[point]);
      const read = codec.scaled(
        codec.raw(Buffer.from(String(registers).replaceAll(" ", ""), "hex"), 0),
        () => undefined,
      );
      const isNear = codec.point.type.startsWith("float") && Math.abs(read / value - 1) < 1e-4;
      t.equal(isNear ? value : read, value, `${template} ${point}`);
    }
  }
});

async function polled(template, wordOf) {
  const line = field(ENDPOINTS.RTU);
  const { site, points } = await loadDevice({ template });
  for (const { table, address } of Object.values(points))
    for (let at = address - 10; at < address + 14; at++)
      if (!line.unit().tables[table].has(at)) line.unit().setWords(table, at, [0]);
  for (const point of Object.values(points)) line.unit().setWords(point.table, point.address, wordOf(point));
  const { pause, maxRead, maxGap } = site.devices.get("d");
  return {
    poll: await line.settle(line.device(points, { pause, maxRead, maxGap }).read()),
    requests: line.wire.requests,
  };
}

t.test("a meter is left the time between requests that its manual asks for", async (t) => {
  for (const [template, least] of [
    ["carlo-gavazzi-em340", 40],
    ["eastron-sdm120", 60],
    ["eastron-sdm630", 60],
  ]) {
    const { requests } = await polled(template, () => []);
    t.ok(
      requests.length > 1 && requests.slice(1).every(({ at }, index) => at - requests[index].repliedAt >= least),
      template,
    );
  }
});

t.test(
  "an SMA inverter at night, and an iEM3000 without some counters, lack only what is normal to lack",
  async (t) => {
    const night = await polled("sma-sunny-tripower", ({ address, type }) =>
      address < 30_769 ? [] : type === "int32" ? [0x8000, 0] : [0xffff, 0xffff],
    );
    t.same([night.poll.errors.size, night.poll.normallyAbsent.size], [20, 20]);
    const { poll } = await polled("schneider-iem3000", ({ address }) =>
      address === 3207 || address === 3219 ? [0x8000, 0, 0, 0] : [],
    );
    t.same([[...poll.errors.keys()], poll.normallyAbsent.size], [["ExportEnergy", "ReactiveImportEnergy"], 2]);
  },
);

for (const [wire, endpoint] of Object.entries(ENDPOINTS)) {
  t.test(`${wire}: a unit is given the template that it identifies itself as, and no other`, async (t) => {
    const line = field(endpoint);
    line.unit(1).setWords("holding", 11, [341]).setWords("holding", 0, [2301, 0]);
    line.unit(5).setWords("holding", 11, [341]).setWords("holding", 0, [7, 0]);
    line.unit(2).setWords("holding", 40_000, [0x5375, 0x6e53]);
    line.unit(3).setWords("holding", 0, Array(65_536).fill(0));
    const objects = [
      [0, "Schneider Electric"],
      [1, "A9MEM3155"],
    ].flatMap(([id, text]) => [id, text.length, ...Buffer.from(text)]);
    line.units.set(4, {
      answer: ([fn, , category]) =>
        fn === 43 && category === 1 ? Buffer.of(43, 14, 1, 1, 0, 0, 2, ...objects) : Buffer.of(fn | 0x80, 2),
    });
    const channel = new ModbusChannel(endpoint, line.clock, line.openByteStream);
    const found = [];
    for (const unit of [1, 2, 3, 4, 5])
      found.push(
        await line.settle(
          identify((read) => surveyRead(channel, read), { unit, timeout: 100 }, new AbortController().signal),
        ),
      );
    t.same(
      found.map(({ templates }) => templates.map(({ template, isSure }) => `${template}${isSure ? "" : "?"}`)),
      [["carlo-gavazzi-em340"], ["sunspec"], [], ["schneider-iem3000"], ["carlo-gavazzi-em340?"]],
    );
    t.equal(found[3].name, "Schneider Electric A9MEM3155");
    t.ok(line.wire.requests.every(({ fn }) => fn <= 4 || fn === 43));
  });
}
