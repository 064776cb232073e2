// Finds out what each of VOLTTRON's files is, and adds it to the draft of a site.

import { existsSync, readdirSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { attempt, PlenumError } from "../../common/errors.ts";
import { isFile } from "../../common/files.ts";
import { isRecord } from "../../common/json.ts";
import { parseConfig } from "../../config/agent-keys.ts";
import { readText } from "../../config/text-file.ts";
import { addAfdd, addDemandResponse, addOpenadr, addWeather } from "./applications.ts";
import { addDevice, addDriver, addProxy } from "./devices.ts";
import { SiteDraft } from "./draft.ts";
import { FileFinder } from "./finder.ts";
import { parseIni } from "./ini.ts";
import { addPlatform, agentsInHome, isHome } from "./platform.ts";
import { addActuator, addForwarder, addHistorian, addMultibuilding, addSmapHistorian, addUsers } from "./services.ts";
import { isSmapIni, sourcesInSmapIni } from "./smap-ini.ts";
import { VolttronConfig } from "./source.ts";

const LARGEST_CONFIG = 1 << 20;

interface Kind {
  is(source: VolttronConfig): boolean;
  add(source: VolttronConfig, draft: SiteDraft, finder: FileFinder): void;
  /** It is looked for beside a file that is named. */
  isCompanion?: boolean;
}

function convert(source: VolttronConfig, draft: SiteDraft, add: () => void): void {
  draft.trying(source.origin.name, () => {
    add();
    if (source.leftOver.length > 0) draft.note(source.origin.name, `not carried over: ${source.leftOver.join(", ")}.`);
  });
}

function addDriverAndDevices(source: VolttronConfig, draft: SiteDraft, finder: FileFinder): void {
  const { origin } = source;
  addDriver(source, draft);
  for (const written of origin.store ? [] : [source.take("driver_config_list") ?? []].flat()) {
    draft.trying(origin.name, () => {
      const device = VolttronConfig.ofFile(finder.find(String(written), origin.folder));
      convert(device, draft, () => addDevice(device, draft, finder));
    });
  }
  for (const entry of origin.store ?? []) {
    const name = `${origin.name}: ${entry.name}`;
    if (entry.name === "override_patterns" && /[^\s{}]/.test(entry.data))
      draft.note(name, "overrides are not carried over.");
    if (!/^devices\//i.test(entry.name)) continue;
    draft.trying(name, () => {
      const device = new VolttronConfig(parseConfig(entry.data), { ...origin, name });
      convert(device, draft, () => addDevice(device, draft, finder, entry.name.slice("devices/".length)));
    });
  }
}

const DRIVER: Kind = {
  is: (source) =>
    source.has("driver_config_list", "driver_scrape_interval") ||
    source.origin.identity === "platform.driver" ||
    Boolean(source.origin.store?.some(({ data }) => data.includes("driver_type"))),
  add: addDriverAndDevices,
};
const DEVICE: Kind = { is: (source) => source.has("driver_type"), add: addDevice };
/** In the order in which they are added: a device needs its proxy. */
const KINDS: Kind[] = [
  { is: (source) => source.has("device_address"), add: addProxy, isCompanion: true },
  DRIVER,
  DEVICE,
  {
    is: (source) =>
      source.has("schedule_publish_interval", "schedule_state_file", "preempt_grace_time", "allow_no_lock_write") ||
      source.origin.identity === "platform.actuator",
    add: addActuator,
    isCompanion: true,
  },
  { is: ({ keys }) => isRecord(keys.connection) && !keys.aggregations, add: addHistorian, isCompanion: true },
  { is: ({ keys }) => isRecord(keys.users), add: addUsers },
  { is: (source) => source.has("archiver_url"), add: addSmapHistorian, isCompanion: true },
  { is: (source) => source.has("destination-vip", "destination-address"), add: addForwarder },
  { is: (source) => source.has("building-publish-address", "building-subscribe-address"), add: addMultibuilding },
  { is: (source) => source.has("minute_threshold", "daily_threshold", "on_request_only"), add: addWeather },
  { is: (source) => source.has("oae2_damper_threshold", "matemp_missing"), add: addAfdd },
  { is: (source) => source.has("csp_cpp", "csp_pre"), add: addDemandResponse },
  { is: (source) => source.has("vtn_url", "vtn_uri"), add: addOpenadr },
];

const kindOf = (source: VolttronConfig): Kind | undefined => KINDS.find((kind) => kind.is(source));

function configsIn(folder: string): VolttronConfig[] {
  const paths = (attempt(() => readdirSync(folder)) ?? []).sort().map((name) => join(folder, name));
  return paths
    .filter((path) => isFile(path) && statSync(path).size <= LARGEST_CONFIG)
    .flatMap((path) => attempt(() => (readText(path).includes("{") ? VolttronConfig.ofFile(path) : undefined)) ?? []);
}

function sourcesAt(path: string, draft: SiteDraft): VolttronConfig[] {
  if (!existsSync(path)) throw new PlenumError("NotRead", `There is no ${path}.`);
  if (isFile(path)) {
    const ini = parseIni(attempt(() => readText(path)) ?? "");
    if (isSmapIni(ini)) return sourcesInSmapIni(ini, path, draft);
    const source = attempt(() => VolttronConfig.ofFile(path));
    return source ? [source, ...configsIn(dirname(path)).filter((other) => kindOf(other)?.isCompanion)] : [];
  }
  if (isHome(path)) {
    addPlatform(path, draft);
    return agentsInHome(path, draft);
  }
  const configs = configsIn(path);
  const hasList = configs.some((source) => source.has("driver_config_list"));
  const ini = join(path, "driver.ini");
  const hasDevices = hasList || configs.some(DEVICE.is);
  if (isFile(ini) && hasDevices) draft.note(ini, "left out, since there are later configs. Name it to import it.");
  return [
    ...configs.filter((source) => !hasList || !DEVICE.is(source)),
    ...(isFile(ini) && !hasDevices ? sourcesAt(ini, draft) : []),
  ];
}

/** Each path is a home, a folder of configs, one config, or a sMAP ini. */
export function draftFrom(given: readonly string[]): SiteDraft {
  const draft = new SiteDraft();
  const paths = given.map((path) => resolve(path));
  const finder = new FileFinder(paths.map((path) => (isFile(path) ? dirname(path) : path)));
  const sources = paths.flatMap((path) => {
    const found = sourcesAt(path, draft);
    if (found.some(kindOf) && (!isFile(path) || kindOf(found[0] as VolttronConfig))) return found;
    if (isHome(path)) return found;
    throw new PlenumError(
      "BadImport",
      `${path} is no VOLTTRON home, driver or agent config, or sMAP ini that Plenum can read.`,
    );
  });
  // A companion may have been found twice.
  const distinct = new Map(
    sources.map((source) => [`${source.origin.name} ${KINDS.indexOf(kindOf(source) as Kind)}`, source]),
  );
  const byKind = Map.groupBy(distinct.values(), kindOf);
  for (const kind of KINDS)
    for (const source of byKind.get(kind) ?? []) convert(source, draft, () => kind.add(source, draft, finder));
  for (const { origin } of byKind.get(undefined) ?? []) {
    const { name, identity, store = [] } = origin;
    if (identity && store.length > 0) draft.stores.set(identity, store);
    draft.note(
      name,
      `left out: it is no agent that Plenum has. It can run outside, over VIP${store.length > 0 ? ", and finds its configuration store here" : ""}.`,
    );
  }
  return draft;
}
