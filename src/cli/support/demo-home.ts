// The past that the demo gives a new home.

import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { metaOf } from "../../../agents/core/driver/publisher.ts";
import type { SwapRecord } from "../../../agents/core/energy/contract.ts";
import { swapKey } from "../../../agents/core/energy/swap-records.ts";
import { pinChart } from "../../../agents/core/web/routes/charts.ts";
import { formatInZone } from "../../common/calendar-periods.ts";
import { DAY, MINUTE } from "../../common/duration.ts";
import { ENERGY } from "../../common/topics.ts";
import { factsOf } from "../../drivers/point-facts.ts";
import { findCode } from "../../gateway/agent-catalog.ts";
import type { Simulation } from "../../sim/simulation.ts";
import { loadSite } from "../../site/load-site.ts";
import type { Site } from "../../site/site.ts";
import { History } from "../../store/history.ts";
import type { Home } from "../../store/home.ts";
import { withState } from "./state-access.ts";

/**
 * The month of the tenants' faults, like `2026-11`: the one before the demo first ran in this home. It is kept, since their
 * counters count from there and must go on from the same readings at the next start.
 */
export function tenantsMonth(home: Home): string {
  const file = join(home.folder, "demo-month");
  const kept = existsSync(file) && existsSync(home.history) ? readFileSync(file, "utf8").trim() : "";
  if (/^2\d{3}-(0[1-9]|1[0-2])$/.test(kept)) return kept;
  const month = Temporal.Now.plainDateISO().toPlainYearMonth().subtract({ months: 1 }).toString();
  writeFileSync(file, `${month}\n`);
  return month;
}

/** Gives a new home a past, its meter swaps, and a dashboard. */
export async function seedHome(home: Home, file: string, { past, swaps }: Simulation): Promise<void> {
  const { devices, timezone } = (await loadSite(file, findCode)).site as Site;
  const metas = new Map(
    [...devices].map(([path, device]) => [
      path,
      Object.fromEntries(
        Object.entries(metaOf(factsOf(device), timezone, device.tags)).map(([name, meta]) => [
          name,
          { ...meta, simulated: true },
        ]),
      ),
    ]),
  );
  using history = new History(home.history);
  for (const { path, time, values } of past)
    history.append({ source: path, time: 1000 * time, values, meta: metas.get(path) ?? {} });
  history.commitNow();
  const chart = { type: "line", span_ms: 7 * DAY, refresh_ms: MINUTE } as const;
  await withState(home, (state) => {
    for (const { time, ...swap } of swaps) {
      const at = formatInZone(1000 * time, timezone);
      const record: SwapRecord = { ...swap, at, recorded: at, by: "demo" };
      state.put(ENERGY, swapKey(1000 * time, swap.topic), record);
    }
    pinChart(state, {
      ...chart,
      title: "Temperatures, this week",
      topics: ["demo/rtu1/OutdoorTemp", "demo/rtu1/ZoneTemp"],
    });
    pinChart(state, {
      ...chart,
      title: "Power, this week",
      topics: ["demo/meter/Power"],
    });
  });
}
