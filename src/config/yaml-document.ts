import { PlenumError } from "../common/errors.ts";
import { isRecord } from "../common/json.ts";
import { runAtOnce, type Steps } from "../common/steps.ts";
import { type Location, type Problems, startOf } from "./problems.ts";
import { offsetInScalar } from "./scalar-offsets.ts";
import { type ParseOptions, parseYaml } from "./yaml-parser.ts";
import type { TreeNode, YamlTree } from "./yaml-tree.ts";
import { YamlWalker } from "./yaml-walker.ts";

export type Path = readonly PropertyKey[];

/** Some data, with a function that finds where a part of it is in its file. */
export interface Located {
  data: unknown;
  /**
   * Of the key at `path`, or of its value. For a path that is not there, of the nearest part that is. `index` names a
   * character of a text value, which is found where the kind of file allows.
   */
  locate(path: Path, part?: "key" | "value", index?: number): Location;
}

export interface YamlDocument extends Located {
  /** `data` has every scalar as it was written, so `no`, `007` and `1.10` are whatever their key wants. */
  data: unknown;
  /** The part at `path` with YAML's own numbers and booleans. */
  typed(path: Path): unknown;
  tree: YamlTree;
}

export function valueAt(data: unknown, path: Path): unknown {
  let value = data;
  for (const key of path) {
    value =
      typeof value === "object" && value !== null && Object.hasOwn(value, key) ? Reflect.get(value, key) : undefined;
  }
  return value;
}

const SYNTAX_ADVICE: Partial<Record<string, string>> = {
  BAD_INDENT: "Line it up with the keys beside it.",
  BLOCK_AS_IMPLICIT_KEY: 'Check its indent, and put quotes round a value that holds ": ".',
  MULTILINE_IMPLICIT_KEY: 'Check its indent, and that each key has a colon and a space after it, like "unit: 3".',
  MISSING_CHAR: 'Check its brackets and quotes, and that each key has a colon and a space after it, like "unit: 3".',
  BAD_DQ_ESCAPE: "Use single quotes round text that holds a backslash.",
  TAG_RESOLVE_FAILED: 'Put quotes round text that starts with "!".',
  UNEXPECTED_TOKEN: 'Check its brackets, and put quotes round text that starts with "{" or "[", as an expression may.',
  BAD_SCALAR_START: "Put quotes round the value.",
};

function describeSyntaxError({ code, message }: { code: string; message: string }): string {
  if (code === "MULTIPLE_DOCS") return 'a second document starts here. Remove the "---".';
  // What follows a colon is quoted from the file, and may be a password.
  return `this is not valid YAML: ${message.replace(/: .*/s, "").replace(/^\w/, (first) => first.toLowerCase())}. ${SYNTAX_ADVICE[code] ?? ""}`.trim();
}

/** Finds what YAML would misread, or refuse with a message that does not name the cause. */
function* reportYamlPitfalls(text: string, file: string, problems: Problems): Steps {
  let lineNumber = 0;
  for (const [line] of text.matchAll(/[^\n]*\n?/g)) {
    lineNumber++;
    yield;
    // The patterns below are slow, and few lines have any of the characters that they look for.
    if (!/[\t`\u00a0\u2000-\u202f\u3000\ufeff]/.test(line)) continue;
    const at = (column: number): Location => ({ file, line: lineNumber, column: column + 1 });
    const content = line.replace(/(^|\s)#.*/, "");
    if (content.trim() === "") continue;
    const oddSpace = content.search(/[\u00a0\u2000-\u200b\u202f\u3000\ufeff](?<=(?:^ *|^[^"']*[:,{-] *).)/);
    const curlyQuote = content.search(/[“”„‘’](?<=(?:^ *|^[^"']*[:,{[-] *).)/);
    if (/^ *\t/.test(content))
      problems.error(at(content.indexOf("\t")), "this line is indented with a tab. Use spaces.");
    else if (content.startsWith("```"))
      problems.error(at(0), "this line is Markdown, pasted with the text. Remove it.");
    else if (oddSpace >= 0)
      problems.error(at(oddSpace), "this is a non-breaking or invisible space. Type a plain one.");
    else if (curlyQuote >= 0) problems.error(at(curlyQuote), 'this is a curly quote. Type a straight one (").');
  }
}

function* documentOf(tree: YamlTree, file: string, problems: Problems, text?: string): Steps<YamlDocument | undefined> {
  const locateOffset = (offset: number): Location => {
    const { line, col } = tree.lines.linePos(offset);
    return { file, line: Math.max(1, line), column: Math.max(1, col) };
  };
  const locateNode = (node: TreeNode | undefined): Location =>
    locateOffset(node === undefined ? 0 : tree.startOf(node));
  if (tree.fault) return void problems.error(locateOffset(tree.fault.offset), describeSyntaxError(tree.fault));
  const walker = new YamlWalker(
    tree,
    (node, message) => problems.error(locateNode(node), message),
    (node) => locateNode(node).line,
  );
  yield* walker.index(tree.root);
  return {
    tree,
    data: yield* walker.convert(tree.root, false),
    typed: (path) => runAtOnce(walker.convert(walker.follow(path).value, true)),
    locate(path, part = "value", index = undefined) {
      const { key, value, isWhole } = walker.follow(path);
      const scalar = index !== undefined && isWhole ? walker.resolve(value) : undefined;
      if (text !== undefined && scalar !== undefined && tree.kindOf(scalar) === "scalar") {
        const start = tree.startOf(scalar);
        return locateOffset(
          start + offsetInScalar(text.slice(start, tree.endOf(scalar)), tree.textOf(scalar), index ?? 0),
        );
      }
      const hasValue = value !== undefined && tree.kindOf(value) === "scalar" && tree.valueAt(value) !== null;
      return locateNode(part === "value" && isWhole && hasValue ? value : (key ?? value));
    },
  };
}

/** `source` is a text, or the tree of an earlier document, whose text is then in `options`. Returns nothing if it cannot be read at all. */
export function* readYaml(
  source: string | YamlTree,
  file: string,
  problems: Problems,
  options?: ParseOptions & { text?: string },
): Steps<YamlDocument | undefined> {
  const errorsBefore = problems.errorCount;
  if (typeof source === "string") yield* reportYamlPitfalls(source, file, problems);
  if (problems.errorCount > errorsBefore) return undefined;
  try {
    if (typeof source !== "string") return yield* documentOf(source, file, problems, options?.text);
    return yield* documentOf(yield* parseYaml(source, options), file, problems, source);
  } catch (error) {
    const reason = error instanceof PlenumError ? error.message : "it nests too deeply";
    if (!(error instanceof PlenumError || error instanceof RangeError)) throw error;
    problems.error(startOf(file), `the file is refused: ${reason}.`);
    return undefined;
  }
}

/** The part of a document at `prefix`, as if it were a document of its own. */
export function partOf(whole: Located, prefix: Path, data = valueAt(whole.data, prefix)): Located {
  return { data, locate: (path, part, index) => whole.locate([...prefix, ...path], part, index) };
}

export function keysAt(data: unknown, path: Path): string[] {
  const value = valueAt(data, path);
  return isRecord(value) ? Object.keys(value) : [];
}
