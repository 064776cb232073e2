// VOLTTRON's configuration store. Its methods have their present names, and the older ones that start with `manage_`.
import { z } from "zod";
import { hasRole } from "../../../src/common/roles.ts";
import { CONFIG_STORE } from "../../../src/common/topics.ts";
import { defineContract, type OutsideCaller, type RawCall, returns } from "../../../src/kernel/contract.ts";

export const CONFIG_TYPES = ["raw", "json", "csv"] as const;

export interface ConfigMetadata {
  type: (typeof CONFIG_TYPES)[number];
  data: string;
  modified: string;
}

const normalisedName = (name: string): string => name.replaceAll("\\", "/").replace(/^[\s/]+|[\s/]+$/g, "");

const store = { identity: z.string().max(255) };
const config = { ...store, config_name: z.string().max(500).transform(normalisedName) };
const flags = { trigger_callback: z.boolean().default(true), send_update: z.boolean().default(true) };

/** Every peer may use its own store. */
function whyNotUseStore({ args, kwargs }: RawCall, { identity, role }: OutsideCaller): string | undefined {
  if ((args[0] ?? kwargs.identity) === identity || hasRole(role, "admin")) return undefined;
  return `Using another identity's store needs the role admin, and this peer has ${role}.`;
}

const reads = { role: "reader", guard: whyNotUseStore } as const;
const changes = { ...reads, closedToHttpReaders: true, result: returns() } as const;

const set_config = {
  params: { ...config, raw_contents: z.string(), config_type: z.enum(CONFIG_TYPES).default("raw"), ...flags },
  ...changes,
};
const delete_config = { params: { ...config, ...flags }, ...changes };
const delete_store = { params: store, ...changes };
const get_config = { params: { ...config, raw: z.boolean().default(true) }, result: returns<unknown>(), ...reads };
const get_metadata = { params: config, result: returns<ConfigMetadata>(), ...reads };
const list_configs = { params: store, result: returns<string[]>(), ...reads };
const list_stores = { params: {}, result: returns<string[]>(), role: "admin" } as const;

export const configStoreContract = defineContract({
  identity: CONFIG_STORE,
  kernelMethodsRole: "admin",
  methods: {
    /** Sends an agent all its configurations. */
    initialize_configs: { params: store, ...changes },
    set_config,
    delete_config,
    delete_store,
    get_config,
    get_metadata,
    list_configs,
    list_stores,
    manage_store: set_config,
    manage_delete_config: delete_config,
    manage_delete_store: delete_store,
    manage_get: get_config,
    manage_get_metadata: get_metadata,
    manage_list_configs: list_configs,
    manage_list_stores: list_stores,
  },
});
export type ConfigStoreContract = typeof configStoreContract;
