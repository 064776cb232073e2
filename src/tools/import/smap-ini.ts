// The driver.ini of the sMAP drivers, which came before VOLTTRON's own.
import { dirname } from "node:path";
import type { SiteDraft } from "./draft.ts";
import type { Ini } from "./ini.ts";
import { VolttronConfig } from "./source.ts";

const PROXY_KEYS = ["max_apdu_length", "object_id", "object_name", "vendor_id"];

export const isSmapIni = (ini: Ini): boolean => ini.keys().some((section) => section.startsWith("/"));

/** Each section as the config that a later release would have. */
export function sourcesInSmapIni(ini: Ini, path: string, draft: SiteDraft): VolttronConfig[] {
  const sources: VolttronConfig[] = [];
  for (const [section, values] of ini) {
    const name = `${path} [${section}]`;
    const add = (keys: Record<string, unknown>): unknown =>
      sources.push(new VolttronConfig(keys, { name, folder: dirname(path) }));
    const given = [...values].filter(([key]) => !/^(Metadata\/|uuid$)/.test(key));
    const keys = new VolttronConfig(Object.fromEntries(given.map(([key, all]) => [key, all.at(-1)])), {
      name,
      folder: "",
    });
    const [, archiver_url, key] = /^(.*)\/backend\/add\/(.*)$/.exec(keys.text("ReportDeliveryLocation") ?? "") ?? [];
    const type = keys.text("type") ?? (section.startsWith("/") ? "Collection" : "");
    const driver_type = /\b(modbus|bacnet)\.\w+$/i.exec(type)?.[1]?.toLowerCase();
    draft.put(["timezone"], keys.take("Properties/Timezone"), name);
    if (key !== undefined) add({ archiver_url, key, source: ini.get("/")?.get("Metadata/SourceName")?.at(-1) });
    else if (!section.startsWith("/") && !driver_type)
      draft.note(name, `left out: Plenum has no ${type || "such section"}.`);
    else if (!driver_type && !/^(Collection|.*DataLogger)$/.test(type))
      draft.leaveOutDevice(name, `Plenum has no ${type}`);
    if (!driver_type) continue;
    const proxy = { ...keys.same(...PROXY_KEYS), segmentation_supported: keys.take("segmented_supported") };
    if (keys.has("self_address")) add({ device_address: keys.take("self_address"), ...proxy });
    add({
      path: section,
      driver_type,
      driver_config: {
        device_address: keys.take("target_address") ?? keys.take("ip_address"),
        ...(driver_type === "modbus" && keys.same("port", "slave_id")),
      },
      registry_config: keys.take("register_config"),
      ...keys.same("interval"),
    });
    if (keys.leftOver.length > 0) draft.note(name, `not carried over: ${keys.leftOver.join(", ")}.`);
  }
  return sources;
}
