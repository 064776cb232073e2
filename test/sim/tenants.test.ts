import t from "tap";
import { energyBetween } from "../../src/sim/tenant-load.ts";
import { tenantMeters } from "../../src/sim/tenant-meter.ts";
import { ROLLOVER } from "../../src/sim/tenants.ts";
import { curveOf } from "../support/meters.ts";

t.test("whichever month the demo starts in, each fault shows, and the true load is found", async (t) => {
  for (let month = 0; month < 12; month++) {
    const [from, to] = [month, month + 1].map((number) => new Date(2027, number, 1).getTime());
    const kinds = [];
    for (const simulated of tenantMeters(`2027-${String(month + 1).padStart(2, "0")}`)) {
      const { path, ctRatio, load, faults } = simulated.meter;
      const readings = [...simulated.past(to + 1)].map(({ time, values }) => [1000 * time, values.ImportEnergy]);
      const curve = curveOf(readings, {
        rollover: ROLLOVER * ctRatio,
        max_per_hour: 100,
        swaps: simulated.swaps.map((swap) => ({
          at: 1000 * swap.time,
          old: ctRatio * swap.old,
          new: ctRatio * swap.new,
        })),
      });
      const period = { from: 1000 * from, to: 1000 * to };
      kinds.push(...curve.eventsIn(period).map(({ kind }) => kind));
      // What was used between the last poll and a reset cannot be known.
      const reset = faults.find(({ kind }) => kind === "reset");
      const lost = reset ? energyBetween(load, from + reset.at - (reset.at % 900_000), from + reset.at) : 0;
      const error = curve.usageIn(period).consumption - (energyBetween(load, from, to) - lost);
      t.ok(Math.abs(error) <= 0.002 * ctRatio, `${path} in month ${month + 1} is off by ${error}`);
    }
    t.same(kinds, ["rollover", "outlier", "zeros", "step back", "swap", "gap", "reset"]);
  }
});
