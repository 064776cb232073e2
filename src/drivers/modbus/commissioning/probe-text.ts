import type { Steps } from "../../../common/steps.ts";
import { flatMapInSteps } from "../../../common/steps.ts";
import { bare, table } from "../../../common/text-table.ts";
import { siteText } from "../../../config/site-text.ts";
import { holdsBits, ORDERS } from "../point.ts";
import { type Decoding, type DecodingMatch, decodingsAt, TYPES } from "./decodings.ts";
import type { Words } from "./words.ts";

const MOST_MATCHES = 8;
const ADDRESSES_A_TABLE = 6;
/** A runner-up within this much doubt of the best match is worth a warning. */
const CLOSE_CALL = 1;

const DEFAULTS: Record<string, unknown> = { table: "holding", type: "uint16", order: "ABCD", scale: 1 };

const hexWord = (word: number): string => `0x${word.toString(16).toUpperCase().padStart(4, "0")}`;
const kindOf = ({ type, order }: Decoding): string => (type === "string" ? type : `${type} ${order}`);
const KINDS = [...TYPES.flatMap((type) => ORDERS.map((order) => `${type} ${order}`)), "string"];

function decodingTable(words: Words, addresses: readonly number[]): string[] {
  const columns = addresses.map(
    (address) => new Map(decodingsAt(words, address).map((decoding) => [kindOf(decoding), decoding.value])),
  );
  const kinds = KINDS.filter((kind) => columns.some((column) => column.has(kind)));
  const rows = kinds.map((kind) => [kind, ...columns.map((column) => bare(column.get(kind) ?? "-"))]);
  return table([["", ...addresses.map((address) => `at ${address}`)], ...rows]).map((line) => `  ${line}`);
}

/** The raw words, and with `addresses` each plausible decoding at those. */
export function* wordLines(words: Words, addresses: readonly number[]): Steps<string[]> {
  if (words.words.size === 0) return [`${words.table}: ${words.refusal}`];
  const raw = [...words.words]
    .sort(([a], [b]) => a - b)
    .map(([address, word]) => `${address}=${holdsBits(words.table) ? word === 1 : hexWord(word)}`);
  const chunks = <Item>(items: readonly Item[], size: number): Item[][] =>
    Array.from({ length: Math.ceil(items.length / size) }, (_, index) => items.slice(index * size, (index + 1) * size));
  const missing = addresses.filter((address) => address >= 0 && address <= 0xffff && !words.words.has(address));
  const given = holdsBits(words.table) ? [] : addresses.filter((address) => words.words.has(address));
  return [
    `${words.table}, raw:`,
    ...chunks(raw, 8).map((line) => `  ${line.join("  ")}`),
    ...(missing.length > 0 ? [`  not given: ${missing.join(", ")}; ${words.refusal}`] : []),
    ...(yield* flatMapInSteps(chunks(given, ADDRESSES_A_TABLE), (some) => ["", ...decodingTable(words, some)])),
  ];
}

/** A point's line for the site file, without the keys that only state a default. */
export function pointLine(name: string, { address, table, type, order, scale }: DecodingMatch): string {
  const stated = Object.entries({ address, table, type, order, scale }).filter(
    ([key, value]) => value !== DEFAULTS[key],
  );
  return siteText({ points: { [name]: Object.fromEntries(stated) } }).replace(/^points:\n */, "");
}

export function matchLines(name: string, matches: readonly [DecodingMatch, ...DecodingMatch[]]): string[] {
  const [best, second] = matches;
  const rows = matches
    .slice(0, MOST_MATCHES)
    .map(({ value, table, address, type, order, scale }) => [value, table, address, type, order, scale].map(bare));
  const isClose = second !== undefined && second.doubt - best.doubt < CLOSE_CALL;
  const caution = isClose
    ? ["# The next match is nearly as good. Check with the manual, or with a value that differs from its neighbours."]
    : [];
  return [
    "Best first:",
    ...table([
      ["  VALUE", "TABLE", "ADDRESS", "TYPE", "ORDER", "SCALE"],
      ...rows.map(([value, ...rest]) => [`  ${value}`, ...rest]),
    ]),
    "",
    ...caution,
    '# Paste under "points":',
    pointLine(name, best),
  ];
}
