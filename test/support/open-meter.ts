import { startDrivers } from "../../src/gateway/start-drivers.ts";
import { ENDPOINTS, field } from "./field.ts";
import { loadDevice } from "./sites.ts";

/** Loads one Modbus device, and opens it as the gateway does. `registers` has the words from each holding address on. */
export async function openMeter(keys, registers, files) {
  const { site, lines, points } = await loadDevice(keys, files);
  if (lines.length > 0) throw new Error(lines.join("\n"));
  const line = field(ENDPOINTS.TCP);
  for (const [address, words] of Object.entries(registers)) line.unit().setWords("holding", Number(address), words);
  const config = site.devices.get("d");
  const device = startDrivers(line.clock, line).open("d", config, {});
  return { line, config, points, read: (names) => line.settle(device.read(names, names === undefined)) };
}

/** Each case is a site that is being loaded, and the one problem that it has. */
export async function haveOneProblem(t, cases) {
  for (const [loading, message] of cases) {
    const { ok, lines } = await loading;
    t.ok(lines.length === 1 && message.test(lines[0]), String(message), { lines });
    t.equal(ok, message.source.includes("warning"), `whether it loads, with ${message}`);
  }
}
