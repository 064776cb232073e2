// A slow or failing SD card under a folder. card.c does the work; tests that use it need `needs("gcc")`.
import { execFileSync } from "node:child_process";
import {
  closeSync,
  mkdtempSync,
  openSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { constants, tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { scratch } from "./scratch.ts";

/** Each is 64 bits, in the order of `knobs` in card.c. An error is given by its name, like "EIO", and 0 is none. */
const HEALTHY = {
  /** How long a slow sync takes, to the next 10 ms. Lowering it also shortens the syncs under way. */
  syncMs: 0,
  /** One sync in this many is slow; 0 means all. */
  syncEvery: 0,
  writeError: 0,
  syncError: 0,
  /** Every change fails with EROFS, as does opening a file for writing or making a socket. */
  readOnly: false,
  /** Operations are counted from 1. From this one on, `failCount` of them fail with `failError`. */
  failFrom: 0,
  failCount: 1,
  failError: "EIO",
  /** It needs `canFailReads`. */
  readError: 0,
  /** Only the reads that cover this byte, of the file that `only` names, get `readError`. With -1 all do. */
  badByte: -1,
  /** Only `pread` fails, as if the fault had passed by the time that a file is read whole. */
  sparesPlainReads: false,
};
const KNOBS = Object.keys(HEALTHY);
/** An operation is a write, sync, truncation, creation, rename or removal. */
const COUNTS = ["operations", "syncs", "failures"];
const ONLY_AT = 8 * (KNOBS.length + COUNTS.length);
const ONLY_SIZE = 64;

const KINDS = ["create", "write", "truncate", "extend", "sync", "rename", "link", "remove", "mkdir"];
const ENTRY_HEADER = 32;

let library;

function compiled() {
  if (library) return library;
  const folder = mkdtempSync(join(tmpdir(), "plenum-card-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  library = join(folder, "card.so");
  execFileSync("cc", ["-O1", "-shared", "-fPIC", "-pthread", join(import.meta.dir, "card.c"), "-o", library]);
  return library;
}

/**
 * A card under `folder`, which need not exist yet, for each process that is started with `env`.
 * Besides the knobs above, `only` limits them to the paths that contain a text, and `isLogged` keeps every operation.
 */
export function card(t, folder, { isLogged = false, canFailReads = false, ...initial } = {}) {
  const own = scratch(t, { knobs: Buffer.alloc(ONLY_AT + ONLY_SIZE) });
  const [knobsFile, logFile] = [join(own, "knobs"), join(own, "log")];
  if (isLogged) writeFileSync(logFile, "");

  /** Takes effect at once, also in a running process. Knobs that are not named stay as they are. */
  function set({ only, ...knobs }) {
    const fd = openSync(knobsFile, "r+");
    if (only !== undefined) writeSync(fd, Buffer.from(only.padEnd(ONLY_SIZE, "\0")), 0, ONLY_SIZE - 1, ONLY_AT);
    for (const [name, value] of Object.entries(knobs)) {
      if (!KNOBS.includes(name)) throw new Error(`A card has no knob "${name}".`);
      const number = BigInt(typeof value === "string" ? constants.errno[value] : value);
      writeSync(fd, BigInt64Array.of(number), 0, 8, 8 * KNOBS.indexOf(name));
    }
    closeSync(fd);
  }
  set({ ...HEALTHY, ...initial });

  return {
    env: {
      LD_PRELOAD: compiled(),
      CARD_KNOBS: knobsFile,
      CARD_FOLDER: join(realpathSync(dirname(folder)), basename(folder)),
      ...(isLogged && { CARD_LOG: logFile }),
      ...(canFailReads && { CARD_READS: "1" }),
    },
    set,
    heal: () => set({ ...HEALTHY, only: "" }),
    counts() {
      const bytes = readFileSync(knobsFile);
      return Object.fromEntries(
        COUNTS.map((name, at) => [name, Number(bytes.readBigInt64LE(8 * (KNOBS.length + at)))]),
      );
    },
    /** The log's size in bytes, which places an outside event among the operations. */
    position: () => statSync(logFile).size,
    operations: () => parseLog(readFileSync(logFile)),
  };
}

/** Puts a card under the home of an `installation`, for the gateway alone. Its `run` starts the gateway on it. */
export function cardUnder(t, plenum, knobs = {}) {
  const its = card(t, plenum.home, knobs);
  const spawn = (...args) => plenum.spawn(args, { stopSignal: "SIGKILL", env: { ...plenum.env, ...its.env } });
  async function run(...args) {
    const gateway = spawn("run", ...args);
    await gateway.says(/is running:/);
    return gateway;
  }
  return { ...its, spawn, run };
}

/**
 * `end` is the log's position after the operation. `number` is a write's offset, a file's new size, or the position at
 * which a sync began. `data` is what was written, or the new path of a rename or link.
 */
function parseLog(log) {
  const operations = [];
  for (let at = 0; at + ENTRY_HEADER <= log.length; ) {
    const [kind, number, pathSize, dataSize] = [0, 8, 16, 24].map((field) => Number(log.readBigInt64LE(at + field)));
    const dataAt = at + ENTRY_HEADER + pathSize;
    const path = log.toString("utf8", at + ENTRY_HEADER, dataAt);
    at = dataAt + dataSize;
    if (at <= log.length) operations.push({ kind: KINDS[kind], path, number, data: log.subarray(dataAt, at), end: at });
  }
  return operations;
}
