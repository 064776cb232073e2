import { existsSync, readdirSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { basename } from "node:path";
import { groupName, obstacleTo, READ, WRITE } from "../../common/account.ts";
import { attempt } from "../../common/errors.ts";
import { textOrNothing } from "../../common/files.ts";
import { type Finding, findingMakersFor } from "../../common/findings.ts";
import type { ExaminationContext } from "../section.ts";
import type { SerialEndpoint } from "../transport/byte-stream.ts";

const { ok, problem } = findingMakersFor("serial");

const listing = (folder: string): string[] => attempt(() => readdirSync(folder)) ?? [];

/** Only root sees other users' processes. */
function usersOf(port: string): { pid: number; name: string }[] {
  const hasItOpen = (pid: string): boolean =>
    listing(`/proc/${pid}/fd`).some((fd) => attempt(() => readlinkSync(`/proc/${pid}/fd/${fd}`)) === port);
  return listing("/proc")
    .filter((name) => /^\d+$/.test(name) && hasItOpen(name))
    .map((pid) => ({ pid: Number(pid), name: textOrNothing(`/proc/${pid}/comm`).trim() }));
}

/** `consoles` is the text of /proc/consoles. */
export const isConsole = (port: string, consoles: string): boolean =>
  consoles.split("\n").some((line) => line.split(" ")[0] === basename(port));

function examine({ name, path }: SerialEndpoint, { account, gatewayPid }: ExaminationContext): Finding[] {
  if (!existsSync(path)) {
    const there = listing("/dev/serial/by-id").map((id) => `/dev/serial/by-id/${id}`);
    const advice =
      there.length > 0
        ? `These adapters are plugged in: ${there.join(", ")}.`
        : "Plug the adapter in, or apply the board's profile and reboot.";
    return [problem(`${name}: there is no ${path}.`, advice)];
  }
  const port = realpathSync(path);
  const stats = statSync(port);
  if (!stats.isCharacterDevice())
    return [
      problem(`${name}: ${path} is not a serial port.`, 'Correct its "path". Adapters are in /dev/serial/by-id.'),
    ];
  const found: Finding[] = [];
  const tty = basename(port);
  if (obstacleTo(account, port, READ | WRITE)) {
    const fix =
      stats.gid !== 0 && (stats.mode & 0o060) === 0o060
        ? `Run "sudo usermod -aG ${groupName(stats.gid)} ${account.name}", and restart the gateway.`
        : `Give it to the group dialout, with the udev rule KERNEL=="${tty}", GROUP="dialout", MODE="0660".`;
    found.push(problem(`${name}: the user ${account.name} has no permission to open ${path}.`, fix));
  }
  if (isConsole(port, textOrNothing("/proc/consoles"))) {
    const fix = `Take its "console=" out of cmdline.txt or extlinux.conf on the boot partition, and reboot.`;
    found.push(problem(`${name}: the kernel's console is on ${tty}, and writes onto the bus.`, fix));
  }
  // A bridge to a pseudo-terminal keeps it open, and does not read it.
  const otherUsers = usersOf(port).filter((user) => user.pid !== gatewayPid && user.name !== "socat");
  for (const user of otherUsers) {
    const fix = /getty|login/.test(user.name)
      ? `Run "sudo systemctl mask --now serial-getty@${tty}".`
      : "Stop that program.";
    found.push(problem(`${name}: ${path} is in use by ${user.name} (process ${user.pid}).`, fix));
  }
  return found.length > 0 ? found : [ok(`${name}: ${path} can be opened.`)];
}

export const examineLines = (lines: readonly SerialEndpoint[], context: ExaminationContext): Finding[] =>
  lines.flatMap((line) => examine(line, context));
