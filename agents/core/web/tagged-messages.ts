import { isRecord } from "../../../src/common/json.ts";
import { matchesTags, type TagFilter, tagsInMeta } from "../../../src/common/tags.ts";
import type { Envelope } from "../../../src/kernel/bus.ts";

/** Gives the part of a message whose metadata has the tags: some points of a poll, or one point. Undefined for none. */
export function narrowerByTags(filter: TagFilter): (envelope: Envelope) => Envelope | undefined {
  if (filter.length === 0) return (envelope) => envelope;
  // A driver sends the same metadata with each poll.
  const known = new WeakMap<object, boolean>();
  const matches = (meta: unknown): boolean =>
    isRecord(meta) && known.getOrInsertComputed(meta, () => matchesTags(filter, tagsInMeta(meta)));
  return (envelope) => {
    const [values, metas]: unknown[] = Array.isArray(envelope.message) ? envelope.message : [];
    if (!isRecord(values) || !isRecord(metas)) return matches(metas) ? envelope : undefined;
    const names = Object.keys(values).filter((name) => matches(metas[name]));
    const picked = (whole: Record<string, unknown>): object =>
      Object.fromEntries(names.map((name) => [name, whole[name]]));
    return names.length > 0 ? { ...envelope, message: [picked(values), picked(metas)] } : undefined;
  };
}
