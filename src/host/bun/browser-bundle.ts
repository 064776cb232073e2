import type { Host } from "../types/host.ts";

export const bundleForBrowser: Host["bundleForBrowser"] = async (entry, generated) => {
  const { outputs, metafile } = await Bun.build({
    entrypoints: [entry],
    target: "browser",
    minify: true,
    metafile: true,
    plugins: [
      {
        name: "generated",
        setup(build) {
          const filter = new RegExp(`^(${Object.keys(generated).join("|")})$`);
          build.onResolve({ filter }, ({ path }) => ({ path, namespace: "generated" }));
          build.onLoad({ filter, namespace: "generated" }, ({ path }) => ({
            contents: generated[path] ?? "",
            loader: "js",
          }));
        },
      },
    ],
    jsx: { runtime: "automatic", importSource: "preact", development: false },
  });
  const textOf = async (ending: string): Promise<string> =>
    (await outputs.find(({ path }) => path.endsWith(ending))?.text()) ?? "";
  return { js: await textOf(".js"), css: await textOf(".css"), inputs: Object.keys(metafile?.inputs ?? {}) };
};
