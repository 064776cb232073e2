import {
  isAlias,
  isMap,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  type Pair,
  parseDocument,
  type YAMLError,
} from "yaml";
import { PlenumError } from "../common/errors.ts";
import { isRecord, narrowInteger } from "../common/json.ts";
import { DEEPEST_YAML, MOST_YAML_VALUES } from "./limits.ts";
import { type Location, type Problems, startOf } from "./problems.ts";

export type Path = readonly PropertyKey[];

/** Some data, and the way back from a part of it to its place in a file. */
export interface Located {
  data: unknown;
  /** Of the key at `path`, or of its value. For a path that is not there, of the nearest part that is. */
  locate(path: Path, part?: "key" | "value"): Location;
}

export interface YamlDocument extends Located {
  /** `data` has every scalar as it was written, so `no`, `007` and `1.10` are whatever their key wants. */
  data: unknown;
  /** The part at `path` with YAML's own numbers and booleans. */
  typed(path: Path): unknown;
}

export function valueAt(data: unknown, path: Path): unknown {
  let value = data;
  for (const key of path) {
    value =
      typeof value === "object" && value !== null && Object.hasOwn(value, key) ? Reflect.get(value, key) : undefined;
  }
  return value;
}

const SYNTAX_ADVICE: Partial<Record<YAMLError["code"], string>> = {
  BAD_INDENT: "Line it up with the keys beside it.",
  BLOCK_AS_IMPLICIT_KEY: 'Check its indent, and put quotes round a value that holds ": ".',
  MULTILINE_IMPLICIT_KEY: 'Check its indent, and that each key has a colon and a space after it, like "unit: 3".',
  MISSING_CHAR: 'Check its brackets and quotes, and that each key has a colon and a space after it, like "unit: 3".',
  BAD_DQ_ESCAPE: "Use single quotes round text that holds a backslash.",
  TAG_RESOLVE_FAILED: 'Put quotes round text that starts with "!".',
  BAD_SCALAR_START: "Put quotes round the value.",
};

function describeSyntaxError({ code, message }: YAMLError): string {
  if (code === "MULTIPLE_DOCS") return 'a second document starts here. Remove the "---".';
  // What follows a colon is quoted from the file, and may be a password.
  return `this is not valid YAML: ${message.replace(/: .*/s, "").replace(/^\w/, (first) => first.toLowerCase())}. ${SYNTAX_ADVICE[code] ?? ""}`.trim();
}

const keyText = ({ key }: Pair): string => (isScalar(key) ? (key.source ?? String(key.value)) : String(key));

/** Turns YAML nodes into plain data, with aliases and merges, under limits that stop an alias bomb. */
class Walker {
  private readonly anchors = new Map<string, Node>();
  private readonly targets = new Map<Node, Node | undefined>();
  private readonly pairsOfMap = new Map<Node, Map<string, Pair>>();
  private budget = MOST_YAML_VALUES;

  constructor(
    private readonly report: (node: unknown, message: string) => void,
    private readonly lineOf: (node: unknown) => number,
  ) {}

  /** Must see the whole document first, and in order, since an alias means the last anchor before it. */
  index(node: unknown, depth = 0): void {
    if (depth > DEEPEST_YAML) throw new PlenumError("TooDeep", `it nests more than ${DEEPEST_YAML} levels deep`);
    if (isAlias(node)) {
      this.targets.set(node, this.anchors.get(node.source));
      if (!this.anchors.has(node.source))
        this.report(
          node,
          'no anchor of this name stands before this alias. Put quotes round text that starts with "*".',
        );
    } else if (isMap(node) || isSeq(node) || isScalar(node)) {
      for (const item of isScalar(node) ? [] : node.items)
        this.index(isMap(node) ? (item as Pair).value : item, depth + 1);
      if (node.anchor) this.anchors.set(node.anchor, node);
    }
  }

  resolve(node: unknown): unknown {
    return isAlias(node) ? this.targets.get(node) : node;
  }

  child(node: unknown, key: PropertyKey): { key?: unknown; value: unknown } | undefined {
    const parent = this.resolve(node);
    if (isSeq(parent)) return typeof key === "number" ? { value: parent.items[key] } : undefined;
    return this.pairs(parent).get(String(key));
  }

  convert(written: unknown, typed: boolean, depth = 0): unknown {
    this.spend(1);
    if (depth > DEEPEST_YAML) throw new PlenumError("TooDeep", `it nests more than ${DEEPEST_YAML} levels deep`);
    const node = this.resolve(written);
    if (isSeq(node)) return node.items.map((item) => this.convert(item, typed, depth + 1));
    if (isMap(node)) {
      return Object.fromEntries(
        [...this.pairs(node)].map(([key, pair]) => [key, this.convert(pair.value, typed, depth + 1)]),
      );
    }
    if (!isScalar(node) || node.value === null) return null;
    if (!typed) return node.source ?? String(node.value);
    return typeof node.value === "bigint" ? narrowInteger(node.value) : node.value;
  }

  private spend(values: number): void {
    this.budget -= values;
    if (this.budget < 0)
      throw new PlenumError("TooLarge", `its aliases expand to more than ${MOST_YAML_VALUES} values`);
  }

  private pairs(node: unknown): Map<string, Pair> {
    if (!isMap(node)) return new Map();
    const known = this.pairsOfMap.get(node);
    if (known) return known;
    const own = new Map<string, Pair>();
    const merged = new Map<string, Pair>();
    for (const pair of node.items) {
      const key = keyText(pair);
      const first = own.get(key);
      if (key === "<<") this.merge(pair, merged);
      else if (key === "__proto__" || !isScalar(pair.key))
        this.report(pair.key ?? pair.value, `${key} cannot be a key.`);
      else if (first)
        this.report(
          pair.key,
          `"${key}" is repeated: it is on line ${this.lineOf(first.key)} too. ${isMap(pair.value) ? "Move what is under this one to there" : "Keep one"}.`,
        );
      else own.set(key, pair);
    }
    const pairs = new Map([...merged, ...own]);
    this.spend(merged.size);
    this.pairsOfMap.set(node, pairs);
    return pairs;
  }

  private merge(pair: Pair, into: Map<string, Pair>): void {
    const value = this.resolve(pair.value);
    for (const source of isSeq(value) ? value.items : [value]) {
      if (!isMap(this.resolve(source)))
        this.report(pair.key, '"<<" takes an alias of a set of keys, like "<<: *meter".');
      const pairs = this.pairs(this.resolve(source));
      this.spend(pairs.size);
      for (const [key, inherited] of pairs) if (!into.has(key)) into.set(key, inherited);
    }
  }
}

/** Finds what YAML would misread, or refuse with a message that does not name the cause. */
function reportTraps(text: string, file: string, problems: Problems): void {
  for (const [index, line] of text.split("\n").entries()) {
    const at = (column: number): Location => ({ file, line: index + 1, column: column + 1 });
    const content = line.replace(/(^|\s)#.*/, "");
    if (content.trim() === "") continue;
    const oddSpace = content.search(/(?<=^ *|^[^"']*[:,{-] *)[\u00a0\u2000-\u200b\u202f\u3000\ufeff]/);
    const curlyQuote = content.search(/(?<=^ *|^[^"']*[:,{[-] *)[“”„‘’]/);
    if (/^ *\t/.test(content))
      problems.error(at(content.indexOf("\t")), "this line is indented with a tab. Use spaces.");
    else if (content.startsWith("```"))
      problems.error(at(0), "this line is Markdown, pasted with the text. Remove it.");
    else if (oddSpace >= 0)
      problems.error(at(oddSpace), "this is a non-breaking or invisible space. Type a plain one.");
    else if (curlyQuote >= 0) problems.error(at(curlyQuote), 'this is a curly quote. Type a straight one (").');
  }
}

/** Returns nothing if the text cannot be read at all. */
export function readYaml(text: string, file: string, problems: Problems): YamlDocument | undefined {
  const errorsBefore = problems.errorCount;
  reportTraps(text, file, problems);
  if (problems.errorCount > errorsBefore) return undefined;
  const lineCounter = new LineCounter();
  const locateOffset = (offset: number): Location => {
    const { line, col } = lineCounter.linePos(offset);
    return { file, line: Math.max(1, line), column: Math.max(1, col) };
  };
  const locateNode = (node: unknown): Location => locateOffset((node as Node | null)?.range?.[0] ?? 0);
  try {
    const options = { lineCounter, schema: "core", intAsBigInt: true, uniqueKeys: false, prettyErrors: false };
    const { contents, errors, warnings } = parseDocument(text, options);
    // One slip sets off many errors after it, and only the first says anything of use.
    const [fault] = [...errors, ...warnings.filter((warning) => warning.code === "TAG_RESOLVE_FAILED")];
    if (fault) {
      problems.error(locateOffset(fault.pos[0]), describeSyntaxError(fault));
      return undefined;
    }
    const walker = new Walker(
      (node, message) => problems.error(locateNode(node), message),
      (node) => locateNode(node).line,
    );
    walker.index(contents);
    const follow = (path: Path): { key?: unknown; value: unknown; isWhole: boolean } => {
      let found: { key?: unknown; value: unknown } = { value: contents };
      for (const key of path) {
        const next = walker.child(found.value, key);
        if (!next) return { key: found.key, value: found.value, isWhole: false };
        found = next;
      }
      return { key: found.key, value: found.value, isWhole: true };
    };
    return {
      data: walker.convert(contents, false),
      typed: (path) => walker.convert(follow(path).value, true),
      locate(path, part = "value") {
        const { key, value, isWhole } = follow(path);
        const showsValue = part === "value" && isWhole && isScalar(value) && value.value !== null;
        return locateNode(showsValue ? value : (key ?? value));
      },
    };
  } catch (error) {
    const reason = error instanceof PlenumError ? error.message : "it nests too deeply";
    if (!(error instanceof PlenumError || error instanceof RangeError)) throw error;
    problems.error(startOf(file), `the file is refused: ${reason}.`);
    return undefined;
  }
}

/** The part of a document at `prefix`, as if it were a document of its own. */
export function partOf(whole: Located, prefix: Path, data = valueAt(whole.data, prefix)): Located {
  return { data, locate: (path, part) => whole.locate([...prefix, ...path], part) };
}

export function keysAt(data: unknown, path: Path): string[] {
  const value = valueAt(data, path);
  return isRecord(value) ? Object.keys(value) : [];
}
