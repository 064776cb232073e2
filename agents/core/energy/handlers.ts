import { PlenumError } from "../../../src/common/errors.ts";
import type { Handlers } from "../../../src/kernel/service.ts";
import type { State } from "../../../src/store/state.ts";
import type { EnergyContract, EnergyRow } from "./contract.ts";
import { energyCsv } from "./csv.ts";
import { findMeters } from "./meters.ts";
import type { EnergyParts } from "./parts.ts";
import { energyReport } from "./report.ts";
import { type ReportParams, requestOf } from "./request.ts";
import { storedSwaps } from "./swap-records.ts";
import { recordSwap, removeSwap } from "./swaps.ts";

/** The methods of `platform.energy`, for one request. The command line calls them too, with or without a gateway. */
export function energyHandlers(parts: EnergyParts): Handlers<EnergyContract> {
  const report = async (params: ReportParams): Promise<EnergyRow[]> =>
    energyReport(parts, requestOf(params, parts.site.timezone, parts.now));
  function withState(): EnergyParts & { state: State } {
    const { state } = parts;
    if (!state) throw new PlenumError("Unavailable", "The gateway's state cannot be written here.");
    return { ...parts, state };
  }
  return {
    report,
    report_csv: async (params) => energyCsv(await report(params)),
    counters: async () =>
      (await findMeters(parts, undefined, [], true)).map(({ topic, units, tags = {} }) => ({ topic, units, tags })),
    swaps: () => storedSwaps(parts).map(({ record }) => record),
    record_swap: (params, { caller }) => recordSwap(withState(), params, caller),
    remove_swap: (params) => removeSwap(withState(), params),
  };
}
