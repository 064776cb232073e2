// A package's container: a gzipped tar of plain files, read and written in memory.
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import { extract, pack } from "tar-stream";
import { codeOf, PlenumError } from "../../../../src/common/errors.ts";

export const LARGEST_ARCHIVE = 32e6;
const LARGEST_UNPACKED = 64e6;
const MOST_FILES = 5000;
const LONGEST_PATH = 200;

/** By path. */
export type Files = Map<string, Buffer>;

/** `code` names the kind of refusal, and the message the file or signature at fault. */
export const refusal = (code: string, reason: string): PlenumError =>
  new PlenumError(code, `The package is refused: ${reason}.`);

export const tooLarge = (): PlenumError =>
  refusal("TooLarge", `it is oversized. The limits are 32 MB, 64 MB unpacked, and ${MOST_FILES} files`);

function checkPath(path: string): void {
  const isInside = path.split("/").every((part) => !["", ".", ".."].includes(part));
  if (!isInside || /[\\\p{Cc}]/u.test(path))
    throw refusal("BadPath", `the path ${JSON.stringify(path.slice(0, LONGEST_PATH))} leaves the archive`);
  if (path.length > LONGEST_PATH) throw refusal("BadPath", `a path has more than ${LONGEST_PATH} characters`);
}

export async function readArchive(bytes: Uint8Array): Promise<Files> {
  if (bytes.length > LARGEST_ARCHIVE) throw tooLarge();
  const files: Files = new Map();
  try {
    const entries = extract();
    entries.end(await promisify(gunzip)(bytes, { maxOutputLength: LARGEST_UNPACKED }));
    for await (const entry of entries) {
      const { name, type } = entry.header;
      const content = await buffer(entry);
      const path = name.replace(/^\.\//, "");
      if (type === "directory") continue;
      checkPath(path);
      if (type !== "file") throw refusal("BadPath", `${path} is a link or a device, and so leaves the archive`);
      if (files.has(path)) throw refusal("AddedFile", `${path} has been added a second time`);
      if (files.set(path, content).size > MOST_FILES) throw tooLarge();
    }
  } catch (error) {
    if (error instanceof PlenumError) throw error;
    throw codeOf(error) === "ERR_BUFFER_TOO_LARGE"
      ? tooLarge()
      : refusal("BadPackage", 'it is damaged, or "plenum pkg package" did not make it');
  }
  return files;
}

/** The same files give the same bytes. */
export async function writeArchive(files: Files): Promise<Buffer> {
  const entries = pack();
  for (const name of [...files.keys()].sort()) {
    checkPath(name);
    entries.entry({ name, mtime: new Date(0) }, files.get(name) as Buffer);
  }
  entries.finalize();
  const tar = await buffer(entries);
  const bytes = await promisify(gzip)(tar);
  if (files.size > MOST_FILES || tar.length > LARGEST_UNPACKED || bytes.length > LARGEST_ARCHIVE) throw tooLarge();
  return bytes;
}
