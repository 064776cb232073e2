import { statfsSync } from "node:fs";
import t from "tap";
import { defaultMaxSize, defaultSizeFor } from "../../src/store/default-size.ts";
import { scratch } from "../support/scratch.ts";

const EMMC = 3_743_000_000;

t.test("the default limit is a quarter of the disk, up to 2 GB", async (t) => {
  t.same(
    [1_800_000_000, EMMC, 8e9, 64e9].map((disk) => defaultSizeFor(disk, 0)),
    [450e6, 935e6, 2e9, 2e9],
  );
  const { blocks, bsize } = statfsSync(scratch(t));
  t.equal(defaultMaxSize(`${scratch(t)}/no/home/yet/history.db`), defaultSizeFor(blocks * bsize, 0));
});

t.test("a full history keeps its limit, and a larger one from before is not cut down", async (t) => {
  t.same(
    [935e6, 940e6, 1.5e9].map((history) => defaultSizeFor(EMMC, history)),
    [935e6, 935e6, 2e9],
  );
  t.equal(defaultSizeFor(0, 0), 2e9, "a file system that tells no size");
});
