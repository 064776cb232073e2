import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { runningSurface, sourceSurface } from "../release/surface.ts";

t.test("no command, flag, site key, route, RPC method, metric or export of the release has gone", async (t) => {
  const released = readFileSync(join(import.meta.dir, "../release/surface.txt"), "utf8")
    .trim()
    .split("\n");
  const present = new Set([...(await sourceSurface(join(import.meta.dir, "../.."))), ...(await runningSurface(t))]);
  for (const [kind, items] of Map.groupBy(released, (item) => item.split(" ")[0]))
    t.strictSame(
      items.filter((item) => !present.has(item)),
      [],
      `all ${items.length} of the kind "${kind}" are there`,
    );
});
