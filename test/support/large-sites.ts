// Sites of many points, as `{ site, files }`. Their Modbus devices are all on one port of this machine.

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
