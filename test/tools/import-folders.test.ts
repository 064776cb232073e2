import { symlinkSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { parse } from "yaml";
import { findCode } from "../../src/gateway/agent-catalog.ts";
import { draftFrom } from "../../src/tools/import/volttron.ts";
import { scratch } from "../support/scratch.ts";

const json = JSON.stringify;
const registry = (point) =>
  `Volttron Point Name,Units,Modbus Register,Writable,Point Address\n${point},F,>f,FALSE,10\n`;
const device = (keys) =>
  json({
    driver_type: "modbus",
    driver_config: { device_address: "127.0.0.1" },
    registry_config: "config://registry_configs/m.csv",
    ...keys,
  });

/** `points` has each device's one point, and `leftOut` each reason by its file. */
async function imported(folder, path = "") {
  const draft = draftFrom([join(folder, path)]);
  const site = parse(await draft.settle(join(folder, "out/site.yaml"), findCode));
  const pointIn = (file) => String(draft.files.get(file)).split("\n")[1].split(",")[0].replaceAll('"', "");
  const short = (text) => text.replaceAll(`${folder}/`, "");
  return {
    site,
    notes: short(draft.notes.join("\n")),
    points: Object.fromEntries(Object.entries(site.devices ?? {}).map(([at, keys]) => [at, pointIn(keys.registry)])),
    leftOut: Object.fromEntries(draft.devicesLeftOut.map(({ source, reason }) => [short(source), short(reason)])),
  };
}

t.test("devices beside registry_configs are found at any depth, each with its path and its own registry", async (t) => {
  const folder = scratch(t, {
    "a/b/config": json({ publish_depth_first: true, group_offset_interval: 0.5 }),
    "a/b/registry_configs/m.csv": registry("Near"),
    "a/b/registry_configs/Rows.json": json([
      { "Volttron Point Name": "Row", "Modbus Register": ">H", "Point Address": 1 },
    ]),
    "a/b/devices/c/b1/AHU.1": device({ unit: "ignored", group: 2 }),
    "a/b/devices/c/devices/meter.config": device(),
    "a/b/devices/flat": device({ campus: "c", unit: "keys" }),
    "a/b/devices/c/rows.yml":
      "driver_type: modbus\ndriver_config:\n  device_address: h\nregistry_config: config://rows.json\n",
    "z/registry_configs/m.csv": registry("Far"),
    "z/devices/10.0.0.5": device(),
  });
  symlinkSync(folder, join(folder, "a/loop"));
  const near = { "c/b1/AHU.1": "Near", "c/devices/meter": "Near", "c/keys": "Near", "c/rows": "Row" };
  const whole = await imported(folder);
  t.same([whole.points, whole.leftOut], [{ ...near, "10.0.0.5": "Far" }, {}]);
  t.same(whole.site.driver, { publish_depth_first: true, group_offset: 0.5 });
  t.equal(whole.site.devices["c/b1/AHU.1"].stagger_group, 2);
  for (const path of ["a/b", "a/b/config"]) t.same((await imported(folder, path)).points, near, path);
  for (const path of ["a/b/devices/c/b1", "a/b/devices/c/b1/AHU.1"])
    t.same((await imported(folder, path)).points, { "c/b1/AHU.1": "Near" }, path);
});

t.test("each device file that is not imported is named with its reason", async (t) => {
  const { points, leftOut } = await imported(
    scratch(t, {
      "registry_configs/m.csv": registry("T"),
      "devices/c/good": device(),
      "devices/c/good.bak": device(),
      "devices/c/good.json": device(),
      "devices/c/cut": device().slice(0, 40),
      "devices/c/empty": "",
      "devices/c/huge": device({ padding: "x".repeat(1 << 20) }),
      "devices/c/lost": device({ registry_config: "config://lost.csv" }),
      "devices/c/never": device({ interval: 0 }),
      "devices/README.md": device(),
      "elsewhere/odd.config": device({ driver_type: "dnp3" }),
      "old/master.agent": json({ driver_config_list: ["/gone/listed.config"] }),
      "old/listed.config": device({ registry_config: "/gone/m.csv", unit: "listed" }),
      "old/spare.config": device({ registry_config: "/gone/m.csv" }),
    }),
  );
  t.same(points, { listed: "T", "c/good": "T" });
  const reasons = {
    "devices/c/good.bak": /backup/,
    "devices/c/good.json": /another device has the path c\/good, case aside: devices\/c\/good$/,
    "devices/c/cut": /not a set of keys/,
    "devices/c/empty": /no "driver_type"/,
    "devices/c/huge": /larger than the limit/,
    "devices/c/lost": /lost.csv is not there/,
    "devices/c/never": /"interval"/,
    "elsewhere/odd.config": /"dnp3"/,
    "old/spare.config": /not in the "driver_config_list" of old\/master.agent/,
  };
  t.match(leftOut, reasons);
  t.same(Object.keys(leftOut).sort(), Object.keys(reasons).sort());
});

t.test("a script or Docker's platform_config.yml gives devices their paths and registries", async (t) => {
  const { points, notes } = await imported(
    scratch(t, {
      "install.sh": `vctl config store platform.driver registry_configs/m.csv ~/conf/other.csv --csv
# vctl config store platform.driver devices/commented ~/conf/a.config
volttron-ctl config store platform.driver --json "devices/c/a 1" \\
  $HOME/conf/a.config
vctl config store platform.driver devices/c/a2 conf/a.config; vctl config store platform.driver devices/c/gone gone.config
vctl config store platform.driver devices/$NAME conf/loose.config`,
      "platform_config.yml":
        "agents:\n  platform.driver:\n    config_store:\n      devices/c/b:\n        file: $CONFIG/b.config\n",
      "conf/a.config": device(),
      "conf/b.config": device(),
      "conf/loose.config": device(),
      "conf/m.csv": registry("Named"),
      "conf/other.csv": registry("Stored"),
    }),
  );
  t.same(points, { "c/a 1": "Stored", "c/a2": "Stored", "c/b": "Named", loose: "Named" });
  t.match(notes, /it stores gone.config as devices\/c\/gone, but that file was not found/);
  t.match(notes, /devices: loose: named after the file/);
});

t.test("a subfolder gives the proxy, and its other configs are only named", async (t) => {
  const { site, notes } = await imported(
    scratch(t, {
      "agents/proxy/config": json({ device_address: "127.0.0.1" }),
      "agents/forwarder/config": json({ "destination-vip": "tcp://127.0.0.1:1" }),
      "registry_configs/m.csv": registry("T"),
      "devices/m": device(),
    }),
  );
  t.match(site, { bacnet: { lan: { address: "127.0.0.1" } }, devices: { m: {} }, forward: undefined });
  t.match(notes, /agents\/forwarder\/config: left out, since it is in a subfolder/);
});

t.test("a home is found in a subfolder, and its store says which devices there are", async (t) => {
  const store = {
    "registry_configs/m.csv": { type: "csv", data: registry("T") },
    "devices/c/m": { type: "json", data: device() },
  };
  const { points, leftOut } = await imported(
    scratch(t, { "pi/.volttron/configuration_store/platform.driver.store": json(store), "pi/m.config": device() }),
  );
  t.same(points, { "c/m": "T" });
  t.same(leftOut, { "pi/m.config": "the devices are those in the configuration store of platform.driver" });
});

t.test("a driver's store that cannot be read counts as devices that are lost", async (t) => {
  const { leftOut } = await imported(scratch(t, { "configuration_store/platform.driver.store": '{"devices/c/m": 1}' }));
  t.same(leftOut, { "configuration_store/platform.driver.store": "it is no configuration store" });
});

t.test("a device never gets another's registry, or loses its own, without a word", async (t) => {
  const { points, notes, leftOut } = await imported(
    scratch(t, {
      "registry_configs/ahu/m.csv": registry("T"),
      "devices/ahu": device({ registry_config: "config://registry_configs/ahu/m.csv" }),
      "devices/vav": device({ registry_config: "config://registry_configs/vav/m.csv" }),
      "devices/bac": device({ driver_type: "bacnet", driver_config: { device_id: 1 } }),
      "conf/a.config": device(),
      "conf/cut.config": '{"driver_config": {"device_address": "127.0.0.1"}, "dri',
      "typo.sh": `vctl config store platform.driver registry_configs/m.csv real.csv --csv
vctl config store platform.driver devices/typo conf/a.config
for i in 1 2 3; do vctl config store platform.driver devices/vav$i conf/a.config; done`,
    }),
  );
  t.same(points, { ahu: "T", vav: "T" });
  t.same(notes.match(/^\S+(?= .* Check that it is this device's)/gm), ["devices/vav:"]);
  t.same(Object.keys(leftOut).sort(), ["conf/a.config", "conf/cut.config", "devices/bac", "typo.sh"]);
  t.match(leftOut, { "conf/a.config": /stores real.csv as its registry/, "typo.sh": /as devices\/vav\$i, since/ });
});
