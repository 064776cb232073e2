import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import lock from "../../../package-lock.json" with { type: "json" };

const LOCKED: Record<string, { version: string; integrity?: string } | undefined> = lock.packages;

/**
 * The path of a file in a package of package-lock.json. npm installs no package that is for another processor, so such a
 * one is fetched from the registry, checked, and kept in a cache.
 */
export function packagedFile(root: string, name: string, file: string): string {
  const locked = LOCKED[`node_modules/${name}`];
  if (!locked) throw new Error(`package-lock.json lacks ${name}.`);
  const cached = join(root, "node_modules/.cache", `${name}@${locked.version}`, file);
  const present = [join(root, "node_modules", name, file), cached].find(existsSync);
  if (present) return present;
  mkdirSync(dirname(cached), { recursive: true });
  const folder = mkdtempSync(`${cached}-`);
  try {
    const packed = execFileSync("npm", ["pack", "--silent", `${name}@${locked.version}`], { cwd: folder });
    const archive = join(folder, String(packed).trim());
    const digest = `sha512-${createHash("sha512").update(readFileSync(archive)).digest("base64")}`;
    if (digest !== locked.integrity) throw new Error(`${name} is not as package-lock.json has it.`);
    execFileSync("tar", ["-xzf", archive, "-C", folder, `package/${file}`]);
    renameSync(join(folder, "package", file), cached);
  } finally {
    rmSync(folder, { recursive: true });
  }
  return cached;
}
