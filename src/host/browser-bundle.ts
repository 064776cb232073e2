/** A page's script and styles, by file ending, and the files that went into them. `generated` has the source of modules that are no file, by name. */
export async function bundleForBrowser(
  entry: string,
  generated: Record<string, string>,
): Promise<{ js: string; css: string; inputs: string[] }> {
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
}
