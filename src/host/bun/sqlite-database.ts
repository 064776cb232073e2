import { constants, Database } from "bun:sqlite";
import type { Host } from "../types/host.ts";

/**
 * A reader is given a URI, which names no file. If SQLite cannot open a plain path, the compiled binary reads that whole
 * file into memory in its place, and so gives a copy that lacks the write-ahead log and never changes.
 */
export const openSqliteDatabase: Host["openSqliteDatabase"] = (location, mode) =>
  new Database(
    location,
    mode === "write" ? { create: true } : constants.SQLITE_OPEN_READONLY | constants.SQLITE_OPEN_URI,
  );
