import type { Format } from "./database.ts";
import { putRow, type Rows } from "./history-rows.ts";

/** docs/storage.md describes the tables. */
export const HISTORY_FORMAT: Format = {
  applicationId: 0x504c4e48,
  migrations: [
    `CREATE TABLE marks (id TEXT NOT NULL, tail INTEGER NOT NULL, sealed INTEGER NOT NULL, salvaged INTEGER NOT NULL) STRICT;
     INSERT INTO marks VALUES (lower(hex(randomblob(6))), 0, 0, 0);
     CREATE TABLE ancestors (id TEXT PRIMARY KEY, head INTEGER NOT NULL) STRICT;
     CREATE TABLE layouts (
       id INTEGER PRIMARY KEY, source TEXT NOT NULL, digest TEXT NOT NULL UNIQUE, taken_up INTEGER NOT NULL) STRICT;
     CREATE TABLE columns (
       layout INTEGER, position INTEGER, topic TEXT NOT NULL, meta TEXT NOT NULL,
       PRIMARY KEY (layout, position)) STRICT, WITHOUT ROWID;
     CREATE INDEX columns_by_topic ON columns (topic);
     CREATE TABLE journal (
       seq INTEGER PRIMARY KEY, count INTEGER NOT NULL, layout INTEGER NOT NULL, time INTEGER NOT NULL,
       packed BLOB NOT NULL) STRICT;
     CREATE INDEX journal_by_time ON journal (time);
     CREATE TABLE segments (
       seq INTEGER PRIMARY KEY, count INTEGER NOT NULL, bytes INTEGER NOT NULL, newest INTEGER NOT NULL) STRICT;
     CREATE TABLE blocks (
       id INTEGER PRIMARY KEY AUTOINCREMENT, segment INTEGER NOT NULL, layout INTEGER NOT NULL,
       first_seq INTEGER NOT NULL, last_seq INTEGER NOT NULL, min_time INTEGER NOT NULL, max_time INTEGER NOT NULL,
       crc INTEGER NOT NULL, rows BLOB NOT NULL, deltas BLOB NOT NULL, floats BLOB NOT NULL) STRICT;
     CREATE INDEX blocks_by_segment ON blocks (segment, first_seq, last_seq);
     CREATE INDEX blocks_by_time ON blocks (min_time, max_time, segment);
     CREATE INDEX blocks_by_layout ON blocks (layout, min_time, max_time, segment);
     CREATE TABLE cursors (name TEXT PRIMARY KEY, state TEXT NOT NULL) STRICT`,
    // It writes little, however large the store is. upgrade.ts does the rest in the background.
    (database) => {
      database.script(`ALTER TABLE marks ADD COLUMN unchecked INTEGER NOT NULL DEFAULT 0;
        UPDATE marks SET unchecked = (SELECT coalesce(max(id), 0) FROM blocks);
        ALTER TABLE segments ADD COLUMN missing INTEGER DEFAULT 0;
        ALTER TABLE layouts ADD COLUMN publisher TEXT DEFAULT '';
        CREATE TABLE layout_copies (id INTEGER PRIMARY KEY, content BLOB NOT NULL, crc INTEGER NOT NULL) STRICT;
        CREATE TABLE shares (
          segment INTEGER, publisher TEXT, bytes INTEGER NOT NULL, readings INTEGER NOT NULL, crc INTEGER NOT NULL,
          PRIMARY KEY (segment, publisher)) STRICT, WITHOUT ROWID`);
      const small = ["marks", "ancestors", "cursors", "segments"] as const;
      for (const table of [...small, "layouts", "journal"])
        database.script(`ALTER TABLE ${table} ADD COLUMN crc INTEGER`);
      for (const table of small)
        for (const row of database.once<Rows[typeof table]>(`SELECT * FROM ${table}`)) putRow(database, table, row);
    },
  ],
};
