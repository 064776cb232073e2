// Run from its source, Plenum points editors at that. The build puts a module with the declarations in this one's place.
import { fileURLToPath } from "node:url";

/** By their paths in the folder of types. */
export async function typeFiles(): Promise<Record<string, string>> {
  const pointer = (name: string): string =>
    `export * from ${JSON.stringify(fileURLToPath(new URL(`../../${name}.ts`, import.meta.url)))};\n`;
  return { "src/index.d.ts": pointer("index"), "src/testing.d.ts": pointer("testing") };
}
