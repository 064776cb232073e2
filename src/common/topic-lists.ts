// The lists that `get_multiple_points` and `set_multiple_points` take. A malformed item costs only itself.
import { attempt } from "./errors.ts";
import { toJson } from "./json.ts";
import { shortened } from "./text.ts";

const LONGEST_KEY = 255;

/** `topic` is `DEVICE/POINT`, unless `point` is given. */
export interface PointAsked {
  topic: string;
  point?: string;
}

export interface CheckedList<Item> {
  items: Item[];
  /** The error of each malformed item, by its topic as text. */
  malformed: Record<string, string>;
}

/** Key and error are spelt as VOLTTRON's are, so a Python caller finds a null under "None". */
function errorFor(given: unknown, path: string | undefined): [key: string, error: string] {
  const text = typeof given === "string" ? given : given == null ? "None" : (attempt(() => toJson(given)) ?? "?");
  const key = shortened(path === undefined ? text : `${path}/${text}`, LONGEST_KEY);
  return [key, `ValueError('Invalid topic: ${key}')`];
}

function pointAsked(given: unknown, path: string | undefined): PointAsked | undefined {
  if (path !== undefined) return typeof given === "string" ? { topic: path, point: given } : undefined;
  if (typeof given === "string") return /[^/]\/[^/]/.test(given) ? { topic: given } : undefined;
  const [topic, point] = Array.isArray(given) && given.length === 2 ? given : [];
  return typeof topic === "string" && typeof point === "string" ? { topic, point } : undefined;
}

/** Each item is `DEVICE/POINT`, or the two in a list. With a device's `path`, it is the name of a point. */
export function pointsIn(list: readonly unknown[], path?: string): CheckedList<PointAsked> {
  const items: PointAsked[] = [];
  const errors: [string, string][] = [];
  for (const given of list) {
    const asked = pointAsked(given, path);
    if (asked) items.push(asked);
    else errors.push(errorFor(given, path));
  }
  return { items, malformed: Object.fromEntries(errors) };
}

/** Each item is a pair: what `pointsIn` takes, and a value. */
export function writesIn(list: readonly unknown[], path?: string): CheckedList<[PointAsked, unknown]> {
  const items: [PointAsked, unknown][] = [];
  const errors: [string, string][] = [];
  for (const given of list) {
    const [topic, value] = Array.isArray(given) ? given : [given];
    const asked = Array.isArray(given) && given.length <= 2 ? pointAsked(topic, path) : undefined;
    if (asked) items.push([asked, value]);
    else errors.push(errorFor(topic, path));
  }
  return { items, malformed: Object.fromEntries(errors) };
}
