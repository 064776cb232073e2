// From a VOLTTRON agent, as a folder with a setup.py or as a wheel, to a package. Only commands load this.
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { unzipSync } from "fflate";
import { z } from "zod";
import { MINUTE } from "../../../../src/common/duration.ts";
import { attempt, reasonOf } from "../../../../src/common/errors.ts";
import { isFile } from "../../../../src/common/files.ts";
import { type Files, LARGEST_ARCHIVE, refusal, tooLarge } from "./archive.ts";
import { cannot, filesUnder, type MadePackage, packageWith } from "./assemble.ts";
import { CODE } from "./package.ts";
import { SETUP_PROBE } from "./setup-probe.ts";

const LONGEST_SETUP = 5 * MINUTE;
/** In the order in which VOLTTRON looks for them. */
const ENTRY_POINTS = [
  ["volttron.agent", "launch"],
  ["setuptools.installation", "eggsecutable"],
];
const NO_ENTRY_POINT = 'it has no entry point "eggsecutable" under "setuptools.installation", so is no VOLTTRON agent';

const lines = z.union([z.string(), z.array(z.string()).transform((list) => list.join("\n"))]);
const setupSchema = z.object({
  name: z.string(),
  version: z.string(),
  packages: z.array(z.string()).default([]),
  py_modules: z.array(z.string()).default([]),
  package_dir: z.record(z.string(), z.string()).default({}),
  /** As the text of an entry_points.txt. */
  entry_points: z
    .union([
      z.string(),
      z.record(z.string(), lines).transform((groups) =>
        Object.entries(groups)
          .map(([group, text]) => `[${group}]\n${text}`)
          .join("\n"),
      ),
    ])
    .default(""),
  python: z.string(),
  major: z.int(),
});

/** The command that starts the agent, from the text of an entry_points.txt. */
function commandIn(entryPoints: string, major: number): string[] | undefined {
  const groups = entryPoints.split(/^\s*\[/m);
  for (const [group, name] of ENTRY_POINTS) {
    const text = groups.find((one) => one.startsWith(`${group}]`)) ?? "";
    const [, module, main] =
      new RegExp(`^\\s*${name}\\s*=\\s*([\\w.]+)(?:\\s*:\\s*(\\w+))?\\s*$`, "m").exec(text) ?? [];
    if (module)
      return [`python${major}`, ...(main ? ["-c", `from ${module} import ${main}; ${main}()`] : ["-m", module])];
  }
  return undefined;
}

/** An activated environment comes first on the PATH. Links are kept, since a link is all that its Python is. */
function findPython(names: readonly string[], given: string | undefined): string | undefined {
  if (given?.includes("/")) return resolve(given);
  const folders = (process.env.PATH ?? "").split(":").filter(Boolean);
  return folders.flatMap((folder) => (given ? [given] : names).map((name) => resolve(folder, name))).find(isFile);
}

function runSetup(folder: string, python: string): Promise<string> {
  const options = { cwd: folder, timeout: LONGEST_SETUP, env: { ...process.env, PYTHONDONTWRITEBYTECODE: "1" } };
  return new Promise((done, fail) => {
    const child = execFile(python, ["-c", SETUP_PROBE], options, (error, output, errors) => {
      if (!error) return done(output);
      const said =
        errors.trim().split("\n").at(-1) || (typeof error.code === "string" ? reasonOf(error) : "it did not finish");
      fail(
        cannot(
          folder,
          `${python} could not run its setup.py: ${said}. Activate VOLTTRON's environment, or name its Python with --python`,
        ),
      );
    });
    child.stdin?.end();
  });
}

/** It runs the agent's setup.py, as volttron-pkg does. The package has the modules that this names, with their data. */
export async function packageOfSetup(folder: string, chosenPython?: string): Promise<MadePackage> {
  const python = findPython(["python", "python3", "python2"], chosenPython);
  if (!python)
    throw cannot(
      folder,
      `its setup.py needs Python, and ${chosenPython ?? "none"} is ${chosenPython ? "not " : ""}on the PATH`,
    );
  const printed = /^plenum-setup (.*)/m.exec(await runSetup(folder, python))?.[1];
  const about = setupSchema.safeParse(attempt(() => JSON.parse(printed ?? ""))).data;
  if (!about) throw cannot(folder, "its setup.py does not call setuptools' setup with a name");
  const exec = commandIn(about.entry_points, about.major);
  if (!exec) throw cannot(folder, NO_ENTRY_POINT);
  const root = join(folder, about.package_dir[""] ?? "");
  const sources = new Map(about.py_modules.map((name) => [`${name}.py`, join(root, `${name}.py`)]));
  for (const name of about.packages) {
    const place = name.replaceAll(".", "/");
    const from = Object.hasOwn(about.package_dir, name)
      ? join(folder, about.package_dir[name] ?? "")
      : join(root, place);
    for (const file of attempt(() => filesUnder(from)) ?? ["__init__.py"])
      if (!/\.py[co]$/.test(file)) sources.set(join(place, file), join(from, file));
  }
  const lost = [...sources.values()].find((file) => !isFile(file));
  if (lost) throw cannot(folder, `its setup.py names ${relative(folder, lost)}, which is not there`);
  if ([...sources.values()].reduce((size, file) => size + statSync(file).size, 0) > 2 * LARGEST_ARCHIVE)
    throw tooLarge();
  const files: Files = new Map([...sources].map(([path, file]) => [CODE + path, readFileSync(file)]));
  const executables = [...sources].filter(([, file]) => statSync(file).mode & 0o100).map(([path]) => CODE + path);
  const { name, version } = about;
  const made = packageWith(folder, files, { name, version, exec, python: about.python, executables });
  return { ...made, sources: [join(folder, "setup.py"), ...sources.values()] };
}

function unzip(bytes: Uint8Array): Files {
  let size = 0;
  const entries = attempt(() =>
    unzipSync(bytes, {
      filter({ name, originalSize }) {
        size += originalSize;
        return size <= 2 * LARGEST_ARCHIVE && !name.endsWith("/");
      },
    }),
  );
  if (size > 2 * LARGEST_ARCHIVE) throw tooLarge();
  if (!entries) throw refusal("BadPackage", "it is a damaged wheel");
  return new Map(Object.entries(entries).map(([path, content]) => [path, Buffer.from(content)]));
}

/** A wheel that VOLTTRON's own volttron-pkg made. Its config is kept, and its signatures are not. */
export function packageOfWheel(path: string, bytes: Uint8Array, chosenPython?: string): MadePackage {
  const all = unzip(bytes);
  const info = all
    .keys()
    .find((name) => /^[^/]+\.dist-info\/METADATA$/.test(name))
    ?.replace(/METADATA$/, "");
  if (!info) throw refusal("BadPackage", 'it is a ZIP file, but no wheel, and "plenum pkg package" did not make it');
  const textOf = (name: string): string => String(all.get(info + name) ?? "");
  // The ZIP reader does not look at checksums.
  for (const [, name = "", hash] of textOf("RECORD").matchAll(/^([^",\n]+),sha256=([\w-]+)/gm))
    if (
      createHash("sha256")
        .update(all.get(name) ?? "")
        .digest("base64url") !== hash
    )
      throw refusal("ChangedFile", `${name} has been changed since the wheel was made`);
  const major = /^Tag: py3/m.test(textOf("WHEEL")) ? 3 : 2;
  const exec = commandIn(textOf("entry_points.txt"), major);
  if (!exec) throw cannot(path, NO_ENTRY_POINT);
  const [name = "", version = ""] = ["Name", "Version"].map(
    (key) => new RegExp(`^${key}: *(\\S+)`, "m").exec(textOf("METADATA"))?.[1],
  );
  const files: Files = new Map(
    [...all].flatMap(([file, content]) => (file.startsWith(info) ? [] : [[CODE + file, content]])),
  );
  const config = all.get(`${info}config`);
  const python = findPython([`python${major}`], chosenPython) ?? `python${major}`;
  return { ...packageWith(path, files, { name, version, exec, python }, config), sources: [resolve(path)] };
}
