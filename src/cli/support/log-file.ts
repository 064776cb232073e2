import { constants, type FileHandle, open, realpath, rename } from "node:fs/promises";
import { resolve } from "node:path";
import { SECOND } from "../../common/duration.ts";
import { codeOf, PlenumError, reasonOf } from "../../common/errors.ts";
import { noteDrop } from "../../common/memory-events.ts";
import { DISK_FAULTS } from "../../store/home.ts";

/** Without O_NONBLOCK, opening a named pipe would wait for a reader. */
const FOR_APPENDING = constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | constants.O_NONBLOCK;
const LONGEST_CLOSE = 10 * SECOND;

export interface LogFileOptions {
  /** Bytes. A file that would grow past this becomes FILE.1, in place of the one before. */
  largest: number;
  /** Characters that may wait for a slow disk. Further lines are dropped, with an alarm. */
  mostWaiting: number;
  /** Takes the lines that the file cannot. */
  otherwise(text: string): void;
  /** Makes a line of the log's own. */
  note(text: string): string;
}

/** A log that never makes its writer wait. The file is opened for each write, so it can be moved or removed at any time. */
export class LogFile {
  private waiting = "";
  private dropped = 0;
  private writing: Promise<void> | undefined;
  private isFailing = false;

  private constructor(
    private readonly path: string,
    private readonly options: LogFileOptions,
  ) {}

  /** It throws for a wrong path, and not for a full or failing disk, on which a gateway must still start. */
  static async open(path: string, options: LogFileOptions): Promise<LogFile> {
    try {
      await using file = await open(path, FOR_APPENDING, 0o640);
      // Of a link, it is the file that is to be renamed.
      return new LogFile((await file.stat()).isFile() ? await realpath(path) : path, options);
    } catch (error) {
      if (DISK_FAULTS.includes(codeOf(error) ?? "")) return new LogFile(resolve(path), options);
      throw new PlenumError("NotWritten", `Cannot write the log ${path}: ${reasonOf(error)}.`);
    }
  }

  write(line: string): void {
    if (this.waiting.length < this.options.mostWaiting) this.waiting += line;
    else {
      this.dropped++;
      noteDrop("log line");
    }
    this.writing ??= this.writeAll();
  }

  /** Resolves when all lines are written, or the disk has had long enough. */
  async close(): Promise<void> {
    const late = Promise.withResolvers<void>();
    const timer = setTimeout(late.resolve, LONGEST_CLOSE);
    await Promise.race([this.writing, late.promise]);
    clearTimeout(timer);
  }

  private async writeAll(): Promise<void> {
    do {
      // The lines of one turn of the event loop go in one write.
      await new Promise(setImmediate);
      const text =
        this.waiting +
        (this.dropped > 0
          ? this.options.note(`${this.dropped} more lines are left out, since the disk was too slow.`)
          : "");
      [this.waiting, this.dropped] = ["", 0];
      try {
        await this.append(text);
        this.isFailing = false;
      } catch (error) {
        const { otherwise, note } = this.options;
        if (!this.isFailing)
          otherwise(note(`Cannot write the log ${this.path}: ${reasonOf(error)}. It goes here until that ends.`));
        this.isFailing = true;
        otherwise(text);
      }
    } while (this.waiting !== "");
    this.writing = undefined;
  }

  private async append(text: string): Promise<void> {
    await using file = await open(this.path, FOR_APPENDING, 0o640);
    const { size } = await file.stat();
    const isFull = size > 0 && size + Buffer.byteLength(text) > this.options.largest;
    if (isFull && (await this.setAside(file))) return await this.append(text);
    await file.appendFile(text);
  }

  /** Where it cannot be renamed, as in another user's folder, it is emptied. Returns whether it was renamed. */
  private setAside(file: FileHandle): Promise<boolean> {
    return rename(this.path, `${this.path}.1`).then(
      () => true,
      () => file.truncate().then(() => false),
    );
  }
}
