import t from "tap";
import { BINARY } from "../support/binary.ts";
import { needs } from "../support/needs.ts";
import { describe, sweep } from "../sweep/sweep.ts";

const SHORT_FORM = { binary: BINARY, seed: 1, trials: 72, failures: 12, jobs: 3 };

// Run by itself, a file has only the 30 seconds that tap gives.
t.setTimeout(300_000);

t.test(
  "failed writes, power cuts and flipped bits bring no wrong value, wrong write, stuck hold or silent loss",
  { ...needs("gcc"), timeout: 300_000 },
  async (t) => {
    const results = await sweep(SHORT_FORM);
    for (const kind of ["control", "failure", "cut", "flip", "removal"]) {
      const its = results.filter((result) => result.kind === kind);
      const failed = its.filter(({ faults }) => faults.length > 0).map((result) => describe(result, SHORT_FORM.seed));
      t.ok(its.length > 0, `${its.length} trials of the kind "${kind}" ran`);
      t.strictSame(failed, [], "and none failed");
    }
  },
);
