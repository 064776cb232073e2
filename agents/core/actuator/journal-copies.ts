// The journal's records are kept in two files, state.db and holds.journal, so that the loss of either loses no revert
// target. Each change has a version, and the highest intact one counts. A release is a record too, so that an older copy
// cannot bring the hold back.
import { SECOND } from "../../../src/common/duration.ts";
import { fromJson, isRecord, toJson } from "../../../src/common/json.ts";
import { type Clock, sleep } from "../../../src/kernel/clock.ts";
import { checksumOf } from "../../../src/store/checksum.ts";
import type { RecordFile } from "../../../src/store/record-file.ts";
import type { State } from "../../../src/store/state.ts";

const WRITTEN = "actuator/written";
const RELEASED = "actuator/released";
/** Under this and a record's key, holds.journal has the checksum of the record of format 1 that was taken over. */
const TAKEN_OVER = "format 1 ";
/** Once one copy is on disk, the other is waited for this long. */
const WAIT_FOR_SECOND_COPY = SECOND;

export interface HoldRecord {
  /** 0 for a record of format 1, which had no checksum. */
  version: number;
  /** Null: the point has been released. */
  content: object | null;
}

export interface FoundRecords {
  records: Map<string, HoldRecord>;
  /** The keys of damaged records that may have been the latest. */
  lost: string[];
  /** A file was damaged or could not be written, so later changes than these may have been made. */
  isInDoubt: boolean;
}

function latestOf(inState: Map<string, HoldRecord>, inFile: Map<string, HoldRecord>): Map<string, HoldRecord> {
  const records = new Map(inFile);
  for (const [key, record] of inState) if (record.version >= (inFile.get(key)?.version ?? 0)) records.set(key, record);
  return records;
}

/** Reads and writes the two copies of the journal's records. */
export class JournalCopies {
  private version = 0;

  /** Without `file`, the state has the only copy. */
  constructor(
    private readonly state: State,
    private readonly file: RecordFile | undefined,
    private readonly clock: Clock,
  ) {}

  /** The errors of the copies that cannot be written. */
  get faults(): Error[] {
    return [this.file?.fault, this.state.fault].filter((fault) => fault !== undefined);
  }

  get isUnwritable(): boolean {
    return this.faults.length === (this.file ? 2 : 1);
  }

  /** The latest of each record in either copy. It writes nothing. */
  read(): Map<string, HoldRecord> {
    return latestOf(this.inState(), this.inFile());
  }

  /** Reads both copies, and brings each up to date with the other. */
  load(): FoundRecords {
    const { state, file } = this;
    const [inState, inFile] = [this.inState(), this.inFile()];
    const records = latestOf(inState, inFile);
    const damagedLines = file?.damagedLines.splice(0) ?? [];
    for (const [key, { version, content }] of inState) {
      const later = inFile.get(key)?.version ?? 0;
      if (version === 0 && this.takeOver(key, content) && later > 0 && damagedLines.length === 0)
        records.set(key, { version: later + 1, content: { ...content, isUnverified: true } });
    }
    const lostInState = state.lostKeys(WRITTEN);
    const lost = [
      ...lostInState.filter((key) => !records.get(key)?.content || damagedLines.length > 0),
      ...damagedLines.flatMap(({ key, version = Infinity }) =>
        key !== undefined && version > (records.get(key)?.version ?? -1) && (state.damage || records.has(key))
          ? [key]
          : [],
      ),
    ];
    const isInDoubt =
      Boolean(state.damage || state.wasUnwritable || file?.wasUnwritable) ||
      damagedLines.length + lostInState.length > 0;
    for (const owner of [WRITTEN, RELEASED]) for (const key of state.lostKeys(owner)) state.forgetLost(owner, key);
    for (const [key, record] of records) {
      this.version = Math.max(this.version, record.version);
      if (inState.get(key)?.version !== record.version) this.putInState(key, record);
      if (inFile.get(key)?.version !== record.version) this.putInFile(key, record);
    }
    if (damagedLines.length > 0) this.prepare();
    return { records, lost: [...new Set(lost)], isInDoubt };
  }

  /** Takes the second copy's room on the disk now. */
  prepare(): void {
    this.file?.prepare();
  }

  /** Returns the change's version. It follows the time of day, so that it outranks even a record that was lost. */
  put(key: string, content: object | null): number {
    this.version = Math.max(this.version + 1, Math.round(this.clock.now()));
    const record = { version: this.version, content };
    this.putInState(key, record);
    this.putInFile(key, record);
    return this.version;
  }

  /** Resolves when every change so far is on disk. It rejects only if neither copy can be written. */
  async saved(): Promise<void> {
    const copies = [...(this.file ? [this.file.saved()] : []), this.state.saved()];
    await Promise.any(copies).catch((error: AggregateError) => Promise.reject(error.errors[0]));
    const bothEnded = new AbortController();
    Promise.allSettled(copies).then(() => bothEnded.abort());
    await sleep(this.clock, WAIT_FOR_SECOND_COPY, bothEnded.signal);
  }

  /**
   * Notes a record of format 1, and returns whether it is new. An earlier Plenum knows nothing of holds.journal, so
   * what it has written since this one last ran is later than anything there, though it has no version.
   */
  private takeOver(key: string, content: object | null): boolean {
    const note = { key: TAKEN_OVER + key, version: 0, text: String(checksumOf([toJson(content)])) };
    if (this.file?.records.get(note.key)?.text === note.text) return false;
    this.file?.put(note);
    return true;
  }

  private inState(): Map<string, HoldRecord> {
    const records = new Map<string, HoldRecord>();
    for (const [key, version] of this.state.entries(RELEASED))
      records.set(key, { version: Number(version), content: null });
    for (const [key, stored] of this.state.entries(WRITTEN)) {
      const { version = 0, ...content } = isRecord(stored) ? stored : {};
      if (Number(version) >= (records.get(key)?.version ?? 0)) records.set(key, { version: Number(version), content });
    }
    return records;
  }

  private inFile(): Map<string, HoldRecord> {
    const records = [...(this.file?.records.values() ?? [])].filter(({ key }) => !key.startsWith(TAKEN_OVER));
    return new Map(
      records.map(({ key, version, text }) => [key, { version, content: fromJson(text) as object | null }]),
    );
  }

  private putInState(key: string, { version, content }: HoldRecord): void {
    this.state.remove(content ? RELEASED : WRITTEN, key);
    this.state.put(content ? WRITTEN : RELEASED, key, content ? { ...content, version } : version);
    this.state.forgetLost(WRITTEN, key);
  }

  private putInFile(key: string, { version, content }: HoldRecord): void {
    this.file?.put({ key, version, text: toJson(content) });
  }
}
