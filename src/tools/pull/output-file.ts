// Where pulled readings go. Each kind keeps the cursor so that, whenever it is cut off, going on repeats nothing.

import {
  closeSync,
  existsSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  readFileSync,
  renameSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { z } from "zod";
import { attempt, PlenumError, reasonOf } from "../../common/errors.ts";
import type { RenameStep } from "../../common/rename-step.ts";
import type { Reporter } from "../../common/reporter.ts";
import { tryLock } from "../../host/file-lock.ts";
import { Sqlite } from "../../host/sqlite.ts";
import type { Reading } from "../../store/records.ts";
import { CSV_HEADER, csvLines, ndjsonLines } from "../../store/text-forms.ts";
import { SqliteCopy } from "../export/sqlite-copy.ts";

export interface PullOutput extends Disposable {
  cursor: string | undefined;
  /** The address that the cursor came from. */
  source: string;
  add(readings: readonly Reading[], cursor: string): Promise<void>;
  /** Absent where what has been written cannot be changed. */
  rename?(steps: readonly RenameStep[]): Promise<void>;
}

const noteSchema = z.object({
  cursor: z.string().optional(),
  source: z.string().optional(),
  tags: z.string().optional(),
  size: z.int().min(0),
});

/** A cursor has passed the readings that its filter left out, so going on with another filter would leave a gap. */
function requireSameTags(path: string, asked: string, earlier = ""): void {
  if (asked === earlier) return;
  const has = earlier === "" ? "every point" : `the points with ${earlier}`;
  throw new PlenumError("Exists", `${path} was pulled with ${has}. Give the same --tag as then, or name a new file.`);
}

/** The cursor is saved after its rows. If it is lost, they come again and replace themselves. */
async function sqliteOutput(path: string, source: string, warn: Reporter["tell"], tags: string): Promise<PullOutput> {
  const copy = new SqliteCopy(path, warn);
  await copy.add([]);
  const database = new Sqlite(path);
  database.script(
    "PRAGMA busy_timeout = 5000; CREATE TABLE IF NOT EXISTS plenum_pull (source TEXT PRIMARY KEY, cursor TEXT NOT NULL)",
  );
  // A cursor from another address shows whether this is the same history.
  const last = database.get<{ cursor: string; source: string }>(
    "SELECT cursor, source FROM plenum_pull ORDER BY source = ? DESC",
    source,
  );
  const close = (): void => {
    database.close();
    copy[Symbol.dispose]();
  };
  using onFailure = new DisposableStack();
  onFailure.defer(close);
  const hasTags = database.get("SELECT name FROM sqlite_master WHERE name = 'plenum_pull_tags'");
  const earlier = hasTags ? database.get<{ tags: string }>("SELECT tags FROM plenum_pull_tags")?.tags : undefined;
  if (last) requireSameTags(path, tags, earlier);
  else {
    database.script("DROP TABLE IF EXISTS plenum_pull_tags");
    if (tags !== "") database.run("CREATE TABLE plenum_pull_tags AS SELECT ? AS tags", tags);
  }
  onFailure.move();
  return {
    cursor: last?.cursor,
    source: last?.source ?? source,
    async add(readings, cursor) {
      await copy.add(readings);
      database.run("REPLACE INTO plenum_pull VALUES (?, ?)", source, cursor);
    },
    rename: (steps) => copy.rename(steps),
    [Symbol.dispose]: close,
  };
}

/** A file beside it has the cursor, and the size that goes with it. Whatever was written after that is cut off. */
function textOutput(path: string, source: string, tags: string): PullOutput {
  const isCsv = /csv$/i.test(path);
  const notePath = `${path}.cursor`;
  const size = existsSync(path) ? statSync(path).size : 0;
  const note = attempt(() => noteSchema.parse(size > 0 ? JSON.parse(readFileSync(notePath, "utf8")) : { size }));
  if (!note || size < note.size) throw new PlenumError("Exists", `${path} is not as a pull left it. Name a new file.`);
  if (note.cursor !== undefined) requireSameTags(path, tags, note.tags);
  const fd = openSync(path, "a");
  if (!tryLock(fd)) throw new PlenumError("Busy", `Another pull is writing ${path}.`);
  const save = (cursor: string | undefined, from: string | undefined): void => {
    fsyncSync(fd);
    writeFileSync(
      `${notePath}.new`,
      JSON.stringify({ cursor, source: from, tags: tags || undefined, size: statSync(path).size }),
      {
        flush: true,
      },
    );
    renameSync(`${notePath}.new`, notePath);
  };
  ftruncateSync(fd, note.size);
  save(note.cursor, note.source);
  if (isCsv && note.size === 0) writeFileSync(fd, CSV_HEADER);
  return {
    cursor: note.cursor,
    source: note.source ?? source,
    async add(readings, cursor) {
      writeFileSync(fd, isCsv ? csvLines(readings) : ndjsonLines(readings));
      save(cursor, source);
    },
    [Symbol.dispose]: () => closeSync(fd),
  };
}

/** `tags` describes the filter, and is empty for none. */
export async function openPullOutput(
  path: string,
  source: string,
  warn: Reporter["tell"],
  tags = "",
): Promise<PullOutput> {
  try {
    return /\.(csv|ndjson|jsonl)$/i.test(path)
      ? textOutput(path, source, tags)
      : await sqliteOutput(path, source, warn, tags);
  } catch (error) {
    throw error instanceof PlenumError
      ? error
      : new PlenumError("NotWritten", `Cannot write ${path}: ${reasonOf(error)}.`);
  }
}
