import fc from "fast-check";
import t from "tap";
import { BoundedRegExp } from "../../src/common/bounded-regexp.ts";
import { attempt } from "../../src/common/errors.ts";
import { filterInTurns } from "../../src/common/filter-in-turns.ts";
import { compileGlob } from "../../src/common/glob.ts";

const { pattern } = fc.letrec((tie) => ({
  atom: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom("a", "B", "/", ".", "[ab]", "[^a]", "\\w", "\\d", "é", "\\1", "\\2", "^", "$", "\\b", "\\/", "{"),
    fc
      .tuple(fc.constantFrom("(", "(", "(?:", "(?=", "(?!", "(?<=", "(?<!", "(?-i:"), tie("pattern"))
      .map(([opening, inner]) => `${opening}${inner})`),
  ),
  repeated: fc
    .tuple(tie("atom"), fc.constantFrom("", "", "", "*", "+", "?", "*?", "{2}", "{1,3}", "{2,}"))
    .map((parts) => parts.join("")),
  pattern: fc
    .array(fc.array(tie("repeated"), { maxLength: 3 }), { minLength: 1, maxLength: 2 })
    .map((alternatives) => alternatives.map((parts) => parts.join("")).join("|")),
}));
const textOf = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 7 });

t.test("a bounded regular expression matches what the runtime's own matches", async (t) => {
  const answers = { true: 0, false: 0 };
  const texts = fc.array(textOf("a", "A", "b", "/", "1", "É"), { minLength: 5, maxLength: 5 });
  const agrees = (inner, isWhole, texts) => {
    const source = isWhole ? `^(?:${inner})$` : inner;
    const own = attempt(() => new RegExp(source, "i"));
    if (!own) return true;
    const bounded = new BoundedRegExp(source, "i");
    return texts.every((text) => ++answers[own.test(text)] && bounded.test(text) === own.test(text));
  };
  fc.assert(fc.property(pattern, fc.boolean(), texts, agrees), { seed: 1, numRuns: 2000 });
  t.ok(answers.true > 500 && answers.false > 500);
});

t.test("a pattern that would backtrack for ever gets its answer, or is refused", async (t) => {
  const topic = `campus/${"a".repeat(1000)}/Temp`;
  for (const source of [".*.*.*.*.*.*Power", "(a+)+b", "(a|a?)*x", "(.*)*(.*)*Power", "x{1000000000}"])
    t.equal(new BoundedRegExp(source, "i").test(topic), false, source);
  t.ok(new BoundedRegExp(".*.*.*.*.*.*temp$", "i").test(topic));
  for (const source of ["(a*)*\\1b", "((((a{0,99}){0,99}){0,99}){0,99})b", "a{1000000000}", "(?:){1000000000}"])
    t.throws(() => new BoundedRegExp(source).test(topic), { code: "TooLarge" }, source);
  t.throws(() => new BoundedRegExp("("), SyntaxError);
});

t.test("a glob matches what the regular expression of the same meaning matches", async (t) => {
  const meanings = { "*": ".*", "?": ".", a: "a", b: "b", "[ab]": "[ab]", "[!a]": "[^a]", "[a-c]": "[a-c]" };
  const agrees = (parts, text) =>
    compileGlob(parts.join(""))(text) === new RegExp(`^${parts.map((part) => meanings[part]).join("")}$`).test(text);
  const parts = fc.array(fc.constantFrom(...Object.keys(meanings)), { maxLength: 6 });
  fc.assert(fc.property(parts, textOf("a", "b", "c", "/"), agrees), { seed: 1, numRuns: 3000 });
  t.equal(compileGlob(`${"*a".repeat(120)}b`)("a".repeat(1000)), false);
});

t.test("a search through many topics gives the event loop its turns", async (t) => {
  let hasRun = false;
  setImmediate(() => {
    hasRun = true;
  });
  const slowly = () => Bun.sleepSync(1) ?? hasRun;
  t.equal((await filterInTurns([..."abcdefghij"], slowly)).at(-1), "j");
});
