// Takes the secrets out of a site file's text, and puts them back into an edit of that.
import { isAlias, isPair, isScalar, parseDocument, visit } from "yaml";
import { PlenumError } from "../common/errors.ts";
import { mayHoldSecret, soundsSecret } from "../config/secrets.ts";

const PLACEHOLDER = /\(hidden (\d+)\)/g;
/** Also in a comment, or where the YAML is too broken to tell. */
const AFTER_SECRET_WORD =
  /(?<=\b(?:password|passwd|token|secret[\w-]*|api_?key)\b[ \t]*[:=][ \t]*)[^\s{#].*?(?=\s*(?:[,}]|$))|(?<=\w+:\/\/[^\s:/]*:)\S+(?=@)/gim;

type Span = [start: number, end: number];

function isSecret(keys: readonly string[], value: string): boolean {
  const [section, , third] = keys;
  const key = keys.at(-1) ?? "";
  if (["file", "env"].includes(key) && soundsSecret(keys.at(-2) ?? "")) return false;
  if (section === "vip") return key === "secret_key";
  if (!["forward", "remotes", "agents"].includes(section ?? "") && !(section === "devices" && third === "options"))
    return false;
  if (key === "url") return /:[^/@]*@|secretkey=|token=|\(hidden/i.test(value);
  return (
    (third === "env" && key !== "file") || soundsSecret(key) || /(pass(word|phrase)?|secret|token|api.?key)$/i.test(key)
  );
}

function secretSpans(text: string): Span[] {
  const document = parseDocument(text, { schema: "failsafe", uniqueKeys: false });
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
  for (const { index, 0: found } of text.matchAll(AFTER_SECRET_WORD)) {
    const isNew = !spans.some(([start, end]) => index < end && start < index + found.length) && !found.startsWith("*");
    if (isNew) spans.push([index, index + found.length]);
  }
  return [...new Map(spans).entries()].sort((a, b) => a[0] - b[0]);
}

export function mask(text: string): { text: string; secrets: string[] } {
  const spans = secretSpans(text);
  const open = spans.map(([start], at) => `${text.slice(spans[at - 1]?.[1] ?? 0, start)}(hidden ${at + 1})`);
  return {
    text: open.join("") + text.slice(spans.at(-1)?.[1] ?? 0),
    secrets: spans.map((span) => text.slice(...span)),
  };
}

/** A secret that was moved to where it would be shown is refused. */
export function unmask(edited: string, secrets: readonly string[]): string {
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
  const spans = secretSpans(text);
  const exposed = places.find(({ span }) => !spans.some(([start, end]) => start <= span[0] && span[1] <= end));
  if (exposed)
    throw new PlenumError(
      "InvalidParams",
      `${exposed.placeholder} can stand only where a secret does. Put it back, or type the value.`,
    );
  return text;
}
