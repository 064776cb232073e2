import { createHash } from "node:crypto";
import type { Micros } from "./time.ts";

/** Microseconds into the millisecond of a reload. Polls under the old names are stamped before that, and the others after. */
export const RENAME_OFFSET = 500;

/** Topics that got other names at one moment. Steps apply in order, each to the names that the earlier ones gave. */
export interface RenameStep {
  /** Unique in a history. A database notes it, so that it never takes a step twice. */
  id: string;
  /** Only readings older than this get the new names. */
  at: Micros;
  /** All at once, so two names can be exchanged. No topic is the first of two pairs. */
  moves: [from: string, to: string][];
  /** It hands back readings that an earlier step took by mistake, and the points stay under their names. */
  isCorrection?: boolean | undefined;
  /** It came from a gateway that forwards to this one. */
  isForwarded?: boolean | undefined;
}

/** The name for readings that another point had under a name which has since been taken over. */
export function setAsideName(name: string, at: Micros, isTaken: (name: string) => boolean): string {
  const day = new Date(at / 1000).toISOString().slice(0, 10);
  for (let count = 1; ; count++) {
    const candidate = `${name} (until ${day}${count > 1 ? `, ${count}` : ""})`;
    if (!isTaken(candidate)) return candidate;
  }
}

/** A step's id follows from the one before it, so a history that takes the same steps again, as after a restore, has the same ids. */
export const stepId = (previous: string | undefined, content: unknown): string =>
  createHash("sha256")
    .update(JSON.stringify([previous ?? "", content]))
    .digest("hex")
    .slice(0, 20);
