import t from "tap";
import { History } from "../../src/store/history.ts";
import { calc, computedSite, meter } from "../support/computed.ts";

/** Each adds its number, in kWh, in a poll. */
const METERS = Object.fromEntries([1, 100].map((n) => [`m${n}`, meter({ P: { value: 360 * n, units: "kW" } })]));
const point = (n, renamed_from) => ({ expr: `integral({m${n}/P})`, counter: true, renamed_from });
const of = (n, renamed_from) => calc({ E: point(n) }, { renamed_from });
const AB = { a: of(1), b: of(100) };
const EXCHANGED = { b: of(1, "a"), a: of(100, "b") };

/** Each site in turn, which adds two polls' worth, and the totals at the end. */
const STORIES = {
  "an exchange, once": [[AB, EXCHANGED, EXCHANGED], { "b/E": 6, "a/E": 600 }],
  "an exchange of points": [
    [{ c: calc({ A: point(1), B: point(100) }) }, { c: calc({ B: point(1, "A"), A: point(100, "B") }) }],
    { "c/B": 4, "c/A": 400 },
  ],
  "a chain in one edit": [[AB, { b: of(1, "a"), c: of(100, "b") }], { "b/E": 4, "c/E": 400 }],
  "a name that had a total": [[AB, { b: of(1, "a") }], { "b/E": 4 }],
  "a key that comes late": [[{ a: of(1) }, { b: of(1) }, { b: of(1, "a") }], { "b/E": 6 }],
  "a rollback": [[{ a: of(1) }, { b: of(1, "a") }, { a: of(1) }], { "a/E": 6 }],
  "a reused name": [[{ a: of(1) }, { b: of(1, "a") }, { b: of(1), a: of(100) }], { "b/E": 6, "a/E": 200 }],
  "a wrong key that is put right": [
    [AB, { x: of(1, "b") }, { x: of(1, "a"), y: of(100, "b") }],
    { "x/E": 6, "y/E": 400 },
  ],
  "a wrong key that is put right as its meter comes back": [
    [AB, { x: of(1, "b") }, { x: of(1, "a"), b: of(100) }],
    { "x/E": 6, "b/E": 400 },
  ],
  "a change of case": [[{ a: of(1) }, { A: of(1) }], { "A/E": 4 }],
};

function card() {
  const disk = new Map();
  return {
    get: (key) => structuredClone(disk.get(key)),
    keys: () => [...disk.keys()],
    save: async (key, value) => void disk.set(key, structuredClone(value)),
  };
}

for (const [name, [sites, wanted]] of Object.entries(STORIES))
  t.test(`totals follow ${name}`, async (t) => {
    for (const how of ["restarts", "reloads"]) {
      const parts = { store: card(), history: new History(":memory:") };
      let site;
      for (const [index, computed] of sites.entries()) {
        const devices = { ...METERS, ...computed };
        if (site && how === "reloads") await site.reload(devices);
        else site = await computedSite(devices, { ...parts, now: (index + 1) * 86_400_000 });
        await site.pass(how === "reloads" && index > 0 ? 20 : 25);
      }
      for (const [topic, total] of Object.entries(wanted)) {
        const last = site.series(topic).at(-1);
        // A reload may cost the time between two readings.
        const least = how === "reloads" ? total - (sites.length - 1) * (total < 100 ? 0.5 : 50) : total;
        t.ok(last >= least && last <= total, `${topic} is ${last} after ${how}`);
      }
    }
  });
