import { readdirSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { attempt, PlenumError, reasonOf } from "../../common/errors.ts";

const MOST_LISTED = 200_000;
/** Code and version control, which hold no site's configs. */
const PASSED_OVER = [".git", ".svn", "__pycache__", "node_modules", "site-packages"];

export interface Listing {
  /** The shallowest first, and then by name. */
  files: string[];
  unread: { folder: string; reason: string }[];
}

/** Links are followed. A folder that can be reached in two ways is listed once. */
export function filesUnder(root: string): Listing {
  const [folders, seen] = [[root], new Set<string>()];
  const listing: Listing = { files: [], unread: [] };
  for (const folder of folders) {
    if (listing.files.length + folders.length > MOST_LISTED)
      throw new PlenumError("TooLarge", `${root} has over ${MOST_LISTED} files. Name the folder that has the configs.`);
    try {
      if (seen.size === seen.add(realpathSync(folder)).size) continue;
      for (const entry of readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1))) {
        const path = join(folder, entry.name);
        const isFolder = entry.isSymbolicLink() ? attempt(() => statSync(path).isDirectory()) : entry.isDirectory();
        if (!PASSED_OVER.includes(entry.name)) (isFolder ? folders : listing.files).push(path);
      }
    } catch (error) {
      listing.unread.push({ folder, reason: reasonOf(error) });
    }
  }
  return listing;
}

export const isWithin = (path: string, folder: string): boolean => `${path}/`.startsWith(join(folder, "/"));
