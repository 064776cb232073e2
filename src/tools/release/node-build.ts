// Makes the Node build: the same source as the Bun binary, with src/host/node, in one file.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { type BuildOptions, build, type Plugin } from "esbuild";
import { THREAD_ENTRIES } from "../../host/thread-entries.ts";
import { nodeFile } from "./node-file.ts";
import { packagedFile } from "./packaged-file.ts";

/** By architecture: Node's name for its processor. */
const PROCESSORS = { x64: "x64", arm64: "arm64", armhf: "arm" } as const;
export type NodeArchitecture = keyof typeof PROCESSORS;

export interface NodeBuild {
  root: string;
  architecture: NodeArchitecture;
  /** Modules to put in the place of source files: a pattern for the path, and the source. */
  replacements: readonly (readonly [RegExp, string])[];
}

const COMMON = { bundle: true, write: false, metafile: true, platform: "node", target: "node20" } as const;

const replacing = ({ replacements }: NodeBuild): Plugin => ({
  name: "replacing",
  setup(plugin) {
    for (const [filter, contents] of replacements) plugin.onLoad({ filter }, () => ({ contents }));
    // modbus-serial asks for serialport's native binding. Only ports that we never use need it.
    plugin.onResolve({ filter: /^serialport$/ }, ({ path }) => ({ path, namespace: "empty" }));
    plugin.onLoad({ filter: /./, namespace: "empty" }, () => ({ contents: "module.exports = {};" }));
  },
});

/** Of these, the source uses nothing but the default export. */
const DEFAULT_ONLY = ["mqtt", "reflect-metadata"];

/** In a chunk of its own, a CommonJS package has only its default export. So `import()` gets a package's ES module. */
const dynamicImports = (root: string): Plugin => ({
  name: "dynamic-imports",
  setup(plugin) {
    plugin.onResolve({ filter: /^[\w@][^:]*$/ }, ({ kind, path, importer }) => {
      if (kind !== "dynamic-import" || importer.includes("/node_modules/") || DEFAULT_ONLY.includes(path))
        return undefined;
      const folder = join(root, "node_modules", path);
      const { type, module } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
      if (type === "module") return undefined;
      if (module) return { path: join(folder, module) };
      return {
        errors: [{ text: `${path} is CommonJS. Import it statically, in a file that is imported with import().` }],
      };
    });
  },
});

/** Returns the paths of the files that went into it. */
export async function buildForNode(options: NodeBuild, outfile: string): Promise<string[]> {
  const { root, architecture } = options;
  const source = join(root, "src");
  const inputs: string[] = [];
  async function bundled(entries: readonly string[], more: BuildOptions): Promise<Map<string, Uint8Array>> {
    const { outputFiles = [], metafile } = await build({
      ...COMMON,
      absWorkingDir: root,
      entryPoints: entries.map((entry) => join(source, entry)),
      outbase: source,
      outdir: source,
      // V8 keeps the source in memory. Names stay, for stack traces.
      minifyWhitespace: true,
      minifySyntax: true,
      legalComments: "none",
      logLevel: "error",
      ...more,
    });
    inputs.push(...Object.keys(metafile?.inputs ?? {}).map((path) => join(root, path)));
    return new Map(outputFiles.map(({ path, contents }) => [relative(source, path), contents]));
  }
  const script = async (entry: string): Promise<Buffer> =>
    Buffer.concat([...(await bundled([entry], { format: "cjs" })).values()]);

  const parts = await bundled(["host/node/language.ts", "host/node/process-setup.ts", "main.ts", ...THREAD_ENTRIES], {
    format: "esm",
    // What is imported only when needed then takes no memory until it is.
    splitting: true,
    chunkNames: "[hash]",
    banner: { js: "const { require } = import.meta.program;" },
    plugins: [replacing(options), dynamicImports(root)],
  });
  const processor = PROCESSORS[architecture];
  const koffi = packagedFile(root, `@koromix/koffi-linux-${processor}`, `linux_${architecture}/koffi.node`);
  parts.set("koffi.node", readFileSync(koffi));
  for (const name of ["temporal", "code-pages"]) parts.set(`${name}.cjs`, await script(`host/node/${name}.ts`));
  const boot = String(await script("host/node/boot.ts"));
  mkdirSync(dirname(outfile), { recursive: true });
  // Not in place, since a gateway may be running from it.
  rmSync(outfile, { force: true });
  writeFileSync(outfile, nodeFile({ architecture, processor, boot, parts }), { mode: 0o755 });
  return [...inputs, join(root, "node_modules/koffi/index.js")];
}
