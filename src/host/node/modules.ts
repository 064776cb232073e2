// Loads a site's own code. Node 20 imports no TypeScript, and could not be given the agent API.
import { readFile } from "node:fs/promises";
import { createRequire, isBuiltin } from "node:module";
import { dirname } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { compileFunction, constants, type Module, Script } from "node:vm";
import { messageOf } from "../../common/errors.ts";
import type { Host } from "../types/host.ts";
import { ModuleGraph, moduleAround, moduleWith } from "./module-graph.ts";
import { findFile, isCommonJs, isPath, isTypeScript, lowered, withoutTypes } from "./site-source.ts";

/** What a CommonJS module is given. Bun has the last three in an ES module too. */
const COMMON_NAMES = ["module", "exports", "require", "__filename", "__dirname"];

const offered = new Map<string, Record<string, unknown>>();
const graph = new ModuleGraph(find);

export const offerModule: Host["offerModule"] = (name, exports) => void offered.getOrInsert(name, exports);

function requireFor(path: string): (name: string) => unknown {
  const require = createRequire(path);
  return Object.assign((name: string) => offered.get(name) ?? require(name), require);
}

function runCommonJs(code: string, path: string): unknown {
  if (path.includes("/node_modules/")) return createRequire(path)(path);
  const module = { exports: {} };
  const run = compileFunction(code, COMMON_NAMES, { filename: path });
  run.call(module.exports, module, module.exports, requireFor(path), path, dirname(path));
  return module.exports;
}

function compile(code: string, path: string): Module {
  if (isCommonJs(path, code)) return moduleAround(runCommonJs(code, path), path);
  const [folder, require] = [dirname(path), requireFor(path)];
  const names = { require, __filename: path, __dirname: folder };
  const meta = { ...names, url: pathToFileURL(path).href, path, filename: path, dir: folder, dirname: folder };
  const isDeclared = (name: string): boolean => new RegExp(`\\b(const|let|var|function|as)\\s+${name}\\b`).test(code);
  const wanted = Object.keys(names).filter((name) => code.includes(name) && !isDeclared(name));
  // On the first line, so that the others keep their numbers.
  return graph.compile(`const { ${wanted} } = import.meta; ${code.replace(/^#!.*/, "")}`, path, meta);
}

async function loadFile(path: string, type: string | undefined): Promise<Module> {
  if (path.endsWith(".node")) return moduleAround(createRequire(path)(path), path);
  const source = (await readFile(path, "utf8")).replace(/^\uFEFF/, "");
  if (type === "text" || path.endsWith(".txt")) return moduleWith({ default: source }, path);
  if (path.endsWith(".json")) return moduleAround(JSON.parse(source), path);
  const code = isTypeScript(path) ? await withoutTypes(source) : source;
  let fault: unknown;
  try {
    if (code !== undefined) return compile(code, path);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    fault = error;
  }
  const rewritten = await lowered(path, source).catch((error) => {
    throw fault && !/\(line \d+\)$/.test(error.message) ? new Error(`${messageOf(fault)}, or ${error.message}`) : error;
  });
  return compile(rewritten, path);
}

/** For a package that has only an ES module, which `require.resolve` does not find. */
async function loadByNode(name: string, parent: string): Promise<Module> {
  const options = { filename: parent, importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER };
  return moduleWith(await new Script("(name) => import(name)", options).runInThisContext()(name), name);
}

function find(given: string, parent: string, type?: string): Promise<Module> {
  const name = given.startsWith("file:") ? fileURLToPath(given) : given;
  const exports = offered.get(name);
  if (exports) return graph.cached(name, () => moduleWith(exports, name));
  if (isBuiltin(name)) return graph.cached(name, () => moduleAround(import.meta.program.require(name), name));
  if (/^bun(:|$)/.test(name)) throw new Error(`it imports "${name}", and this Plenum runs on Node, not on Bun`);
  const path = findFile(name, parent);
  if (path) return graph.cached(`${path}?${type ?? ""}`, () => loadFile(path, type));
  if (isPath(name)) throw new Error(`Cannot find module '${name}' from '${parent}'`);
  return graph.cached(`${parent}?${name}`, () => loadByNode(name, parent));
}

export const prepareToImport: Host["prepareToImport"] = async (path) => {
  if (isTypeScript(path)) await withoutTypes("");
};

export const importFile: Host["importFile"] = async (path, version) => {
  const module = await graph.run(() => graph.cached(`${path}?${version}`, () => loadFile(path, undefined)));
  return module.namespace as Record<string, unknown>;
};
