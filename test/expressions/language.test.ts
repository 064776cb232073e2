import fc from "fast-check";
import t from "tap";
import { ExpressionError } from "../../src/expressions/syntax.ts";
import { evaluated, resultOf } from "../support/expressions.ts";

t.test("each operator and function gives the value that a person would", async (t) => {
  const points = { a: 72.3, b: 55.1, on: true, mode: "heat", word: 0xa5, "odd}name": 2, none: null };
  for (const [text, expected] of [
    ["0.1 + 0.2", 0.3],
    ["{a} - {b}", 17.2],
    ["0.1 + 0.2 == 0.3", true],
    ["1.1 * 1.1", 1.21],
    ["0.3 / 0.1", 3],
    ["1 / 3 * 3", 1],
    ["2 + 3 * 4 ** 2 - -1", 51],
    ["2 ** 3 ** 2", 512],
    ["10 - 2 - 3", 5],
    ["2 ** -2 + 4 ** 0.5", 2.25],
    ["-7 % 3", 2],
    ["0 * -1", 0],
    ["round(1.005, 2)", 1.01],
    ["round(-2.5)", -3],
    ["round(1250, -2)", 1300],
    ["floor(-0.5) + ceil(0.5) + abs(-2)", 2],
    ["sqrt(1.21) + ln(exp(2))", 3.1],
    ["min({a}, {b}, 60) + max(1, 2) + mean(0.1, 0.2) + sum(1)", 58.25],
    ["{on} && !({a} < {b}) || false", true],
    ['{mode} == "heat" ? "H" : \'C\'', "H"],
    ["{a} > 80 ? 1 : {a} > 70 ? 2 : 3", 2],
    ["bit({word}, 7) && !bit({word}, 1)", true],
    ["({word} >> 4 & 0xF) | 1 << 8", 266],
    ["xor({word}, 0xFF)", 0x5a],
    ["bit(-1, 63)", true],
    ["{odd\\}name}\n\t* .5e1", 10],
    ["coalesce({none}, 1 / (1 - 1), 4)", 4],
    ["{none} * 0", "(none is missing)"],
    ["false && {none} > 1", "(none is missing)"],
    ["{a} / ({b} - 55.1)", "(it divides by zero)"],
    ["{a} % ({b} - 55.1)", "(it divides by zero)"],
    ["0 ** -1", "(it divides by zero)"],
    ["sqrt(-{a})", "(sqrt is not defined for -72.3)"],
    ["ln(0)", "(ln is not defined for 0)"],
    ["(-8) ** 0.5", "(this power is not defined for -8)"],
    ["exp(1000)", "(a result is too large)"],
    ["((9 ** 64) ** 64) ** 64", "(a result is too large)"],
    ["{a} & 1", "(72.3 is not a whole number, so it has no bits)"],
    ["1 << {word}", "(bits are numbered from 0 to 63, and there is no bit 165)"],
  ])
    t.ok(Object.is(resultOf(text, points), expected), `${text} is ${resultOf(text, points)}`);
  const zones = { a: 70, b: 76, c: 78 };
  t.same(
    ["count({*} > 75)", "any({*} > 77)", "all({*} > 70)", "max(abs({*} - 75))"].map((text) => resultOf(text, zones)),
    [2, true, false, 5],
  );
});

t.test("64-bit integers stay exact, or there is no value", async (t) => {
  const points = { top: 2n ** 64n - 1n, odd: 2n ** 53n + 1n };
  t.equal(resultOf("{top} - 1", points), 2n ** 64n - 2n);
  t.equal(resultOf("{odd} - 9007199254740992", points), 1);
  t.equal(resultOf("{odd} > 9007199254740992 && {top} == 0xFFFFFFFFFFFFFFFF", points), true);
  t.equal(resultOf("{top} / 5", points), 3689348814741910323n);
  t.equal(resultOf("{top} + 1", points), "(the result, about 1.84e+19, is too large for 64 bits)");
  t.equal(resultOf("{odd} + 0.5", points), "(the result, about 9.01e+15, is too large to keep its decimals)");
});

t.test("units are converted exactly", async (t) => {
  for (const [value, from, to, expected] of [
    [212, "degF", "degC", 100],
    [21.5, "°C", "fahrenheit", 70.7],
    [-40, "degF", "degC", -40],
    [32, "degF", "K", 273.15],
    [9, "deltaDegF", "degC", 5],
    [1234.5, "W", "kW", 1.2345],
    [3, "TR", "BTU/h", 36_000],
    [1, "kWh", "MJ", 3.6],
    [1, "gpm", "L/min", 3.785411784],
    [36, "km/h", "m/s", 10],
    [24, "m3/d", "m3/h", 1],
  ]) {
    t.equal(resultOf(`convert({x}, "${to}")`, { x: [value, from] }), expected, `${from} to ${to}`);
    t.equal(resultOf(`convert(convert(${value}, "${from}", "${to}"), "${from}")`), value, "and back");
  }
});

t.test("mixed units are converted, refused or warned of, and never just added", async (t) => {
  const points = {
    w: [500, "W"],
    kw: [2, "kW"],
    f: [68, "degF"],
    g: [50, "degF"],
    c: [10, "degC"],
    p: [3, "pulses"],
    v: [230, "V"],
    a: [10, "A"],
    share: [50, "%"],
    kv: [11, "kV"],
    kwh: [10, "kWh"],
  };
  for (const [text, units, expected, unitsOfResult = units] of [
    ["{w} + {kw}", "kW", 2.5],
    ["{kw} - {w}", "W", 1500],
    ["max({w}, {kw})", "kW", 2],
    ["{w}", "kW", 0.5],
    ["{w} + 100", "kW", 0.6],
    ["{w} > {kw}", "", false],
    ["true ? {w} : {kw}", "kW", 0.5],
    ["{w} / 1000", "kW", 0.5],
    ["{w} * 40 / 1000", "kW", 20],
    ["{w} / 1000 + {kw}", "", 2.5, "kW"],
    ["{w} * 3.412", "BTU/h", 1706],
    ["{kw} * 2", "", 4],
    ["{v} * {a} / 1000 + {kw}", "kW", 4.3],
    ["{v} * {a}", "VA", 2300],
    ["{kv} * {a} + {kw}", "kW", 112],
    ["max({w} + {kw}, 0)", "kW", 2.5],
    ['convert({f} - {g}, "degF", "degC")', "", 10, "deltaDegC"],
    ["{share} / 100 * {kw}", "kW", 1],
    ["{f} - {g}", "degF", 18, "deltaDegF"],
    ['convert({f} - {g}, "degC")', "degC", 10, "deltaDegC"],
    ['convert({g} + ({f} - {g}), "degC")', "", 20, "degC"],
    ['convert(mean({f}, {g}), "degC") - {c}', "", 5, "deltaDegC"],
    ["({f} - 32) * 5 / 9", "degC", 20],
    ['with_units({w}, "") + {c}', "", 510],
  ])
    t.has(evaluated(text, points, units), { value: expected, units: unitsOfResult, warnings: { length: 0 } }, text);
  for (const [text, units, fault] of [
    ["{w} + {kw}", "", /d\/kw is in kW, and d\/w is in W. Write convert/],
    ["{f} - {c}", "degF", /d\/c is in degC, and d\/f is in degF/],
    ["{f} > {c}", "", /d\/c is in degC/],
    ["{f} - {g}", "degC", /it gives deltaDegF, and the point's units are degC/],
    ["{kw} + {c}", "", /They measure different things/],
    ['convert({f} - 65, "degC")', "", /the units of this are not known/],
    ['convert({w}, "kWh")', "", /W cannot be converted to kWh/],
  ])
    t.throws(() => evaluated(text, points, units), fault, text);
  for (const [text, units, warning] of [
    ["{w} * 2 + {kw}", "kW", /is in W, and d\/kw is in kW. Neither is converted/],
    ["{w} * 2", "kW", /it gives W, and the point's units are kW. It is not converted/],
    ["({f} + {g}) / 2 - {c}", "", /is in degF, and d\/c is in degC/],
    ["{v} * {a} + {kw}", "", /this is in W, and d\/kw is in kW/],
    ["{share} / 100 * {w}", "kW", /it gives W/],
    ["{w} / {kw}", "", /d\/kw is in kW, and what it divides is in W/],
    ["{kw}", "kWh", /it gives kW/],
    ["{kw}", "tons", /it gives kW, and the point's units are tons. It is not converted/],
    ["{kv} * {a}", "W", /it gives kW, and the point's units are W/],
    ["{kw} * 0.9 + {kwh}", "", /is in kW, and d\/kwh is in kWh/],
    ["{w} + {kw} + 100", "kW", /goes with mixed units, and is taken to be in kW/],
    ["{kw} + {p}", "", /d\/p is in pulses/],
  ])
    t.match(evaluated(text, points, units).warnings, [warning], text);
});

/** An independent evaluation, in fractions that are always in lowest terms. Undefined where it divides by zero. */
const gcd = (a, b) => (b === 0n ? (a < 0n ? -a : a) : gcd(b, a % b));
const lowest = (n, d) => (d === 0n ? undefined : [(d < 0n ? -n : n) / gcd(n, d), (d < 0n ? -d : d) / gcd(n, d)]);
const EXACT = {
  "+": ([a, b], [c, d]) => lowest(a * d + c * b, b * d),
  "-": ([a, b], [c, d]) => lowest(a * d - c * b, b * d),
  "*": ([a, b], [c, d]) => lowest(a * c, b * d),
  "/": ([a, b], [c, d]) => lowest(a * d, b * c),
  min: ([a, b], [c, d]) => (a * d < c * b ? [a, b] : [c, d]),
  max: ([a, b], [c, d]) => (a * d > c * b ? [a, b] : [c, d]),
  round: ([a, b]) => lowest((200n * a + (a < 0n ? -b : b)) / (2n * b), 100n),
  mean: ([a, b], [c, d]) => lowest(a * d + c * b, 2n * b * d),
};
const RANK = { "+": 1, "-": 1, "*": 2, "/": 2 };

t.test("any arithmetic gives the number nearest to the true result", async (t) => {
  const decimal = fc.tuple(fc.bigInt(-999_999n, 999_999n), fc.integer({ min: 0, max: 6 }));
  const long = fc.tuple(fc.bigInt(1n - 10n ** 15n, 10n ** 15n - 1n), fc.integer({ min: 0, max: 20 }));
  const whole = fc.tuple(fc.bigInt(-(2n ** 63n), 2n ** 64n - 1n), fc.constant(0));
  const leaf = fc.oneof(decimal, decimal, long, whole);
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof({ maxDepth: 4 }, leaf, tie("node"), tie("node")),
    node: fc.tuple(fc.constantFrom(...Object.keys(EXACT)), tie("tree"), tie("tree")),
  }));
  const seen = { exact: 0, rounded: 0, refused: 0 };
  function build(node, points) {
    if (node.length === 2) {
      const [digits, places] = node;
      const name = `p${Object.keys(points).length}`;
      points[name] = places === 0 ? digits : Number(`${digits}e-${places}`);
      return { text: `{${name}}`, rank: 3, truth: lowest(digits, 10n ** BigInt(places)) };
    }
    const [name, left] = [node[0], build(node[1], points)];
    const right = name === "round" ? { text: "2", truth: [2n, 1n] } : build(node[2], points);
    const [truth, rank = 3] = [left.truth && right.truth && EXACT[name](left.truth, right.truth), RANK[name]];
    const inBrackets = (part, isNeeded) => (isNeeded ? `(${part.text})` : part.text);
    const text =
      rank === 3
        ? `${name}(${left.text}, ${right.text})`
        : `${inBrackets(left, left.rank < rank)}${name}${inBrackets(right, right.rank <= rank)}`;
    return { text, rank, truth };
  }
  const property = fc.property(tree, (node) => {
    const points = {};
    const { text, truth } = build(node, points);
    const value = resultOf(text, points);
    if (!truth) return value === "(it divides by zero)";
    const [n, d] = truth;
    const isLarge = (n < 0n ? -n : n) > (2n ** 53n - 1n) * d;
    const isHeld = !isLarge || (d === 1n && n >= -(2n ** 63n) && n < 2n ** 64n);
    seen[!isHeld ? "refused" : d === 1n ? "exact" : "rounded"]++;
    if (!isHeld) return /too large/.test(value);
    return d === 1n ? value === (isLarge ? n : Number(n)) : value === Number(`${(n * 10n ** 500n) / d}e-500`);
  });
  fc.assert(property, { seed: 22, numRuns: 3000 });
  t.ok(
    Object.values(seen).every((count) => count > 100),
    JSON.stringify(seen),
  );
});

t.test("any text is evaluated, or refused at a place within it", async (t) => {
  const words = `{a} {on} {*} { } ( ) ( ) [ ] , , . ; ? : + - * / % ** & | ^ ~ ! < == = && ?? >> 0 1 2.5 1e9 0x "kW" ' " \\
    sum( min( round( convert( bit( coalesce( available( has_value( count( constructor __proto__ toString( this null true é`;
  const text = fc.array(fc.constantFrom(" ", ...words.split(/\s+/)), { maxLength: 9 }).map((parts) => parts.join(""));
  let accepted = 0;
  const property = fc.property(text, (written) => {
    try {
      const value = resultOf(written, { a: [3, "W"], on: true });
      accepted++;
      return typeof value === "number"
        ? Number.isFinite(value)
        : ["boolean", "string", "bigint"].includes(typeof value);
    } catch (error) {
      return error instanceof ExpressionError && error.at >= 0 && error.at <= written.length;
    }
  });
  fc.assert(property, { seed: 22, numRuns: 15_000 });
  t.ok(accepted > 100, `${accepted} were expressions`);
});
