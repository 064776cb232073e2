// Finds out what each of VOLTTRON's files is, and adds it to the draft of a site.

import { existsSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { attempt, PlenumError } from "../../common/errors.ts";
import { isFile } from "../../common/files.ts";
import { isRecord } from "../../common/json.ts";
import { parseConfig } from "../../config/agent-keys.ts";
import { readText } from "../../config/text-file.ts";
import { addAfdd, addDemandResponse, addOpenadr, addWeather } from "./applications.ts";
import { configOf, filesIn, searchFolder } from "./config-files.ts";
import { type DeviceList, devicesAmong, withFolderPath } from "./device-files.ts";
import { addDevice, addDriver, addProxy } from "./devices.ts";
import { SiteDraft } from "./draft.ts";
import { FileFinder } from "./finder.ts";
import { parseIni } from "./ini.ts";
import { addPlatform, agentsInHome, isHome } from "./platform.ts";
import { addActuator, addForwarder, addHistorian, addMultibuilding, addSmapHistorian, addUsers } from "./services.ts";
import { isSmapIni, sourcesInSmapIni } from "./smap-ini.ts";
import { VolttronConfig } from "./source.ts";

interface Kind {
  is(source: VolttronConfig): boolean;
  add(source: VolttronConfig, draft: SiteDraft, finder: FileFinder): void;
  /** It is looked for beside a file that is named. */
  isCompanion?: boolean;
}

function convert(kind: Kind, source: VolttronConfig, draft: SiteDraft, finder: FileFinder): void {
  kind.add(source, draft, finder);
  if (source.leftOver.length > 0) draft.note(source.origin.name, `not carried over: ${source.leftOver.join(", ")}.`);
}

function convertDevice(name: string, read: () => VolttronConfig, draft: SiteDraft, finder: FileFinder): void {
  draft.trying(name, () => convert(DEVICE, read(), draft, finder), true);
}

const listedBy = ({ keys, origin }: VolttronConfig): string[] =>
  origin.store ? [] : [keys.driver_config_list ?? []].flat().filter(Boolean).map(String);

function addDriverAndDevices(source: VolttronConfig, draft: SiteDraft, finder: FileFinder): void {
  const { origin } = source;
  addDriver(source, draft);
  if (!origin.store) source.take("driver_config_list");
  for (const written of listedBy(source)) {
    const find = (): string => finder.find(written, origin.folder);
    const name = attempt(find) ?? origin.name;
    if (!draft.storedByScripts.has(name)) convertDevice(name, () => VolttronConfig.ofFile(find()), draft, finder);
  }
  for (const entry of origin.store ?? []) {
    const name = `${origin.name}: ${entry.name}`;
    if (entry.name === "override_patterns" && /[^\s{}]/.test(entry.data))
      draft.note(name, "overrides are not carried over.");
    if (!/^devices\//i.test(entry.name)) continue;
    const devicePath = entry.name.slice("devices/".length);
    const read = (): VolttronConfig => new VolttronConfig(parseConfig(entry.data), { ...origin, name, devicePath });
    convertDevice(name, read, draft, finder);
  }
}

const DRIVER: Kind = {
  is: (source) =>
    source.has("driver_config_list", "driver_scrape_interval") ||
    (basename(source.origin.name) === "config" &&
      existsSync(join(source.origin.folder, "registry_configs")) &&
      !DEVICE.is(source)) ||
    source.origin.identity === "platform.driver" ||
    /^(master|platform)_driver$/.test(String(source.keys.agentid)) ||
    Boolean(source.origin.store?.some(({ data }) => data.includes("driver_type"))),
  add: addDriverAndDevices,
};
const DEVICE: Kind = { is: (source) => source.has("driver_type"), add: addDevice };
const PROXY: Kind = { is: (source) => source.has("device_address"), add: addProxy, isCompanion: true };
const ACTUATOR: Kind = {
  is: (source) =>
    source.has("schedule_publish_interval", "schedule_state_file", "preempt_grace_time", "allow_no_lock_write") ||
    source.origin.identity === "platform.actuator",
  add: addActuator,
  isCompanion: true,
};
/** In the order in which they are added: a device needs its proxy. */
const KINDS: Kind[] = [
  PROXY,
  DRIVER,
  DEVICE,
  ACTUATOR,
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

/** A driver's list names its devices' files, and a home's store has the devices themselves. */
function deviceListsOf(sources: readonly VolttronConfig[], root: string, finder: FileFinder): DeviceList[] {
  return sources.flatMap((source): DeviceList[] => {
    const { name, folder, store, keystore } = source.origin;
    if (store?.some((entry) => /^devices\//i.test(entry.name)))
      return [
        { folder: root, files: new Set(), reason: `the devices are those in the configuration store of ${name}` },
      ];
    const files = new Set(listedBy(source).flatMap((written) => attempt(() => finder.find(written, folder)) ?? []));
    const reason = `it is not in the "driver_config_list" of ${name}. Name it as a PATH to import it`;
    return files.size > 0 ? [{ folder: keystore ? root : folder, files, reason, isOf3: true }] : [];
  });
}

/**
 * Subfolders give the devices and what serves them. They may as well hold samples, so a config there that would send
 * readings away, add a user or move equipment is only named.
 */
function sourcesInFolder(root: string, draft: SiteDraft, finder: FileFinder): VolttronConfig[] {
  const { homes, files } = searchFolder(root, draft);
  const installed = homes.flatMap((home) => {
    addPlatform(home, draft);
    return agentsInHome(home, draft);
  });
  const configs = files.flatMap(configOf).filter((source) => !DEVICE.is(source));
  const [outer, inner] = [true, false].map((isOuter) =>
    configs.filter(({ origin }) => (origin.folder === root) === isOuter),
  ) as [VolttronConfig[], VolttronConfig[]];
  // What lies about in a home is no part of what ran there.
  const hasRun = installed.length > 0;
  const own = [...installed, ...(hasRun ? [] : outer.filter((source) => kindOf(source) || !homes.includes(root)))];
  const drivers = installed.some(DRIVER.is) ? [] : [...(hasRun ? outer : []), ...inner].filter(DRIVER.is);
  const lists = deviceListsOf([...own, ...drivers], root, finder);
  const devices = devicesAmong(files, { root, lists }, draft, finder);
  const hasDevices = lists.length + devices.length > 0;
  const serving = hasRun || !hasDevices ? [] : inner.filter((source) => PROXY.is(source) || ACTUATOR.is(source));
  const taken = new Set([...own, ...drivers, ...devices, ...serving]);
  for (const { origin } of configs.filter((source) => kindOf(source) && !taken.has(source)))
    draft.note(
      origin.name,
      `left out, since it is ${hasRun ? "not installed" : "in a subfolder"}. Name it as a PATH to import it.`,
    );
  const inis = files.filter(({ path }) => basename(path) === "driver.ini").map(({ path }) => path);
  const [ini] = hasDevices ? [] : inis;
  for (const path of inis.filter((other) => other !== ini))
    draft.note(path, `left out, since there ${hasDevices ? "are later configs" : `is ${ini}`}. Name it to import it.`);
  return [...taken, ...(ini ? sourcesInFile(ini, draft, finder) : [])];
}

function sourcesInFile(path: string, draft: SiteDraft, finder: FileFinder): VolttronConfig[] {
  const root = dirname(path);
  const ini = parseIni(attempt(() => readText(path)) ?? "");
  if (isSmapIni(ini)) return sourcesInSmapIni(ini, path, draft);
  const source = attempt(() => VolttronConfig.ofFile(path));
  if (!source || !kindOf(source)) return [];
  const companions = filesIn(root)
    .flatMap(configOf)
    .filter((other) => kindOf(other)?.isCompanion);
  // From release 4 on, a driver's config does not list its devices.
  const devices =
    DRIVER.is(source) && !source.has("driver_config_list")
      ? devicesAmong(searchFolder(root, draft).files, { root, lists: [] }, draft, finder)
      : [];
  return [DEVICE.is(source) ? withFolderPath(source, root) : source, ...companions, ...devices];
}

/** Each path is a home, a folder of configs, one config, or a sMAP ini. */
export function draftFrom(given: readonly string[]): SiteDraft {
  const draft = new SiteDraft();
  const paths = given.map((path) => resolve(path));
  const finder = new FileFinder(paths.map((path) => (isFile(path) ? dirname(path) : path)));
  const sources = paths.flatMap((path) => {
    if (!existsSync(path)) throw new PlenumError("NotRead", `There is no ${path}.`);
    const notesBefore = draft.notes.length;
    const found = (isFile(path) ? sourcesInFile : sourcesInFolder)(path, draft, finder);
    if (found.some(kindOf) || isHome(path) || draft.devicesLeftOut.length > 0) return found;
    const summary = `${path} is no VOLTTRON home, driver or agent config, or sMAP ini that Plenum can read.`;
    throw new PlenumError("BadImport", [summary, ...draft.notes.slice(notesBefore, notesBefore + 5)].join(" "));
  });
  // A companion may have been found twice.
  const distinct = new Map(
    sources.map((source) => [
      `${source.origin.name} ${source.origin.devicePath} ${KINDS.indexOf(kindOf(source) as Kind)}`,
      source,
    ]),
  );
  const byKind = Map.groupBy(distinct.values(), kindOf);
  for (const kind of KINDS)
    for (const source of byKind.get(kind) ?? [])
      draft.trying(source.origin.name, () => convert(kind, source, draft, finder), kind === DEVICE);
  const [unnamed, ...others] = draft.namedAfterFiles;
  if (unnamed !== undefined)
    draft.note(
      `devices: ${unnamed}${others.length > 0 ? ` and ${others.length} more` : ""}`,
      'named after the file, since nothing says what it was stored as. To keep the old topics, use the paths that "vctl config list platform.driver" shows.',
    );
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
