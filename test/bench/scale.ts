// 100,000 readings a second from the libmodbus farm. Arguments: devices, and interval and duration in seconds.
import { installation } from "../support/binary.ts";
import { farm } from "./farm.ts";
import { bench, measurePolling, report, runAsService } from "./measure.ts";

const [count = 1000, interval = 1, seconds = 150] = process.argv.slice(2).map(Number);
const plenum = installation(bench, { devices: await farm(count, interval) });
report(
  `${count} Modbus TCP devices of 100 points every ${interval} s`,
  await measurePolling(plenum, await runAsService(plenum), 60, seconds),
);
await bench.end();
