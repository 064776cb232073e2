import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { programFile } from "#host/program.ts";
import { PlenumError } from "../../common/errors.ts";
import { writeKit } from "../../tools/install/kit.ts";
import { action, type DefineCommand } from "../support/command.ts";

/** It is the tarball's script, so that there is one way in which Plenum gets onto a system. */
function runInstaller(args: readonly string[], root: string | undefined): number {
  const folder = mkdtempSync(join(tmpdir(), "plenum-install-"));
  try {
    writeKit(folder);
    const program = programFile();
    if (program) symlinkSync(program, join(folder, "plenum"));
    const all = [join(folder, "install.sh"), ...args, ...(root === undefined ? [] : ["--root", root])];
    return spawnSync("sh", all, { stdio: ["ignore", 2, 2] }).status ?? 1;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export const service: DefineCommand = (program) => {
  const parent = program.command("service").description("the systemd service");
  parent
    .command("install")
    .description("install this binary with its user, site file and service, or upgrade them")
    .option("--no-start", "enable the service, and leave it stopped")
    .option("--root <dir>", "into a system that is mounted there")
    .action(
      action<{ start: boolean; root?: string }>(async ({ start, root }) => {
        if (!programFile())
          throw new PlenumError("NotBuilt", 'Only the standalone binary can be a service. "npm run build" makes it.');
        return runInstaller(start ? [] : ["--no-start"], root);
      }),
    );
  parent
    .command("uninstall")
    .description("remove the binary and the service, and keep the site and its history")
    .option("--root <dir>", "from a system that is mounted there")
    .action(action<{ root?: string }>(async ({ root }) => runInstaller(["--remove"], root)));
};
