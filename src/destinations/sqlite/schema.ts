import { text } from "../../config/scalars.ts";
import { destinationKeys } from "../keys.ts";
import { tablesKey } from "../sql/tables.ts";

export const WRITABLE_FOLDERS = "The service can write only under /var/lib/plenum, /media and /mnt.";

export const sqliteSchema = destinationKeys("sqlite", {
  path: text.min(1, { error: "must be a file's path" }),
  tables: tablesKey,
});
