// Sites of many points, as `{ site, files }`. Their Modbus devices are all on one port of this machine.
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";

const range = (length, itemAt) => Array.from({ length }, (_, at) => itemAt(at));
const header = (name, port) =>
  `  ${name}:\n    driver: modbus\n    host: 127.0.0.1\n    port: ${port}\n    interval: 60s\n    addressing: offset\n`;

/** It is polled often, so it shows when the event loop is held up. */
export const PULSE = "devices:\n  pulse: { driver: fake, interval: 100ms, points: { Beat: { value: 1 } } }\n";

/** Every point is written in the site file, in about 55 bytes. No two devices have the same points. */
export function inlineSite(devices, points, port, units = "kW") {
  const point = (device, at) => `      D${device}Point${at}: { address: ${at}, scale: 0.1, units: ${units} }\n`;
  const device = (n) => `${header(`floor/d${n}`, port)}    points:\n${range(points, (at) => point(n, at)).join("")}`;
  return { site: PULSE + range(devices, device).join(""), files: {} };
}

export const registry = (name, points, units = "kW") =>
  `name,address,type,scale,units,notes\n${range(points, (at) => `${name}Point${at},${at},int16,0.1,${units},Point ${at} of the plant\n`).join("")}`;

/** The devices take the registries in turn. */
export function registrySite(devices, points, port, { registries = devices, units = "kW" } = {}) {
  const device = (n) => `${header(`plant/d${n}`, port)}    registry: r${n % registries}.csv\n`;
  return {
    site: PULSE + range(devices, device).join(""),
    files: Object.fromEntries(range(registries, (n) => [`r${n}.csv`, registry(`R${n}`, points, units)])),
  };
}

/** Answers every Modbus read with registers that hold 257. Gives its port. */
export async function modbusServer(t) {
  const server = createServer((socket) => {
    socket.on("error", () => undefined);
    socket.on("data", (request) => {
      const size = 2 * request.readUInt16BE(10);
      const reply = Buffer.alloc(9 + size, 1);
      request.copy(reply, 0, 0, 8);
      reply.writeUInt16BE(3 + size, 4);
      reply[8] = size;
      socket.write(reply);
    });
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  t.teardown(() => void server.close());
  return server.address().port;
}

/** MiB that were resident at most since the last call. */
export function takePeak(pid) {
  const peak = Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
  writeFileSync(`/proc/${pid}/clear_refs`, "5");
  return Math.round(peak);
}

/** Milliseconds: the longest time without a poll of the pulse, from a time in ISO form until now. */
export async function longestGap(plenum, from) {
  const now = Date.now();
  await plenum.output("rpc", "platform.historian", "flush");
  const { values } = await plenum.json("rpc", "platform.historian", "query", '"pulse/Beat"', `"${from}"`);
  const times = [Date.parse(from), ...values.map(([stamp]) => Date.parse(stamp)), now];
  return Math.max(...times.slice(1).map((next, at) => next - times[at]));
}
