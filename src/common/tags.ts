// Tags and their filters. The console uses this too, so it imports nothing.

/** Labels on a site, a device or a point, by key. Read one with `tagOf`, since a key may be "constructor". */
export type Tags = Readonly<Record<string, string>>;

/** On the site, on a device and on a point, each. */
export const MOST_TAGS = 32;
export const LONGEST_TAG_KEY = 64;
export const LONGEST_TAG_VALUE = 200;
/** The value of a tag that is written as its key alone, as Project Haystack's markers are. */
export const MARKER = "true";

const KEY = /^[\p{L}\p{N}_]([\p{L}\p{M}\p{N}_./-]*[\p{L}\p{M}\p{N}_])?$/u;

export const tagOf = (tags: Tags | undefined, key: string): string | undefined =>
  tags && Object.hasOwn(tags, key) ? tags[key] : undefined;

/** Text that looks the same is made the same, or a pasted non-breaking space would split one tenant in two. */
export const plainTagText = (text: string): string =>
  text
    .normalize()
    .replace(/\p{Zs}/gu, " ")
    .trim();

/** What is wrong with a key, in words that follow it. */
export function tagKeyFault(key: string): string | undefined {
  if (key.length > LONGEST_TAG_KEY) return `is longer than ${LONGEST_TAG_KEY} characters`;
  if (key === "__proto__") return "is reserved";
  return KEY.test(key) ? undefined : 'is not one word of letters, digits and "_", with "-", "." or "/" only inside it';
}

/** What is wrong with a tag, in words that follow its key. */
export function tagFault(key: string, value: string): string | undefined {
  const ofKey = tagKeyFault(key);
  if (ofKey) return ofKey;
  if (value === "") return "has no value";
  if (value.length > LONGEST_TAG_VALUE) return `has a value of more than ${LONGEST_TAG_VALUE} characters`;
  return /[\p{Cc}\p{Cs}]/u.test(value) ? "has a line break or another control character in its value" : undefined;
}

/** In the order of their keys, so that the same tags give the same metadata. Undefined for none. */
export const tagsFrom = (entries: readonly (readonly [string, string])[]): Tags | undefined =>
  entries.length === 0
    ? undefined
    : Object.fromEntries([...new Map(entries)].sort(([a], [b]) => (a < b ? -1 : Number(a > b))));

/** Where both have a key, `own` counts. If one is undefined, the result is the very other one. */
export const mergeTags = (inherited: Tags | undefined, own: Tags | undefined): Tags | undefined =>
  inherited && own ? tagsFrom([...Object.entries(inherited), ...Object.entries(own)]) : (own ?? inherited);

/** The tags in a topic's metadata. Any agent may have published it, so only values that are text count. */
export function tagsInMeta(meta: unknown): Tags | undefined {
  const tags: unknown = typeof meta === "object" && meta !== null && Reflect.get(meta, "tags");
  if (typeof tags !== "object" || tags === null || Array.isArray(tags)) return undefined;
  return tagsFrom(Object.entries(tags).filter(([, value]) => typeof value === "string"));
}

/**
 * Each key must be there, with one of its values. A key with no values may have any. An empty filter matches everything.
 */
export type TagFilter = readonly { key: string; values: readonly string[] }[];

/** `KEY=VALUE` or `KEY`. No key has a colon, so one may stand for the "=". */
function splitTerm(term: string): [key: string, value: string | undefined] {
  const at = term.search(/[=:]/);
  return at < 0 ? [plainTagText(term), undefined] : [plainTagText(term.slice(0, at)), plainTagText(term.slice(at + 1))];
}

/** Whether some tag could match this term of a filter. */
export function isTagTerm(term: string): boolean {
  const [key, value = MARKER] = splitTerm(term);
  return tagFault(key, value) === undefined;
}

/** Terms with different keys must all match. Terms with one key are alternatives. */
export function parseTagFilter(terms: string | readonly string[] | null = []): TagFilter {
  const split = [terms ?? []].flat().map(splitTerm);
  return [...new Set(split.map(([key]) => key))].map((key) => {
    const values = split.filter(([other]) => other === key).map(([, value]) => value);
    return { key, values: values.every((value) => value !== undefined) ? [...new Set(values)] : [] };
  });
}

/** For a point, give its own tags and then its device's, which saves merging them. */
export const matchesTags = (filter: TagFilter, tags: Tags | undefined, inherited?: Tags): boolean =>
  filter.every(({ key, values }) => {
    const value = tagOf(tags, key) ?? tagOf(inherited, key);
    return value !== undefined && (values.length === 0 || values.includes(value));
  });

/** Like `tenant=Acme and floor=3 or 4`, for messages. */
export const describeTagFilter = (filter: TagFilter): string =>
  filter.map(({ key, values }) => (values.length === 0 ? key : `${key}=${values.join(" or ")}`)).join(" and ");
