import { basename } from "node:path";

const offered = new Set<string>();

/** Lets files outside the binary import `name`, though no such package is installed beside them. */
export function offerModule(name: string, exports: Record<string, unknown>): void {
  if (offered.has(name)) return;
  offered.add(name);
  Bun.plugin({ name, setup: (build) => void build.module(name, () => ({ loader: "object", exports })) });
}

/** Imports a TypeScript or JavaScript file. It is read again only for a `version` not seen before. */
export async function importFile(path: string, version: string): Promise<Record<string, unknown>> {
  try {
    return await import(`${path}?${version}`);
  } catch (error) {
    throw explained(error, version);
  }
}

function explained(error: unknown, version?: string): unknown {
  const first: unknown = error instanceof AggregateError ? error.errors[0] : error;
  if (!(first instanceof BuildMessage || first instanceof ResolveMessage)) return error;
  const { line, file = "" } = first.position ?? {};
  const place = line ? ` (${version === undefined ? `${basename(file)}, ` : ""}line ${line})` : "";
  return new Error(`${first.message.replace(`?${version}`, "")}${place}`, { cause: error });
}

/** One module with all that `entry` imports, but for the agent API. */
export async function bundle(entry: string): Promise<{ code: string; sources: string[] }> {
  const sources: string[] = [];
  const lister: Bun.BunPlugin = {
    name: "lister",
    setup(build) {
      // Before a tsconfig.json can lead it to the types.
      build.onResolve({ filter: /^plenum$/ }, ({ path }) => ({ path, external: true }));
      build.onLoad({ filter: /./ }, ({ path }) => void sources.push(path));
    },
  };
  const { outputs } = await Bun.build({
    entrypoints: [entry],
    target: "bun",
    plugins: [lister],
  }).catch((error) => Promise.reject(explained(error)));
  if (outputs.length > 1) throw new Error("it imports a native addon or another file that cannot be bundled");
  return { code: (await outputs[0]?.text()) ?? "", sources };
}

/** Whether this is the compiled binary, and not the source on a Bun. */
export const isStandalone = (): boolean => Bun.main.startsWith("/$bunfs/");
