import { attempt, PlenumError, reasonOf } from "../common/errors.ts";
import { fromJson, toJson } from "../common/json.ts";
import { isDiskFault, needsReopening } from "./damage.ts";
import { IN_MEMORY, openDatabase } from "./database.ts";
import { SaveQueue } from "./save-queue.ts";
import { nameOf, STATE_FORMAT } from "./state-format.ts";
import { type StateDamage, StateReader } from "./state-reader.ts";
import { type StateChange, StateWriter } from "./state-writer.ts";
import { isUnreadable, unreadableError } from "./unreadable.ts";
import { inlineClientOf, type StartWriter, type WriterClient, writersInline } from "./writer-client.ts";

export interface StateOptions {
  /** It only reads, and takes what is intact from a damaged file. */
  readonly?: boolean;
  /** Default: it writes on this thread. */
  start?: StartWriter;
  /** The gateway's own, which creates, upgrades and repairs the file. For any other, damage is an error. */
  isOwner?: boolean;
  /** Is called after each write, well or not, since `fault` or `damage` may have changed. */
  onWrite?(): void;
}

const ownerOfLost = (owner: string): string => `lost/${owner}`;

/** Small JSON values that must outlive a crash. They are kept apart from history, which may fill up or be deleted. */
export class State {
  /** The latest damage that was found since it was opened. */
  damage: StateDamage | undefined;
  /** At the start the file was there, and could not be written. */
  readonly wasUnwritable: boolean;
  /** At the start the disk did not give the file. So this has none of its values, and never writes over them. */
  readonly wasUnreadable: boolean = false;
  private readonly reader: StateReader;
  private readonly link: WriterClient<StateWriter>;
  private readonly queue: SaveQueue<StateChange>;
  private needsRebuilding = false;

  constructor(
    readonly path: string,
    private readonly options: StateOptions = {},
  ) {
    const { readonly, isOwner, start = writersInline } = options;
    const shared = path === IN_MEMORY ? openDatabase(path, STATE_FORMAT) : undefined;
    this.link = shared ? inlineClientOf(new StateWriter(path, shared)) : start("state", path);
    this.queue = new SaveQueue({
      path,
      write: (changes, onDone) =>
        this.write(changes, (error) => {
          onDone(error);
          options.onWrite?.();
        }),
      needsWrite: () => this.needsWrite,
    });
    this.reader = new StateReader(path, isOwner || readonly ? (damage) => this.noteDamage(damage) : undefined, shared);
    try {
      if (!shared) this.reader.open();
    } catch (error) {
      if (!isUnreadable(error)) throw error;
      if (!isOwner) throw new PlenumError("Unavailable", `Cannot read ${path}: ${reasonOf(error)}. Check the card.`);
      this.wasUnreadable = true;
      this.reader.useEmptyCopy();
    }
    this.wasUnwritable = this.reader.isOnFailingDisk || this.wasUnreadable;
    if (this.needsWrite) this.queue.schedule();
  }

  /** Why some changes are only in memory, if they are. */
  get fault(): PlenumError | undefined {
    return this.queue.fault;
  }

  /** No damage is waiting for its repair. */
  get isRepaired(): boolean {
    return !this.needsRebuilding;
  }

  get(owner: string, key: string): unknown {
    const text = this.textOf(owner, key.toWellFormed());
    return text === undefined ? undefined : fromJson(text);
  }

  /** Changes a value at once for all readers in this process. `saved` tells when it is on disk. */
  put(owner: string, key: string, value: unknown): void {
    this.change({ owner, key: key.toWellFormed(), value: toJson(value) });
  }

  /** As `put`, for a deletion. */
  remove(owner: string, key: string): void {
    this.change({ owner, key: key.toWellFormed(), value: undefined });
  }

  /**
   * Resolves when every change so far is on disk. Those of one turn of the event loop get there together, or not at all.
   * If it rejects, with NotSaved, they stay in memory and are tried again.
   */
  saved(): Promise<void> {
    // With a file that was never read, nobody may conclude that the disk has what this object has.
    return this.wasUnreadable ? this.queue.schedule() : this.queue.saved();
  }

  /** Blocks until the value is on disk. If it throws, nothing has changed. Setting what is already there writes nothing. */
  set(owner: string, key: string, value: unknown): void {
    this.changeNow({ owner, key: key.toWellFormed(), value: toJson(value) });
  }

  /** As `set`, for a deletion. */
  delete(owner: string, key: string): void {
    this.changeNow({ owner, key: key.toWellFormed(), value: undefined });
  }

  /** In the order of their keys. */
  entries(owner: string): [key: string, value: unknown][] {
    const texts = new Map<string, string | undefined>(this.reader.rowsOf(owner).map(({ key, value }) => [key, value]));
    for (const { key, value } of this.unsavedOf(owner)) texts.set(key, value);
    return [...texts]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .flatMap(([key, text]): [string, unknown][] => (text === undefined ? [] : [[key, fromJson(text)]]));
  }

  /** Bytes that an owner has under its other keys. */
  sizeApartFrom(owner: string, key: string): number {
    const sizes = new Map(this.ifReadable(() => this.reader.sizesOf(owner))?.map((row) => [row.key, row.size]));
    for (const change of this.unsavedOf(owner)) sizes.set(change.key, Buffer.byteLength(change.value ?? ""));
    sizes.delete(key);
    return [...sizes].reduce((sum, [other, size]) => sum + (size && size + Buffer.byteLength(other)), 0);
  }

  /** The keys whose values were lost to damage. They are remembered until `forgetLost`. */
  lostKeys(owner: string): string[] {
    return this.entries(ownerOfLost(owner)).map(([key]) => key);
  }

  forgetLost(owner: string, key: string): void {
    this.remove(ownerOfLost(owner), key);
  }

  /** Blocks until what is unsaved has had one more try. */
  close(): void {
    const { link, queue, reader } = this;
    queue.close(() => link.wait());
    reader.close();
    if (!this.options.readonly && !this.wasUnreadable && !queue.fault) link.send("finish", [], () => undefined);
    link.wait();
    link.end();
  }

  private get needsWrite(): boolean {
    return Boolean(this.options.isOwner) && (this.needsRebuilding || !this.reader.isUpToDate);
  }

  private textOf(owner: string, key: string): string | undefined {
    const unsaved = this.queue.unsaved.get(nameOf(owner, key));
    return unsaved ? unsaved.value : this.reader.valueOf(owner, key);
  }

  private unsavedOf(owner: string): StateChange[] {
    return [...this.queue.unsaved.values()].filter((change) => change.owner === owner);
  }

  private change(change: StateChange): void {
    const { owner, key, value } = change;
    if (!this.ifReadable(() => value === this.textOf(owner, key))) this.queue.add(nameOf(owner, key), change);
  }

  /** The gateway's changes, such as a release, do not depend on a disk that can be read. */
  private ifReadable<Result>(read: () => Result): Result | undefined {
    return this.options.isOwner ? attempt(read) : read();
  }

  private changeNow(change: StateChange): void {
    const { queue, link } = this;
    const name = nameOf(change.owner, change.key);
    const before = queue.unsaved.get(name);
    this.change(change);
    if (!queue.unsaved.has(name)) return;
    queue.schedule();
    queue.flush();
    link.wait();
    if (!queue.unsaved.has(name)) return;
    if (before) queue.unsaved.set(name, before);
    else queue.unsaved.delete(name);
    throw queue.fault;
  }

  private noteDamage(damage: StateDamage): void {
    if (!this.options.isOwner) return;
    [this.damage, this.needsRebuilding] = [damage, true];
    // They are written with the repair, so that a crash cannot lose their names too.
    for (const { owner, key } of damage.lost) this.put(ownerOfLost(owner), key, true);
    this.queue.schedule();
  }

  private write(changes: StateChange[], onDone: (error?: Error) => void): void {
    if (this.wasUnreadable) {
      onDone(unreadableError());
      return;
    }
    const isRebuilding = this.needsRebuilding;
    const finish = ({ error }: { error?: Error | undefined }): void => {
      if (error) attempt(() => this.noteFailure(error));
      else if (isRebuilding) this.needsRebuilding = false;
      // If damage was found meanwhile, the changes are made again with the repair.
      if (!error && this.needsRebuilding) this.write(changes, onDone);
      else onDone(error ?? this.readFileAgain());
    };
    if (isRebuilding) this.link.send("rebuild", [changes], finish);
    else this.link.send("write", [changes, Boolean(this.options.isOwner)], finish);
  }

  /** After a write, the file has all that the reader's copy had. Returns the error, if it cannot be opened. */
  private readFileAgain(): Error | undefined {
    try {
      if (!this.reader.isUpToDate) this.reader.connect();
      return undefined;
    } catch (error) {
      return error as Error;
    }
  }

  private noteFailure(error: Error): void {
    if (this.path === IN_MEMORY || this.needsRebuilding) return;
    if (!isDiskFault(error)) this.reader.noteDamage(error);
    // SQLite shares what it knows of a file among a process's connections, so the reader must let go of it too.
    else if (needsReopening(error) && this.reader.database) this.reader.useCopy();
  }
}
