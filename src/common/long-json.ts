// JSON of results that are too long to encode in one go, such as a month of readings.
import { setImmediate as nextTurn } from "node:timers/promises";
import { isRecord, toJson } from "./json.ts";

const ITEMS_A_PIECE = 5000;
const DEEPEST_PIECE = 3;
/** Characters. */
const LONGEST_TURN = 100_000;

const isPlain = (value: unknown): value is Record<string, unknown> =>
  isRecord(value) && Object.getPrototypeOf(value) === Object.prototype && !("toJSON" in value);

function* piecesOf(value: unknown, depth: number): Generator<string> {
  if (Array.isArray(value) && value.length > ITEMS_A_PIECE) {
    for (let at = 0; at < value.length; at += ITEMS_A_PIECE)
      yield `${at > 0 ? "," : "["}${toJson(value.slice(at, at + ITEMS_A_PIECE)).slice(1, -1)}`;
    yield "]";
  } else if (depth <= DEEPEST_PIECE && isPlain(value)) {
    const entries = Object.entries(value).filter(
      ([, item]) => !["undefined", "function", "symbol"].includes(typeof item),
    );
    yield "{";
    for (const [at, [key, item]] of entries.entries()) {
      yield `${at > 0 ? "," : ""}${JSON.stringify(key)}:`;
      yield* piecesOf(item, depth + 1);
    }
    yield "}";
  } else yield toJson(value);
}

/** `toJson` in parts, each passed through `finish`. Between two of them the event loop, and so the polls, get a turn. */
export async function jsonInParts<Part>(value: unknown, finish: (text: string) => Part): Promise<Part[]> {
  const parts: Part[] = [];
  let text = "";
  for (const piece of piecesOf(value, 0)) {
    text += piece;
    if (text.length < LONGEST_TURN) continue;
    parts.push(finish(text));
    text = "";
    await nextTurn();
  }
  return [...parts, finish(text)];
}
