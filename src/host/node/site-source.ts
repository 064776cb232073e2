// Finds the files of a site's own code, and makes JavaScript for Node 20 of them.
import { realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, resolve } from "node:path";
import { attempt } from "../../common/errors.ts";
import { isFile } from "../../common/files.ts";
import { runEsbuild, SourceError } from "./esbuild.ts";

const ENDINGS = [".ts", ".mts", ".js", ".mjs", ".cjs", ".json"];
/** Sucrase would drop a namespace with its code. */
const NAMESPACE = /^\s*(export\s+)?namespace\s+[\w.]+\s*\{/m;

export const isTypeScript = (path: string): boolean => /\.[mc]?ts$/.test(path);

export const isPath = (specifier: string): boolean => /^(\.\.?(\/|$)|\/)/.test(specifier);

/** The file for an import in the file `parent`. As in Bun, its ending may be left out, or be .js for a .ts file. */
export function findFile(specifier: string, parent: string): string | undefined {
  if (!isPath(specifier)) return attempt(() => createRequire(parent).resolve(specifier));
  const path = resolve(dirname(parent), specifier);
  const tries = [
    path,
    ...ENDINGS.map((ending) => path + ending),
    path.replace(/\.(m?)js$/, ".$1ts"),
    ...ENDINGS.map((ending) => `${path}/index${ending}`),
  ];
  const found = tries.find(isFile);
  return found && realpathSync(found);
}

export const isCommonJs = (path: string, source: string): boolean =>
  path.endsWith(".cjs") ||
  (!/\.m[jt]s$/.test(path) &&
    !/(^|[;}])\s*(import\s*[{*"']|import\s+\w|export\s*[{*]|export\s+\w)/m.test(source) &&
    /\b(module\.exports|exports[.[,)])/.test(source));

/** Takes the types out, and keeps each line in its place. It gives nothing for a fault, or for what only esbuild can do. */
export async function withoutTypes(source: string): Promise<string | undefined> {
  if (NAMESPACE.test(source)) return undefined;
  const { transform } = await import("sucrase");
  // After a fault, esbuild tells its line more truly.
  return attempt(() => transform(source, { transforms: ["typescript"], disableESTransforms: true }).code);
}

/** For syntax that Node 20 lacks, such as `using`. Lines move, and it takes a process, so it is the second choice. */
export const lowered = (path: string, source: string): Promise<string> =>
  runEsbuild([`--loader=${isTypeScript(path) ? "ts" : "js"}`], dirname(path), source).catch((error) => {
    throw error instanceof SourceError ? new Error(`${error.reason} (line ${error.line})`) : error;
  });
