// Makes the program for this machine, at the path given or in dist/: the Bun binary, or with --host node the Node build.
// --arch makes it for another processor, and --release makes all that ships, or with those flags one part of it.

import { cpSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseArgs } from "node:util";
import type { BunPlugin } from "bun";
import { builtConsole } from "./agents/core/web/built-console.ts";
import { addonFor } from "./src/host/bun/libzmq-path.ts";
import { EPOLL_THREAD, THREAD_ENTRIES } from "./src/host/thread-entries.ts";
import { declarationsOf } from "./src/tools/release/declarations.ts";
import { buildForNode } from "./src/tools/release/node-build.ts";
import { packagedFile } from "./src/tools/release/packaged-file.ts";
import { RELEASED, release, type Target } from "./src/tools/release/release.ts";

const BUN_PACKAGES = { x64: "@oven/bun-linux-x64", arm64: "@oven/bun-linux-aarch64" };
type BunArchitecture = keyof typeof BUN_PACKAGES;

/** modbus-serial asks for serialport's top level, whose native binding aborts Bun. Only ports that we never use need it. */
const withoutNativeSerialport: BunPlugin = {
  name: "without-native-serialport",
  setup(build) {
    build.onResolve({ filter: /^serialport$/ }, ({ path }) => ({ path, namespace: "empty" }));
    build.onLoad({ filter: /.*/, namespace: "empty" }, () => ({ contents: "module.exports = {};", loader: "js" }));
  },
};

const withLibzmq = (architecture: BunArchitecture): BunPlugin => ({
  name: "with-libzmq",
  setup(build) {
    const contents = `import path from ${JSON.stringify(addonFor(architecture))} with { type: "file" }; export const libraryPath = () => path;`;
    build.onLoad({ filter: /bun\/libzmq-path\.ts$/ }, () => ({ contents, loader: "js" }));
  },
});

const withThreads: BunPlugin = {
  name: "with-threads",
  setup(build) {
    // In the binary, an entry point is known by its path from the folder that all of them share.
    const contents = 'export const threadPath = (entry) => "./" + entry;';
    build.onLoad({ filter: /bun\/thread-path\.ts$/ }, () => ({ contents, loader: "js" }));
  },
};

const page = await builtConsole();
const packedTypes = Buffer.from(Bun.gzipSync(JSON.stringify(declarationsOf(import.meta.dir)))).toString("base64");

/** What Plenum makes on demand when it runs from its source, and a build has ready. */
const BUILT_PARTS = [
  [
    /web\/built-console\.ts$/,
    `export const builtConsole = async () => (${JSON.stringify({ js: page.js, css: page.css })});`,
  ],
  [
    /authoring\/type-files\.ts$/,
    `import { gunzipSync } from "node:zlib";
    export const typeFiles = async () => JSON.parse(gunzipSync(Buffer.from("${packedTypes}", "base64")));`,
  ],
] as const;

const withBuiltParts: BunPlugin = {
  name: "with-built-parts",
  setup(build) {
    for (const [filter, contents] of BUILT_PARTS) build.onLoad({ filter }, () => ({ contents, loader: "js" }));
  },
};

/** Returns the paths of the files that went into it. */
async function buildForBun(architecture: BunArchitecture, outfile: string): Promise<string[]> {
  const foreign = architecture !== process.arch && {
    target: `bun-linux-${architecture}` as const,
    executablePath: packagedFile(import.meta.dir, BUN_PACKAGES[architecture], "bin/bun"),
  };
  const { metafile, outputs } = await Bun.build({
    entrypoints: ["main.ts", EPOLL_THREAD, ...THREAD_ENTRIES].map((entry) => `${import.meta.dir}/src/${entry}`),
    // A gateway must not run a bunfig.toml, or take a .env, from whatever folder it is started in.
    compile: { outfile, autoloadDotenv: false, autoloadBunfig: false, ...foreign },
    bytecode: true,
    // What is imported only when needed then takes no memory until it is.
    splitting: true,
    format: "esm",
    minify: { whitespace: true, syntax: true },
    sourcemap: "linked",
    metafile: true,
    plugins: [withoutNativeSerialport, withLibzmq(architecture), withThreads, withBuiltParts],
  });
  // The binary has its own copies of the source maps.
  for (const { kind, path } of outputs) if (kind === "sourcemap") await Bun.file(path).delete();
  return [...Object.keys(metafile?.inputs ?? {}), ...page.inputs];
}

async function compile({ host, architecture }: Target, outfile: string): Promise<string[]> {
  if (host === "bun") return buildForBun(architecture as BunArchitecture, outfile);
  const inputs = await buildForNode({ root: import.meta.dir, architecture, replacements: BUILT_PARTS }, outfile);
  return [...inputs, ...page.inputs];
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { release: { type: "boolean" }, host: { type: "string" }, arch: { type: "string" } },
});
const released = RELEASED.find(({ architecture }) => architecture === (values.arch ?? process.arch));
if (!released) throw new Error(`--arch is one of ${RELEASED.map(({ architecture }) => architecture).join(", ")}.`);
const target: Target = { ...released, ...(values.host === "node" && { host: "node" }) };
const dist = `${import.meta.dir}/dist`;
if (values.release)
  await release(import.meta.dir, positionals[0] ?? dist, values.arch || values.host ? [target] : RELEASED, compile);
else {
  const isNodeHere = target.host === "node" && target.architecture === process.arch;
  const outfile = positionals[0] ?? join(dist, isNodeHere ? "node/plenum" : `plenum-linux-${target.architecture}`);
  await compile(target, outfile);
  // A board has Debian's esbuild. This machine may have none, or an old one.
  if (isNodeHere)
    cpSync(
      packagedFile(import.meta.dir, `@esbuild/linux-${process.arch}`, "bin/esbuild"),
      join(dirname(outfile), "esbuild"),
    );
  console.log(outfile);
}
