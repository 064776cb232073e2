import { TopicCache } from "./topic-cache.ts";

/** A star, or the test of one character. */
type Part = "*" | ((character: string) => boolean);

function partOf(text: string): Part {
  if (text === "*") return text;
  if (!text.startsWith("[") || text.length < 3) return (character) => text === "?" || text === character;
  const isNegated = text[1] === "!";
  const ranges = [...text.slice(isNegated ? 2 : 1, -1).matchAll(/(.)(?:-(.))?/gsu)];
  return (character) => ranges.some(([, low = "", high = low]) => low <= character && character <= high) !== isNegated;
}

/** A shell glob in which `*` also crosses slashes, as Python's fnmatch has it. It takes no longer than pattern times text. */
export function compileGlob(pattern: string): (text: string) => boolean {
  // No set can begin after the last "]". Looking for one there would read the rest again at each "[".
  const cut = pattern.lastIndexOf("]") + 1;
  const parts = [...(pattern.slice(0, cut).match(/\[!?.[^\]]*\]|./gsu) ?? []), ...pattern.slice(cut)].map(partOf);
  return (text) => {
    const characters = [...text];
    let next = 0;
    // After a mismatch, only the latest star needs to take one more character.
    let [afterStar, starEnd] = [-1, 0];
    for (let at = 0; at < characters.length; ) {
      const part = parts[next++];
      if (part === "*") [afterStar, starEnd] = [next, at];
      else if (part?.(characters[at] as string)) at++;
      else if (afterStar < 0) return false;
      else [next, at] = [afterStar, ++starEnd];
    }
    while (parts[next] === "*") next++;
    return next === parts.length;
  };
}

/** Bytes that a character of a pattern takes once it is compiled. */
const PART_BYTES = 64;
const compiled = new TopicCache(compileGlob, (_, pattern) => PART_BYTES * pattern.length);

export const matchesGlob = (pattern: string, text: string): boolean => compiled.get(pattern)(text);

/** Whether a topic matches one of `patterns`, if there are any, and none of `exceptions`. The answers are cached. */
export function topicFilter(
  patterns: readonly string[] | undefined,
  exceptions: readonly string[] = [],
): (topic: string) => boolean {
  if (!patterns && exceptions.length === 0) return () => true;
  const anyOf = (globs: readonly string[]): ((topic: string) => boolean) => {
    const [exact, tests] = [new Set(globs), globs.filter((glob) => /[*?[]/.test(glob)).map(compileGlob)];
    return (topic) => exact.has(topic) || tests.some((test) => test(topic));
  };
  const [isIncluded, isExcepted] = [patterns ? anyOf(patterns) : () => true, anyOf(exceptions)];
  const known = new TopicCache((topic) => isIncluded(topic) && !isExcepted(topic));
  return (topic) => known.get(topic);
}
