// Which of a folder's files are devices, and what path each had in VOLTTRON.
import { existsSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { reasonOf } from "../../common/errors.ts";
import type { TextFile } from "./config-files.ts";
import type { SiteDraft } from "./draft.ts";
import type { FileFinder } from "./finder.ts";
import { isWithin } from "./folder-walk.ts";
import { type Origin, VolttronConfig } from "./source.ts";
import { hasVariable, storedBy } from "./store-scripts.ts";

/** Any other ending is part of the device's name, as in "AHU.1" or "10.0.0.5". */
const CONFIG_ENDING = /\.(config|conf|cfg|json|ya?ml)$/i;
const BACKUP = /(~|\.(bak|old|orig|save|sw[op]))$/i;
const HAS_DEVICE_KEY = /["']driver_(type|config)["']\s*:|^driver_(type|config)\s*:/m;

/** The folder `devices` that a file is under: one with `registry_configs` beside it, or else the outermost in `root`. */
export function devicesFolderOf(file: string, root: string): string | undefined {
  const named: string[] = [];
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder))
    if (basename(folder).toLowerCase() === "devices") named.push(folder);
  return (
    named.find((folder) => existsSync(join(folder, "../registry_configs"))) ??
    named.findLast((folder) => isWithin(folder, root))
  );
}

const isOfStore = ({ keys }: VolttronConfig): boolean => /^config:\/\//i.test(String(keys.registry_config));

/**
 * A file under `devices` has its path from there. But the keys "campus", "building" and "unit" give it in release 3.0,
 * and are a better guess than the bare name of a file that is in no subfolder.
 */
export function withFolderPath(device: VolttronConfig, root: string): VolttronConfig {
  const { keys, origin } = device;
  const folder = devicesFolderOf(origin.name, root);
  if (folder === undefined) return device;
  const hasPathKeys = ["campus", "building", "unit", "path"].some((key) => keys[key]);
  const usesKeys = hasPathKeys && (!isOfStore(device) || origin.folder === folder);
  const devicePath = usesKeys ? undefined : relative(folder, origin.name).replace(CONFIG_ENDING, "");
  return new VolttronConfig(keys, { ...origin, devicePath, storeFolder: dirname(folder) });
}

/** By a device's file: the paths that scripts store it under, each with that script's other files. */
function namesFromScripts(
  files: readonly TextFile[],
  draft: SiteDraft,
  finder: FileFinder,
): Map<string, Partial<Origin>[]> {
  const names = new Map<string, Partial<Origin>[]>();
  for (const { path, text } of files) {
    const stored = typeof text === "string" ? storedBy(path, text, finder) : [];
    const [open, known] = [true, false].map((isOpen) => stored.filter(({ name }) => hasVariable(name) === isOpen));
    const storedFiles = new Map(
      known?.map(({ name, written, file }) => [
        name.toLowerCase(),
        file ??
          new Error(`${path} stores ${written} as its registry, but that file was not found, or more than one was`),
      ]),
    );
    for (const { name, written, file } of known?.filter((entry) => /^devices\//i.test(entry.name)) ?? [])
      if (file) names.getOrInsert(file, []).push({ devicePath: name.slice("devices/".length), storedFiles });
      else draft.note(path, `it stores ${written} as ${name}, but that file was not found, or more than one was.`);
    for (const { name, written } of open?.filter((entry) => !/^registry_configs\//i.test(entry.name)) ?? [])
      draft.leaveOutDevice(
        path,
        `what it stores from ${written} as ${name}, since that name is known only when it runs. Write those commands out, or import the home`,
      );
  }
  return names;
}

/** What says which devices the site ran, in place of the files that lie about. */
export interface DeviceList {
  folder: string;
  /** The files that it imports itself. */
  files: ReadonlySet<string>;
  /** Why the other device files in its folder are left out. */
  reason: string;
  /** It is of release 3.0, so says nothing of files that were made for a configuration store. */
  isOf3?: boolean;
}

/** The devices among `files`. Each device file that is not returned, and is in no list, is noted with its reason. */
export function devicesAmong(
  files: readonly TextFile[],
  { root, lists }: { root: string; lists: readonly DeviceList[] },
  draft: SiteDraft,
  finder: FileFinder,
): VolttronConfig[] {
  const names = namesFromScripts(files, draft, finder);
  function devicesIn({ path, text }: TextFile): VolttronConfig[] {
    const folder = devicesFolderOf(path, root);
    const isExpected = names.has(path) || (folder !== undefined && existsSync(join(folder, "../registry_configs")));
    if (!isExpected && !(typeof text === "string" ? HAS_DEVICE_KEY.test(text) : folder)) return [];
    if (text instanceof Error) throw text;
    const device = VolttronConfig.ofText(text, path);
    // Other agents have a "driver_config" too. That key only picks out a device's file that is cut short.
    if (!isExpected && !text.includes("driver_type")) return [];
    if (!device.has("driver_type")) throw new Error('it has no "driver_type" among its outermost keys');
    const named = names.get(path)?.map((more) => new VolttronConfig(device.keys, { ...device.origin, ...more }));
    if (!named && BACKUP.test(path)) throw new Error("its name is that of a backup");
    const list = lists.find(({ folder, isOf3 }) => isWithin(path, folder) && !(isOf3 && (named || isOfStore(device))));
    if (list) throw new Error(list.reason);
    if (named) draft.storedByScripts.add(path);
    return named ?? [withFolderPath(device, root)];
  }
  const found = files
    .filter(({ path }) => names.has(path) || !lists.some((list) => list.files.has(path)))
    .flatMap((file) => {
      try {
        return devicesIn(file);
      } catch (error) {
        draft.leaveOutDevice(file.path, reasonOf(error));
        return [];
      }
    });
  // Of two with one path, the first is kept, and a script knows better than a folder's layout.
  return found.toSorted((a, b) => Number(names.has(b.origin.name)) - Number(names.has(a.origin.name)));
}
