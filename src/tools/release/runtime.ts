import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import lock from "../../../package-lock.json" with { type: "json" };

const PACKAGES = { x64: "@oven/bun-linux-x64", arm64: "@oven/bun-linux-aarch64" } as const;

/** The path of Bun for another architecture. It comes from the npm registry, where Bun's own build would download it from elsewhere. */
export function runtimeFor(architecture: keyof typeof PACKAGES, version: string, cache: string): string {
  const name = PACKAGES[architecture];
  const folder = join(cache, `bun-${version}-${architecture}`);
  const runtime = join(folder, "bun");
  if (existsSync(runtime)) return runtime;
  mkdirSync(folder, { recursive: true });
  const archive = join(
    folder,
    execFileSync("npm", ["pack", "--silent", `${name}@${version}`], { cwd: folder })
      .toString()
      .trim(),
  );
  const digest = `sha512-${createHash("sha512").update(readFileSync(archive)).digest("base64")}`;
  if (digest !== lock.packages[`node_modules/${name}`].integrity)
    throw new Error(`${name} is not as package-lock.json has it.`);
  execFileSync("tar", ["-xzf", archive, "-C", folder, "package/bin/bun"]);
  renameSync(join(folder, "package/bin/bun"), runtime);
  rmSync(archive);
  return runtime;
}
