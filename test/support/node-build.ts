import { existsSync, symlinkSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { buildForNode } from "../../src/tools/release/node-build.ts";

const root = join(import.meta.dirname, "../..");

/** tap and fast-check are taken from the disk as they are. */
const fromDisk = (name) => `import { createRequire } from "node:module";
  const exports = createRequire(${JSON.stringify(`${root}/`)})("${name}");
  export default exports.default ?? exports;`;

/** Makes a program for Node that runs a test file in the place of main.ts. Returns its path. */
export async function buildHostTest(file, outfile, architecture = process.arch) {
  const replacements = ["tap", "fast-check"].map((name) => [new RegExp(`/node_modules/${name}/`), fromDisk(name)]);
  replacements.push([/src\/main\.ts$/, `import ${JSON.stringify(resolve(root, file))};`]);
  await buildForNode({ root, architecture, replacements }, outfile);
  const esbuild = join(dirname(outfile), "esbuild");
  if (architecture === process.arch && !existsSync(esbuild))
    symlinkSync(join(root, `node_modules/@esbuild/linux-${architecture}/bin/esbuild`), esbuild);
  return outfile;
}
