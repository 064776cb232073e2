// The one native module of the Node build. It calls C libraries, and waits on descriptors.

import { closeSync, openSync, unlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";
import type * as Koffi from "koffi";
import { PlenumError, reasonOf } from "../../common/errors.ts";
import { lazily } from "../../common/lazily.ts";
import { LIBRARIES } from "./system-packages.ts";

/** Under this key a new thread finds the path that its parent loaded. */
const SHARED_PATH = "plenum.koffi";

function load(path: string): typeof Koffi {
  const module = { exports: {} };
  process.dlopen(module, path);
  setEnvironmentData(SHARED_PATH, path);
  return module.exports as typeof Koffi;
}

/** A library can only be loaded from a file of its own. Memory comes first, since the card may be full or read-only. */
function unpackAndLoad(): typeof Koffi {
  const failures: string[] = [];
  for (const folder of ["/dev/shm", tmpdir(), "/var/tmp"]) {
    let fd: number | undefined;
    try {
      const path = join(folder, `plenum-${process.pid}-${Math.random().toString(36).slice(2)}`);
      fd = openSync(path, "wx+", 0o500);
      // With no name it is never left behind, and nobody else can open it.
      unlinkSync(path);
      writeFileSync(fd, import.meta.program.read("koffi.node"));
      // The descriptor stays open, since the library is known by this path.
      return load(`/proc/self/fd/${fd}`);
    } catch (error) {
      if (fd !== undefined) closeSync(fd);
      failures.push(`${folder}: ${reasonOf(error)}`);
    }
  }
  throw new PlenumError(
    "NoLibrary",
    `Cannot load Plenum's native module (${failures.join("; ")}). Set TMPDIR to a folder that has 2 MB free, and is not mounted noexec.`,
  );
}

export const koffi = lazily(() => {
  const path = getEnvironmentData(SHARED_PATH);
  return typeof path === "string" ? load(path) : unpackAndLoad();
});

export function missingLibrary(file: string, reason: string): PlenumError {
  const name = LIBRARIES.find((library) => library.file === file)?.name ?? file;
  return new PlenumError("NoLibrary", `Cannot load ${file} (${reason}). Run "sudo apt install ${name}".`);
}

export function systemLibrary(name: string): Koffi.LibraryHandle {
  const { load } = koffi();
  try {
    return load(name);
  } catch (error) {
    throw missingLibrary(name, reasonOf(error).replace(/^.*: /, ""));
  }
}
