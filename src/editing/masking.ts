// Takes the secrets out of a site file's text, and puts them back into an edit of that.
import { type Document, isAlias, isMap, isScalar, isSeq, parseDocument, type Scalar } from "yaml";
import { PlenumError } from "../common/errors.ts";
import { maskSecrets, SECRET_NAME } from "../common/secret-text.ts";
import type { Place } from "../config/secret-places.ts";
import { type AgentSchemas, sitePlace } from "../config/site-secrets.ts";

const PLACEHOLDER = /\(hidden (\d+)\)/g;
/** Also in a comment, or where the YAML is too broken to tell. */
const WORD = String.raw`(?:${SECRET_NAME})["']?[ \t]*`;
const AFTER_SECRET_WORD = new RegExp(
  [
    String.raw`(?<=(?:\b|_)${WORD}:[ \t]*(?:&\S+ +)?)(?:"[^"\n]*"|'[^'\n]*'|[^\s{#&*|>].*?(?=\s*(?:[,}]| #|$)))`,
    String.raw`(?<=(?:\b|_)${WORD}=)[^\s"',}&\]]+`,
    String.raw`(?<=--[\w-]*${WORD}[ ,] *["']?)[^\s"',}\]-][^\s"',}\]]*`,
    String.raw`(?<=\w+:\/\/[^\s:/]*:)\S+(?=@)`,
  ].join("|"),
  "gim",
);
/** What is left of a placeholder that a slip of the hand has damaged. */
const DAMAGED = /\(hidden(?! \d+\))[ \d]*\)?|(?<!\()hidden \d+\)|\(hidden \d+\)\w|\w\(hidden \d+\)/;
const SHORTEST_KNOWN = 4;

const NO_SCHEMAS: AgentSchemas = () => undefined;

interface Span {
  start: number;
  end: number;
  /** False where it is hidden only for want of a schema. */
  isCertain: boolean;
}

const overlap = (a: Omit<Span, "isCertain">, b: Omit<Span, "isCertain">): boolean => a.start < b.end && b.start < a.end;

const documentOf = (text: string): Document => parseDocument(text, { schema: "failsafe", uniqueKeys: false });

export const placeholderFor = (index: number): string => `(hidden ${index + 1})`;

/** As much of the document as `sitePlace` reads. */
function usesIn(document: Document): object {
  const agents = document.get("agents", true);
  const useOf = (keys: unknown): unknown => (isMap(keys) ? keys.get("use") : undefined);
  const entries = isMap(agents) ? agents.items.map(({ key, value }) => [String(key), { use: useOf(value) }]) : [];
  return { agents: Object.fromEntries(entries) };
}

/** An address that has no login but a user's name, and nothing in its query but what is known to be public. */
const isPlainUrl = (text: string): boolean =>
  !/:[^/@]*@|\/\/.*[:/].*@|\(hidden|[?&](?!(sslmode|serverkey|publickey)=)/i.test(text);

/** The scalars that the schemas do not allow to be shown. */
function spansBySchema(text: string, document: Document, schemas: AgentSchemas): Span[] {
  const found = new Map<Scalar, boolean>();
  const hide = (node: unknown, isCertain: boolean): unknown =>
    isScalar(node) && found.set(node, isCertain || (found.get(node) ?? false));
  const followed = new Map<unknown, Set<Place>>();
  function walk(node: unknown, place: Place): void {
    if (isAlias(node)) {
      const target = node.resolve(document);
      const places = followed.getOrInsert(target, new Set());
      if (places.has(place)) return;
      places.add(place);
      walk(target, place);
    } else if (isSeq(node)) for (const item of node.items) walk(item, place);
    else if (isMap(node)) {
      const textOf = (value: unknown): unknown => (isScalar(value) ? value.value : value);
      const keys = Object.fromEntries(node.items.map(({ key, value }) => [String(textOf(key)), textOf(value)]));
      for (const { key, value } of node.items) {
        const name = String(textOf(key));
        if (place.hidesKey(keys, name)) hide(key, true);
        walk(value, place.child(name));
      }
    } else if (isScalar(node)) {
      const value = String(node.value);
      const isAbsent = node.type === "PLAIN" && /^(~|null)$/.test(value);
      if (place.exposure === "undescribed" && !isAbsent) hide(node, maskSecrets(value) !== value);
      else if (place.exposure === "secret" || (place.exposure === "url" && !isPlainUrl(value))) hide(node, true);
    }
  }
  walk(document.contents, sitePlace(usesIn(document), schemas, { showsCommands: true }));
  return [...found].flatMap(([{ range }, isCertain]) => {
    const [start = 0, end = 0] = range ?? [];
    // A block of text ends with its line break, which must stay.
    const { length } = text.slice(start, end).trimEnd();
    return length > 0 ? [{ start, end: start + length, isCertain }] : [];
  });
}

/**
 * All that is hidden while no agent's schema is known, in order, and which of those `schemas` allow to be shown. So the
 * number of a placeholder depends on the text alone, and holds though an agent's code changes during an edit.
 */
function secretSpans(
  text: string,
  document: Document,
  schemas: AgentSchemas,
  known: readonly string[] = [],
): (Span & { isShown: boolean })[] {
  const spans = spansBySchema(text, document, NO_SCHEMAS);
  const byStart = (all: Span[]): Map<number, Span> => new Map(all.map((span) => [span.start, span]));
  const withSchemas = byStart(schemas === NO_SCHEMAS ? spans : spansBySchema(text, document, schemas));
  const all = spans.map((span) => {
    const refined = withSchemas.get(span.start);
    const written = text.slice(span.start, span.end);
    const isShown = !refined && maskSecrets(written) === written;
    return { ...span, isCertain: refined?.isCertain ?? span.isCertain, isShown };
  });
  const patterns = [AFTER_SECRET_WORD, ...known.map((secret) => new RegExp(RegExp.escape(secret), "g"))];
  for (const { index: start, 0: found } of patterns.flatMap((pattern) => [...text.matchAll(pattern)])) {
    const span = { start, end: start + found.length, isCertain: true, isShown: false };
    if (!all.some((other) => overlap(other, span))) all.push(span);
  }
  return all.sort((a, b) => a.start - b.start);
}

export interface Masked {
  text: string;
  /** By the number of each placeholder, less one. The numbers of values that an agent's schema shows are not in `text`. */
  secrets: string[];
  spans: (Span & { isShown: boolean })[];
  schemas: AgentSchemas;
  isBroken: boolean;
}

/** Broken YAML cannot say where its secrets are, so those of the last good text are looked for too. */
export function mask(text: string, lastGood = "", agentSchemas = NO_SCHEMAS): Masked {
  const document = documentOf(text);
  const isBroken = document.errors.length > 0;
  // A slip can join a secret to the value before it.
  const schemas = isBroken ? NO_SCHEMAS : agentSchemas;
  const linesOf = (secret: string): string[] => secret.split("\n").map((line) => line.trim());
  const known = isBroken && lastGood ? mask(lastGood).secrets.flatMap(linesOf) : [];
  const spans = secretSpans(
    text,
    document,
    schemas,
    [...new Set(known)].filter(({ length }) => length >= SHORTEST_KNOWN).sort((a, b) => b.length - a.length),
  );
  const secrets = spans.map(({ start, end }) => text.slice(start, end));
  const parts = spans.map(
    ({ start, isShown }, at) =>
      text.slice(spans[at - 1]?.end ?? 0, start) + (isShown ? secrets[at] : placeholderFor(at)),
  );
  return { text: parts.join("") + text.slice(spans.at(-1)?.end ?? 0), secrets, spans, schemas, isBroken };
}

/** A secret that was moved to where it would be shown is refused. */
export function unmask(edited: string, { secrets, spans: before, schemas, text: shown, isBroken }: Masked): string {
  const damaged = DAMAGED.exec(edited)?.[0];
  if (damaged && !DAMAGED.test(shown))
    throw new PlenumError(
      "InvalidParams",
      `"${damaged}" is a damaged mark of a hidden secret. Put it back, or type the whole value.`,
    );
  const places: (Span & { placeholder: string })[] = [];
  let shift = 0;
  const text = edited.replace(PLACEHOLDER, (placeholder, number, at) => {
    const [secret, span] = [secrets[number - 1], before[number - 1]];
    if (secret === undefined || span === undefined)
      throw new PlenumError("InvalidParams", `${placeholder} stands for no secret of this file.`);
    if (!span.isShown) places.push({ ...span, start: at + shift, end: at + shift + secret.length, placeholder });
    shift += secret.length - placeholder.length;
    return secret;
  });
  // Such an edit is refused anyway, with a better message.
  const document = documentOf(text);
  if (document.errors.length > 0) return text;
  const spans = secretSpans(text, document, schemas).filter(({ isShown }) => !isShown);
  // What is hidden for want of a schema may be shown once a new agent has been loaded.
  const staysHidden = (place: Span): boolean =>
    spans.some((span) => overlap(span, place) && (span.isCertain || !place.isCertain));
  const lineWith = (placeholder: string, whole: string): string =>
    whole
      .split("\n")
      .filter((line) => line.includes(placeholder))
      .join()
      .trim();
  const isWhereItWas = (placeholder: string): boolean =>
    isBroken && lineWith(placeholder, edited) === lineWith(placeholder, shown);
  const exposed = places.find((place) => !staysHidden(place) && !isWhereItWas(place.placeholder));
  if (exposed)
    throw new PlenumError(
      "InvalidParams",
      `${exposed.placeholder} can stand only where a secret does. Put it back, or type the value.`,
    );
  return text;
}
