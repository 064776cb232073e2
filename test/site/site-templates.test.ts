import { join } from "node:path";
import t from "tap";
import { findTemplate } from "../../src/drivers/modbus/config/templates.ts";
import { findCode } from "../../src/gateway/agent-catalog.ts";
import { SiteEditor } from "../../src/site/editing/site-editor.ts";
import { loadSite } from "../../src/site/load-site.ts";
import { filesOf } from "../../src/site/site-files.ts";
import { haveOneProblem } from "../support/open-meter.ts";
import { scratch } from "../support/scratch.ts";
import { load, loadDevice } from "../support/sites.ts";

const OURS = `settings: { max_read: 20, order: CDAB, addressing: address }
points:
  Energy: { address: 30011, type: uint32, units: kWh, multiplied_by: ct*pt, counter: true }
  Hertz: { address: 30013 }
`;
const meter = (unit) => `{ driver: modbus, host: 127.0.0.1, unit: ${unit}, template: ./templates/ours.yaml }`;
const SITE = `devices:\n  a: ${meter(1)}\n  b: ${meter(2)}\n`;
const withTemplate = (text, keys) =>
  loadDevice({ template: "./templates/ours.yaml", ...keys }, { "templates/ours.yaml": text });

t.test("a site's template gives settings and points, as a built-in one does", async (t) => {
  const { site, points, lines } = await withTemplate(OURS, {
    ct_ratio: 40,
    only: "Energy",
    points: { Energy: { scale: 0.1 } },
  });
  t.same([lines, Object.keys(points), site.devices.get("d").maxRead], [[], ["Energy"], 20]);
  t.match(points.Energy, { address: 10, table: "input", order: "CDAB", scale: 0.1, ratio: [40, 1] });
  const copy = await withTemplate(findTemplate("carlo-gavazzi-em340").text);
  t.same([copy.lines, copy.points], [[], (await loadDevice({ template: "carlo-gavazzi-em340" })).points]);
});

t.test("its faults are reported in its own file", async (t) => {
  await haveOneProblem(t, [
    [withTemplate(OURS.replace("uint32", "uint33")), /^templates\/ours.yaml:3:35 .*"type" of point Energy/],
    [withTemplate(OURS.replace("max_read", "max_raed")), /^templates\/ours.yaml:1:13 .*Did you mean "max_read"/],
    [withTemplate(OURS.replace("  Hertz", "\tHertz"), { omit: "Hertz" }), /^templates\/ours.yaml:4:1 .*a tab/],
    [
      withTemplate(OURS.replace(", addressing: address", "")),
      /ours.yaml:3:22 +warning: .*Give the template's settings/,
    ],
    [withTemplate(""), /^templates\/ours.yaml:1:1 .*has no points/],
    [withTemplate("- a\n"), /ours.yaml:1:1 .*must be a set of keys/],
    [withTemplate(`${OURS}#${"x".repeat(1 << 20)}`), /larger than the limit of 1 MB/],
    [loadDevice({ template: "gone.yaml" }), /^site.yaml:5:15 .*cannot read gone.yaml: no such file/],
    [loadDevice({ template: "r.csv" }, { "r.csv": "name,address\nA,1\n" }), /under "registry"/],
    [
      withTemplate("points: { A: { address: 1 } }", { addressing: "offset_plus" }),
      /warning: .*does not apply to its template/,
    ],
  ]);
});

t.test("a reload reads its devices again only if it has changed, and keeps its warnings", async (t) => {
  const files = (text) => ({ "templates/ours.yaml": text });
  const first = await load(SITE, files(OURS));
  t.equal(first.site.devices.get("a").points, first.site.devices.get("b").points);
  t.ok(filesOf(first).includes(join(process.cwd(), "templates/ours.yaml")));
  const same = await load(SITE, files(OURS), { running: first.cache });
  t.equal(same.site.devices.get("b"), first.site.devices.get("b"));
  const doubtful = OURS.replace(", addressing: address", "");
  const changed = await load(SITE, files(doubtful), { running: same.cache });
  t.equal(changed.site.devices.get("b").points.Energy.address, 30_011);
  const fewer = await load(`devices:\n  b: ${meter(2)}\n`, files(doubtful), { running: changed.cache });
  t.same([fewer.lines.length, fewer.lines], [1, changed.lines]);
});

t.test("the editor shows and checks it, and no other YAML file", async (t) => {
  const file = join(scratch(t, { "site.yaml": SITE, "templates/ours.yaml": OURS, "other.yaml": "a: 1" }), "site.yaml");
  const loadFrom = (read) => loadSite(file, findCode, read);
  const { site } = await loadFrom();
  const parts = { file, load: loadFrom, running: () => site, lastGood: () => "", changesBy: () => [] };
  const editor = new SiteEditor({ ...parts, state: { get() {} } });
  const { files, version } = await editor.read();
  t.same(files[1], { path: "templates/ours.yaml", text: OURS });
  t.match(await editor.check(version, { "templates/ours.yaml": OURS.replace("uint32", "x") }), {
    ok: false,
    problems: [{ file: "templates/ours.yaml", line: 3 }],
  });
  t.ok((await editor.check(version, { "site.yaml": SITE.replace("ours", "new"), "templates/new.yaml": OURS })).ok);
  for (const name of ["other.yaml", "unused.yaml", "../outside.yaml"])
    await t.rejects(editor.check(version, { [name]: OURS }), /Only site.yaml and registries/, name);
});
