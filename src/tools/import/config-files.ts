// The files of a folder that may be VOLTTRON's configs, and the homes in it.
import { readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { attempt, reasonOf } from "../../common/errors.ts";
import { readText } from "../../config/text-file.ts";
import type { SiteDraft } from "./draft.ts";
import { filesUnder } from "./folder-walk.ts";
import { isHome } from "./platform.ts";
import { VolttronConfig } from "./source.ts";

const LARGEST_CONFIG = 1 << 20;
/** Code, documents, tables and databases. Some of them quote a device's config. */
const NO_CONFIG =
  /\.(py[co]?|ipynb|[cm]?[jt]sx?|java|html?|css|md|rst|j2|xml|svg|png|jpe?g|gif|pdf|csv|xlsx?|log|store|whl|zip|gz|metadata)$/i;
/** The code of an installed agent, whose samples are not the site's. */
const INSTALLED = /\/agents\/[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}\/|\.dist-info\//;

/** A file that may be a config or a script. `text` is an error if it could not be read. */
export interface TextFile {
  path: string;
  text: string | Error;
}

function read(paths: readonly string[]): TextFile[] {
  return paths
    .filter((path) => !NO_CONFIG.test(path) && !basename(path).startsWith("."))
    .map((path) => {
      try {
        return { path, text: readText(path, LARGEST_CONFIG) };
      } catch (error) {
        return { path, text: new Error(reasonOf(error)) };
      }
    });
}

/** Without those of its subfolders. */
export const filesIn = (folder: string): TextFile[] =>
  read((attempt(() => readdirSync(folder)) ?? []).sort().map((name) => join(folder, name)));

/** At any depth. A folder below `root` counts as a home only if it has a configuration store. */
export function searchFolder(root: string, draft: SiteDraft): { homes: string[]; files: TextFile[] } {
  const { files, unread } = filesUnder(root);
  for (const { folder, reason } of unread) draft.note(folder, `not searched: ${reason}.`);
  const stores = files.filter((path) => /\/configuration_store\/[^/]+\.store$/.test(path));
  const homes = new Set([...(isHome(root) ? [root] : []), ...stores.map((path) => dirname(dirname(path)))]);
  return { homes: [...homes], files: read(files.filter((path) => !INSTALLED.test(path.slice(root.length)))) };
}

/** As a list of one, or of none if the file is no config. */
export function configOf({ path, text }: TextFile): VolttronConfig[] {
  const mayBe = typeof text === "string" && (text.includes("{") || /(config|\.ya?ml)$/.test(path));
  return (mayBe && attempt(() => [VolttronConfig.ofText(text, path)])) || [];
}
