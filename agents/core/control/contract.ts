import { CONTROL } from "../../../src/common/topics.ts";
import { tagParam } from "../../../src/config/tag-keys.ts";
import { defineContract, returns } from "../../../src/kernel/contract.ts";
import type { GatewayStatus, ReloadResult } from "./status.ts";

export const controlContract = defineContract({
  identity: CONTROL,
  methods: {
    status: {
      params: { tag: tagParam },
      result: returns<GatewayStatus>(),
      role: "reader",
      http: { route: "get /status", summary: "What `plenum status` shows. `tag` narrows the devices and the holds." },
    },
    peerlist: { result: returns<string[]>(), role: "reader" },
    reload: { result: returns<ReloadResult>(), role: "admin" },
  },
});
export type ControlContract = typeof controlContract;
