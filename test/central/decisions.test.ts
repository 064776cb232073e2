import t from "tap";
import { parse } from "yaml";
import { nextSteps } from "../../agents/central/rollout-plan.ts";
import { patchSite } from "../../src/editing/merge.ts";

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
