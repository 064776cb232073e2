import { ENERGY } from "../../../../src/common/topics.ts";
import { clientOf } from "../../../../src/kernel/client.ts";
import { type EnergyContract, reportParams } from "../../energy/contract.ts";
import { route } from "../route.ts";
import type { SenderFor } from "./service-calls.ts";

/** The forms of an energy report that are not JSON. */
export function energyRoutes(senderFor: SenderFor) {
  return [
    route(
      "get /energy.csv",
      "reader",
      "An energy report, as CSV.",
      reportParams,
      async (params, { principal }) =>
        new Response(await clientOf<EnergyContract>(senderFor(principal), ENERGY).report_csv(params), {
          headers: {
            "Content-Type": "text/csv; charset=utf-8",
            "Content-Disposition": 'attachment; filename="energy.csv"',
          },
        }),
      { mediaType: "text/csv" },
    ),
  ];
}
