import { existsSync } from "node:fs";
import { ENTER, obstacleTo, type UnixAccount, WRITE } from "../../common/account.ts";
import type { Finding } from "../../common/findings.ts";
import { WRITABLE_FOLDERS } from "./schema.ts";

export function examineFolder(folder: string, account: UnixAccount): Omit<Finding, "check"> {
  if (!existsSync(folder))
    return { verdict: "problem", text: `there is no folder ${folder}`, fix: "Mount its disk, or make the folder." };
  if (!obstacleTo(account, folder, WRITE | ENTER)) return { verdict: "ok", text: `${folder} is there` };
  const text = `the user ${account.name} may not write in ${folder}`;
  return { verdict: "problem", text, fix: `Give it that folder. ${WRITABLE_FOLDERS}` };
}
