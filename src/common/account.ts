// The doctor is often run as root, who may open anything. It is the gateway's own user whose rights matter.
import { existsSync, realpathSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { textOrNothing } from "./files.ts";

export const [READ, WRITE, ENTER] = [4, 2, 1];
const SERVICE_USER = "plenum";

export interface UnixAccount {
  name: string;
  uid: number;
  gids: number[];
}

const rowsOf = (file: string): string[][] =>
  textOrNothing(`/etc/${file}`)
    .split("\n")
    .map((line) => line.split(":"));
const nameOf = (file: string, id: number): string =>
  rowsOf(file).find((row) => row[2] === String(id))?.[0] ?? String(id);

export const groupName = (gid: number): string => nameOf("group", gid);

/** The running gateway's user; else the service's, for the service's home; else the one who asks. */
export function accountOf(pid: number | undefined, isService: boolean): UnixAccount {
  const user = pid === undefined && isService ? rowsOf("passwd").find(([name]) => name === SERVICE_USER) : undefined;
  if (user) {
    const groups = rowsOf("group").filter(
      ([name, , , members = ""]) => name === "dialout" || members.split(",").includes(SERVICE_USER),
    );
    return { name: SERVICE_USER, uid: Number(user[2]), gids: [user[3], ...groups.map((row) => row[2])].map(Number) };
  }
  const status = textOrNothing(`/proc/${pid}/status`) || textOrNothing("/proc/self/status");
  const numbers = (name: string): number[] =>
    new RegExp(`^${name}:(.*)`, "m").exec(status)?.[1]?.match(/\d+/g)?.map(Number) ?? [];
  const [uid = 0] = numbers("Uid");
  return { name: nameOf("passwd", uid), uid, gids: [...numbers("Gid"), ...numbers("Groups")] };
}

/** The file, or the folder on the way to it, whose mode keeps the account from `rights`. */
export function obstacleTo({ uid, gids }: UnixAccount, path: string, rights: number): string | undefined {
  if (uid === 0 || !existsSync(path)) return undefined;
  for (let at = realpathSync(path), needed = rights; at !== "/"; at = dirname(at), needed = ENTER) {
    const stats = statSync(at);
    const granted = stats.mode >> (stats.uid === uid ? 6 : gids.includes(stats.gid) ? 3 : 0);
    if ((granted & needed) !== needed) return at;
  }
  return undefined;
}
