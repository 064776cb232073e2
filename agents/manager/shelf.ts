// Installed agents: a record in the gateway's state, and the package in a file. The record is written last and removed
// first, so whatever has none is a left-over.

import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { attempt } from "../../src/common/errors.ts";
import { replaceFile } from "../../src/common/files.ts";
import { CONFIG_STORE } from "../../src/common/topics.ts";
import type { Contract } from "../../src/config/contract.ts";
import { CODE, type Package } from "../../src/packaging/package.ts";
import { ownerOfStore } from "../../src/store/agent-store.ts";
import type { Home } from "../../src/store/home.ts";
import type { State } from "../../src/store/state.ts";

const OWNER = "packages";

export interface Installed {
  uuid: string;
  identity: string;
  /** With its version. */
  name: string;
  tag?: string | undefined;
  enabled: boolean;
  /** Lower ones start first. */
  priority: number;
  isChild: boolean;
  contract?: Contract | undefined;
  /** From `agent run`: it is gone at the next start of the gateway. */
  isTemporary?: boolean | undefined;
  /** It has been stopped to move. Until the gateway `to` says whether it has it, it must not run here. */
  leaving?: { remote: string; to: string; id: string; wasRunning: boolean } | undefined;
}

/** What goes with an agent that moves. */
export interface Belongings {
  state: [key: string, value: unknown][];
  configs?: unknown;
}

const codeOf = ({ files }: Package): [string, Buffer][] =>
  [...files].flatMap(([path, bytes]) => (path.startsWith(CODE) ? [[path.slice(CODE.length), bytes]] : []));

export function writeCode(folder: string, opened: Package): void {
  for (const [path, bytes] of codeOf(opened)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), bytes, {
      mode: opened.manifest.executables.includes(CODE + path) ? 0o750 : 0o640,
    });
  }
}

export class Shelf {
  private records: Map<string, Installed>;

  constructor(
    private readonly state: State,
    private readonly home: Home,
  ) {
    this.records = this.read();
  }

  get all(): Installed[] {
    return [...this.records.values()].sort((a, b) => a.priority - b.priority);
  }

  get(uuid: string): Installed | undefined {
    return this.records.get(uuid);
  }

  update(uuid: string, change: Partial<Installed>): void {
    const record = this.records.get(uuid);
    if (record) this.change(() => this.state.set(OWNER, uuid, { ...record, ...change }));
  }

  /** It takes the place of any that has its identity. `also` is done in the same transaction. */
  add(record: Installed, archive: Uint8Array, also?: () => void): void {
    try {
      replaceFile(this.home.packageFile(record.uuid), archive, 0o640);
      this.change(() => {
        for (const { uuid, identity } of this.all) if (identity === record.identity) this.state.delete(OWNER, uuid);
        this.state.set(OWNER, record.uuid, record);
        also?.();
      });
    } finally {
      this.sweep();
    }
  }

  /** With its state and its working folder, unless it was only being tried. */
  remove({ uuid, identity, isTemporary }: Installed, keepsState = isTemporary): void {
    this.change(() => {
      this.state.delete(OWNER, uuid);
      if (!keepsState) this.setBelongings(identity, { state: [] });
    });
    if (!keepsState) rmSync(this.home.agentData(identity), { recursive: true, force: true });
    this.sweep();
  }

  belongingsOf(identity: string): Belongings {
    return { state: this.state.entries(ownerOfStore(identity)), configs: this.state.get(CONFIG_STORE, identity) };
  }

  setBelongings(identity: string, { state: entries, configs }: Belongings): void {
    const { state } = this;
    for (const [key] of state.entries(ownerOfStore(identity))) state.delete(ownerOfStore(identity), key);
    for (const [key, value] of entries) state.set(ownerOfStore(identity), key, value);
    if (configs == null) state.delete(CONFIG_STORE, identity);
    else state.set(CONFIG_STORE, identity, configs);
  }

  archiveOf(uuid: string): Buffer {
    return readFileSync(this.home.packageFile(uuid));
  }

  /** Gives a folder that has the package's code, and nothing else. It is written only if it differs, to spare the card. */
  unpack(uuid: string, opened: Package): string {
    const folder = join(this.home.agents, "code", uuid);
    const code = codeOf(opened);
    const placeOf = (path: string): string => join(folder, path);
    const there = attempt(() => readdirSync(folder, { recursive: true, withFileTypes: true }))?.filter(
      (entry) => !entry.isDirectory(),
    );
    const isSame = ([path, bytes]: [string, Buffer]): unknown =>
      attempt(() => statSync(placeOf(path)).size === bytes.length && readFileSync(placeOf(path)).equals(bytes));
    if (there?.length === code.length && code.every(isSame)) return folder;
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true, mode: 0o750 });
    writeCode(folder, opened);
    return folder;
  }

  sweep(): void {
    for (const folder of [dirname(this.home.packageFile("")), join(this.home.agents, "code")])
      for (const name of attempt(() => readdirSync(folder)) ?? [])
        if (!this.records.has(name.replace(/\.tgz$/, "")))
          attempt(() => rmSync(join(folder, name), { recursive: true }));
  }

  private read(): Map<string, Installed> {
    return new Map(this.state.entries(OWNER) as [string, Installed][]);
  }

  private change(work: () => void): void {
    this.state.transaction(work);
    this.records = this.read();
  }
}
