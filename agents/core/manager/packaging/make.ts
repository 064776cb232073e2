// From an agent's folder, or its one file, to a package.
import { existsSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { z } from "zod";
import { bundle } from "#host/bundle.ts";
import { attempt } from "../../../../src/common/errors.ts";
import { isFile } from "../../../../src/common/files.ts";
import { topicFilter } from "../../../../src/common/glob.ts";
import { isZip, readFromDisk } from "../../../../src/config/text-file.ts";
import { commandKey } from "../../../../src/site/agents.ts";
import { type Files, LARGEST_ARCHIVE, tooLarge } from "./archive.ts";
import { cannot, filesUnder, type MadePackage, packageWith } from "./assemble.ts";
import { CODE, manifestSchema } from "./package.ts";

const MAIN = "agent.js";

const descriptionSchema = z.object({
  name: z.string().optional(),
  version: z.string().default("0.1.0"),
  main: z.string().optional(),
  files: z.array(z.string()).optional(),
  plenum: z.strictObject({ exec: commandKey.optional(), isolation: manifestSchema.shape.isolation }).default({}),
});

/** `python` is the interpreter for a VOLTTRON agent, in place of the one on the PATH. */
export async function makePackage(path: string, python?: string): Promise<MadePackage> {
  if (!existsSync(path)) throw cannot(path, "there is no such file or folder");
  const bytes = isFile(path) && !/\.m?[jt]s$/.test(path) ? readFromDisk(path, LARGEST_ARCHIVE) : undefined;
  if (bytes && isZip(bytes)) return (await import("./python-agent.ts")).packageOfWheel(path, bytes, python);
  const folder = resolve(isFile(path) ? dirname(path) : path);
  const described = join(folder, "package.json");
  const given = !isFile(path) && isFile(described) ? attempt(() => JSON.parse(readFileSync(described, "utf8"))) : {};
  const { data: about, error } = descriptionSchema.safeParse(given);
  if (!about) throw cannot(path, `its package.json is wrong at "${error.issues[0]?.path.join(".")}"`);
  const { exec, isolation } = about.plenum;
  const name = (about.name ?? basename(resolve(path)).replace(/\.m?[jt]s$/, "")).replace(/^@.*\//, "");
  const usual = [about.main ?? [`${name}.ts`, "agent.ts", "index.ts", "index.js"]].flat();
  const entry = isFile(path) ? resolve(path) : usual.map((file) => join(folder, file)).find(isFile);
  if (!exec && entry === undefined && isFile(join(folder, "setup.py")))
    return (await import("./python-agent.ts")).packageOfSetup(folder, python);
  if (!exec && entry === undefined)
    throw cannot(path, `it has no ${usual.join(" or ")}, no setup.py, and its package.json no "plenum": {"exec": …}`);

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
  const made = packageWith(path, files, {
    name,
    version: about.version,
    ...(exec ? { exec } : { main: MAIN }),
    isolation,
    executables: carried.filter((file) => statSync(join(folder, file)).mode & 0o100).map((file) => CODE + file),
  });
  return { ...made, sources: [described, ...(bundled?.sources ?? []), ...carried.map((file) => join(folder, file))] };
}
