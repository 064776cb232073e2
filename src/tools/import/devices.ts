// VOLTTRON's device configs, and the driver and proxies that serve them.
import { basename, dirname } from "node:path";
import { attempt } from "../../common/errors.ts";
import { fromCommentedJson, isRecord } from "../../common/json.ts";
import { LARGEST_REGISTRY } from "../../config/limits.ts";
import { decodeText, isZip, readFromDisk } from "../../config/text-file.ts";
import type { SiteDraft } from "./draft.ts";
import type { FileFinder } from "./finder.ts";
import { isWithin } from "./folder-walk.ts";
import type { Origin, VolttronConfig } from "./source.ts";

const USUAL_PROXY = "platform.bacnet_proxy";
const PUBLISH_KEYS = ["publish_depth_first", "publish_breadth_first", "publish_breadth_first_all"];
/** Seconds. VOLTTRON's is for a whole poll, and ours for one request. */
const LONGEST_TIMEOUT = 60;

const networkName = (proxy: string): string => (proxy === USUAL_PROXY ? "lan" : proxy.replace(/^platform\./, ""));

function findRegistry(
  written: string,
  { name, folder, storeFolder }: Origin,
  draft: SiteDraft,
  finder: FileFinder,
): string {
  const file = finder.find(written, storeFolder ?? folder);
  // "registry_configs" is a store's usual prefix, and says nothing of where the file was kept.
  const named =
    written
      .replace(/^config:\/+/i, "")
      .split(/[/\\]/)
      .at(-2)
      ?.toLowerCase() ?? ".";
  const isOtherFolder = !/^(\.{0,2}|registry_configs)$/.test(named) && named !== basename(dirname(file)).toLowerCase();
  if (storeFolder !== undefined && !isWithin(file, storeFolder))
    draft.note(name, `${written} is not under ${storeFolder}, so ${file} is used. Check that it is this device's.`);
  else if (isOtherFolder && dirname(file) !== folder)
    draft.note(name, `${written} is not there, so ${file} is used. Check that it is this device's.`);
  return file;
}

function readRegistry(file: string): Uint8Array {
  const content = readFromDisk(file, LARGEST_REGISTRY);
  const rows = file.endsWith(".json") && attempt(() => fromCommentedJson(decodeText(content).text));
  return Array.isArray(rows) && rows.every(isRecord) ? Buffer.from(csvOf(rows)) : content;
}

/** Copies a registry beside the site file, and returns its path from there. */
function registryOf(
  written: string | undefined,
  { origin, keys }: VolttronConfig,
  draft: SiteDraft,
  finder: FileFinder,
): string | undefined {
  if (written === undefined) return undefined;
  const asked = written.replace(/^config:\/\/\/*/i, "").toLowerCase();
  const stored = origin.store?.find(({ name }) => name.toLowerCase() === asked);
  const scripted = origin.storedFiles?.get(asked);
  if (scripted instanceof Error) throw scripted;
  const content = stored
    ? Buffer.from(stored.type === "json" ? csvOf(JSON.parse(stored.data)) : stored.data)
    : readRegistry(scripted ?? findRegistry(written, origin, draft, finder));
  const name = basename(written.replaceAll("\\", "/"));
  if (isZip(content)) return draft.addFile("registries", name, content, String(keys.driver_type));
  return draft.addFile(
    "registries",
    name.replace(/(\.csv|\.json)?$/i, ".csv"),
    // In UTF-16 a faulty row could not be taken out.
    content.includes(0) ? Buffer.from(decodeText(content).text) : content,
    String(keys.driver_type),
  );
}

/** Release 9 also takes a registry as a list of rows. */
function csvOf(rows: Record<string, unknown>[]): string {
  const columns = [...new Set(rows.flatMap(Object.keys))];
  return [columns, ...rows.map((row) => columns.map((column) => row[column] ?? ""))]
    .map((cells) => `${cells.map((cell) => `"${String(cell).replaceAll('"', '""')}"`)}\n`)
    .join("");
}

function serialLineOf(link: VolttronConfig, draft: SiteDraft): string {
  const path = link.text("device_address") ?? "";
  if (Number(link.take("bytesize") ?? 8) !== 8 || Number(link.take("xonxoff") ?? 0) !== 0)
    throw new Error("Modbus RTU has 8 data bits and no XON/XOFF");
  const line = { path, baud: link.take("baudrate"), parity: link.take("parity"), stop_bits: link.take("stopbits") };
  draft.put(["serial", basename(path)], line, link.origin.name);
  return basename(path);
}

function modbusTkKeys(link: VolttronConfig, draft: SiteDraft, finder: FileFinder): object {
  if ((link.text("endian") ?? "big") !== "big")
    throw new Error('its "endian" is not big. Give its registry an "order" column with DCBA, and add it by hand');
  link.take("name");
  const port = link.take("port");
  return {
    ...(port === undefined ? { serial: serialLineOf(link, draft) } : { host: link.take("device_address"), port }),
    unit: link.take("slave_id") ?? 1,
    ...link.same("addressing"),
    write_function: /^(false|0)$/i.test(link.text("write_multiple_registers") ?? "") ? 6 : undefined,
    register_map: registryOf(link.text("register_map"), link, draft, finder),
  };
}

function bacnetKeys(link: VolttronConfig, draft: SiteDraft): object {
  const proxy = link.text("proxy_address") ?? USUAL_PROXY;
  const network = networkName(proxy);
  if (draft.get("bacnet", network) === undefined) {
    draft.put(["bacnet", network], { address: "0.0.0.0" }, proxy);
    draft.note(proxy, `its config was not found. Give "bacnet: ${network}" this machine's own address.`);
  }
  const timeout = link.take("timeout");
  return {
    network,
    address: link.take("device_address"),
    timeout: timeout && Math.min(Number(timeout), LONGEST_TIMEOUT),
    ...link.same("device_id", "min_priority", "max_per_request", "use_read_multiple", "cov_lifetime"),
  };
}

/** If its origin gives it no path, that is made of the config's own keys, as in release 3.0. */
export function addDevice(source: VolttronConfig, draft: SiteDraft, finder: FileFinder): void {
  const { name, devicePath: given } = source.origin;
  const own = ["campus", "building", "unit", "path"].flatMap((key) => source.text(key) ?? []).join("/");
  const path = (given ?? (own || basename(name).replace(/\.\w+$/, ""))).replace(/^\/+|\/+$/g, "");
  const [type, link] = [source.text("driver_type"), source.part("driver_config")];
  const byType: Record<string, () => object> = {
    modbus: () => ({
      driver: "modbus",
      host: link.take("device_address"),
      ...link.same("port"),
      unit: link.take("slave_id") ?? 0,
    }),
    modbus_tk: () => ({ driver: "modbus", ...modbusTkKeys(link, draft, finder) }),
    bacnet: () => ({ driver: "bacnet", ...bacnetKeys(link, draft) }),
    fakedriver: () => ({ driver: "fake" }),
  };
  const keysOf = new Map(Object.entries(byType)).get(type ?? "");
  if (!keysOf) throw new Error(`${path} has the driver_type "${type}", which Plenum lacks`);
  const other = draft.devicePaths.get(path.toLowerCase());
  if (other) throw new Error(`another device has the path ${path}, case aside: ${other}`);
  const rows = source.take("registry_config");
  const registry = Array.isArray(rows)
    ? draft.addFile("registries", `${path}.csv`, Buffer.from(csvOf(rows)))
    : registryOf(source.text("registry_config"), source, draft, finder);
  draft.put(["devices", path], { ...keysOf(), registry, ...source.same("interval", ...PUBLISH_KEYS) }, name);
  draft.devicePaths.set(path.toLowerCase(), name);
  if (given === undefined && own === "") draft.namedAfterFiles.push(path);
  draft.put(["devices", path, "heart_beat_point"], source.take("heart_beat_point"), name);
  draft.put(["devices", path, "stagger_group"], source.take("group") || undefined, name);
  draft.put(["timezone"], source.take("timezone"), name);
  if (source.keys.publish_depth_first_all === true) source.take("publish_depth_first_all");
}

export function addDriver(source: VolttronConfig, draft: SiteDraft): void {
  // Release 3.0 always publishes in every form.
  const isOf3 = source.has("driver_config_list") && !source.origin.store;
  draft.put(["driver", "stagger"], source.take("driver_scrape_interval"), source.origin.name);
  draft.put(["driver", "group_offset"], source.take("group_offset_interval") || undefined, source.origin.name);
  for (const key of PUBLISH_KEYS)
    draft.put(["driver", key], source.take(key) ?? (isOf3 || undefined), source.origin.name);
  if (source.keys.publish_depth_first_all === true) source.take("publish_depth_first_all");
}

export function addProxy(source: VolttronConfig, draft: SiteDraft): void {
  const proxy = source.origin.identity ?? source.text("vip_identity") ?? USUAL_PROXY;
  const isKept = proxy !== USUAL_PROXY && proxy.startsWith("platform.bacnet");
  const network = {
    address: source.take("device_address"),
    ...source.same("object_id", "object_name", "vendor_id", "max_apdu_length", "segmentation_supported"),
    vip_identity: isKept ? proxy : undefined,
  };
  draft.put(["bacnet", networkName(proxy)], network, source.origin.name);
}
