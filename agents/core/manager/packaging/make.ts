// From an agent's folder, or its one file, to a package.
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { z } from "zod";
import { bundle } from "#host/bundle.ts";
import { attempt, PlenumError } from "../../../../src/common/errors.ts";
import { isFile } from "../../../../src/common/files.ts";
import { topicFilter } from "../../../../src/common/glob.ts";
import { commandKey } from "../../../../src/site/agents.ts";
import { type Files, LARGEST_ARCHIVE, tooLarge } from "./archive.ts";
import { CODE, FORMAT, hashOf, manifestSchema, PARTS, type Package, packageOf } from "./package.ts";

const MAIN = "agent.js";

const descriptionSchema = z.object({
  name: z.string().optional(),
  version: z.string().default("0.1.0"),
  main: z.string().optional(),
  files: z.array(z.string()).optional(),
  plenum: z.strictObject({ exec: commandKey.optional(), isolation: manifestSchema.shape.isolation }).default({}),
});

const cannot = (path: string, reason: string): PlenumError =>
  new PlenumError("BadAgent", `Cannot package ${path}: ${reason}.`);

/** Hidden files are left out, since they are where secrets and repositories are. */
function filesUnder(folder: string, within = ""): string[] {
  return readdirSync(join(folder, within), { withFileTypes: true })
    .filter(({ name }) => !/^(\.|__pycache__$|node_modules$)/.test(name))
    .flatMap((entry) =>
      entry.isDirectory() ? filesUnder(folder, join(within, entry.name)) : [join(within, entry.name)],
    );
}

/** `sources` are the paths that went into it. */
export async function makePackage(path: string): Promise<Package & { sources: string[] }> {
  if (!existsSync(path)) throw cannot(path, "there is no such file or folder");
  const folder = resolve(isFile(path) ? dirname(path) : path);
  const described = join(folder, "package.json");
  const given = !isFile(path) && isFile(described) ? attempt(() => JSON.parse(readFileSync(described, "utf8"))) : {};
  const { data: about, error } = descriptionSchema.safeParse(given);
  if (!about) throw cannot(path, `its package.json is wrong at "${error.issues[0]?.path.join(".")}"`);
  const { exec, isolation } = about.plenum;
  const name = (about.name ?? basename(resolve(path)).replace(/\.m?[jt]s$/, "")).replace(/^@.*\//, "");
  const usual = [about.main ?? [`${name}.ts`, "agent.ts", "index.ts", "index.js"]].flat();
  const entry = isFile(path) ? resolve(path) : usual.map((file) => join(folder, file)).find(isFile);
  if (!exec && entry === undefined)
    throw cannot(path, `it has no ${usual.join(" or ")}, and its package.json no "plenum": {"exec": …}`);

  const patterns = about.files?.flatMap((pattern) => [pattern, `${pattern.replace(/\/$/, "")}/*`]);
  const carried =
    exec || patterns
      ? filesUnder(folder)
          .filter(topicFilter(patterns))
          .filter((file) => isFile(join(folder, file)))
      : [];
  if (carried.reduce((size, file) => size + statSync(join(folder, file)).size, 0) > 2 * LARGEST_ARCHIVE)
    throw tooLarge();
  const files: Files = new Map(carried.map((file) => [CODE + file, readFileSync(join(folder, file))]));
  const bundled =
    exec || entry === undefined
      ? undefined
      : await bundle(entry).catch((fault) => Promise.reject(cannot(path, fault.message)));
  if (bundled) files.set(CODE + MAIN, Buffer.from(bundled.code));
  const manifest = {
    format: FORMAT,
    name,
    version: about.version,
    ...(exec ? { exec } : { main: MAIN }),
    isolation,
    executables: carried.filter((file) => statSync(join(folder, file)).mode & 0o100).map((file) => CODE + file),
    files: Object.fromEntries([...files].map(([file, bytes]) => [file, hashOf(bytes)])),
  };
  if (!manifestSchema.safeParse(manifest).success)
    throw cannot(path, 'its name and version may have only letters, digits, ".", "_" and "-"');
  const sources = [described, ...(bundled?.sources ?? []), ...carried.map((file) => join(folder, file))];
  return { ...packageOf(files.set(PARTS.manifest, Buffer.from(JSON.stringify(manifest, null, 2)))), sources };
}
