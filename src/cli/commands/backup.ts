import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { attempt, PlenumError, reasonOf } from "../../common/errors.ts";
import { isFile } from "../../common/files.ts";
import { plural } from "../../common/text.ts";
import { findCode } from "../../gateway/agent-catalog.ts";
import { Sqlite } from "../../host/sqlite.ts";
import { loadSite } from "../../site/load-site.ts";
import { filesOf, nameIn } from "../../site/site-files.ts";
import { writeBackup } from "../../store/backup.ts";
import { action, type CommonOptions, type DefineCommand, homeToAsk } from "../support/command.ts";
import { flushIfRunning } from "../support/history-access.ts";
import { printJson, tell } from "../support/output.ts";
import { connectIfRunning, siteFileInUse } from "../support/site-in-use.ts";

/** The names in a backup. */
export const PARTS = {
  state: "state.db",
  holds: "holds.journal",
  siteFile: "site.yaml",
  beside: "site/",
  elsewhere: "elsewhere/",
  packages: "packages/",
};

function read(path: string): Uint8Array {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new PlenumError("NotRead", `Cannot read ${path}: ${reasonOf(error)}. A backup needs every file of the site.`);
  }
}

async function backUp(options: CommonOptions, path: string): Promise<void> {
  const home = homeToAsk(options);
  if (existsSync(path)) throw new PlenumError("Exists", `${path} already exists. Name a new file.`);
  if (!existsSync(home.state))
    throw new PlenumError("NoHistory", `No gateway has run in ${home.folder}. --home names another folder.`);
  using client = await connectIfRunning(options);
  const siteFile = await siteFileInUse(options, client);
  const loaded = await loadSite(siteFile, findCode);
  if (!loaded.ok)
    tell('Warning: the site has errors, so some of its files may be left out. "plenum check" lists them.');
  const files = new Map([[PARTS.siteFile, read(siteFile)]]);
  for (const other of filesOf(loaded).filter((file) => file !== siteFile && isFile(file))) {
    const name = nameIn(dirname(siteFile), other);
    files.set(name === undefined ? PARTS.elsewhere + other.slice(1) : PARTS.beside + name, read(other));
  }
  await flushIfRunning(home);
  using state = new Sqlite(home.state, { readonly: true });
  const packageStore = dirname(home.packageFile(""));
  const packages = (attempt(() => readdirSync(packageStore)) ?? []).map(
    (name) => [PARTS.packages + name, read(join(packageStore, name))] as const,
  );
  const stores = new Map([[PARTS.state, state.serialize()]]);
  // While the disk is full, this alone has the latest holds and releases.
  if (existsSync(home.holds)) stores.set(PARTS.holds, read(home.holds));
  writeBackup(path, home.history, new Map([...files, ...packages, ...stores]));
  if (options.json) await printJson({ file: path, site_files: files.size });
  else
    tell(
      `Wrote ${path}, with the history, the state and ${plural(files.size, "site file")}. It holds secrets and keys: keep it safe.`,
    );
}

export const backup: DefineCommand = (program) =>
  program
    .command("backup")
    .description("write the site, its state and its history to one file, while the gateway runs")
    .argument("<file>")
    .action(action(backUp));
