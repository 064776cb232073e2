// The folder that holds a gateway's state.

import { createHash } from "node:crypto";
import { closeSync, existsSync, ftruncateSync, mkdirSync, openSync, writeSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { attempt, codeOf, PlenumError, reasonOf } from "../common/errors.ts";
import { giveToFolderOwner, textOrNothing } from "../common/files.ts";
import { tryLock } from "../host/file-lock.ts";

export const SERVICE_HOME = "/var/lib/plenum";
const SERVICE_SITE_FILE = "/etc/plenum/site.yaml";
/** The service's folder in memory, which systemd makes. */
const SERVICE_RUNTIME = "/run/plenum";
const SITE_FILE = "site.yaml";
/** With these the home is the right one, and its disk is full, read-only or failing. */
export const DISK_FAULTS = ["EROFS", "ENOSPC", "EDQUOT", "EIO"];

/** The paths within a gateway's state folder, and the lock that keeps a second gateway out of it. */
export class Home {
  readonly folder: string;

  /** `isChosen`: the user named it. */
  constructor(
    folder: string,
    readonly isChosen = true,
  ) {
    this.folder = resolve(folder);
  }

  static find(chosen: string | undefined = process.env.PLENUM_HOME || undefined): Home {
    if (chosen !== undefined) return new Home(chosen);
    return new Home(existsSync(SERVICE_HOME) ? SERVICE_HOME : userStateFolder(), false);
  }

  /** Where `plenum demo` keeps its state unless told otherwise. */
  static ofDemo(): Home {
    return new Home(join(userStateFolder(), "demo"), false);
  }

  get history(): string {
    return join(this.folder, "history.db");
  }

  get state(): string {
    return join(this.folder, "state.db");
  }

  /** The second copy of the actuator's journal. */
  get holds(): string {
    return join(this.folder, "holds.journal");
  }

  /** A path in memory (tmpfs) that belongs with this home, for what its disk cannot take. A reboot clears it. */
  inMemory(name: string): string {
    if (this.folder === SERVICE_HOME && existsSync(SERVICE_RUNTIME)) return join(SERVICE_RUNTIME, name);
    return `/dev/shm/plenum-${createHash("sha256").update(this.folder).digest("hex").slice(0, 16)}-${name}`;
  }

  /** Where the control socket is when it cannot be made in the home. */
  get spareSocket(): string {
    return this.inMemory("plenum.sock");
  }

  get socket(): string {
    return join(this.folder, "plenum.sock");
  }

  /** Of installed agents, and the working folders of children. */
  get agents(): string {
    return join(this.folder, "agents");
  }

  packageFile(uuid: string): string {
    return join(this.agents, "packages", `${uuid}.tgz`);
  }

  agentData(identity: string): string {
    return join(this.agents, "data", identity);
  }

  /** Where VOLTTRON has it, if this were its home. */
  get vipSocket(): string {
    return join(this.folder, "run/vip.socket");
  }

  /** Where a site file is looked for when none is named, in order. */
  get siteFiles(): [string, ...string[]] {
    const inHome = join(this.folder, SITE_FILE);
    return this.isChosen ? [inHome, SITE_FILE, SERVICE_SITE_FILE] : [SITE_FILE, inHome, SERVICE_SITE_FILE];
  }

  /** Creates the folder if need be, and keeps other gateways out of it until the returned function is called. */
  lock(): () => void {
    const path = join(this.folder, "plenum.lock");
    const fds = this.openForLock(path);
    const unlock = (): void => {
      for (const fd of fds) closeSync(fd);
    };
    if (!fds.every(tryLock)) {
      unlock();
      const holder = textOrNothing(path).trim();
      const advice = "Stop it first, or give this one another --home.";
      throw new PlenumError(
        "HomeInUse",
        `A gateway is already running in ${this.folder}${holder && ` (process ${holder})`}. ${advice}`,
      );
    }
    const fd = fds.at(-1) as number;
    try {
      ftruncateSync(fd);
      writeSync(fd, `${process.pid}\n`);
    } catch {
      // The process id is only for people to read, and a full disk must not stop the start.
    }
    return unlock;
  }

  /** The folder itself, which can be locked on any disk, and then the lock file if it can be had. */
  private openForLock(path: string): number[] {
    try {
      if (!existsSync(this.folder)) mkdirSync(this.folder, { recursive: true, mode: 0o750 });
      let file: number | undefined;
      try {
        file = openSync(path, "a+", 0o640);
        attempt(() => giveToFolderOwner(path));
      } catch (error) {
        if (!DISK_FAULTS.includes(codeOf(error) ?? "")) throw error;
        file = attempt(() => openSync(path, "r"));
      }
      return [openSync(this.folder, "r"), ...(file === undefined ? [] : [file])];
    } catch (error) {
      throw new PlenumError(
        "BadHome",
        `Cannot use ${this.folder} as the home: ${reasonOf(error)}. --home names another.`,
      );
    }
  }
}

function userStateFolder(): string {
  return join(process.env.XDG_STATE_HOME || join(homedir(), ".local", "state"), "plenum");
}
