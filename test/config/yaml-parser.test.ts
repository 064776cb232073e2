import fc from "fast-check";
import t from "tap";
import { isAlias, isMap, isScalar, isSeq, parseDocument, stringify } from "yaml";
import { runAtOnce } from "../../src/common/steps.ts";
import { parseYaml } from "../../src/config/yaml-parser.ts";
import { inlineSite } from "../support/large-sites.ts";

const SAMPLE = `# top
name: shop
a: &shared
  one: 1
  two: "2"   # why
  # between
  three:
  four: [1, 2.5, x, { y: z }, null, 'q', a: b, 7]

  five: |
    text
  six: !!str 6
b: { <<: *shared, p: 1, q: ~, r: [], s: 4, t: 5,
  u: 6, v }
list:
  - 1
  - k: v
    l: w
  -
  - - x
    - y
  - &last 5
  - *last
c: 1
d:
e: 3
? f
: 4
g: 5
`;

/** Each node with its place, as the yaml package gives them for the whole text. */
function expectedOf(node) {
  if (!node) return null;
  const [start, end] = node.range;
  if (isAlias(node)) return { start, alias: node.source };
  const { anchor } = node;
  if (isScalar(node)) return { start, end, anchor, text: node.source, value: node.value };
  if (isMap(node)) return { start, anchor, pairs: node.items.map(({ key, value }) => [key, value].map(expectedOf)) };
  return isSeq(node) && { start, anchor, items: node.items.map(expectedOf) };
}

function foundOf(tree, node) {
  const [kind, start, anchor] = [tree.kindOf(node), tree.startOf(node), tree.anchorOf(node)];
  const of = (child) => foundOf(tree, child);
  if (kind === "absent") return null;
  if (kind === "alias") return { start, alias: tree.textOf(node) };
  if (kind === "scalar")
    return { start, end: tree.endOf(node), anchor, text: tree.textOf(node), value: tree.valueAt(node) };
  if (kind === "map") return { start, anchor, pairs: tree.pairsOf(node).map((pair) => pair.map(of)) };
  return { start, anchor, items: tree.valuesOf(node).map(of) };
}

function readsAlike(text, tokensAStep) {
  const { contents, errors } = parseDocument(text, { schema: "core", intAsBigInt: true, uniqueKeys: false });
  const tree = runAtOnce(parseYaml(text, { tokensAStep }));
  if (errors.length > 0) return tree.fault?.isWarning === false;
  return (tree.fault?.isWarning ?? true) && Bun.deepEquals(foundOf(tree, tree.root), expectedOf(contents));
}

const RUNS = { numRuns: Number(process.env.RUNS ?? 1500) };
const step = fc.integer({ min: 1, max: 30 });

t.test("a text that is parsed in steps gives the nodes and places that it gives whole", async (t) => {
  t.same(parseDocument(SAMPLE).errors, []);
  for (const tokens of [1, 2, 7, 1000]) t.ok(readsAlike(SAMPLE, tokens), `${tokens} tokens a step`);
  const styles = [(data) => stringify(data), (data) => stringify(data, { collectionStyle: "flow" }), JSON.stringify];
  const texts = fc.tuple(fc.jsonValue({ size: "medium" }), fc.constantFrom(...styles)).map(([data, as]) => as(data));
  t.equal(fc.check(fc.property(texts, step, readsAlike), RUNS).counterexample, null);
});

t.test("a slip of the hand is an error in steps exactly when it is one whole", async (t) => {
  const slip = fc.tuple(fc.nat(SAMPLE.length), fc.nat(3), fc.constantFrom("", "---\n", ..." \n:,-#{}[]\"'&*?|!x"));
  const slipped = fc
    .array(slip, { minLength: 1, maxLength: 3 })
    .map((slips) => slips.reduce((text, [at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut), SAMPLE));
  t.equal(fc.check(fc.property(slipped, step, readsAlike), RUNS).counterexample, null);
});

t.test("few tokens are held at once, whether a large file is in blocks or is JSON", async (t) => {
  const { site } = inlineSite(2, 2000, 502);
  const data = parseDocument(site, { uniqueKeys: false }).toJS();
  for (const text of [site, JSON.stringify(data), JSON.stringify(data, null, 2)]) {
    const held = [];
    const tree = runAtOnce(parseYaml(text, { onProgress: ({ heldTokens }) => held.push(heldTokens) }));
    t.equal(tree.fault, undefined);
    t.ok(held.length > 20 && Math.max(...held) < 5000, `${Math.max(...held)} tokens`);
  }
});

t.test("the first error of a large file is reported, wherever the steps end", async (t) => {
  const { site } = inlineSite(3, 500, 502);
  const broken = site.replace("      D1Point7:", "       D1Point7:").replace("D2Point9: {", "D2Point9: [");
  const [first] = parseDocument(broken, { uniqueKeys: false }).errors;
  t.has(runAtOnce(parseYaml(broken)).fault, { code: first.code, offset: first.pos[0] });
});
