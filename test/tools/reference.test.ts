import { readFileSync } from "node:fs";
import t from "tap";
import { referenceText } from "../../src/tools/release/reference.ts";

t.test('docs/reference.md is what "npm run reference" writes', async (t) => {
  const text = await referenceText();
  t.equal(readFileSync(new URL("../../docs/reference.md", import.meta.url), "utf8"), text);
  t.match(text, "| `commit_interval` | time, 50ms to 1h | `5s` |");
});
