// Tells a bad sector from a card that does not answer. A file is rebuilt without its bad sectors. But one that is mostly
// unreadable is left as it is, since it may be whole again in a moment.
import { closeSync, existsSync, fstatSync, openSync, readSync } from "node:fs";
import { attempt, causeOf, codeOf, PlenumError } from "../common/errors.ts";
import { PAGE_SIZE } from "./wal-file.ts";

/** Pages of a file that are tried, to see whether most of it can be read. */
const SAMPLE = 16;

/** Its code is the operating system's, so it counts as a fault of the disk and not as damage. */
export const unreadableError = (): PlenumError => new PlenumError("EIO", "the disk does not give what is stored on it");

export const isUnreadable = (error: unknown): boolean => codeOf(causeOf(error)) === "EIO";

/** Reads a file a page at a time. Closing it gives up the locks of any SQLite connection to it in this process. */
export class PagedFile {
  readonly size: number;
  /** The indexes of the pages whose read has failed. */
  readonly badPages = new Set<number>();
  private readonly fd: number;

  constructor(path: string) {
    this.fd = openSync(path, "r");
    this.size = fstatSync(this.fd).size;
  }

  get pageCount(): number {
    return Math.ceil(this.size / PAGE_SIZE);
  }

  /** The first has the index 0, and the last may be short. Undefined if it cannot be read. */
  page(index: number): Buffer | undefined {
    const page = Buffer.allocUnsafe(PAGE_SIZE);
    const length = attempt(() => readSync(this.fd, page, 0, PAGE_SIZE, index * PAGE_SIZE));
    if (length === undefined) this.badPages.add(index);
    return length === undefined ? undefined : page.subarray(0, length);
  }

  /** Throws unless the bad pages are bad sectors: they fail again, while most of `paths` can be read. */
  requireBadSectors(paths: readonly string[]): void {
    if (this.badPages.size > 0 && (!canRead(paths) || this.badPages.values().some((index) => this.page(index))))
      throw unreadableError();
  }

  [Symbol.dispose](): void {
    closeSync(this.fd);
  }
}

/** A database and its write-ahead log. */
export const withLog = (path: string): string[] => [path, `${path}-wal`];

/** Whether at least half of a sample of the files' pages can be read. */
export function canRead(paths: readonly string[]): boolean {
  let balance = 0;
  for (const path of paths.filter(existsSync)) {
    using file = new PagedFile(path);
    const step = Math.ceil(file.pageCount / SAMPLE);
    for (let index = 0; index < file.pageCount; index += step) balance += file.page(index) ? 1 : -1;
  }
  return balance >= 0;
}

/**
 * A small file, with zeros for its bad sectors. One that cannot be opened is empty. It throws if most of `paths`, which
 * are the file and those that belong with it, cannot be read.
 */
export function readAroundBadSectors(path: string, paths = [path]): { bytes: Buffer; hasBadSectors: boolean } {
  using file = attempt(() => new PagedFile(path));
  const bytes = Buffer.alloc(file?.size ?? 0);
  for (let index = 0; file && index < file.pageCount; index++) file.page(index)?.copy(bytes, index * PAGE_SIZE);
  file?.requireBadSectors(paths);
  return { bytes, hasBadSectors: Boolean(file?.badPages.size) };
}
