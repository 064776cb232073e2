import type { Host } from "../types/host.ts";
import { explained } from "./build-errors.ts";

export const bundle: Host["bundle"] = async (entry) => {
  const sources: string[] = [];
  const lister: Bun.BunPlugin = {
    name: "lister",
    setup(build) {
      // Before a tsconfig.json can lead it to the types.
      build.onResolve({ filter: /^(plenum|bun(:.*)?)$/ }, ({ path }) => ({ path, external: true }));
      build.onLoad({ filter: /./ }, ({ path }) => void sources.push(path));
    },
  };
  const { outputs } = await Bun.build({
    entrypoints: [entry],
    // A bundle for Bun would leave out the packages that Bun has built in.
    target: "node",
    plugins: [lister],
  }).catch((error) => Promise.reject(explained(error)));
  if (outputs.length > 1) throw new Error("it imports a native addon or another file that cannot be bundled");
  return { code: (await outputs[0]?.text()) ?? "", sources };
};
