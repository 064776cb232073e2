import t from "tap";
import { factsOf } from "../../src/drivers/point-facts.ts";
import { imported, pointsOf, WIRE } from "../support/point-lists.ts";
import { load, loadRegistry } from "../support/sites.ts";
import { OPENPYXL, workbook } from "../support/workbooks.ts";

const tagsBy = (points) => Object.fromEntries(Object.entries(points).map(([name, { tags }]) => [name, tags]));
const [ACME, MARKERS] = [
  { floor: "3", tenant: "Acme" },
  { air: "true", temp: "true", zone: "true" },
];
const BACNET = { driver: "bacnet", address: "127.0.0.1" };

async function loadWith(keys, content) {
  const site = { bacnet: { lan: { address: "127.0.0.1/8" } }, devices: { d: { registry: "r.csv", ...keys } } };
  const { ok, lines, site: loaded } = await load(site, { "r.csv": content });
  return { ok, lines, tags: ok && tagsBy(Object.fromEntries(factsOf(loaded.devices.get("d")))) };
}

t.test("each driver's registry has tags", async (t) => {
  const modbus = { driver: "modbus", host: "127.0.0.1" };
  for (const [keys, header, cellsOf] of [
    [modbus, "name,address", (name, n) => `${name},${n}`],
    [modbus, "Volttron Point Name,Modbus Register,Writable,Point Address", (name, n) => `${name},>H,FALSE,${n}`],
    [BACNET, "name,object", (name, n) => `${name},analogInput:${n}`],
    [
      BACNET,
      "# keyname,device obj.-instance,object-name,object-type,object-instance",
      (name, n) => `k,7,${name},0,${n}`,
    ],
    [{ driver: "fake" }, "name,value", (name, n) => `${name},${n}`],
  ]) {
    const csv = `${header},Tags\n${cellsOf("A", 1)},tenant=Acme; floor=3\n${cellsOf("B", 2)},zone air temp\n${cellsOf("C", 3)},\n`;
    t.strictSame(
      await loadWith(keys, csv),
      { ok: true, lines: [], tags: { A: ACME, B: MARKERS, C: undefined } },
      header,
    );
  }
});

t.test("a registry that loaded before its tags were read still loads, with every point", async (t) => {
  for (const [csv, tags] of [
    ["name,address,tags\nA,1,zone,air,temp\nB,2,-", { A: MARKERS, B: undefined }],
    ["name;address;tags\nA;1;tenant=Acme;floor=3", { A: ACME }],
    ["name,address,tags,Tags\nA,1,tenant=Acme,floor=3", { A: ACME }],
    ["name,address,tags\nA,1,name address type", { A: { address: "true", name: "true", type: "true" } }],
    ["name,address,Tag,Tabs\nA,1,TT-101,x", { A: undefined }],
  ]) {
    const { lines, points } = await loadRegistry(csv);
    t.strictSame([lines, tagsBy(points)], [[], tags], csv);
  }
  const lone = await loadWith({ driver: "fake" }, "name,tags\nA,zone air temp\nB,\n");
  t.strictSame(lone, { ok: true, lines: [], tags: { A: MARKERS, B: undefined } });
});

t.test("what is no tag is left out, with one warning", async (t) => {
  const many = Array.from({ length: 40 }, (_, n) => `t${n}`).join(" ");
  const cells = ["zone (old) air temp", "__proto__=x", "a=1; a=2", "b=", many, "x".repeat(30_000), "=1+1"];
  const { ok, lines, points } = await loadRegistry(
    `name,address,tags\n${cells.map((cell, n) => `P${n},${n},${cell}`).join("\n")}`,
  );
  t.same([ok, lines.length, Object.keys(points).length], [true, 1, cells.length]);
  t.match(
    lines[0],
    /^r\.csv:2:3 .*"tags" of point P0 is not all used: the tag "\(old\)" is not one word.* 6 other rows/,
  );
  t.strictSame([points.P0.tags, points.P1.tags, points.P2.tags], [MARKERS, undefined, { a: "1" }]);
  t.equal(Object.keys(points.P4.tags).length, 32);
});

t.test("a workbook has tags, and an error in such a cell costs no point", OPENPYXL, async (t) => {
  const rows = [
    ["name", "address", "tags"],
    ["A", 1, "tenant: Acme\nfloor: 3"],
    ["B", 2, "#REF!"],
  ];
  const { ok, lines, points } = await loadRegistry(workbook({ Points: rows }));
  t.strictSame([ok, tagsBy(points)], [true, { A: ACME, B: undefined }]);
  t.match(lines, { length: 1, 0: /:3:3 .*"tags" of point B is not all used: the cell/ });
});

t.test("a vendor's list keeps its tags, in a form that no spreadsheet runs", async (t) => {
  const list = 'Name,Addr,Type,Tags\nA,5,U16,"tenant: Acme\nfloor: 3"\nB,6,U16,"=SUM(A1) zone,air,temp"\nC,7,U16,';
  t.strictSame(tagsBy(await pointsOf(t, list, WIRE)), { A: ACME, B: MARKERS, C: undefined });
  const { byName, notes } = await imported(t, list, WIRE);
  t.equal(byName.B.tags, "air; temp; zone");
  t.match(notes, [/^Row 4: not all of its tags are used, since the tag "=SUM\(A1\)"/]);
  const objects = await imported(t, "Name,Object,Haystack\nA,AI:1,zone air temp", { column: [["tags", "Haystack"]] });
  t.equal(objects.byName.A.tags, "air; temp; zone");
});
