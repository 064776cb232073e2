import { z } from "zod";
import type { Role } from "../../../src/common/roles.ts";
import { AUTH, HEALTH, VIP } from "../../../src/common/topics.ts";
import { defineContract, returns } from "../../../src/kernel/contract.ts";

export interface VipStatus {
  addresses: string[];
  serverkey: string;
  peers: { identity: string; role: Role; address: string; dropped: number }[];
}

export const vipContract = defineContract({
  identity: VIP,
  methods: { status: { result: returns<VipStatus>(), role: "reader" } },
});
export type VipContract = typeof vipContract;

/** As much of VOLTTRON's platform.auth as its agents call. */
export const volttronAuthContract = defineContract({
  identity: AUTH,
  methods: {
    get_user_to_capabilities: { result: returns<Record<string, unknown>>(), role: "reader" },
    /** It changes nothing, and gives `rpc_methods` back. */
    update_id_rpc_authorizations: {
      params: { identity: z.string(), rpc_methods: z.unknown() },
      result: returns<unknown>(),
      role: "reader",
      closedToHttpReaders: true,
    },
  },
});

export interface PeerHealth {
  peer: string;
  service_agent: boolean;
  connected: string;
  last_heartbeat: string;
  message: unknown;
}

/** VOLTTRON's platform.health. */
export const volttronHealthContract = defineContract({
  identity: HEALTH,
  methods: { get_platform_health: { result: returns<Record<string, PeerHealth>>(), role: "reader" } },
});
