import { parse } from "csv-parse/sync";
import fc from "fast-check";
import t from "tap";
import { ContentsParser } from "../../../agents/core/config-store/contents.ts";
import { attempt } from "../../../src/common/errors.ts";
import { toJson } from "../../../src/common/json.ts";

t.test("a CSV that is parsed in pieces gives the rows that it gives whole", async (t) => {
  const piece = fc.constantFrom("a", "b", "é😀", ",", ",", "\n", "\r\n", '"x,\ny"', " ", "long".repeat(100));
  const text = fc.tuple(fc.constantFrom("", "\ufeff"), fc.array(piece, { maxLength: 60, size: "max" }));
  const property = fc.asyncProperty(text, async ([start, pieces]) => {
    const data = start + pieces.join("");
    const options = { columns: true, bom: true, relax_column_count: true, skip_empty_lines: true };
    const whole = attempt(() => parse(data, options)) ?? "ValueError";
    const inPieces = await new ContentsParser().parse({ name: "c", type: "csv", data }).catch(({ code }) => code);
    return toJson(inPieces) === toJson(whole);
  });
  await t.resolves(fc.assert(property, { seed: 1, numRuns: 500 }));
});
