// An unpacked tarball, and a folder that stands for a mounted image.
import { spawnSync } from "node:child_process";
import { cpSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { writeKit } from "../../src/tools/install/kit.ts";
import { scratch } from "./scratch.ts";

/** The start of an ELF header, which is all that install.sh reads. */
export const elf = (wordSize, machine, rest = "") =>
  Buffer.concat([Buffer.from([0x7f, 69, 76, 70, wordSize, ...Array(13).fill(0), machine, 0]), Buffer.from(rest)]);
export const ARM64 = elf(2, 0xb7);

/** Owners are only pretended, so that any user can run this. */
const AS_ROOT = process.getuid() === 0 ? "env" : "fakeroot";

/** Both are for arm64, unless `files` has another usr/bin/dash. Programs in the kit's bin/ come first on the PATH. */
export function mountedImage(t, files) {
  const kit = scratch(t, { plenum: ARM64 });
  writeKit(kit);
  for (const script of ["apply-board.sh", "add-to-image.sh"]) cpSync(`systemd/${script}`, join(kit, script));
  cpSync("firmware-configs/boards", join(kit, "boards"), { recursive: true });
  const root = scratch(t, {
    "usr/bin/dash": ARM64,
    "etc/passwd": "root:x:0:0::/root:/bin/sh\n",
    "etc/group": "root:x:0:\ndialout:x:20:\n",
    ...files,
  });
  const env = { PATH: `${kit}/bin:/usr/sbin:/usr/bin:/sbin:/bin` };
  return {
    kit,
    root,
    run: (script, ...args) => spawnSync(AS_ROOT, ["sh", resolve(kit, script), ...args], { encoding: "utf8", env }),
    read: (path) => readFileSync(join(root, path), "utf8"),
  };
}
