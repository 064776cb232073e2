import { closeSync, openSync, readFileSync, readSync } from "node:fs";
import { Users } from "../../../agents/core/auth/users.ts";
import { attempt, PlenumError, reasonOf, UsageError } from "../../common/errors.ts";
import { giveToFolderOwner, isFile } from "../../common/files.ts";
import { formatBytes, plural, printable } from "../../common/text.ts";
import { CONFIG_STORE } from "../../common/topics.ts";
import { findCode } from "../../gateway/agent-catalog.ts";
import { loadSite } from "../../site/load-site.ts";
import { writeSite } from "../../site/site-files.ts";
import { defaultMaxSize } from "../../store/default-size.ts";
import { History } from "../../store/history.ts";
import { Home } from "../../store/home.ts";
import type { SiteDraft } from "../../tools/import/draft.ts";
import { type Loaded, loadOldHistory } from "../../tools/import/old-history.ts";
import { draftFrom } from "../../tools/import/volttron.ts";
import { action, type CommonOptions, type DefineCommand } from "../support/command.ts";
import { print, printJson, tell } from "../support/output.ts";
import { ProgressLine } from "../support/progress.ts";
import { withState } from "../support/state-access.ts";
import { addImportPoints } from "./import-points.ts";

const SQLITE_MARK = "SQLite format 3\0";

type Options = CommonOptions & { history?: string | true; force?: boolean; withoutDevices?: boolean };

function isDatabase(path: string): boolean {
  const fd = isFile(path) ? attempt(() => openSync(path, "r")) : undefined;
  if (fd === undefined) return false;
  const start = Buffer.alloc(SQLITE_MARK.length);
  readSync(fd, start);
  closeSync(fd);
  return start.toString() === SQLITE_MARK;
}

/** A site that has lost every device would run, and read nothing. */
function requireDevices({ deviceCount, devicesLeftOut, notes }: SiteDraft): void {
  if (deviceCount > 0 || devicesLeftOut.length === 0) return;
  tell(...notes.map(printable));
  throw new PlenumError(
    "NoDevices",
    `No device could be imported, of ${devicesLeftOut.length} found, so nothing was written. The notes say why. --without-devices imports the rest.`,
  );
}

async function writeDraft(draft: SiteDraft, siteFile: string, home: Home, options: Options): Promise<number> {
  const { force, withoutDevices } = options;
  const text = Buffer.from(await draft.settle(siteFile, findCode));
  if (!withoutDevices) requireDevices(draft);
  const deviceCount = async (): Promise<number> => (await loadSite(siteFile, findCode)).site?.devices.size ?? 1;
  if (!force && isFile(siteFile) && !readFileSync(siteFile).equals(text) && (await deviceCount()) > 0)
    throw new PlenumError(
      "Exists",
      `${siteFile} already exists. --force sets it aside, and -c names another. For the history alone, give its database as the PATH.`,
    );
  for (const backup of writeSite(siteFile, text, draft.files)) tell(`The file that was there is now ${backup}.`);
  if (draft.stores.size + draft.users.length > 0)
    await withState(home, (state) => {
      const users = new Users(state, Date.now);
      for (const { name, role, hash } of draft.users)
        if (!users.list().some((user) => user.name === name)) users.add(name, role, hash);
      for (const [identity, store] of draft.stores)
        if (force || state.get(CONFIG_STORE, identity) === undefined) state.set(CONFIG_STORE, identity, store);
    });
  return deviceCount();
}

async function loadHistories(databases: SiteDraft["historians"], home: Home, siteFile: string): Promise<Loaded> {
  const paths = databases.map(({ find }) => {
    try {
      return find();
    } catch (error) {
      throw new PlenumError(
        "NotRead",
        `The old history is not loaded: ${reasonOf(error)}. Name it with --history FILE.`,
      );
    }
  });
  using held = new DisposableStack();
  process.umask(0o027);
  held.defer(home.lock());
  const history = held.use(new History(home.history));
  const giveFiles = (): void => {
    for (const ending of ["", "-wal", "-shm", "-head"]) attempt(() => giveToFolderOwner(home.history + ending));
  };
  giveFiles();
  held.defer(giveFiles);
  const progress = held.use(new ProgressLine());
  const totals = { readings: 0, skipped: 0 };
  for (const [at, path] of paths.entries()) {
    const before = { ...totals };
    for (const { readings, skipped } of loadOldHistory(path, databases[at]?.tables ?? {}, history)) {
      Object.assign(totals, { readings: before.readings + readings, skipped: before.skipped + skipped });
      progress.show("Loading", plural(totals.readings, "reading"));
    }
  }
  progress.end();
  const [size, limits] = [history.tables.bytes, (await loadSite(siteFile, findCode)).site?.historian];
  if (limits && size > (limits.maxSize ?? defaultMaxSize(history.path)))
    tell(
      `Warning: the history now has ${formatBytes(size)}. Raise "max_size" before the gateway runs, or the oldest will go.`,
    );
  return totals;
}

async function importVolttron(options: Options, paths: string[]): Promise<void> {
  const home = Home.find(options.home);
  const siteFile = options.config ?? home.siteFiles[0];
  const configs = paths.filter((path) => !isDatabase(path));
  const named = [...paths.filter(isDatabase), ...(typeof options.history === "string" ? [options.history] : [])];
  if (configs.length + named.length === 0) throw new UsageError("Name a VOLTTRON home, config or historian database.");
  const draft = configs.length > 0 ? draftFrom(configs) : undefined;
  const tables = draft?.historians[0]?.tables ?? {};
  const databases =
    named.length > 0 ? named.map((path) => ({ find: () => path, tables })) : options.history && draft?.historians;
  if (databases?.length === 0) throw new UsageError("No SQLite historian was found. Name its file: --history FILE.");
  const devices = draft && (await writeDraft(draft, siteFile, home, options));
  const leftOut = draft?.devicesLeftOut ?? [];
  if (draft && !options.json) {
    await print(...draft.notes.map(printable));
    if (leftOut.length > 0)
      tell(
        `Warning: ${leftOut.length} of the ${(devices ?? 0) + leftOut.length} devices that were found ${leftOut.length > 1 ? "are" : "is"} left out.`,
      );
    tell(
      `Wrote ${siteFile}, with ${plural(devices ?? 0, "device")} and ${plural(draft.notes.length, "note")}. Read it before you run it.`,
    );
  }
  const history = databases && (await loadHistories(databases, home, siteFile));
  if (options.json)
    await printJson({
      site_file: draft && siteFile,
      devices,
      devices_left_out: leftOut,
      notes: draft?.notes ?? [],
      history,
    });
  else if (history) {
    const skipped =
      history.skipped > 0 ? `, and passed over ${plural(history.skipped, "row")} with no topic, time or value` : "";
    tell(`Loaded ${plural(history.readings, "reading")} into ${home.history}${skipped}.`);
  }
}

export const importCommand: DefineCommand = (program) => {
  const parent = program.command("import").description("make a site or a registry from another system's files");
  addImportPoints(parent);
  parent
    .command("volttron")
    .description("make a site file from VOLTTRON's, and list what could not be carried over")
    .argument("[path...]", "a home, a master driver config, a folder of configs, a sMAP ini, or a historian's database")
    .option("--history [file]", "also load its SQLite historian, while the gateway is stopped")
    .option("--force", "set an existing site file aside, as FILE.bak")
    .option("--without-devices", "write the site even if none of its devices can be imported")
    .action(action(importVolttron));
};
