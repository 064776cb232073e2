// The long form of the soak test. Arguments: days, and a seed.
import { soak } from "../soak/simulation.ts";
import { bench, report } from "./measure.ts";

const [days = 30, seed = 1] = process.argv.slice(2).map(Number);
const { broken, counts, log } = await soak(bench, { days, seed });
report(`${days} simulated days, from the seed ${seed}`, { ...counts, "broken promises": broken.length });
if (broken.length > 0) {
  console.error([...log.slice(-80), ...broken].join("\n"));
  process.exitCode = 1;
}
await bench.end();
