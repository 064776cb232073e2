// A parsed YAML text in about 20 bytes a node. The yaml package's own trees take over a hundred times the text's size.
import { isAlias, isCollection, isMap, isNode, isPair, isScalar, LineCounter, type Scalar } from "yaml";

/** A node's number in its tree. */
export type TreeNode = number;

/** `absent`: the value of a key that has no colon after it. */
const KINDS = ["absent", "scalar", "alias", "map", "list"] as const;
export type NodeKind = (typeof KINDS)[number];

/** The fields of a node. CONTENT is the number of its text, or of its first child. */
const [KIND, START, END, CONTENT, NEXT, FIELDS] = [0, 1, 2, 3, 4, 5];
const NODES_A_PAGE = 1024;
const NONE = -1;
const LONGEST_KEY_SHOWN = 200;

/** The children of a collection that have been added so far, and where the collection starts in the text. */
export interface Children {
  start: number;
  first: TreeNode;
  last: TreeNode;
}

export const noChildren = (start: number): Children => ({ start, first: NONE, last: NONE });

/** The nodes of a parsed YAML text, in compact arrays. */
export class YamlTree {
  readonly lines = new LineCounter();
  root: TreeNode = NONE;
  nodeCount = 0;
  /** The first syntax error. One slip sets off many after it, and only the first says anything of use. */
  fault: { code: string; message: string; offset: number; isWarning: boolean } | undefined;
  private readonly pages: Int32Array[] = [];
  private readonly texts: string[] = [];
  private readonly values: unknown[] = [];
  /** The number of each text whose value is that text, and of each that stands for a number, a boolean or null. */
  private readonly numbers = { ofStrings: new Map<string, number>(), ofOthers: new Map<string, number>() };
  private readonly anchors = new Map<TreeNode, string>();
  private readonly collectionKeys = new Map<TreeNode, string>();

  kindOf(node: TreeNode | undefined): NodeKind {
    return node === undefined ? "absent" : (KINDS[this.field(node, KIND)] as NodeKind);
  }

  startOf(node: TreeNode): number {
    return this.field(node, START);
  }

  /** Of a scalar. */
  endOf(node: TreeNode): number {
    return this.field(node, END);
  }

  /** A scalar as it was written, without its quotes and escapes; or the name of an alias. */
  textOf(node: TreeNode): string {
    return this.texts[this.field(node, CONTENT)] as string;
  }

  /** Of a scalar, with YAML's own numbers and booleans. Whole numbers are bigints. */
  valueAt(node: TreeNode): unknown {
    return this.values[this.field(node, CONTENT)];
  }

  /** Also of a key that is no scalar. */
  keyTextOf(node: TreeNode): string {
    return this.kindOf(node) === "scalar" ? this.textOf(node) : (this.collectionKeys.get(node) ?? "");
  }

  anchorOf(node: TreeNode): string | undefined {
    return this.anchors.get(node);
  }

  /** Each node that has an anchor, with its name. */
  anchored(): Iterable<[TreeNode, string]> {
    return this.anchors;
  }

  /** The items of a list, or the values of a map. */
  valuesOf(collection: TreeNode): TreeNode[] {
    if (this.kindOf(collection) === "map") return this.pairsOf(collection).map((pair) => pair[1]);
    const items: TreeNode[] = [];
    for (let item = this.field(collection, CONTENT); item !== NONE; item = this.field(item, NEXT)) items.push(item);
    return items;
  }

  pairsOf(map: TreeNode): [key: TreeNode, value: TreeNode][] {
    const pairs: [TreeNode, TreeNode][] = [];
    for (let key = this.field(map, CONTENT); key !== NONE; key = this.field(this.field(key, NEXT), NEXT))
      pairs.push([key, this.field(key, NEXT)]);
    return pairs;
  }

  /** Copies a node of the yaml package. `earlier` has the children that were added ahead of a collection, by its token. */
  add(node: unknown, earlier: WeakMap<object, Children>): TreeNode {
    if (!isNode(node)) return this.newNode("absent", 0, 0, NONE);
    const [start = 0, end = 0] = node.range ?? [];
    let added: TreeNode;
    if (isAlias(node)) added = this.newNode("alias", start, end, this.numberOf({ value: node.source }));
    else if (isScalar(node)) added = this.newNode("scalar", start, end, this.numberOf(node));
    else {
      const children = (node.srcToken && earlier.get(node.srcToken)) ?? noChildren(start);
      this.addChildren(node, children, earlier);
      added = this.newNode(isMap(node) ? "map" : "list", children.start, end, children.first);
    }
    if (node.anchor) this.anchors.set(added, node.anchor);
    return added;
  }

  addChildren(collection: unknown, children: Children, earlier: WeakMap<object, Children>): void {
    const append = (node: unknown): TreeNode => {
      const added = this.add(node, earlier);
      if (children.last === NONE) children.first = added;
      else this.setField(children.last, NEXT, added);
      children.last = added;
      return added;
    };
    for (const item of isCollection(collection) ? collection.items : []) {
      if (!isMap(collection) || !isPair(item)) append(item);
      else {
        const key = append(item.key);
        if (!isScalar(item.key)) this.collectionKeys.set(key, String(item.key).slice(0, LONGEST_KEY_SHOWN));
        append(item.value);
      }
    }
  }

  /** Frees what only `add` needs. */
  finish(root: TreeNode): void {
    this.root = root;
    for (const numbers of Object.values(this.numbers)) numbers.clear();
  }

  private numberOf({ source, value, tag }: Pick<Scalar, "source" | "value" | "tag">): number {
    const text = source ?? String(value);
    const append = (): number => {
      this.values.push(value);
      return this.texts.push(text) - 1;
    };
    if (value === text) return this.numbers.ofStrings.getOrInsertComputed(text, append);
    // A tag can give the same text another value.
    return tag ? append() : this.numbers.ofOthers.getOrInsertComputed(text, append);
  }

  private newNode(kind: NodeKind, start: number, end: number, content: number): TreeNode {
    const node = this.nodeCount++;
    if (node % NODES_A_PAGE === 0) this.pages.push(new Int32Array(NODES_A_PAGE * FIELDS));
    this.setField(node, KIND, KINDS.indexOf(kind));
    this.setField(node, START, start);
    this.setField(node, END, end);
    this.setField(node, CONTENT, content);
    this.setField(node, NEXT, NONE);
    return node;
  }

  private field(node: TreeNode, field: number): number {
    return this.pages[Math.floor(node / NODES_A_PAGE)]?.[(node % NODES_A_PAGE) * FIELDS + field] as number;
  }

  private setField(node: TreeNode, field: number, value: number): void {
    (this.pages[Math.floor(node / NODES_A_PAGE)] as Int32Array)[(node % NODES_A_PAGE) * FIELDS + field] = value;
  }
}
