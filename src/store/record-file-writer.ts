import { closeSync, fdatasyncSync, openSync, rmSync, writeSync } from "node:fs";
import { attempt } from "../common/errors.ts";
import { replaceFile } from "../common/files.ts";
import { syncFolderOf } from "./damage.ts";

/** Does the writing for a RecordFile. */
export class RecordFileWriter {
  constructor(private readonly path: string) {}

  append(position: number, bytes: Uint8Array): void {
    const fd = openSync(this.path, "r+");
    try {
      for (let done = 0; done < bytes.length; )
        done += writeSync(fd, bytes, done, bytes.length - done, position + done);
      fdatasyncSync(fd);
    } finally {
      closeSync(fd);
    }
  }

  /** Pads with zeros up to `size`. If it throws, the old file stands. False: the new one may not outlive a power cut. */
  replace(bytes: Uint8Array, size: number): boolean {
    try {
      replaceFile(this.path, Buffer.concat([bytes], size), 0o640);
    } catch (error) {
      attempt(() => rmSync(`${this.path}.new`));
      throw error;
    }
    return attempt(() => syncFolderOf(this.path) ?? true) ?? false;
  }

  /** It keeps nothing open between calls. */
  close(): void {}
}
