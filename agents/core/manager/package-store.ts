// Installed agents: a record in the gateway's state, and the package in a file. The record is written last and removed
// first, so whatever has none is a left-over.

import { mkdir, readdir, readFile, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { fallbackFolder, removeIfPossible, saveFile } from "../../../src/common/async-files.ts";
import { reasonOf } from "../../../src/common/errors.ts";
import { SerialQueue } from "../../../src/common/serial-queue.ts";
import { CONFIG_STORE } from "../../../src/common/topics.ts";
import type { ExecutionContract } from "../../../src/site/execution-contract.ts";
import { ownerOfStore } from "../../../src/store/agent-store.ts";
import type { Home } from "../../../src/store/home.ts";
import { type StateChanges, saveOrUndo } from "../../../src/store/saving.ts";
import type { State } from "../../../src/store/state.ts";
import { CODE, type Package } from "./packaging/package.ts";

const OWNER = "packages";

export interface InstalledAgent {
  uuid: string;
  identity: string;
  /** With its version. */
  name: string;
  tag?: string | undefined;
  enabled: boolean;
  /** Lower ones start first. */
  priority: number;
  isChild: boolean;
  contract?: ExecutionContract | undefined;
  /** From `agent run`: it is gone at the next start of the gateway. */
  isTemporary?: boolean | undefined;
  /** It has been stopped to move. Until the gateway `to` says whether it has it, it must not run here. */
  leaving?: { remote: string; to: string; id: string; wasRunning: boolean } | undefined;
}

/** What goes with an agent that moves. */
export interface MovedData {
  state: [key: string, value: unknown][];
  configs?: unknown;
}

const codeOf = ({ files }: Package): [string, Buffer][] =>
  [...files].flatMap(([path, bytes]) => (path.startsWith(CODE) ? [[path.slice(CODE.length), bytes]] : []));

export async function writeCode(folder: string, opened: Package): Promise<void> {
  for (const [path, bytes] of codeOf(opened)) {
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await writeFile(join(folder, path), bytes, {
      mode: opened.manifest.executables.includes(CODE + path) ? 0o750 : 0o640,
    });
  }
}

async function hasOnlyCode(folder: string, opened: Package): Promise<boolean> {
  const code = codeOf(opened);
  const there = await readdir(folder, { recursive: true, withFileTypes: true });
  if (there.filter((entry) => !entry.isDirectory()).length !== code.length) return false;
  for (const [path, bytes] of code) {
    const place = join(folder, path);
    if ((await stat(place)).size !== bytes.length || !(await readFile(place)).equals(bytes)) return false;
  }
  return true;
}

/** The folder is written only if it differs, to spare the card. */
async function unpackInto(folder: string, opened: Package): Promise<string> {
  if (await hasOnlyCode(folder, opened).catch(() => false)) return folder;
  await rm(folder, { recursive: true, force: true });
  await mkdir(folder, { recursive: true, mode: 0o750 });
  await writeCode(folder, opened);
  return folder;
}

/** A change resolves when it is on disk. If it rejects, the records are as they were. */
export class PackageStore {
  private records: Map<string, InstalledAgent>;
  /** Changes go one at a time, so that a sweep never takes a file whose record is on its way. */
  private readonly changes = new SerialQueue();
  /** Apart from the changes, so that an agent's start does not wait for their syncs. */
  private readonly unpacking = new SerialQueue();

  constructor(
    private readonly state: State,
    private readonly home: Home,
  ) {
    this.records = this.read();
  }

  get all(): InstalledAgent[] {
    return [...this.records.values()].sort((a, b) => a.priority - b.priority);
  }

  get(uuid: string): InstalledAgent | undefined {
    return this.records.get(uuid);
  }

  update(uuid: string, change: Partial<InstalledAgent>): Promise<void> {
    return this.changes.run(async () => {
      const record = this.records.get(uuid);
      if (record) await this.save((writer) => writer.put(OWNER, uuid, { ...record, ...change }));
    });
  }

  /** It takes the place of any that has its identity. `also` is done in the same transaction. */
  add(record: InstalledAgent, archive: Uint8Array, also?: (writer: StateChanges) => void): Promise<void> {
    return this.changes.run(async () => {
      try {
        await saveFile(this.home.packageFile(record.uuid), archive, 0o640);
        await this.save((writer) => {
          for (const { uuid, identity } of this.all) if (identity === record.identity) writer.remove(OWNER, uuid);
          writer.put(OWNER, record.uuid, record);
          also?.(writer);
        });
      } finally {
        await this.removeLeftOvers();
      }
    });
  }

  /** With its state and its working folder, unless it was only being tried. */
  remove({ uuid, identity, isTemporary }: InstalledAgent, keepsState = isTemporary): Promise<void> {
    return this.changes.run(async () => {
      await this.save((writer) => {
        writer.remove(OWNER, uuid);
        if (!keepsState) this.setMovedData(writer, identity, { state: [] });
      });
      if (!keepsState) await rm(this.home.agentData(identity), { recursive: true, force: true });
      await this.removeLeftOvers();
    });
  }

  movedDataOf(identity: string): MovedData {
    return { state: this.state.entries(ownerOfStore(identity)), configs: this.state.get(CONFIG_STORE, identity) };
  }

  setMovedData(writer: StateChanges, identity: string, { state: entries, configs }: MovedData): void {
    const owner = ownerOfStore(identity);
    for (const [key] of this.state.entries(owner)) writer.remove(owner, key);
    for (const [key, value] of entries) writer.put(owner, key, value);
    if (configs == null) writer.remove(CONFIG_STORE, identity);
    else writer.put(CONFIG_STORE, identity, configs);
  }

  archiveOf(uuid: string): Promise<Buffer> {
    return readFile(this.home.packageFile(uuid));
  }

  /** Gives a folder that has the package's code, and nothing else. If the home cannot take it, that is a temporary one. */
  unpack(uuid: string, opened: Package, warn: (text: string) => void): Promise<string> {
    const folder = join(this.home.agents, "code", uuid);
    return this.unpacking.run(() =>
      unpackInto(folder, opened).catch(async (error) => {
        warn(`Its code cannot be unpacked in ${folder}: ${reasonOf(error)}. It runs from a temporary folder.`);
        return unpackInto(join(await fallbackFolder(), "code", uuid), opened);
      }),
    );
  }

  /** It never rejects. */
  sweep(): Promise<void> {
    return this.changes.run(() => this.removeLeftOvers());
  }

  private async removeLeftOvers(): Promise<void> {
    for (const folder of [dirname(this.home.packageFile("")), join(this.home.agents, "code")])
      for (const name of await readdir(folder).catch(() => [])) {
        if (this.records.has(name.replace(/\.tgz$/, ""))) continue;
        // After a failed save, the disk may still have a record that needs the file.
        await this.state.saved().then(
          () => removeIfPossible(join(folder, name)),
          () => undefined,
        );
      }
  }

  private read(): Map<string, InstalledAgent> {
    return new Map(this.state.entries(OWNER) as [string, InstalledAgent][]);
  }

  /** Readers see the new records only once they are on disk, so nothing acts on a change that is then undone. */
  private async save(work: (writer: StateChanges) => void): Promise<void> {
    await saveOrUndo(this.state, work);
    this.records = this.read();
  }
}
