// `PLENUM_BINARY=RELEASED_BINARY bun test/release/make-surface.ts RELEASED_CHECKOUT` adds a release's items to surface.txt.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { bench } from "../bench/measure.ts";
import { runningSurface, sourceSurface } from "./surface.ts";

const file = join(import.meta.dir, "surface.txt");
const earlier = existsSync(file) ? readFileSync(file, "utf8").trim().split("\n") : [];
const items = new Set([
  ...earlier,
  ...(await sourceSurface(resolve(process.argv[2]))),
  ...(await runningSurface(bench)),
]);
writeFileSync(file, `${[...items].sort().join("\n")}\n`);
await bench.end();
