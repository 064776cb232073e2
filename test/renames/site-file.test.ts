import t from "tap";
import { load } from "../support/sites.ts";

const device = (path, keys = "", points = "P: {}") => `  ${path}: { driver: fake, ${keys} points: { ${points} } }\n`;
const linesOf = async (devices, rest = "", files = {}) => (await load(`devices:\n${devices}${rest}`, files)).lines;

t.test("what is ambiguous is refused at its place", async (t) => {
  const cases = [
    [device("b", "renamed_from: b,"), /^site.yaml:2:36 .*device b is its own name/],
    [device("a") + device("b", "renamed_from: A,"), /^site.yaml:3:36 .*names A, which the site still has/],
    [
      device("b", "renamed_from: a,") + device("c", "renamed_from: [x, a],"),
      /^site.yaml:3:40 .*device c names a, and so does device b \(line 2\)/,
    ],
    [device("b", "renamed_from: a//x,"), /has a name that is empty/],
    [device("b", 'renamed_from: "",'), /^site.yaml:2:36 /],
    [device("b", "renamed_from: { a: 1 },"), /^site.yaml:2:22 /],
    [device("b", "renamed_from: record/x,"), /not among the topics of devices/],
    [
      device("b", "", "P: {}, Q: { renamed_from: P }"),
      /^site.yaml:2:59 .*point b\/Q names b\/P, which the site still has/,
    ],
    [device("b", "", "Q: { renamed_from: P }, R: { renamed_from: P }"), /and so does point b\/Q/],
    [device("b", "", "Q: { renamed_from: /P }"), /must be like \/DEVICE\/POINT/],
    [device("b", "", "Q: { renamed_from: /record/audit }"), /not among the topics of devices/],
    [device("b", "renamed_from: a,") + device("c", "", "Q: { renamed_from: /a/R }"), /Write \/b\/R\./],
  ];
  for (const [devices, wanted] of cases) {
    const { ok, lines } = await load(`devices:\n${devices}`);
    t.match([ok, lines.length, lines[0]], [false, 1, wanted]);
  }
});

t.test("an exchange, a list and a change of case are taken", async (t) => {
  const text = device("a", "renamed_from: b,") + device("b", "renamed_from: [a, x],") + device("c", "renamed_from: C,");
  const { lines, site } = await load(`devices:\n${text}`);
  t.same(lines, []);
  t.same(
    site.renames.devices.map(({ from, to }) => `${from}>${to}`),
    ["b>a", "a>b", "x>b"],
  );
});

t.test("a registry's column renames the point of each device that uses it", async (t) => {
  const text = "devices:\n  a: { driver: fake, registry: r.csv }\n  b: { driver: fake, registry: r.csv }\n";
  const { site } = await load(text, { "r.csv": "Name,Renamed From,Units\nQ,P,W\nR,,W\n" });
  t.same(site.renames.points, [
    { from: "a/P", to: "a/Q" },
    { from: "b/P", to: "b/Q" },
  ]);
  t.match((await load(text, { "r.csv": "Name,Renamed From,Units\nQ,R,W\nR,,W\n" })).lines[0], /^r.csv:2:2 .*still has/);
});

t.test("a reload finds a clash with a device that has not changed", async (t) => {
  const first = await load(`devices:\n${device("b", "renamed_from: a,")}`);
  const { lines } = await load(
    `devices:\n${device("a")}${device("b", "renamed_from: a,")}`,
    {},
    { running: first.cache },
  );
  t.match(lines, [/^site.yaml:3:36 .*still has/]);
});

t.test("too many are refused", async (t) => {
  const registry = `name,units\n${Array.from({ length: 101 }, (_, n) => `p${n},W`).join("\n")}`;
  const names = (prefix) => Array.from({ length: 100 }, (_, n) => prefix + n);
  const devices = Object.fromEntries(
    ["a", "b"].map((path) => [path, { driver: "fake", registry: "r.csv", renamed_from: names(path) }]),
  );
  t.match((await load({ devices }, { "r.csv": registry })).lines, [/20200 old topics, and the limit is 20000/]);
});

t.test("filters and agents that still have an old name get a warning", async (t) => {
  const lines = await linesOf(
    device("shop/new", "renamed_from: shop/old,", "Q: { renamed_from: P }"),
    `forward:
  one: { type: sqlite, path: a.db, topics: shop/old/* }
  two: { type: sqlite, path: b.db, exclude: "*/P" }
  fine: { type: sqlite, path: c.db, topics: shop/* }
agents:
  ear: { use: listener, prefix: devices/shop/old/all }
`,
  );
  t.match(lines, [
    /^site.yaml:4:44 {2}warning: .*matches shop\/old\/Q, and not its new name shop\/new\/Q, so that point no longer goes there/,
    /^site.yaml:5:45 {2}warning: .*so that point now goes there/,
    /^site.yaml:8:33 {2}warning: shop\/old is now shop\/new/,
  ]);
  t.equal(lines.length, 3);
});

t.test("a template's point is renamed by amending it, for that device alone", async (t) => {
  const meter = { driver: "modbus", host: "127.0.0.1", template: "eastron-sdm630" };
  const points = { ImportEnergy: { renamed_from: "kWh" } };
  const { lines, site } = await load({ devices: { a: { ...meter, unit: 1, points }, b: { ...meter, unit: 2 } } });
  t.same([lines, site.renames.points], [[], [{ from: "a/kWh", to: "a/ImportEnergy" }]]);
});

t.test("an expression that reads other points since a rename gets a warning", async (t) => {
  const calc = (path, keys, points) => device(path, keys, points).replace("fake", "computed");
  const lines = await linesOf(
    device("t/a", "renamed_from: t/b,") +
      device("t/b", "renamed_from: t/a,") +
      device("u/c", "renamed_from: t/c,") +
      calc("x", "renamed_from: y,", 'A: { expr: "{t/a/P}" }, B: { expr: "sum({t/*/P})" }, C: { expr: "{A}" }') +
      calc("y", "renamed_from: x,", 'A: { expr: "sum({?/?/P})" }'),
  );
  t.match(lines, [
    /^site.yaml:5:\d+ {2}warning: "expr" of point A: t\/a\/P is now another point, and the one that had this name is t\/b\/P/,
    /warning: "expr" of point B: "t\/\*\/P" matches t\/c\/P, and not its new name u\/c\/P/,
  ]);
  t.equal(lines.length, 2);
});
