import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { installation, valuesOf } from "../support/binary.ts";
import { pymodbus } from "../support/modbus-peers.ts";
import { needs, PYMODBUS } from "../support/needs.ts";
import { freePort } from "../support/scratch.ts";

const OURS = "points:\n  Energy: { address: 0, type: uint64, units: Wh, multiplied_by: ct*pt, counter: true }\n";

t.test("ratios multiply what pymodbus serves, and a site's template is followed", needs(...PYMODBUS), async (t) => {
  const port = await freePort();
  await pymodbus(t, "tcp", port, {
    1: { input: { 0: [">f", 110.1], 6: [">f", 1.1], 70: [">f", 49.98], 72: [">f", 1234.56] } },
    2: { holding: { 0: [">Q", "9007199254740993"] } },
  });
  const meter = { driver: "modbus", host: "127.0.0.1", port, interval: "500ms", ct_ratio: "15/5" };
  const only = ["VoltageL1", "CurrentL1", "Frequency", "ImportEnergy"];
  const devices = {
    a: { ...meter, template: "eastron-sdm630", pt_ratio: 100, only, points: { Frequency: { units: "hertz" } } },
    b: { ...meter, unit: 2, template: "./templates/ours.yaml" },
  };
  const plenum = installation(t, { reload_on_save: true, devices }, { "templates/ours.yaml": OURS });
  const gateway = await plenum.run();
  t.same(valuesOf(await plenum.device("a")), {
    VoltageL1: 11_010,
    CurrentL1: 3.3,
    Frequency: 49.98,
    ImportEnergy: 370_368,
  });
  t.strictSame(valuesOf(await plenum.device("b")), { Energy: 27_021_597_764_222_979n });

  const edited = OURS.replace("Energy", "Total");
  plenum.write({ "templates/ours.yaml": edited });
  await plenum.device("b", ({ values }) => values.Total?.value);
  await plenum.output("backup", "site.backup");
  await gateway.stop();

  plenum.write({ "templates/ours.yaml": OURS.replace("uint64", "uint65") });
  t.match(await plenum.plenum("check"), { status: 1, stderr: /templates\/ours.yaml:2:31 / });
  await plenum.run();
  t.same(Object.keys((await plenum.device("b")).values), ["Total"], "the last good one runs");

  const spare = installation(t, "name: spare\n");
  await spare.output("restore", join(plenum.folder, "site.backup"));
  t.equal(readFileSync(join(spare.folder, "templates/ours.yaml"), "utf8"), edited);
});
