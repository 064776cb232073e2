/** A page's script and styles, by file ending, and the files that went into them. */
export async function bundleForBrowser(entry: string): Promise<{ js: string; css: string; inputs: string[] }> {
  const { outputs, metafile } = await Bun.build({
    entrypoints: [entry],
    target: "browser",
    minify: true,
    metafile: true,
    jsx: { runtime: "automatic", importSource: "preact", development: false },
  });
  const textOf = async (ending: string): Promise<string> =>
    (await outputs.find(({ path }) => path.endsWith(ending))?.text()) ?? "";
  return { js: await textOf(".js"), css: await textOf(".css"), inputs: Object.keys(metafile?.inputs ?? {}) };
}
