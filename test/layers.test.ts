// Biome refuses cycles between files. This keeps the folders in the order of the table in docs/architecture.md.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import t from "tap";

const root = join(import.meta.dir, "..");
const read = (path) => readFileSync(join(root, path), "utf8");
const rows = /^\| Folder \|.*\n.*\n((?:\|.*\n)+)/m.exec(read("docs/architecture.md"))[1].trim().split("\n");
const order = rows.flatMap((row) => [...row.split("|")[1].matchAll(/`(.+?)`/g)].map(([, name]) => name));
const rankOf = (path) => order.findIndex((name) => path === name || path.startsWith(`${name}/`));

const files = [...new Bun.Glob("{src,agents}/**/*.{ts,tsx}").scanSync(root)];
const imports = files.flatMap((from) =>
  [...read(from).matchAll(/(?:^(?:import|export)( type)?\s[^;"]*?from |import\()"(\.[^"]+\.tsx?)"/gm)]
    .map(([, type, path]) => ({ from, to: join(dirname(from), path), isType: Boolean(type) }))
    .filter(({ to }) => files.includes(to)),
);
const named = (found) => found.map(({ from, to }) => `${from} imports ${to}`);

t.test("each folder imports only from those below it", async (t) => {
  t.ok(imports.length > files.length);
  t.same(
    files.filter((file) => rankOf(file) < 0),
    [],
    "each file is in the table",
  );
  t.same(named(imports.filter(({ from, to }) => rankOf(to) < rankOf(from))), []);
});

t.test("an agent takes only types from another", async (t) => {
  const agentOf = (path) => /^agents\/([^/]+)/.exec(path)?.[1];
  // The console runs in a browser, where it cannot meet an agent on the bus.
  const running = imports.filter(({ from, isType }) => !isType && !from.startsWith("agents/web/console/"));
  t.same(named(running.filter(({ from, to }) => agentOf(from) && agentOf(to) && agentOf(from) !== agentOf(to))), []);
});
