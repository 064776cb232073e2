// Moves holds and kept values to the names that `renamed_from` gives their points.

import { isDeepStrictEqual } from "node:util";
import { pathOf } from "../../../src/common/topics.ts";
import { renamedTopics } from "../../../src/site/renames.ts";
import type { Site } from "../../../src/site/site.ts";
import { pointAt } from "../../../src/site/tagged-points.ts";
import type { DeviceQueues } from "./device-queues.ts";
import { type Journal, type JournalEntry, keyOf } from "./journal.ts";
import { placeOf, type WriteTarget, writeRulesOf } from "./place.ts";
import { factsOfTarget, stillInSite, targetOf, topicOf } from "./write-target.ts";
import type { Writer } from "./writer.ts";

/** The point's target under its new name, if that is still the place that was written. */
function renamedTarget(site: Site, target: WriteTarget, topic: string): WriteTarget | undefined {
  const point = pointAt(site.devices, topic);
  const renamed = point && targetOf(site, point.path, point.name, target.priority);
  if (!renamed || !factsOfTarget(renamed).writable) return undefined;
  // A driver with no addresses knows its points by their names alone.
  const isSame = writeRulesOf(target.device).placeOf
    ? isDeepStrictEqual(placeOf(renamed), placeOf(target))
    : renamed.device.driver === target.device.driver;
  return isSame ? renamed : undefined;
}

/** An entry that is being written or released stays under its old name, and so its hold ends. */
export function followRenames(
  site: Site,
  { journal, writer, equipment }: { journal: Journal; writer: Writer; equipment: DeviceQueues },
): void {
  const entries = journal.all;
  if (entries.length === 0) return;
  const newNames = Map.groupBy(renamedTopics(site), ({ from }) => from);
  const moving = new Map<JournalEntry, WriteTarget>();
  for (const entry of entries) {
    const { target, hold } = entry;
    const names = newNames.get(topicOf(target));
    const isEnding = hold && (hold.ending || hold.isUnconfirmed || journal.timeLeft(hold) <= 0);
    if (!names || isEnding || writer.isWriting(target) || stillInSite(site, target)) continue;
    const renamed = names.map(({ to }) => renamedTarget(site, target, to)).find(Boolean);
    if (renamed && !moving.values().some((other) => keyOf(other) === keyOf(renamed))) moving.set(entry, renamed);
  }
  // One that cannot leave keeps its name from the next, and so on.
  for (let count = -1; count !== moving.size; ) {
    count = moving.size;
    for (const [entry, renamed] of moving) {
      const occupant = journal.get(renamed);
      // Work that is under way looks its entry up by name, and must not find another point's.
      const isTaken = occupant && (!moving.has(occupant) || equipment.isBusy(occupant.target));
      if (isTaken || writer.isWriting(renamed)) moving.delete(entry);
    }
  }
  // The new records are written first, so that a power cut never leaves a written point with none.
  for (const [entry, target] of moving) journal.put({ ...entry, target });
  const taken = new Set(moving.values().map(keyOf));
  for (const { target } of moving.keys()) if (!taken.has(keyOf(target))) journal.put({ target });
}

/** The new name for a device's or point's old one, unless the site or the journal still has that. */
export function presentName(site: Site, journal: Journal, name: string): string {
  const { devices, renames } = site;
  const old = pathOf(devices, name);
  const isWritten = journal.all.some(({ target }) => [target.path, topicOf(target)].includes(old));
  if (isWritten || devices.has(old) || pointAt(devices, old)) return name;
  return [...renames.devices, ...renamedTopics(site)].find(({ from }) => from === old)?.to ?? name;
}
