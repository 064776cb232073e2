import { readdirSync } from "node:fs";
import t from "tap";
import { findTemplate, TEMPLATE_NAMES } from "../../../src/drivers/modbus/config/templates.ts";
import { loadDevice } from "../../support/sites.ts";

t.test("every template is built in, loads with no warning, and says where it comes from", async (t) => {
  const files = readdirSync("firmware-configs/templates").filter((file) => file.endsWith(".yaml"));
  t.same(TEMPLATE_NAMES.map((name) => `${name}.yaml`).sort(), files.sort());
  t.ok(files.length >= 8);
  for (const name of TEMPLATE_NAMES) {
    const { points, lines } = await loadDevice({ template: name });
    t.same(lines, [], name);
    t.ok(Object.keys(points).length >= 10 && Object.values(points).every((point) => !point.writable), name);
    t.match(findTemplate(name), { map: /\w/, checked_against: [/\w/], tried_on_hardware: false }, name);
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
