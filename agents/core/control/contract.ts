import { CONTROL } from "../../../src/common/topics.ts";
import { defineContract, returns } from "../../../src/kernel/contract.ts";
import type { GatewayStatus, ReloadResult } from "./status.ts";

export const controlContract = defineContract({
  identity: CONTROL,
  methods: {
    status: {
      result: returns<GatewayStatus>(),
      role: "reader",
      http: { route: "get /status", summary: "What `plenum status` shows." },
    },
    peerlist: { result: returns<string[]>(), role: "reader" },
    reload: { result: returns<ReloadResult>(), role: "admin" },
  },
});
export type ControlContract = typeof controlContract;
