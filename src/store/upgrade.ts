// The migration to format 2 adds columns and touches only small tables. This gives the other rows their checksums,
// a few at a time. Each step is one transaction, so a power cut or a full disk only delays it.
import { blockChecksum, isIntact, type StoredBlock } from "./block.ts";
import { damageError } from "./damage.ts";
import { type JournalRow, putRow } from "./history-rows.ts";
import type { WriteSteps } from "./sealer.ts";
import type { Tables } from "./tables.ts";

const PAGE = 4096;

export function* addChecksums(tables: Tables): WriteSteps {
  const { database, layouts } = tables;
  for (const { id } of database.all<{ id: number }>("SELECT id FROM layouts WHERE crc IS NULL")) {
    if (!database.get("SELECT id FROM layouts WHERE id = ? AND crc IS NULL", id)) continue;
    const layout = layouts.read(id);
    database.unhurried(() => layouts.write(layout));
    yield 3 * layout.textLength + PAGE / 8;
  }
  for (let seq = 0; ; ) {
    const row = database.get<JournalRow>(
      "SELECT * FROM journal WHERE seq > ? AND crc IS NULL ORDER BY seq LIMIT 1",
      seq,
    );
    if (!row) break;
    database.unhurried(() => putRow(database, "journal", row));
    seq = row.seq;
    yield 2 * row.packed.length + 100;
  }
  for (let { unchecked } = tables.marks; unchecked > 0; ) {
    const sql = "SELECT * FROM blocks WHERE id <= ? ORDER BY id DESC LIMIT 1";
    const block = database.get<StoredBlock & { id: number }>(sql, unchecked);
    if (block && !isIntact(block)) throw damageError("a block of readings does not match its checksum");
    unchecked = block ? Math.min(unchecked, block.id) - 1 : 0;
    database.unhurried(() => {
      if (block) database.run("UPDATE blocks SET crc = ? WHERE id = ?", blockChecksum(block), block.id);
      tables.changeMarks({ unchecked });
    });
    yield PAGE;
  }
}
