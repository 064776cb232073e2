// Debian 13's armhf packages in a folder, run by qemu as a BeagleBone's processor. Nothing is installed on this machine.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratch, writeFiles } from "./scratch.ts";

const run = (command, args, env) => execFileSync(command, args, { encoding: "utf8", stdio: "pipe", env });

/** The address of the Debian archive that this machine's apt uses. */
export const debianMirror = () =>
  run("apt-get", ["indextargets", "--format", "$(REPO_URI)", "Origin: Debian", "Label: Debian"]).split("\n")[0] ||
  "http://deb.debian.org/debian";

export const KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg";

/** A folder with the files of the packages that `depends` asks for, and of all that they need. It is kept between runs. */
export function armhfSystem(t, depends) {
  const name = `armhf-${createHash("sha256").update(depends).digest("hex").slice(0, 12)}`;
  const root = join(import.meta.dirname, "../../node_modules/.cache", name);
  if (existsSync(root)) return root;
  const work = scratch(t, { status: "", "lists/partial/.keep": "", "archives/partial/.keep": "" });
  writeFiles(work, {
    "sources.list": `deb [signed-by=${KEYRING}] ${debianMirror()} trixie main\n`,
    "apt.conf": `APT::Architecture "armhf"; APT::Architectures { "armhf"; };
      Dir::State "${work}"; Dir::State::status "${work}/status"; Dir::Cache "${work}";
      Dir::Etc::sourcelist "${work}/sources.list"; Dir::Etc::sourceparts "${work}/none";`,
  });
  const env = { ...process.env, APT_CONFIG: join(work, "apt.conf") };
  run("apt-get", ["update"], env);
  run("apt-get", ["satisfy", "--download-only", "--no-install-recommends", "--yes", depends], env);
  const unpacked = `${root}-${process.pid}`;
  rmSync(unpacked, { recursive: true, force: true });
  mkdirSync(join(unpacked, "usr/lib"), { recursive: true });
  symlinkSync("usr/lib", join(unpacked, "lib"));
  for (const file of readdirSync(join(work, "archives")).filter((file) => file.endsWith(".deb")))
    run("dpkg-deb", ["--extract", join(work, "archives", file), unpacked]);
  renameSync(unpacked, root);
  return root;
}

/** A PATH on which `node` and `esbuild` are that system's. */
export function emulatedPath(t, root) {
  const folder = scratch(t);
  for (const name of ["node", "esbuild"]) {
    const script = `#!/bin/sh\nexec qemu-arm-static -cpu cortex-a8 -L '${root}' '${root}/usr/bin/${name}' "$@"\n`;
    writeFileSync(join(folder, name), script, { mode: 0o755 });
  }
  return `${folder}:/usr/bin:/bin`;
}
