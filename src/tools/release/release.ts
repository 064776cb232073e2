import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import manifest from "../../../package.json" with { type: "json" };
import { writeKit } from "../install/kit.ts";
import { noticesFor } from "./notices.ts";

const DEBIAN_NAMES = { x64: "amd64", arm64: "arm64" };
export type Architecture = keyof typeof DEBIAN_NAMES;

const { version, description, dependencies } = manifest;

/** The folder that the tarball holds. */
function stage(folder: string, root: string, binary: string, notices: string): void {
  writeKit(folder);
  cpSync(binary, join(folder, "plenum"));
  writeFileSync(join(folder, "NOTICES.txt"), notices);
  for (const script of ["apply-board.sh", "add-to-image.sh"])
    cpSync(join(root, "systemd", script), join(folder, script));
  for (const part of ["boards", "sites"])
    cpSync(join(root, "firmware-configs", part), join(folder, part), { recursive: true });
}

/** Takes the staged folder apart. */
function makeDeb(path: string, staged: string, root: string, architecture: Architecture): void {
  const tree = `${staged}-deb`;
  const size = Math.ceil(statSync(join(staged, "plenum")).size / 1024);
  const places = {
    plenum: "usr/bin/plenum",
    "plenum.service": "lib/systemd/system/plenum.service",
    "plenum-provision.service": "lib/systemd/system/plenum-provision.service",
    "NOTICES.txt": "usr/share/doc/plenum/copyright",
    "": "usr/share/plenum",
  };
  rmSync(join(staged, "add-to-image.sh"));
  for (const [name, place] of Object.entries(places)) {
    mkdirSync(join(tree, place, ".."), { recursive: true });
    renameSync(join(staged, name), join(tree, place));
  }
  cpSync(join(root, "systemd/debian"), join(tree, "DEBIAN"), { recursive: true });
  const control = {
    Package: "plenum",
    Version: version,
    Architecture: DEBIAN_NAMES[architecture],
    Maintainer: "The Plenum project",
    "Installed-Size": size,
    Depends: "libc6 (>= 2.25), libstdc++6, passwd",
    Recommends: "systemd",
    Section: "net",
    Priority: "optional",
    Description: description,
  };
  writeFileSync(
    join(tree, "DEBIAN/control"),
    Object.entries(control)
      .map(([key, value]) => `${key}: ${value}\n`)
      .join(""),
  );
  execFileSync("dpkg-deb", ["--root-owner-group", "-Zxz", "-z1", "--build", tree, path]);
}

/** `compile` makes a binary, and returns the files that went into it. */
export async function release(
  root: string,
  dist: string,
  compile: (architecture: Architecture, outfile: string) => Promise<string[]>,
): Promise<void> {
  process.umask(0o022);
  const scratch = mkdtempSync(join(tmpdir(), "plenum-release-"));
  const made = new Set<string>();
  const make = (name: string): string => {
    made.add(name);
    return join(dist, name);
  };
  try {
    for (const architecture of Object.keys(DEBIAN_NAMES) as Architecture[]) {
      const binary = make(`plenum-linux-${architecture}`);
      const notices = noticesFor(await compile(architecture, binary), dependencies.bun);
      writeFileSync(make("NOTICES.txt"), notices);
      const name = `plenum-${version}-linux-${architecture}`;
      stage(join(scratch, name), root, binary, notices);
      execFileSync("tar", [
        "--owner=0",
        "--group=0",
        "--sort=name",
        "-czf",
        make(`${name}.tar.gz`),
        "-C",
        scratch,
        name,
      ]);
      makeDeb(make(`plenum_${version}_${DEBIAN_NAMES[architecture]}.deb`), join(scratch, name), root, architecture);
    }
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  const sums = [...made].map(
    (name) =>
      `${createHash("sha256")
        .update(readFileSync(join(dist, name)))
        .digest("hex")}  ${name}\n`,
  );
  writeFileSync(join(dist, "SHA256SUMS"), sums.join(""));
  console.log([...made, "SHA256SUMS"].map((name) => join(dist, name)).join("\n"));
}
