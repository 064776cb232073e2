// Takes the secrets out of a site file's text, and puts them back into an edit of that.
import { type Document, isAlias, isPair, isScalar, parseDocument, visit } from "yaml";
import { PlenumError } from "../common/errors.ts";
import { mayHoldSecret, soundsSecret } from "../config/secrets.ts";

const PLACEHOLDER = /\(hidden (\d+)\)/g;
/** Also in a comment, or where the YAML is too broken to tell. */
const WORD = String.raw`(?:pass(?:word|wd|phrase)?|pwd|token|secret[\w-]*|api.?key|authorization|community)["']?[ \t]*`;
const AFTER_SECRET_WORD = new RegExp(
  [
    String.raw`(?<=(?:\b|_)${WORD}:[ \t]*(?:&\S+ +)?)(?:"[^"\n]*"|'[^'\n]*'|[^\s{#&*|>].*?(?=\s*(?:[,}]| #|$)))`,
    String.raw`(?<=(?:\b|_)${WORD}=)[^\s"',}&]+`,
    String.raw`(?<=\w+:\/\/[^\s:/]*:)\S+(?=@)`,
  ].join("|"),
  "gim",
);
/** What is left of a placeholder that a slip of the hand has damaged. */
const DAMAGED = /\(hidden(?! \d+\))[ \d]*\)?|(?<!\()hidden \d+\)|\(hidden \d+\)\w|\w\(hidden \d+\)/;
const SHORTEST_KNOWN = 4;

type Span = [start: number, end: number];

const overlap = (a: Span, b: Span): boolean => a[0] < b[1] && b[0] < a[1];

function isSecret(keys: readonly string[], value: string): boolean {
  const [section, , third] = keys;
  const key = keys.at(-1) ?? "";
  if (["file", "env"].includes(key) && soundsSecret(keys.at(-2) ?? "")) return false;
  if (section === "vip" || section === "central") return key === "secret_key" || key === "token";
  if (!["forward", "remotes", "agents"].includes(section ?? "") && !(section === "devices" && third === "options"))
    return false;
  if (key === "url") return /:[^/@]*@|secretkey=|token=|\(hidden/i.test(value);
  return (
    (third === "env" && key !== "file") ||
    soundsSecret(key) ||
    /(pass(word|phrase)?|secret|token|api.?key|authorization|community)$/i.test(key)
  );
}

const documentOf = (text: string): Document => parseDocument(text, { schema: "failsafe", uniqueKeys: false });

function secretSpans(text: string, known: readonly string[] = []): Span[] {
  const document = documentOf(text);
  const spans: Span[] = [];
  visit(document, {
    Node(place, node, path) {
      const target = isAlias(node) ? node.resolve(document) : node;
      if (!isScalar(target) || !target.range || target.range[0] === target.range[1]) return;
      const keys = path.filter(isPair).map(({ key }) => String(key));
      const holder = path.at(-2) as { items?: { key: unknown; value: unknown }[] };
      const siblings = (): Record<string, string> =>
        Object.fromEntries(holder.items?.map(({ key, value }) => [String(key), String(value ?? "")]) ?? []);
      const isHidden =
        place === "key"
          ? !(path.at(-1) as { value: unknown }).value && mayHoldSecret(siblings(), String(target.value))
          : isSecret(keys, String(target.value));
      // A block of text ends with its line break, which must stay.
      if (isHidden)
        spans.push([target.range[0], target.range[0] + text.slice(target.range[0], target.range[1]).trimEnd().length]);
    },
  });
  const patterns = [AFTER_SECRET_WORD, ...known.map((secret) => new RegExp(RegExp.escape(secret), "g"))];
  for (const { index, 0: found } of patterns.flatMap((pattern) => [...text.matchAll(pattern)]))
    if (!spans.some((span) => overlap(span, [index, index + found.length]))) spans.push([index, index + found.length]);
  return [...new Map(spans).entries()].sort((a, b) => a[0] - b[0]);
}

export interface Masked {
  text: string;
  secrets: string[];
  isBroken: boolean;
}

/** Broken YAML cannot say where its secrets are, so those of the last good text are looked for too. */
export function mask(text: string, lastGood = ""): Masked {
  const isBroken = documentOf(text).errors.length > 0;
  const known =
    isBroken && lastGood
      ? mask(lastGood).secrets.flatMap((secret) => secret.split("\n").map((line) => line.trim()))
      : [];
  const spans = secretSpans(
    text,
    known.filter(({ length }) => length >= SHORTEST_KNOWN).sort((a, b) => b.length - a.length),
  );
  const open = spans.map(([start], at) => `${text.slice(spans[at - 1]?.[1] ?? 0, start)}(hidden ${at + 1})`);
  return {
    text: open.join("") + text.slice(spans.at(-1)?.[1] ?? 0),
    secrets: spans.map((span) => text.slice(...span)),
    isBroken,
  };
}

/** A secret that was moved to where it would be shown is refused. */
export function unmask(edited: string, { secrets, text: shown, isBroken }: Masked): string {
  const damaged = DAMAGED.exec(edited)?.[0];
  if (damaged && !DAMAGED.test(shown))
    throw new PlenumError(
      "InvalidParams",
      `"${damaged}" is a damaged mark of a hidden secret. Put it back, or type the whole value.`,
    );
  const places: { span: Span; placeholder: string }[] = [];
  let shift = 0;
  const text = edited.replace(PLACEHOLDER, (placeholder, number, at) => {
    const secret = secrets[number - 1];
    if (secret === undefined)
      throw new PlenumError("InvalidParams", `${placeholder} stands for no secret of this file.`);
    places.push({ span: [at + shift, at + shift + secret.length], placeholder });
    shift += secret.length - placeholder.length;
    return secret;
  });
  // Such an edit is refused anyway, with a better message.
  if (documentOf(text).errors.length > 0) return text;
  const spans = secretSpans(text);
  const lineWith = (placeholder: string, whole: string): string =>
    whole
      .split("\n")
      .filter((line) => line.includes(placeholder))
      .join()
      .trim();
  const isWhereItWas = (placeholder: string): boolean =>
    isBroken && lineWith(placeholder, edited) === lineWith(placeholder, shown);
  const exposed = places.find(
    ({ span, placeholder }) => !spans.some((secret) => overlap(secret, span)) && !isWhereItWas(placeholder),
  );
  if (exposed)
    throw new PlenumError(
      "InvalidParams",
      `${exposed.placeholder} can stand only where a secret does. Put it back, or type the value.`,
    );
  return text;
}
