// Makes the standalone binary for this machine's architecture, at the path given or in dist/. --release makes all that ships.

import { parseArgs } from "node:util";
import type { BunPlugin } from "bun";
import { builtConsole } from "./agents/core/web/built-console.ts";
import { THREAD_ENTRIES } from "./src/host/thread-entries.ts";
import { addonFor } from "./src/host/zmq/library-path.ts";
import { declarationsOf } from "./src/tools/release/declarations.ts";
import { type Architecture, release } from "./src/tools/release/release.ts";
import { runtimeFor } from "./src/tools/release/runtime.ts";

/** modbus-serial asks for serialport's top level, whose native binding aborts Bun. Only ports that we never use need it. */
const withoutNativeSerialport: BunPlugin = {
  name: "without-native-serialport",
  setup(build) {
    build.onResolve({ filter: /^serialport$/ }, ({ path }) => ({ path, namespace: "empty" }));
    build.onLoad({ filter: /.*/, namespace: "empty" }, () => ({ contents: "module.exports = {};", loader: "js" }));
  },
};

const withLibzmq = (architecture: Architecture): BunPlugin => ({
  name: "with-libzmq",
  setup(build) {
    const contents = `import path from ${JSON.stringify(addonFor(architecture))} with { type: "file" }; export const libraryPath = () => path;`;
    build.onLoad({ filter: /zmq\/library-path\.ts$/ }, () => ({ contents, loader: "js" }));
  },
});

const withThreads: BunPlugin = {
  name: "with-threads",
  setup(build) {
    // In the binary, an entry point is known by its path from the folder that all of them share.
    const contents = 'export const threadPath = (entry) => "./" + entry;';
    build.onLoad({ filter: /host\/thread-path\.ts$/ }, () => ({ contents, loader: "js" }));
  },
};

const withTypes: BunPlugin = {
  name: "with-types",
  setup(build) {
    build.onLoad({ filter: /authoring\/type-files\.ts$/ }, () => {
      const packed = Buffer.from(Bun.gzipSync(JSON.stringify(declarationsOf(import.meta.dir)))).toString("base64");
      const contents = `export const typeFiles = async () => JSON.parse(Buffer.from(Bun.gunzipSync(Buffer.from("${packed}", "base64"))));`;
      return { contents, loader: "js" };
    });
  },
};

const page = await builtConsole();

const withConsole: BunPlugin = {
  name: "with-console",
  setup(build) {
    const contents = `export const builtConsole = async () => (${JSON.stringify({ js: page.js, css: page.css })});`;
    build.onLoad({ filter: /web\/built-console\.ts$/ }, () => ({ contents, loader: "js" }));
  },
};

/** Returns the paths of the files that went into it. */
async function compile(architecture: Architecture, outfile: string): Promise<string[]> {
  const foreign = architecture !== process.arch && {
    target: `bun-linux-${architecture}` as const,
    executablePath: runtimeFor(architecture, Bun.version, `${import.meta.dir}/node_modules/.cache`),
  };
  const { metafile, outputs } = await Bun.build({
    entrypoints: ["main.ts", ...THREAD_ENTRIES].map((entry) => `${import.meta.dir}/src/${entry}`),
    // A gateway must not run a bunfig.toml, or take a .env, from whatever folder it is started in.
    compile: { outfile, autoloadDotenv: false, autoloadBunfig: false, ...foreign },
    bytecode: true,
    // What is imported only when needed then takes no memory until it is.
    splitting: true,
    format: "esm",
    minify: { whitespace: true, syntax: true },
    sourcemap: "linked",
    metafile: true,
    plugins: [withoutNativeSerialport, withLibzmq(architecture), withThreads, withTypes, withConsole],
  });
  // The binary has its own copies of the source maps.
  for (const { kind, path } of outputs) if (kind === "sourcemap") await Bun.file(path).delete();
  return [...Object.keys(metafile?.inputs ?? {}), ...page.inputs];
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { release: { type: "boolean" }, arch: { type: "string", default: process.arch } },
});
if (values.release) await release(import.meta.dir, positionals[0] ?? `${import.meta.dir}/dist`, compile);
else {
  const outfile = positionals[0] ?? `${import.meta.dir}/dist/plenum-linux-${values.arch}`;
  await compile(values.arch as Architecture, outfile);
  console.log(outfile);
}
