import { execFileSync } from "node:child_process";
import fc from "fast-check";
import t from "tap";
import { Document } from "yaml";
import { calc, meter } from "../../support/computed.ts";
import { load } from "../../support/sites.ts";

const METERS = {
  "m/a": meter({
    Power: { units: "kW" },
    Energy: { units: "kWh", counter: { rollover: 1000 } },
    Flow: { units: "gpm" },
    On: { type: "boolean" },
    Name: { type: "string" },
    Reset: { writable: true, write_only: true },
    "Temp [1]": {},
  }),
  "m/b": meter({ Power: { units: "W" }, Energy: { units: "kWh", counter: true } }),
};
const siteWith = (points, keys) => ({ devices: { ...METERS, calc: calc(points, keys) } });

function textAt(text, { line, column }) {
  return text.split("\n")[line - 1].slice(column - 1);
}

t.test("each fault is reported once, at its own character", async (t) => {
  for (const [marked, message] of [
    ["{m/a/Power} +▸", "a value is missing here."],
    ["(1 + 2▸", 'a ")" is missing here.'],
    ["1 + 2▸)", '")" is not expected here.'],
    ["(1▸, 2)", '"," is not expected here. A number has a decimal point'],
    ["1 ▸2", "Is an operator missing?"],
    ["max(1 ▸2)", "a comma or an operator is missing here."],
    ["5▸kW", "Leave out its units."],
    ["{m/a/On} ▸and true", 'Write "&&".'],
    ["1 ▸= 1", 'Write "==" to compare.'],
    ["1 ▸<> 1", 'Write "!=".'],
    ["2 ▸^ 3", 'Write "**" for a power'],
    ["{m/a/Power} ▸?? 0", "Write coalesce(a, b)."],
    ["-2 ▸** 2", "can be read two ways"],
    ["true ? 1▸", 'a ":" is missing here.'],
    ["1 + ▸{m/a/Power", 'this "{" has no "}".'],
    ["1 + ▸Power", '"Power" is not known. A point is written in braces'],
    ["1 + ▸1e999", "out of range"],
    ["1 / ▸0", "it divides by zero."],
    ["▸constructor(1)", 'there is no function "constructor".'],
    ["▸__proto__", "is not known"],
    ['▸"a".length', "this is not a number, a text, a point or a function."],
    ["{m/a/Name}▸.constructor", '"." is not expected here.'],
    ["▸abs(1)(2)", "this is not a number"],
    ["▸{constructor}", 'there is no point "constructor".'],
    ["▸{m/a/toString}", 'there is no point "m/a/toString".'],
    ["1 + ▸maen(1)", 'Did you mean "mean"?'],
    ["▸round(1, 2, 3)", "round() takes 1 or 2 arguments, and has 3."],
    ["▸sum()", "sum() takes at least 1 argument, and has 0."],
    ["1 + ▸{m/a/Powr}", 'there is no point "m/a/Powr". Did you mean "m/a/Power"?'],
    ["1 + ▸{mm/a/power}", 'Did you mean "m/a/Power"?'],
    ["▸{devices/m/a/Power}", 'Did you mean "m/a/Power"?'],
    ["▸{m/a}", "It is a device"],
    ["▸{m/a/Reset}", "is write-only"],
    ["sum(▸{m/*/Powr})", 'no point matches "m/*/Powr". Did you mean "m/*/Power"?'],
    ["sum(▸{x/*/Power})", 'No device matches "x/*".'],
    ["sum(▸{calc/*})", 'no point matches "calc/*".'],
    ["1 + ▸{m/*/Energy}", "a glob gives a value for each of its points."],
    ["sum({m/*/Energy} * ▸{m/*/Energy})", "cannot take two globs"],
    ["sum(▸{m/*/Power})", "m/b/Power is in W, and m/a/Power is in kW."],
    ["1 + ▸{P}", "this is a cycle: calc/P needs calc/P."],
    ["1 + ▸{m/a/On}", '"+" needs a number, and m/a/On is true or false.'],
    ["true && ▸{m/a/Power}", "Compare it, as with != 0."],
    ["1 ▸< 2 < 3", '"<" needs a number, and this is true or false.'],
    ["{m/a/Name} == ▸1", "needs values of one type"],
    ['true ? 1 : ▸"x"', "needs values of one type"],
    ["bit(1, ▸64)", "from 0 to 63"],
    ['convert({m/a/Power}, ▸"kiloW")', 'the units "kiloW" are not known.'],
    ["rate(▸sum({m/*/Energy}))", "rate() needs a point or a glob."],
    ['rate({m/a/Energy}, ▸"2d")', "from 1s to 1d"],
    ["▸integral(integral(1))", "cannot hold another"],
    ["integral({m/a/Flow} ▸* 2)", "this may be in gpm, or in other units."],
    ["▸available({m/a/Power})", "only has a meaning inside sum()"],
  ]) {
    const expr = marked.replace("▸", "");
    const text = new Document(siteWith({ P: "EXPR" })).toString().replace("EXPR", () => `'${expr}'`);
    const { ok, problems } = await load(text);
    t.same([ok, problems.map((problem) => textAt(text, problem))], [false, [`${marked.split("▸")[1]}'`]], marked);
    t.match(problems[0]?.message, message);
  }
});

t.test("the place is right in every style of YAML, also when the file's tree is reused", async (t) => {
  const filler = fc.constantFrom(
    '"é" == "😀"',
    "'it' == \"it's\"",
    '"a\\\\b" != "\u0085"',
    "1  <\t2",
    "true\n",
    "true\n\n  ",
  );
  const style = fc.constantFrom("PLAIN", "QUOTE_SINGLE", "QUOTE_DOUBLE", "BLOCK_FOLDED", "BLOCK_LITERAL");
  const drawn = [fc.array(filler, { maxLength: 8 }), style, fc.integer({ min: 20, max: 80 }), fc.boolean()];
  const property = fc.asyncProperty(...drawn, async (fillers, type, lineWidth, isCrlf) => {
    const document = new Document(siteWith({ P: [...fillers, "{nowhere}", ...fillers].join(" && ") }));
    document.getIn(["devices", "calc", "points", "P", "expr"], true).type = type;
    const text = document.toString({ lineWidth, minContentWidth: 0 }).replaceAll("\n", isCrlf ? "\r\n" : "\n");
    const first = await load(text);
    const again = await load(text, {}, { running: first.cache });
    return [first, again].every(
      ({ problems }) => problems.length === 1 && /^\{[n\\]|^\{$/.test(textAt(text, problems[0])),
    );
  });
  await t.resolves(fc.assert(property, { seed: 22, numRuns: 120 }));
  const head = "devices:\n  calc:\n    driver: computed\n    points:\n";
  const text = `${head}      A: { expr: &e !!str "\\x31\\u0020+\\t\\\n        \\U00000032 + {no}" }\n      B: { expr: *e }\n`;
  t.same(
    (await load(text)).problems.map((problem) => textAt(text, problem)),
    ['{no}" }', '{no}" }'],
  );
  t.match((await load(`${head}      A:\n        expr: {a/b}\n`)).lines, [/must be an expression in quotes/]);
});

t.test("a registry can hold expressions, and a fault names its cell and character", async (t) => {
  const site = { devices: { ...METERS, calc: { driver: "computed", registry: "r.csv" } } };
  const good = await load(site, { "r.csv": 'name,expr,units\nP,"max({m/a/Power}, 0)",W\n' });
  t.match(good.site.devices.get("calc").points, { P: { units: "W", type: "float" } });
  const bad = await load(site, { "r.csv": "name,units,formula\nP,W,1 + {no}\n" });
  t.match(bad.lines, [/^r.csv:2:3 {2}"formula" of point P, at character 5: there is no point "no"/]);
});

t.test("a cycle is reported once, and a fault is not blamed on the points that read it", async (t) => {
  const { lines } = await load({ devices: { a: calc({ X: "{b/Y}", Z: "{X}" }), b: calc({ Y: "sum({a/[X]})" }) } });
  t.same(lines.length, 1);
  t.match(lines[0], "this is a cycle: b/Y needs a/X needs b/Y.");
  const faulty = await load({
    devices: { m: meter({ P: { type: "no" } }), calc: calc({ A: "{m/P}", B: "{A} + {x} + {y}" }) },
  });
  t.match(faulty.lines, [/"type" of point P/, /no point "x"/, /no point "y"/]);
  t.equal(faulty.lines.length, 3);
});

t.test("a glob leaves out its own point, and a name with brackets is no glob", async (t) => {
  const { lines, site } = await load(siteWith({ Energy: "sum({*/Energy})", T: "{m/a/Temp [1]}", N: "count({m/a/*})" }));
  t.same(lines, []);
  const { plans, points } = site.devices.get("calc");
  t.same([plans.Energy.args.length, plans.N.args.length], [2, 6]);
  t.match(points, { Energy: { units: "kWh" }, N: { type: "integer" } });
});

t.test("a reload checks an unchanged expression against the points that have changed", async (t) => {
  const { cache } = await load(siteWith({ P: "{m/b/Power}" }));
  const { lines } = await load(
    { devices: { "m/a": METERS["m/a"], calc: calc({ P: "{m/b/Power}" }) } },
    {},
    { running: cache },
  );
  t.match(lines, [/there is no point "m\/b\/Power"/]);
});

t.test("the interval is that of the quickest input or point, unless one is given", async (t) => {
  for (const [points, keys, expected] of [
    [{ P: "{m/a/Power}" }, {}, 10_000],
    [{ P: "{m/a/Power}" }, { interval: "5m" }, 300_000],
    [{ P: { expr: "{m/a/Power}", interval: "2s" } }, {}, 2000],
    [{ P: "1" }, {}, 60_000],
  ]) {
    const { site, lines } = await load(siteWith(points, keys));
    t.same([site.devices.get("calc").interval, lines], [expected, []]);
  }
});

t.test("a counter that is made from meters' readings is warned of", async (t) => {
  const linesOf = async (expr, counter = true) =>
    (await load(siteWith({ Sum: "sum({m/*/Energy})", E: { expr, counter } }))).lines;
  t.match(await linesOf("{Sum}"), [/warning: point E is marked as a counter, and is made from 2 readings/]);
  t.match(await linesOf("{m/a/Energy} * 2"), [/warning: .* m\/a\/Energy rolls over at 1000/]);
  t.match(await linesOf("{m/a/On}"), [/its value is not a number/]);
  t.match(await linesOf("rate({m/a/Power})", false), [/warning: .* m\/a\/Power is not marked as a counter/]);
  t.same(await linesOf("{m/a/Energy} * 2", { rollover: 2000 }), []);
  t.same(await linesOf("integral({m/a/Power}) + integral(rate({m/b/Energy}))"), []);
});

t.test(
  "a rate is refused of what has no time of its own, and a stale_after that no input meets is warned of",
  async (t) => {
    const counters = { Sum: "sum({m/*/Energy})", Total: "integral({m/a/Power})", Twice: "2 * {m/b/Energy}" };
    const linesOf = async (R, keys) =>
      (await load(siteWith({ ...counters, R }, keys))).lines.filter((line) => !/not marked/.test(line));
    t.match(await linesOf("rate({Sum})"), [/cannot follow calc\/Sum, which moves with several polls/]);
    t.match(await linesOf("rate({Total})"), [/cannot follow calc\/Total, which comes from an integral/]);
    t.same(await linesOf("rate({Twice})"), []);
    t.match(await linesOf("1", { stale_after: "2s" }), {
      length: 1,
      0: /warning: .* is read every 10s, so it is stale between/,
    });
  },
);

t.test("keys for writing are refused", async (t) => {
  const { lines } = await load(siteWith({ A: { expr: "1", writable: true }, B: { expr: "1", max: 5 } }));
  t.match(lines, [
    /"writable" of point A cannot be true, since the point is computed/,
    /"max" of point B limits writes/,
  ]);
});

t.test("each limit holds, and what is just within it loads", async (t) => {
  const faultOf = async (points, more = {}) =>
    (await load({ devices: { ...more, calc: calc(points) } })).lines[0] ?? "none";
  const chain = (length) => Object.fromEntries(Array.from({ length }, (_, n) => [`P${n}`, n ? `{P${n - 1}}` : "1"]));
  const reversed = (points) => Object.fromEntries(Object.entries(points).reverse());
  for (const points of [
    { P: `${"(".repeat(200)}1${")".repeat(200)}` },
    { P: `1${"+1".repeat(200)}` },
    chain(32),
    reversed(chain(32)),
  ])
    t.equal(await faultOf(points), "none");
  for (const P of [
    "(".repeat(7000),
    "-".repeat(7000),
    "abs(".repeat(1900),
    `1${"+1".repeat(3900)}`,
    `${"1?1:".repeat(1900)}1`,
  ])
    t.match(await faultOf({ P }), "more than 200 levels deep");
  t.match(await faultOf({ P: "1".padEnd(8001) }), "longer than 8,000 characters");
  for (const points of [chain(33), reversed(chain(3000))]) t.match(await faultOf(points), "a chain of more than 32");
  const wide = { m: meter(Object.fromEntries(Array.from({ length: 2000 }, (_, n) => [`P${n}`, {}]))) };
  t.match(await faultOf({ P: `sum(${Array(6).fill("{m/*}")})` }, wide), "more than 10,000 points");
  t.match(await faultOf({ P: "count({m/*} > mean({m/*}))" }, wide), "more than 100,000 terms");
  const sums = Object.fromEntries(Array.from({ length: 101 }, (_, n) => [`P${n}`, "sum({m/*})"]));
  t.match(await faultOf(sums, wide), "the site's expressions have more than 200,000 terms");
});

t.test("a mix of units is seen through a computed point that states none", async (t) => {
  const { lines } = await load(siteWith({ Twice: "{m/b/Power} * 2", Sum: "{m/a/Power} + {Twice}" }));
  t.match(lines, [/warning: .* calc\/Twice is in W, and m\/a\/Power is in kW/]);
});

t.test("only a site with a computed device loads the language", async (t) => {
  const script = `const { load } = await import("${import.meta.dir}/../../support/sites.ts");
    for (const device of ${JSON.stringify([meter({ P: {} }), calc({ P: "1" })])}) {
      await load({ devices: { device } });
      console.log(String(Object.keys(require.cache).some((path) => /jsep|src.expressions/.test(path))));
    }`;
  t.equal(execFileSync(process.execPath, ["-e", script], { encoding: "utf8" }), "false\ntrue\n");
});
