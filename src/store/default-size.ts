// The history's size limit for a site that sets none.

import { statfsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { attempt } from "../common/errors.ts";
import { nearestExisting } from "../common/files.ts";
import { IN_MEMORY } from "./database.ts";

/** Bytes. */
const LARGEST = 2e9;
/** The rest is for the system, its upgrades and its log, and for the copy that a repair or a backup makes. */
const SHARE_OF_DISK = 1 / 4;
/** A history that is kept to its share may pass it by this factor, between two removals. */
const OVERSHOOT = 1.05;

/**
 * In bytes, all three. A history that is already beyond its share was made on a larger disk, or under the fixed limit of
 * the first release. It keeps the largest limit, so that opening it removes nothing.
 */
export function defaultSizeFor(disk: number, history: number): number {
  const share = Math.floor((SHARE_OF_DISK * disk) / 1e6) * 1e6;
  return share > 0 && history <= OVERSHOOT * share ? Math.min(share, LARGEST) : LARGEST;
}

/** Bytes, for the history at `path`, which need not exist yet. */
export function defaultMaxSize(path: string): number {
  if (path === IN_MEMORY) return LARGEST;
  const folder = nearestExisting(dirname(path));
  const { blocks = 0, bsize = 0 } = attempt(() => statfsSync(folder)) ?? {};
  return defaultSizeFor(blocks * bsize, attempt(() => statSync(path).size) ?? 0);
}
