// Turns a YAML tree into plain data, with aliases and merges, under limits that stop an alias bomb.
import { PlenumError } from "../common/errors.ts";
import { narrowInteger } from "../common/json.ts";
import type { Steps } from "../common/steps.ts";
import { DEEPEST_YAML, MOST_YAML_KEYS, MOST_YAML_VALUES } from "./limits.ts";
import type { TreeNode, YamlTree } from "./yaml-tree.ts";

type Pairs = Map<string, [key: TreeNode, value: TreeNode]>;

/** Nodes that are visited between two pauses. */
const NODES_A_STEP = 500;
/** The keys of a smaller set are found again more cheaply than they are kept. */
const FEWEST_KEPT = 16;

function requireShallow(depth: number): void {
  if (depth > DEEPEST_YAML) throw new PlenumError("TooDeep", `it nests more than ${DEEPEST_YAML} levels deep`);
}

/** Converts a `YamlTree` to plain data, and reports what is wrong with it. */
export class YamlWalker {
  private readonly anchors = new Map<string, TreeNode>();
  private readonly targets = new Map<TreeNode, TreeNode | undefined>();
  private readonly keptPairs = new Map<TreeNode, Pairs>();
  /** The sets whose faults have been reported. */
  private readonly faulty = new Set<TreeNode>();
  /** The data of each anchored collection, which all its aliases share, with its count of values and its depth. */
  private readonly converted = new Map<TreeNode, { data: unknown; size: number; depth: number }>();
  private budget = MOST_YAML_VALUES;
  private visits = 0;

  constructor(
    private readonly tree: YamlTree,
    private readonly report: (node: TreeNode, message: string) => void,
    private readonly lineOf: (node: TreeNode) => number,
  ) {}

  /** Must see the whole document first, and in order, since an alias means the last anchor before it. */
  *index(node: TreeNode, depth = 0): Steps {
    const { tree } = this;
    requireShallow(depth);
    yield;
    const kind = tree.kindOf(node);
    if (kind === "list" || kind === "map") {
      const children = tree.valuesOf(node);
      if (kind === "map" && children.length > MOST_YAML_KEYS)
        throw new PlenumError("TooLarge", `the set on line ${this.lineOf(node)} has more than ${MOST_YAML_KEYS} keys`);
      for (const child of children) {
        // A generator for each scalar would take most of the time.
        const isPlain = tree.kindOf(child) === "scalar" && tree.anchorOf(child) === undefined;
        if (!isPlain || ++this.visits % NODES_A_STEP === 0) yield* this.index(child, depth + 1);
      }
    } else if (kind === "alias") {
      const target = this.anchors.get(tree.textOf(node));
      this.targets.set(node, target);
      if (target === undefined)
        this.report(
          node,
          'no anchor of this name stands before this alias. Put quotes round text that starts with "*".',
        );
    }
    const anchor = tree.anchorOf(node);
    if (anchor !== undefined) this.anchors.set(anchor, node);
  }

  /** The key and the value at `path`, or at the longest part of it that is there. */
  follow(path: readonly PropertyKey[]): { key: TreeNode | undefined; value: TreeNode | undefined; isWhole: boolean } {
    const { tree } = this;
    let [key, value]: (TreeNode | undefined)[] = [undefined, tree.root];
    for (const name of path) {
      const parent = this.resolve(value);
      if (parent !== undefined && tree.kindOf(parent) === "list" && typeof name === "number") {
        [key, value] = [undefined, tree.valuesOf(parent)[name]];
        continue;
      }
      const pairs = this.pairs(parent);
      if (parent !== undefined && pairs.size >= FEWEST_KEPT) this.keptPairs.set(parent, pairs);
      const pair = pairs.get(String(name));
      if (!pair) return { key, value, isWhole: false };
      [key, value] = pair;
    }
    return { key, value, isWhole: true };
  }

  /** Unless `typed`, every scalar is text, and the aliases of one anchor give one object, which must not be changed. */
  *convert(written: TreeNode | undefined, typed: boolean, depth = 0): Steps<unknown> {
    const { tree } = this;
    requireShallow(depth);
    if (++this.visits % NODES_A_STEP === 0) yield;
    const node = this.resolve(written);
    const known = typed || node === undefined ? undefined : this.converted.get(node);
    // Deeper down than before, it may be over the limit of depth.
    if (known && depth <= known.depth) {
      this.spend(known.size);
      return known.data;
    }
    const budgetBefore = this.budget;
    this.spend(1);
    const kind = tree.kindOf(node);
    if (node === undefined || kind === "absent") return null;
    if (kind === "scalar") return this.scalar(node, typed);
    const list: unknown[] = [];
    const record: Record<string, unknown> = {};
    if (kind === "list") for (const item of tree.valuesOf(node)) list.push(yield* this.convert(item, typed, depth + 1));
    else
      for (const [name, [, value]] of this.pairs(node)) {
        const isPlain = tree.kindOf(value) === "scalar" && depth < DEEPEST_YAML;
        if (isPlain) this.spend(1);
        record[name] = isPlain ? this.scalar(value, typed) : yield* this.convert(value, typed, depth + 1);
      }
    const data = kind === "list" ? list : record;
    if (!typed && tree.anchorOf(node) !== undefined)
      this.converted.set(node, { data, size: budgetBefore - this.budget, depth });
    return data;
  }

  private scalar(node: TreeNode, typed: boolean): unknown {
    const value = this.tree.valueAt(node);
    if (!typed) return value === null ? null : this.tree.textOf(node);
    return typeof value === "bigint" ? narrowInteger(value) : value;
  }

  /** What an alias stands for. Any other node stands for itself. */
  resolve(node: TreeNode | undefined): TreeNode | undefined {
    return node !== undefined && this.tree.kindOf(node) === "alias" ? this.targets.get(node) : node;
  }

  private spend(values: number): void {
    this.budget -= values;
    if (this.budget < 0)
      throw new PlenumError("TooLarge", `its aliases expand to more than ${MOST_YAML_VALUES} values`);
  }

  private pairs(node: TreeNode | undefined): Pairs {
    const { tree } = this;
    if (node === undefined || tree.kindOf(node) !== "map") return new Map();
    const known = this.keptPairs.get(node);
    if (known) return known;
    const isReported = this.faulty.has(node);
    const report = (at: TreeNode, message: string): void => {
      if (!isReported) this.report(at, message);
      this.faulty.add(node);
    };
    const own: Pairs = new Map();
    let merged: Pairs | undefined;
    for (const pair of tree.pairsOf(node)) {
      const [key, value] = pair;
      const name = tree.keyTextOf(key);
      const first = own.get(name)?.[0];
      if (name === "<<") {
        merged ??= new Map();
        if (!this.merge(value, merged)) report(key, '"<<" takes an alias of a set of keys, like "<<: *meter".');
      } else if (name === "__proto__" || tree.kindOf(key) !== "scalar") report(key, `${name} cannot be a key.`);
      else if (first === undefined) own.set(name, pair);
      else {
        const advice = tree.kindOf(value) === "map" ? "Move what is under this one to there" : "Keep one";
        report(key, `"${name}" is repeated: it is on line ${this.lineOf(first)} too. ${advice}.`);
      }
    }
    if (!merged) return own;
    this.spend(merged.size);
    const pairs = new Map([...merged, ...own]);
    this.keptPairs.set(node, pairs);
    return pairs;
  }

  /** Returns false if `written` is not a set of keys, or a list of them. */
  private merge(written: TreeNode, into: Pairs): boolean {
    const { tree } = this;
    const value = this.resolve(written);
    const sources = value !== undefined && tree.kindOf(value) === "list" ? tree.valuesOf(value) : [value];
    for (const source of sources) {
      const pairs = this.pairs(this.resolve(source));
      this.spend(pairs.size);
      for (const [name, inherited] of pairs) if (!into.has(name)) into.set(name, inherited);
    }
    return sources.every((source) => tree.kindOf(this.resolve(source)) === "map");
  }
}
