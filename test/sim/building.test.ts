import { execFile } from "node:child_process";
import { promisify } from "node:util";
import t from "tap";
import { Building } from "../../src/sim/building.ts";
import { serveModbus } from "../../src/sim/modbus-server.ts";
import { needs } from "../support/needs.ts";

t.test(
  "the zone follows set points that libmodbus writes, and the meter follows the load",
  needs("mbpoll"),
  async (t) => {
    const building = new Building();
    const { port, close } = await serveModbus(
      new Map([
        [1, building.rooftopUnit],
        [2, building.meterUnit],
      ]),
    );
    t.teardown(close);
    async function mbpoll(options, ...values) {
      const { stdout } = await promisify(execFile)("mbpoll", [
        "-0",
        "-1",
        "-o",
        "10",
        "-p",
        String(port),
        ...options.split(" "),
        "127.0.0.1",
        ...values,
      ]);
      return Number(/\]:\s+(\S+)/.exec(stdout)?.[1]);
    }
    let now = new Date(2026, 5, 7, 12).getTime();
    const zoneAfter = (minutes) => {
      for (const end = now + 60_000 * minutes; now < end; now += 1000) building.step(1000, now);
      return mbpoll("-t 3 -r 0").then((tenths) => tenths / 10);
    };
    const near = (value, wanted) => t.ok(Math.abs(value - wanted) < 1.2, `${value} is near ${wanted}`);
    near(await zoneAfter(10), 74);
    await mbpoll("-t 4:float -r 0", "70");
    near(await zoneAfter(10), 70);
    await mbpoll("-t 0 -r 0", "0");
    t.ok((await zoneAfter(10)) > 78, "it warms up with the unit off");
    near(await mbpoll("-a 2 -t 3:float -B -r 4"), 3.2);
    await t.rejects(mbpoll("-t 3 -r 50"), /Illegal data address/);
  },
);
