import { dirname } from "node:path";
import { openInThread } from "../../host/async-sqlite.ts";
import { defineDestinationKind } from "../kind.ts";
import { sqliteSchema, WRITABLE_FOLDERS } from "./schema.ts";

export const sqlite = defineDestinationKind({
  schema: sqliteSchema,
  open: async (config) => (await import("./dialect.ts")).openSqliteFile(config.path, config.tables, openInThread),
  examine: async ({ path }, account) => (await import("./doctor.ts")).examineFolder(dirname(path), account),
  adviceWhenFailing: WRITABLE_FOLDERS,
});
