// The first code of each thread in the Node build. That build is one file, so that an upgrade replaces it at once: a shell
// script, this boot script, and then the parts that it reads as they are needed. src/tools/release/node-file.ts lays it out.
import { readSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { posix } from "node:path";
import { compileFunction, type Module } from "node:vm";
import { ModuleGraph, moduleAround } from "./module-graph.ts";

/** By a part's name: its first byte in the file, and its length. */
export type PartIndex = Record<string, [start: number, length: number]>;

/** The running program's file. */
export interface Program {
  /** It stays open, so the parts are still this version's after the file has been replaced. */
  fd: number;
  /** The source of the boot script, for a new thread. */
  bootScript: string;
  read(part: string): Buffer;
  /** Runs a part that is a CommonJS script, and returns its exports. */
  runScript(name: string): unknown;
  /** Only for Node's own modules. */
  require(name: string): unknown;
}

declare global {
  interface ImportMeta {
    program: Program;
  }
}

/** In stack traces, this comes before a part's name. */
const FOLDER = "/$plenum/";

const anyModule = createRequire("/");

/** Libraries try optional packages, which must not be taken from whatever lies on the disk. */
function requireBuiltIn(name: string): unknown {
  if (isBuiltin(name)) return anyModule(name);
  throw Object.assign(new Error(`Cannot find module '${name}'`), { code: "MODULE_NOT_FOUND" });
}

/** Runs the module `entry` of the program. */
export async function boot(fd: number, entry: string, bootScript: string, index: PartIndex): Promise<void> {
  // Node sets these for a script on its command line, and libraries would take them for their own.
  for (const name of ["require", "module", "exports", "__filename", "__dirname"])
    Reflect.deleteProperty(globalThis, name);
  function read(part: string): Buffer {
    const [start, length] = index[part] ?? [0, -1];
    const bytes = Buffer.allocUnsafeSlow(Math.max(0, length));
    if (readSync(fd, bytes, 0, bytes.length, start) !== length)
      throw new Error(`Plenum's file is cut short, and lacks ${part}. Install it again.`);
    return bytes;
  }
  function runScript(name: string): unknown {
    const module = { exports: {} };
    const run = compileFunction(String(read(`${name}.cjs`)), ["module", "require"], { filename: FOLDER + name });
    run(module, requireBuiltIn);
    return module.exports;
  }
  const program: Program = { fd, bootScript, read, runScript, require: requireBuiltIn };
  const graph = new ModuleGraph(find);
  function find(specifier: string, parent = FOLDER): Promise<Module> {
    const isPart = specifier.startsWith(".");
    const name = isPart ? posix.join(parent.replace(/[^/]*$/, ""), specifier) : specifier;
    return graph.cached(name, () =>
      isPart
        ? graph.compile(String(read(name.slice(FOLDER.length))), name, { program })
        : moduleAround(requireBuiltIn(name), name),
    );
  }
  const setup = entry === "main.ts" ? ["host/node/process-setup.ts"] : [];
  const reportUnfinished = (): void => {
    console.error("Plenum was waiting for something that can never happen.");
    process.exitCode = 1;
  };
  // Node would end with the status 0, as if all were well.
  process.once("beforeExit", reportUnfinished);
  for (const name of ["host/node/language.ts", ...setup, entry])
    await graph.run(() => find(`./${name.replace(/\.ts$/, ".js")}`));
  process.off("beforeExit", reportUnfinished);
}
