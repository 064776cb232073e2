// Runs the yaml package over a text in steps. Left alone, the package holds every token and node of the text at once.
// Here the finished items of each open collection are taken from its parser as they come, and moved to a compact tree.
import { Composer, CST, type Document, Lexer, Parser } from "yaml";
import type { Steps } from "../common/steps.ts";
import { DEEPEST_YAML } from "./limits.ts";
import { type Children, noChildren, YamlTree } from "./yaml-tree.ts";

const OPTIONS = { schema: "core", intAsBigInt: true, uniqueKeys: false, keepSourceTokens: true };
const TOKENS_A_STEP = 2000;
/** The parser still changes the last items of a collection, as when it moves a comment to the one before. */
const OPEN_ITEMS = 3;

type Collection = CST.BlockMap | CST.BlockSequence | CST.FlowCollection;

export interface ParseProgress {
  nodes: number;
  /** Tokens that could not be moved to the tree yet. */
  heldTokens: number;
}

export interface ParseOptions {
  /** It is called after each step, and may throw. */
  onProgress?: ((progress: ParseProgress) => void) | undefined;
  tokensAStep?: number;
}

function tokensIn(items: readonly CST.CollectionItem[]): number {
  const sizeOf = (token: CST.Token | null | undefined): number => {
    if (!token) return 0;
    const inner = CST.isCollection(token) ? tokensIn(token.items) : "props" in token ? token.props.length : 0;
    const isBlock = token.type === "block-map" || token.type === "block-seq";
    return inner + (isBlock ? 0 : 1) + ("end" in token ? (token.end?.length ?? 0) : 0);
  };
  return items.reduce(
    (sum, { start, key, sep = [], value }) => sum + start.length + sizeOf(key) + sep.length + sizeOf(value),
    0,
  );
}

const hasContent = (item: CST.CollectionItem | undefined): boolean => Boolean(item?.key ?? item?.value);

/** Takes the finished items out of `open`, as a closed collection. What is left reads as if it began after them. */
function takeFinished(open: Collection): Collection | undefined {
  const items: CST.CollectionItem[] = open.items;
  const isFlow = open.type === "flow-collection";
  const startsAnew = (item: CST.CollectionItem, at: number): boolean =>
    isFlow
      ? item.start[0]?.type === "comma" && Boolean(item.key) && hasContent(items[at - 1])
      : Boolean(item.key) || item.start.some(({ type }) => type === "seq-item-ind");
  const count = items.findLastIndex((item, at) => at <= items.length - OPEN_ITEMS && startsAnew(item, at));
  if (count <= 0) return undefined;
  const taken = { ...open, items: items.splice(0, count) } as Collection;
  const { start, key } = items[0] as CST.CollectionItem;
  open.offset = (start[0] ?? key)?.offset as number;
  if (taken.type === "flow-collection") {
    // The comma between the two parts serves as the closing bracket of the first.
    const comma = start.shift() as CST.SourceToken;
    const isMap = taken.start.source === "{";
    taken.end = [{ ...comma, type: isMap ? "flow-map-end" : "flow-seq-end", source: isMap ? "}" : "]" }];
  }
  return taken;
}

function composeAlone(collection: Collection): Document | undefined {
  // A parser puts a collection into its last form as it closes it.
  const parser = new Parser();
  parser.stack.push({ type: "document", offset: collection.offset, start: [] }, collection);
  return new Composer(OPTIONS).compose(parser.end()).next().value ?? undefined;
}

/** Keeps the earliest fault of all the parts. An error goes before a tag that is not known. */
function noteFault(tree: YamlTree, { errors, warnings }: Document): void {
  const found = errors[0] ?? warnings.find(({ code }) => code === "TAG_RESOLVE_FAILED");
  if (!found) return;
  const fault = { code: found.code, message: found.message, offset: found.pos[0], isWarning: errors.length === 0 };
  const known = tree.fault;
  if (!known || (known.isWarning === fault.isWarning ? fault.offset < known.offset : known.isWarning))
    tree.fault = fault;
}

/** A text with syntax errors gives as much of a tree as can be made out. Very deep nesting throws a RangeError. */
export function* parseYaml(
  text: string,
  { onProgress, tokensAStep = TOKENS_A_STEP }: ParseOptions = {},
): Steps<YamlTree> {
  const tree = new YamlTree();
  const parser = new Parser(tree.lines.addNewLine);
  const earlier = new WeakMap<object, Children>();
  const topTokens: CST.Token[] = [];
  let [tokens, movedTokens] = [0, 0];
  // A directive changes how the whole text is read, so no part of it can be composed alone.
  let hasDirective = false;

  function moveFinishedItems(): void {
    for (const open of parser.stack.slice(0, DEEPEST_YAML + 2).filter(CST.isCollection)) {
      const taken = takeFinished(open);
      if (!taken) continue;
      const document = composeAlone(taken) as Document;
      noteFault(tree, document);
      tree.addChildren(document.contents, earlier.getOrInsert(open, noChildren(taken.offset)), earlier);
      movedTokens += tokensIn(taken.items);
    }
  }

  tree.lines.addNewLine(0);
  let documents = 0;
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) {
      hasDirective ||= token.type === "directive";
      if (token.type === "document") documents++;
      // Each error becomes an object with a stack, and only the first is shown.
      if (token.type !== "error" || topTokens.at(-1)?.type !== "error") topTokens.push(token);
    }
    if (documents > 1) break;
    // This mark only announces the scalar that follows it.
    if (lexeme === CST.SCALAR || ++tokens % tokensAStep !== 0) continue;
    if (!hasDirective && documents === 0) moveFinishedItems();
    onProgress?.({ nodes: tree.nodeCount, heldTokens: tokens - movedTokens });
    yield;
  }
  const [first, second] = new Composer(OPTIONS).compose([...topTokens, ...parser.end()], true, text.length);
  noteFault(tree, first as Document);
  if (second && (tree.fault?.isWarning ?? true))
    tree.fault = { code: "MULTIPLE_DOCS", message: "", offset: second.range[0], isWarning: false };
  tree.finish(tree.add(first?.contents, earlier));
  onProgress?.({ nodes: tree.nodeCount, heldTokens: 0 });
  return tree;
}
