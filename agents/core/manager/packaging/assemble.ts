// What the makers of packages share.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { z } from "zod";
import { PlenumError } from "../../../../src/common/errors.ts";
import type { Files } from "./archive.ts";
import { FORMAT, hashOf, manifestSchema, PARTS, type Package, packageOf } from "./package.ts";

/** `sources` are the paths that went into it. */
export type MadePackage = Package & { sources: string[] };

export const cannot = (path: string, reason: string): PlenumError =>
  new PlenumError("BadAgent", `Cannot package ${path}: ${reason}.`);

/** Hidden files are left out, since they are where secrets and repositories are. */
export function filesUnder(folder: string, within = ""): string[] {
  return readdirSync(join(folder, within), { withFileTypes: true })
    .filter(({ name }) => !/^(\.|__pycache__$|node_modules$)/.test(name))
    .flatMap((entry) =>
      entry.isDirectory() ? filesUnder(folder, join(within, entry.name)) : [join(within, entry.name)],
    );
}

/** Adds a manifest to the files under `code/`. `path` is for messages. */
export function packageWith(
  path: string,
  code: Files,
  about: Omit<z.input<typeof manifestSchema>, "format" | "files">,
  config?: Buffer,
): Package {
  const hashes = Object.fromEntries([...code].map(([file, bytes]) => [file, hashOf(bytes)]));
  const manifest = { format: FORMAT, ...about, files: hashes };
  if (!manifestSchema.safeParse(manifest).success)
    throw cannot(path, 'its name and version may have only letters, digits, ".", "_" and "-"');
  const files = new Map(code).set(PARTS.manifest, Buffer.from(JSON.stringify(manifest, null, 2)));
  return packageOf(config ? files.set(PARTS.config, config) : files);
}
