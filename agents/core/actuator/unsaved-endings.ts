import { closeSync, constants, openSync, rmSync, writeFileSync } from "node:fs";
import { attempt } from "../../../src/common/errors.ts";
import { isOwnFile, textOrNothing } from "../../../src/common/files.ts";

const { O_CREAT, O_NOFOLLOW, O_TRUNC, O_WRONLY } = constants;

/**
 * The holds that have ended since the journal was last saved. They are noted in a file in memory (tmpfs), which outlives
 * the process, so that a restart on a slow or failing card does not take them up again. It is only a help: any failure is ignored.
 */
export class UnsavedEndings {
  /** By journal key: the version of the record that ended the hold. */
  private readonly versions: Map<string, number>;

  constructor(private readonly path: string | undefined) {
    const text = path !== undefined && isOwnFile(path) ? textOrNothing(path) : "[]";
    this.versions = attempt(() => new Map<string, number>(JSON.parse(text))) ?? new Map();
  }

  /** Whether the hold in the record of that version has ended since. */
  hasEnded(key: string, version: number): boolean {
    return (this.versions.get(key) ?? 0) > version;
  }

  add(key: string, version: number): void {
    this.versions.set(key, version);
    this.write();
  }

  /** The journal is on disk up to this version. */
  noteSaved(version: number): void {
    const before = this.versions.size;
    for (const [key, its] of this.versions) if (its <= version) this.versions.delete(key);
    if (this.versions.size < before) this.write();
  }

  private write(): void {
    const { path, versions } = this;
    if (path === undefined) return;
    attempt(() => {
      if (versions.size === 0) return rmSync(path);
      const fd = openSync(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW, 0o600);
      attempt(() => isOwnFile(path) && writeFileSync(fd, JSON.stringify([...versions])));
      closeSync(fd);
    });
  }
}
