import t from "tap";
import { registry } from "../support/large-sites.ts";
import { load, loadRegistry } from "../support/sites.ts";

const SITE = `serial: { bus: { path: /dev/serial/by-id/a, baud: 9600 } }
bacnet: { lan: { address: 127.0.0.1/8 } }
devices:
  a: { driver: modbus, host: 127.0.0.1, registry: r.csv }
  b: { driver: modbus, serial: bus, registry: r.csv, points: { Own: { address: 90 } } }
  c: { driver: modbus, host: 127.0.0.1, registry: s.csv }
  d: { driver: bacnet, device_id: 7, points: { T: { object: "analogInput:1" } } }
  e: { driver: fake, points: &own { P: { value: 1 } } }
  f: { driver: fake, points: *own }
`;
const FILES = { "r.csv": registry("R", 3), "s.csv": registry("S", 3) };
const reload = (before, site, files = {}) => load(site, { ...FILES, ...files }, { running: before.cache });
const sameIn = (before, after, partOf) =>
  [...after.site.devices].flatMap(([path, device]) =>
    partOf(device) === partOf(before.site.devices.get(path)) ? [path] : [],
  );

t.test("a reload keeps the very objects of what has not changed", async (t) => {
  const first = await load(SITE, FILES);
  t.same(first.lines, []);
  t.equal(first.site.devices.get("e").points, first.site.devices.get("f").points);
  const again = await reload(first, SITE);
  t.equal(again.cache.tree, first.cache.tree);
  t.same(
    sameIn(first, again, (device) => device),
    [..."abcdef"],
  );
  const edited = await reload(again, SITE.replace("a: { ", "a: { interval: 5s, "), { "s.csv": registry("S", 4) });
  t.same(
    sameIn(first, edited, (device) => device),
    [..."bdef"],
  );
  t.same(
    sameIn(first, edited, ({ points }) => points),
    [..."abdef"],
  );
});

t.test("a reload gives the devices and problems that a fresh load does, whatever has changed", async (t) => {
  const overlapping = { "r.csv": `${FILES["r.csv"]}Again,1,int16,,,\n` };
  const ownOverlap = SITE.replace("address: 90", "address: 1");
  const edits = [
    [SITE.replace("9600", "19200")],
    [SITE.replace("9600", "fast")],
    [SITE.replace("127.0.0.1/8", "127.0.0.1/8, object_id: 7")],
    [SITE.replace("127.0.0.1/8", "127.0.0.1/8, min_priority: 10")],
    [SITE.replace("value: 1", "value: 2")],
    [SITE.replace("value: 1", "value: 0")],
    [SITE.replace("value: 1", "value: -0")],
    [`driver: { publish_depth_first: true }\n${SITE}`],
    [`${SITE}  A: { driver: fake, points: { r0point1: {}, rpoint1: {} } }\n`],
    [SITE, { "r.csv": registry("R", 3, "W") }],
    [SITE, { "r.csv": undefined }],
    [SITE, overlapping],
    [SITE.replace(/ {2}a: .*\n/, ""), overlapping],
    [ownOverlap],
    [`# moved down\n${ownOverlap}`],
    ...["windows-1250", "windows-1252"].map((page) => [
      `encoding: ${page}\n${SITE}`,
      { "s.csv": Buffer.from(registry("S", 1, "\xe8"), "latin1") },
    ]),
    [SITE],
  ];
  const outcomeOf = ({ lines, site }) => [lines, [...site.devices]];
  let before = await load(SITE, FILES);
  const first = before;
  for (const [at, [site, files]] of edits.entries()) {
    const fresh = await load(site, { ...FILES, ...files });
    for (const running of [first, before])
      t.ok(Bun.deepEquals(outcomeOf(await reload(running, site, files)), outcomeOf(fresh), true), `edit ${at}`);
    before = fresh;
  }
});

t.test("a topic that two devices would share is found, also where one of them is unchanged", async (t) => {
  const one = "devices:\n  a: { driver: fake, points: { b/c/P: {} } }\n";
  const first = await load(one);
  for (const [device, topic] of [
    ["A/b: { driver: fake, points: { C/p: {} } }", "A/b/C/p"],
    ["a/b/c: { driver: fake, points: { P: {} } }", "a/b/c/P"],
    ["A: { driver: fake, points: { b/c/P: {} } }", "A/b/c/P"],
  ])
    t.match((await reload(first, `${one}  ${device}\n`)).lines, {
      length: 1,
      0: new RegExp(`^site.yaml:3:\\d+ +the topic ${topic} is already that of point b/c/P \\(line 2\\)`),
    });
  t.same((await reload(first, `${one}  a/b: { driver: fake, points: { Q: {} } }\n`)).lines, []);
});

t.test(
  "a long registry keeps each row and its line, with cells of several lines and blank rows among them",
  async (t) => {
    for (const count of [199, 200, 601]) {
      const rows = Array.from({ length: count }, (_, at) => `Pé${at},${at},"two\nlines"\n${at % 7 ? "" : "\n"}`);
      const text = `A title\nname,address,notes\n${rows.join("")}`;
      t.same(
        Object.entries((await loadRegistry(text.trimEnd())).points).map(([name, { address }]) => `${name} ${address}`),
        rows.map((_, at) => `Pé${at} ${at}`),
      );
      t.match((await loadRegistry(`${text}Last,x,\n`)).lines, [`r.csv:${text.split("\n").length}:2 `]);
      t.match((await loadRegistry(`${text}Last,"x,\n`)).lines, [`r.csv:${text.split("\n").length}:1  a quote`]);
    }
  },
);

t.test("a set with more keys than the limit is refused", async (t) => {
  const { lines } = await load(Array.from({ length: 50_001 }, (_, at) => `k${at}: 1\n`).join(""));
  t.same(lines, ["site.yaml:1:1  the file is refused: the set on line 1 has more than 50000 keys."]);
});
