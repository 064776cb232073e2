// 30 units of 10 registers ask more of an RS-485 line than it can carry. Arguments: baud rates.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { installation } from "../support/binary.ts";
import { launch } from "../support/processes.ts";
import { RIG } from "./farm.ts";
import { bench, pollTotal, report, runAsService } from "./measure.ts";

const [UNITS, REGISTERS, SECONDS] = [30, 10, 20];
const points = Object.fromEntries(Array.from({ length: REGISTERS }, (_, address) => [`R${address}`, { address }]));
const devices = Object.fromEntries(
  Array.from({ length: UNITS }, (_, n) => [
    `unit${n + 1}`,
    { driver: "modbus", serial: "line", unit: n + 1, interval: "50ms", points },
  ]),
);

for (const baud of process.argv.length > 2 ? process.argv.slice(2).map(Number) : [9600, 19_200, 38_400, 115_200]) {
  const plenum = installation(bench);
  const [program, path] = ["rs485-line", "line"].map((name) => join(plenum.folder, name));
  execFileSync("gcc", ["-O2", join(RIG, "rs485-line.c"), "-o", program]);
  const line = launch(bench, program, [path, String(baud)]);
  plenum.writeSite({ serial: { line: { path, baud } }, devices });
  const gateway = await runAsService(plenum);
  await Bun.sleep(5000);
  const first = await plenum.json("status");
  await Bun.sleep(1000 * SECONDS);
  const last = await plenum.json("status");
  await gateway.stop();
  await line.stop("SIGTERM");
  const character = 10_000 / baud;
  const allowed = 1000 / ((8 + 5 + 2 * REGISTERS) * character + 2 * (baud > 19_200 ? 1.75 : 3.5 * character));
  const rate = (1000 * (pollTotal(last, "polls") - pollTotal(first, "polls"))) / (last.now - first.now);
  report(`RS-485 at ${baud} baud`, {
    "polls a second": rate,
    "per cent of what the wire allows": (100 * rate) / allowed,
    "failed polls": pollTotal(last, "failed_polls"),
    "requests sent before the silence had passed": Number(line.stdout),
  });
}
await bench.end();
