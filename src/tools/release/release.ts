import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import manifest from "../../../package.json" with { type: "json" };
import { DEPENDS as NODE_DEPENDS } from "../../host/node/system-packages.ts";
import { writeKit } from "../install/kit.ts";
import { noticesFor } from "./notices.ts";

const DEBIAN_NAMES = { x64: "amd64", arm64: "arm64", armhf: "armhf" };

export interface Target {
  host: "bun" | "node";
  architecture: keyof typeof DEBIAN_NAMES;
}

/** Bun has no 32-bit target. */
export const RELEASED: readonly Target[] = [
  { host: "bun", architecture: "x64" },
  { host: "bun", architecture: "arm64" },
  { host: "node", architecture: "armhf" },
];

/** The versions of the libraries are those that Bun, and koffi's native module, ask for. */
const DEPENDS = {
  bun: "libc6 (>= 2.25), libstdc++6, passwd",
  node: `${NODE_DEPENDS}, libc6 (>= 2.34), libstdc++6 (>= 12), passwd`,
};

/** In a tarball, and not in a package. */
const FOR_IMAGES = ["add-to-image.sh", "add-packages.sh", "plenum-packages.service"];

const { version, description, dependencies } = manifest;

/** The folder that the tarball holds. */
function stage(folder: string, root: string, binary: string, notices: string): void {
  writeKit(folder);
  cpSync(binary, join(folder, "plenum"));
  writeFileSync(join(folder, "NOTICES.txt"), notices);
  for (const script of ["apply-board.sh", ...FOR_IMAGES]) cpSync(join(root, "systemd", script), join(folder, script));
  for (const part of ["boards", "sites"])
    cpSync(join(root, "firmware-configs", part), join(folder, part), { recursive: true });
}

/** Takes the staged folder apart. */
function makeDeb(path: string, staged: string, root: string, { host, architecture }: Target): void {
  const tree = `${staged}-deb`;
  const size = Math.ceil(statSync(join(staged, "plenum")).size / 1024);
  const places = {
    plenum: "usr/bin/plenum",
    "plenum.service": "lib/systemd/system/plenum.service",
    "plenum-provision.service": "lib/systemd/system/plenum-provision.service",
    "NOTICES.txt": "usr/share/doc/plenum/copyright",
    "": "usr/share/plenum",
  };
  for (const name of FOR_IMAGES) rmSync(join(staged, name));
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
    Depends: DEPENDS[host],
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
  targets: readonly Target[],
  compile: (target: Target, outfile: string) => Promise<string[]>,
): Promise<void> {
  process.umask(0o022);
  const scratch = mkdtempSync(join(tmpdir(), "plenum-release-"));
  const made = new Set<string>();
  const make = (name: string): string => {
    made.add(name);
    return join(dist, name);
  };
  try {
    for (const target of targets) {
      const { host, architecture } = target;
      const binary = make(`plenum-linux-${architecture}`);
      const notices = noticesFor(await compile(target, binary), host === "bun" ? dependencies.bun : undefined);
      writeFileSync(make(host === "bun" ? "NOTICES.txt" : `NOTICES-${architecture}.txt`), notices);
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
      makeDeb(make(`plenum_${version}_${DEBIAN_NAMES[architecture]}.deb`), join(scratch, name), root, target);
    }
    cpSync(join(root, "systemd/install.sh"), make("install.sh"));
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
