import { z } from "zod";
import { FORWARDER } from "../../../src/common/topics.ts";
import { defineContract, returns } from "../../../src/kernel/contract.ts";

export interface DeliveryStatus {
  state: "connecting" | "ok" | "failing";
  /** Committed readings that it has not got past. */
  backlog: number;
  /** The age of the first of them. */
  backlog_ms: number;
  /** False while the history cannot be read. The two figures above then mean nothing. */
  backlog_known: boolean;
  /** Since the start. */
  delivered: number;
  rejected: number;
  dropped: number;
  last_error: string | null;
}

export interface DestinationStatus extends DeliveryStatus {
  name: string;
  type: string;
}

export const forwarderContract = defineContract({
  identity: FORWARDER,
  methods: {
    status: { result: returns<DestinationStatus[]>(), role: "reader" },
    replay: {
      params: { destination: z.string(), start: z.string() },
      result: returns<DestinationStatus>(),
      role: "admin",
      http: {
        route: "post /replay",
        summary: "Sends a destination its readings again, from a time on.",
        params: { destination: z.string(), from: z.string() },
        renamed: { from: "start" },
      },
    },
  },
});
export type ForwarderContract = typeof forwarderContract;
