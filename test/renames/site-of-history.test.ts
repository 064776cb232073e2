import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { siteOfHistory } from "../../src/cli/support/site-of-history.ts";
import { findCode } from "../../src/gateway/agent-catalog.ts";
import { keepAsLastGood } from "../../src/gateway/last-good.ts";
import { loadSite } from "../../src/site/load-site.ts";
import { Home } from "../../src/store/home.ts";
import { State } from "../../src/store/state.ts";
import { meter } from "../support/renames.ts";
import { scratch } from "../support/scratch.ts";

const of = (unit, tenant, renamed_from) => ({ ...meter(unit, renamed_from), tags: { tenant } });
const AB = { a: of(1, "Acme"), b: of(2, "Bolt") };
const EXCHANGED = { a: of(2, "Bolt", "b"), b: of(1, "Acme", "a") };

for (const [name, ran, saved, tenantOfA, isWarned] of [
  ["an exchange waits for the gateway", AB, EXCHANGED, "Acme", true],
  ["its rollback waits too", EXCHANGED, AB, "Bolt", true],
  ["a new tag counts at once", EXCHANGED, { ...EXCHANGED, a: of(2, "Cole", "b") }, "Cole", false],
  ["so it does as old keys go", EXCHANGED, { a: of(2, "Cole"), b: of(1, "Acme") }, "Cole", false],
  ["a home that has never run uses its own file", undefined, AB, "Acme", false],
])
  t.test(name, async (t) => {
    const home = scratch(t);
    const file = join(home, "site.yaml");
    if (ran) {
      writeFileSync(file, JSON.stringify({ devices: ran }));
      const { site, files } = await loadSite(file, findCode);
      const state = new State(Home.find(home).state);
      await keepAsLastGood(state, site, files);
      state.close();
    }
    writeFileSync(file, JSON.stringify({ devices: saved }));
    const told = t.capture(process.stderr, "write");
    t.equal((await siteOfHistory({ home })).devices.get("a").tags.tenant, tenantOfA);
    t.equal(/the site that last ran is used/.test(told.args().join()), isWarned);
  });
