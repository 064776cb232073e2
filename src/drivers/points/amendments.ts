// An entry under a device's `points` that has no address changes some keys of the template's or registry's point.
import type { z } from "zod";
import { isRecord } from "../../common/json.ts";
import { nearest, suggest } from "../../common/suggest.ts";
import type { Problems } from "../../config/problems.ts";
import { validate } from "../../config/validate.ts";
import { commonPointKeys } from "../device-keys.ts";
import { type CheckedPoint, finishPoint, type PointEntry, type PointKind, type PointSet, placeOf } from "./points.ts";

type AnyKind<Point = unknown> = PointKind<z.ZodObject, Point>;

/** Where points need no address, an entry with nothing but these has always been a whole point. */
const KEYS_OF_WHOLE_POINTS = ["units", "writable", "min", "max", "verify", "notes"];
/** An amendment adds to these, key by key. It replaces any other. */
const MERGED_KEYS = ["tags", "counter"];

const optionalSchemas = new WeakMap<z.ZodObject, z.ZodObject>();

const keysOf = ({ data }: PointEntry): string[] => (isRecord(data) ? Object.keys(data) : []);
const isCommon = (key: string): boolean => Object.hasOwn(commonPointKeys, key);

/** Whether an entry is meant to amend a point. `isListed`: the template or the registry has a point of its name. */
export function isAmendment(
  entry: PointEntry,
  { addressKey }: Pick<AnyKind, "addressKey">,
  isListed: boolean,
): boolean {
  const keys = keysOf(entry);
  if (addressKey !== undefined) return isRecord(entry.data) && !keys.includes(addressKey);
  return isListed && keys.every(isCommon) && keys.some((key) => !KEYS_OF_WHOLE_POINTS.includes(key));
}

/** For an entry that is taken as a whole point, though it has only the keys of an amendment. */
export function warnIfMeantToAmend(entry: PointEntry, listedNames: ReadonlySet<string>, problems: Problems): void {
  const { name } = entry;
  const keys = keysOf(entry);
  if (keys.length === 0 || !keys.every(isCommon)) return;
  if (listedNames.has(name)) {
    problems.warn(
      placeOf(entry),
      `point ${name} replaces the registry's whole, with its type and all else. Give it a "type" if that is meant, or "counter: false" to have it amend the registry's.`,
    );
    return;
  }
  const meant = keys.some((key) => !KEYS_OF_WHOLE_POINTS.includes(key)) && nearest(name, listedNames);
  if (meant)
    problems.warn(
      placeOf(entry),
      `point ${name} is not in the registry, so it is a new point. Did you mean "${meant}"? If not, give it a "type".`,
    );
}

function merged(listed: unknown, written: unknown): unknown {
  if (!isRecord(listed)) return written;
  return isRecord(written) ? { ...listed, ...written } : written === true ? listed : written;
}

/** Each key is found where it was written. */
function joinedEntry(listed: PointEntry, amendment: PointEntry): PointEntry {
  const amendedKeys = keysOf(amendment);
  const sourceOf = (key: unknown): PointEntry =>
    listed.isBuiltIn || amendedKeys.includes(String(key)) ? amendment : listed;
  return {
    ...listed,
    data: { ...(listed.data as object), ...(amendment.data as object) },
    locate: (path, part) => sourceOf(path[0]).locate(path, part),
    keyName: (key) => sourceOf(key).keyName?.(key) ?? key,
    amendedKeys,
  };
}

/** Gives the amended point, or nothing if there is a fault. `listed` has the points that can be amended. */
export function amend<Point>(
  amendment: PointEntry,
  original: CheckedPoint<Point> | undefined,
  listed: PointSet<Point>,
  kind: AnyKind<Point>,
  problems: Problems,
): CheckedPoint<Point> | undefined {
  const { name } = amendment;
  const errorsBefore = problems.errorCount;
  const schema = optionalSchemas.getOrInsertComputed(kind.schema, () => kind.schema.partial());
  const parsed = validate(schema, amendment, { owner: () => `point ${name}` }, problems);
  if (!parsed || problems.errorCount > errorsBefore) return undefined;
  if (!original) {
    if (!listed.isPartial && !listed.names.includes(name))
      problems.error(
        placeOf(amendment),
        `point ${name} has no "${kind.addressKey}", and its device's template or registry has no point of that name to amend. ${suggest(name, listed.names)}`,
      );
    return undefined;
  }
  // The schema fills in defaults, which must not replace what the listed point has.
  const keys: Record<string, unknown> = { ...(original.point as object) };
  for (const key of keysOf(amendment)) {
    const reason = kind.whyFixed?.(original.point, key);
    if (reason)
      problems.error(amendment.locate([key], "key"), `"${key}" of point ${name} cannot be amended: ${reason}.`);
    else keys[key] = MERGED_KEYS.includes(key) ? merged(keys[key], parsed[key]) : parsed[key];
  }
  const entry = joinedEntry(original.entry, amendment);
  const point = finishPoint(entry, keys, kind, problems);
  return point && { name, point, entry };
}
