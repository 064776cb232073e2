import { z } from "zod";
import { attempt } from "../../../src/common/errors.ts";
import { fromJson, isRecord } from "../../../src/common/json.ts";
import { defineContract, type OutsideCaller, type RawCall, returns } from "../../../src/kernel/contract.ts";
import { FLEET_LINK } from "../../../src/vip/fleet-protocol.ts";
import { whyNotInsert } from "../historian/contract.ts";

export interface CentralConnectionStatus {
  state: "connecting" | "ok" | "failing";
  /** What Central calls this gateway. */
  name: string | null;
  role: string;
  error: string | null;
}

/**
 * The peer says on whose behalf it relays an HTTP request, and could name an old token that may still call the
 * historian's `insert`. So the request's body gets the check that a direct `insert` would.
 */
function whyNotRelay({ args, kwargs }: RawCall, caller: OutsideCaller): string | undefined {
  if (caller.role !== "reader") return undefined;
  const request = args[1] ?? kwargs.given;
  const parsed = isRecord(request) ? attempt(() => fromJson(String(request.body))) : undefined;
  const body = isRecord(parsed) ? parsed : {};
  const relayed = { args: Array.isArray(body.args) ? body.args : [], kwargs: isRecord(body.kwargs) ? body.kwargs : {} };
  return whyNotInsert(relayed, caller);
}

export const fleetLinkContract = defineContract({
  identity: FLEET_LINK,
  methods: {
    /** Null where the site has no Central. */
    status: { result: returns<CentralConnectionStatus | null>(), role: "reader" },
    /** For a Central that dials in. `method` is one of `GatewayMethods`, which checks the peer's role for itself. */
    ask: {
      params: { method: z.string(), given: z.unknown().optional() },
      result: returns<unknown>(),
      role: "reader",
      closedToHttpReaders: true,
      guard: whyNotRelay,
    },
  },
});
export type FleetLinkContract = typeof fleetLinkContract;
