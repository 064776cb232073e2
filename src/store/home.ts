// The folder that holds a gateway's state.

import { closeSync, existsSync, ftruncateSync, mkdirSync, openSync, readFileSync, writeSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { PlenumError, reasonOf } from "../common/errors.ts";
import { giveToFolderOwner } from "../common/files.ts";
import { tryLock } from "../host/file-lock.ts";

export const SERVICE_HOME = "/var/lib/plenum";
const SERVICE_SITE_FILE = "/etc/plenum/site.yaml";
const SITE_FILE = "site.yaml";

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
    let fd: number;
    try {
      mkdirSync(this.folder, { recursive: true, mode: 0o750 });
      fd = openSync(path, "a+", 0o640);
      giveToFolderOwner(path);
    } catch (error) {
      throw new PlenumError(
        "BadHome",
        `Cannot use ${this.folder} as the home: ${reasonOf(error)}. --home names another.`,
      );
    }
    if (!tryLock(fd)) {
      closeSync(fd);
      const holder = readFileSync(path, "utf8").trim();
      const advice = "Stop it first, or give this one another --home.";
      throw new PlenumError(
        "HomeInUse",
        `A gateway is already running in ${this.folder}${holder && ` (process ${holder})`}. ${advice}`,
      );
    }
    try {
      ftruncateSync(fd);
      writeSync(fd, `${process.pid}\n`);
    } catch {
      // The number is only a courtesy, and a full disk must not stop the start.
    }
    return () => closeSync(fd);
  }
}

function userStateFolder(): string {
  return join(process.env.XDG_STATE_HOME || join(homedir(), ".local", "state"), "plenum");
}
