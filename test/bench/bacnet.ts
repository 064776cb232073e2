// The compiled binary polls simulated BACnet devices on loopback. Arguments: devices, points, interval and duration in seconds, and max_apdu_length.

import { Station } from "../../src/drivers/bacnet/station.ts";
import { systemClock } from "../../src/kernel/clock.ts";
import { SimulatedController } from "../../src/sim/bacnet-device.ts";
import { loopbackStation } from "../../src/sim/simulation.ts";
import { installation } from "../support/binary.ts";
import { bench, measurePolling, report, runAsService } from "./measure.ts";

const [deviceCount = 200, pointCount = 100, interval = 10, seconds = 300, largestApdu = 1476] = process.argv
  .slice(2)
  .map(Number);
/** Seconds for the compiler to settle, as it has in a gateway that runs for years. */
const WARM_UP = 30 * interval;

const TYPES = ["analogInput", "analogInput", "analogValue", "binaryInput", "multiStateValue"];
const objects = Array.from({ length: pointCount }, (_, n) => `${TYPES[n % TYPES.length]}:${n}`);
const sensors = [];
const devices = {};
for (let id = 0; id < deviceCount; id++) {
  const station = new Station(loopbackStation(1000 + id, `Device ${id}`), { clock: systemClock });
  const controller = new SimulatedController(station, systemClock);
  for (const object of objects) {
    const added = controller.add(object, { object, value: object.startsWith("analog") ? 72 : 1 });
    if (object.startsWith("analogInput")) sensors.push(added);
  }
  await station.layer.open();
  devices[`site/device${id}`] = {
    driver: "bacnet",
    address: `127.0.0.1:${station.layer.port}`,
    device_id: 1000 + id,
    interval,
    registry: "points.csv",
  };
}
setInterval(() => {
  for (const sensor of sensors) sensor.own = 60 + 20 * Math.random();
}, 1000 * interval);

const registry = ["name,object", ...objects.map((object, n) => `Point${n},${object}`)].join("\n");
const plenum = installation(
  bench,
  { bacnet: { lan: { address: "127.0.0.1/32:0", max_apdu_length: largestApdu } }, devices },
  { "points.csv": registry },
);
const gateway = await runAsService(plenum);

const figures = await measurePolling(plenum, gateway, WARM_UP, seconds);
report(
  `BACnet: ${deviceCount} devices of ${pointCount} points every ${interval} s, in APDUs of ${largestApdu} bytes`,
  figures,
);
await bench.end();
