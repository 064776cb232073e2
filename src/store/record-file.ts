// A small file of versioned records, each on a line with its checksum. Its room is taken in advance, so it can be written
// on a full disk, and one sync saves a group of records. docs/storage.md has the format.
import { closeSync, existsSync, openSync } from "node:fs";
import { attempt, type PlenumError } from "../common/errors.ts";
import { checksumOf } from "./checksum.ts";
import type { RecordFileWriter } from "./record-file-writer.ts";
import { SaveQueue } from "./save-queue.ts";
import { readAroundBadSectors, unreadableError } from "./unreadable.ts";
import type { StartWriter, WriterClient } from "./writer-client.ts";

/** Bytes. */
const SMALLEST_FILE = 1 << 18;

export interface VersionedRecord {
  key: string;
  version: number;
  /** JSON. */
  text: string;
}

/** What can be made out of a damaged line. Either part may be wrong. */
export type DamagedLine = Partial<Pick<VersionedRecord, "key" | "version">>;

function lineOf({ key, version, text }: VersionedRecord): string {
  const body = `${version}\t${JSON.stringify(key)}\t${text}`;
  return `\n${checksumOf([body])}\t${body}\n`;
}

/** A line that begins or ends in unwritten room was cut off by a power cut, and is no damage. */
function wholeLines(bytes: Buffer): string[] {
  const pieces = bytes.toString().split(/\0{2,}/);
  return pieces.flatMap((piece) => piece.split("\n").slice(1, -1)).filter((line) => line !== "");
}

/** A small file of checksummed records, whose space is reserved in advance. */
export class RecordFile {
  /** The highest intact version under each key. */
  readonly records = new Map<string, VersionedRecord>();
  readonly damagedLines: DamagedLine[] = [];
  /** At the start the file was there, and could not be written. */
  readonly wasUnwritable: boolean;
  /** At the start the disk did not give the file. So this has none of its records, and never writes over them. */
  readonly wasUnreadable: boolean;
  private readonly writer: WriterClient<RecordFileWriter>;
  private readonly queue: SaveQueue<VersionedRecord>;
  /** Bytes: the file's size, the end of its last record, and the end of what a failed write may have left. */
  private extent = { size: 0, end: 0, failedEnd: 0 };
  private needsReplacing: boolean;

  constructor(
    readonly path: string,
    start: StartWriter,
  ) {
    this.writer = start("records", path);
    this.queue = new SaveQueue({
      path,
      write: (changes, onDone) => this.write(changes, onDone),
      needsWrite: () => false,
    });
    const found = attempt(() => readAroundBadSectors(path));
    const bytes = found?.bytes ?? Buffer.alloc(0);
    if (found?.hasBadSectors) this.damagedLines.push({});
    for (const line of wholeLines(bytes)) this.read(line);
    this.extent.size = bytes.length;
    this.extent.end = bytes.findLastIndex((byte) => byte !== 0) + 1;
    this.wasUnreadable = !found;
    this.wasUnwritable = !found || (existsSync(path) && !attempt(() => closeSync(openSync(path, "r+")) ?? true));
    this.needsReplacing = bytes.length < SMALLEST_FILE || this.damagedLines.length > 0;
  }

  get fault(): PlenumError | undefined {
    return this.queue.fault;
  }

  /** Makes the file now, if it is missing or damaged, so that it is there when the disk is full. Or finds its fault. */
  prepare(): void {
    if (this.needsReplacing || this.wasUnwritable) this.queue.schedule();
  }

  put(record: VersionedRecord): void {
    this.records.set(record.key, record);
    this.queue.add(record.key, record);
  }

  /** As `State.saved`. */
  saved(): Promise<void> {
    return this.queue.saved();
  }

  close(): void {
    this.queue.close(() => this.writer.wait());
    this.writer.end();
  }

  private read(line: string): void {
    const [crc, number, quotedKey = "", text = ""] = line.split("\t");
    const [version, key] = [Number(number), attempt(() => String(JSON.parse(quotedKey)))];
    if (key === undefined || crc !== String(checksumOf([line.slice(line.indexOf("\t") + 1)])))
      this.damagedLines.push({ ...(key !== undefined && { key }), ...(version >= 0 && { version }) });
    else if (version >= (this.records.get(key)?.version ?? 0)) this.records.set(key, { key, version, text });
  }

  private write(changes: VersionedRecord[], onDone: (error?: Error) => void): void {
    if (this.wasUnreadable) {
      onDone(unreadableError());
      return;
    }
    const { size, end, failedEnd } = this.extent;
    const lines = Buffer.from(changes.map(lineOf).join(""));
    const appended = Buffer.concat([lines], Math.max(lines.length, failedEnd - end));
    const append = (): void =>
      this.writer.send("append", [end, appended], ({ error }) => {
        this.extent = { size, end: error ? end : end + lines.length, failedEnd: error ? end + appended.length : 0 };
        if (error) this.needsReplacing = true;
        onDone(error);
      });
    // It is replaced when half full, so that the other half is there if the disk has no room for a new file.
    if (!this.needsReplacing && end + appended.length <= size / 2) append();
    else this.replace(onDone, lines.length > 0 && end + appended.length <= size ? append : onDone);
  }

  private replace(onDone: (error?: Error) => void, onRefused: (error: Error) => void): void {
    const all = Buffer.from([...this.records.values()].map(lineOf).join(""));
    const size = Math.max(SMALLEST_FILE, 4 * all.length);
    this.writer.send("replace", [all, size], (outcome) => {
      if (outcome.error) onRefused(outcome.error);
      else {
        this.extent = { size, end: all.length, failedEnd: 0 };
        this.needsReplacing = !outcome.result;
        onDone(outcome.result ? undefined : new Error("its folder cannot be synced"));
      }
    });
  }
}
