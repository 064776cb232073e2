// A site's own code, as `importFile` loads it and as `bundle` packs it.
import { join } from "node:path";
import t from "tap";
import { bundle } from "#host/bundle.ts";
import { importFile, offerModule } from "#host/modules.ts";
import { scratch, writeFiles } from "../support/scratch.ts";

offerModule("plenum", { twice: (n) => 2 * n });

const RICH = {
  "main.ts": `import { twice, type Absent } from "plenum";
    import { basename } from "node:path";
    import os from "os";
    import { Kind, Box } from "./types";
    import { near } from "./near.js";
    import { inner } from "./folder";
    import data from "./data.json";
    import note from "./note.txt";
    import old from "./old.cjs";
    import { common } from "common-package";
    import { modern } from "modern-package";
    import { disposed, Space } from "./recent.ts";
    const { late } = await import("./late.ts");
    const sum: number = twice(new Box(Kind.Second).size) satisfies number;
    export default [sum, basename("/a/b"), os.EOL, near, inner, data.a, note, old.name, common, modern, disposed, Space.x, late];`,
  "types.ts": "export enum Kind { First = 1, Second } export class Box { constructor(readonly size: number) {} }",
  "near.ts": 'export const near = "near";',
  "folder/index.ts": 'export const inner = "inner";',
  "data.json": '{"a": 7}',
  "note.txt": "note",
  "old.cjs": 'module.exports = { name: require("node:path").sep };',
  "late.ts": 'export const late = await Promise.resolve("late");',
  "recent.ts": `export { Space } from "./space.ts";
    export let disposed: string = "no";
    { using _ = { [Symbol.dispose]() { disposed = "yes"; } }; }`,
  "space.ts": 'export namespace Space { export const x = "x"; }',
  "node_modules/common-package/index.js": 'exports.common = require("path").delimiter;',
  "node_modules/modern-package/package.json": '{"type": "module", "exports": {"import": "./m.js"}}',
  "node_modules/modern-package/m.js": 'export const modern = "modern";',
};
const RICH_RESULT = [4, "b", "\n", "near", "inner", 7, "note", "/", ":", "modern", "yes", "x", "late"];

const load = async (folder, version = "1", name = "main.ts") => (await importFile(join(folder, name), version)).default;

t.test("TypeScript runs with the agent API, its own files, packages, await at the top and using", async (t) => {
  t.same(await load(scratch(t, RICH)), RICH_RESULT);
});

t.test("a bundle has all of that in one file, which runs elsewhere", async (t) => {
  const folder = scratch(t, RICH);
  const { code, sources } = await bundle(join(folder, "main.ts"));
  t.same(await load(scratch(t, { "agent.js": code }), "1", "agent.js"), RICH_RESULT);
  t.ok(["main.ts", "late.ts", "data.json"].every((name) => sources.includes(join(folder, name))));
  writeFiles(folder, { "near.ts": "\n\nexport const = 1;" });
  await t.rejects(bundle(join(folder, "main.ts")), /\(near.ts, line 3\)$/);
  writeFiles(folder, { "main.ts": 'import logo from "./logo.png"; export default logo;', "logo.png": "x" });
  await t.rejects(bundle(join(folder, "main.ts")), /cannot be bundled/);
});

t.test("a file knows its own place, and may be CommonJS or a bundle of the first release", async (t) => {
  const folder = scratch(t, {
    "main.ts": 'export default [import.meta.url, import.meta.dirname, __dirname, require("plenum").twice(1)];',
    "common.js": 'module.exports = require("plenum").twice(2);',
    "agent.js":
      '// @bun\nvar __require = import.meta.require;\nvar a = __require("path").sep;\nexport {\n  a as default\n};',
  });
  const [url, ...rest] = await load(folder);
  t.same([url.split("?")[0], ...rest], [`file://${folder}/main.ts`, folder, folder, 2]);
  t.same([await load(folder, "1", "common.js"), await load(folder, "1", "agent.js")], [4, "/"]);
});

t.test("a file is read again for a new version, and files that load at once share what they import", async (t) => {
  const main = (n) => `import { shared } from "./shared.ts"; export default [${n}, shared];`;
  const folder = scratch(t, { "main.ts": main(1), "other.ts": main(3), "shared.ts": "export const shared = {};" });
  const [first, other] = await Promise.all([load(folder), load(folder, "1", "other.ts")]);
  writeFiles(folder, { "main.ts": main(2) });
  t.equal(await load(folder), first);
  t.same([(await load(folder, "2"))[0], other[0]], [2, 3]);
  t.equal(first[1], other[1]);
});

t.test("a fault is told with its line, and a file that was missing is found once it is there", async (t) => {
  const folder = scratch(t, {
    "main.ts": "const a: number = 1;\n\nconst = 2;",
    "open.ts": "const x = {;\nexport default x;",
    "plain.js": "\nlet = = 1;",
    "throws.ts": 'interface Unused {\n  a: 1;\n}\nexport default () => {\n  throw new Error("here");\n};',
    "lacks.ts": 'export { default } from "./missing.ts";',
    "unknown.ts": 'import { thrice } from "plenum"; export default thrice;',
  });
  await t.rejects(load(folder), /\(line 3\)$/);
  await t.rejects(load(folder, "1", "open.ts"), /\(line 1\)$/);
  await t.rejects(load(folder, "1", "plain.js"), /\(line 2\)$/);
  t.throws(await load(folder, "1", "throws.ts"), { stack: new RegExp(`${folder}/throws.ts(\\?1)?:5:`) });
  await t.rejects(load(folder, "1", "unknown.ts"), /thrice/);
  await t.rejects(load(folder, "1", "lacks.ts"), /Cannot find module '.\/missing.ts'/);
  writeFiles(folder, { "missing.ts": "export default 5;" });
  t.equal(await load(folder, "2", "lacks.ts"), 5);
});

t.test("after a failure in one branch of its imports, a corrected file loads with the other branches", async (t) => {
  const chain = Object.fromEntries(
    [1, 2, 3, 4].map((n) => [`link${n}.ts`, `export { end } from "./link${n + 1}.ts";`]),
  );
  const main = (more) => `import { end } from "./link1.ts"; import "os"; ${more} export default end;`;
  const folder = scratch(t, { ...chain, "link5.ts": 'export const end = "end";' });
  for (const [version, fault] of [
    'import "./none.ts";',
    'import { none } from "./link3.ts"; none();',
    "throw new Error();",
  ].entries()) {
    writeFiles(folder, { "main.ts": main(fault) });
    await t.rejects(load(folder, String(version)));
  }
  writeFiles(folder, { "main.ts": main("") });
  t.equal(await load(folder, "good"), "end");
});
