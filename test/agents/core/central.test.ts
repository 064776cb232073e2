import { readFileSync } from "node:fs";
import { diffLines } from "diff";
import t from "tap";
import { parse } from "yaml";
import { nextSteps } from "../../../agents/core/central/rollout-plan.ts";
import { patchSite } from "../../../src/site/editing/merge.ts";

t.test("all are checked, one is changed, and waves then grow", async (t) => {
  const targets = Array.from({ length: 200 }, (_, n) => ({ name: n, state: "waiting" }));
  const next = () => nextSteps({ state: "running", targets }, ({ name }) => name !== 0);
  const waves = [];
  for (let { check, apply } = next(); check.length + apply.length > 0; { check, apply } = next()) {
    for (const target of check) target.state = "checked";
    if (apply.length === 0) continue;
    waves.push(apply.length);
    for (const target of apply) target.state = "applying";
    t.same([next().apply, targets.filter(({ state }) => state === "waiting").length], [[], 1]);
    for (const target of apply) target.state = "done";
  }
  t.same(waves, [1, 2, 6, 18, 50, 50, 50, 22]);
  [targets[1].state, targets[2].state] = ["failed", "checked"];
  t.same(next(), { check: [], apply: [] });
});

t.test("a patch merges sets of keys, replaces the rest, and removes with null", async (t) => {
  const site = "# Ours\na: { b: 1, c: [1, 2], d: 0x10 } # kept\ne: 1\nvip:\n";
  const patched = patchSite(site, "a: { b: null, c: [3], x: { y: 1 } }\ne: { f: 2 }\nvip:\ng: { h: null }\nhttp: {}\n");
  t.same(parse(patched), { a: { c: [3], d: 16, x: { y: 1 } }, e: { f: 2 }, vip: null, http: {} });
  t.match(patched, /# Ours.*0x10.*# kept/s);
  t.throws(() => patchSite(site, "a: [1"), /The patch is not .* line 1/);
  t.throws(() => patchSite("a: &x { b: 1 }\nc: *x\n", "c: { b: 2 }"), /alias/);
});

t.test("a patch of a new site file only adds its own lines", async (t) => {
  const starter = readFileSync(`${import.meta.dir}/../../../firmware-configs/sites/starter.yaml`, "utf8");
  const patch = "devices:\n  a/b: { driver: fake }\nserial:\n  x: { path: /dev/x }\ncentral:\n  role: admin\n";
  const patched = patchSite(starter, patch);
  t.has(parse(patched), parse(patch));
  const changes = diffLines(starter, patched).filter(({ added, removed }) => added || removed);
  t.same(
    changes.map(({ value }) => value),
    ["  x:\n    path: /dev/x\n", "  a/b:\n    driver: fake\n", "central:\n  role: admin\n"],
  );
});

t.test("comments outlast the value beside them, and never become text", async (t) => {
  t.equal(
    patchSite("# top\na: 1 # why\n# of b\nb: 2\n# end\n", "a: 3\nb: null\n"),
    "# top\na: 3 # why\n# of b\n# end\n",
  );
  t.equal(patchSite("# only this\n", "a: 1\n"), "# only this\na: 1\n");
  t.match(patchSite("a: # why\r\n  # inner\r\nb: 1\r\n", "a: { c: 1 }\n"), /# why.*# inner/s);
  const block = "a: |\n  # text\n  more\nb:\n      # deep\nc: 1\n";
  t.same(parse(patchSite(block, "b: |\n  x\n  y\n")), { a: "# text\nmore\n", b: "x\ny\n", c: 1 });
});
