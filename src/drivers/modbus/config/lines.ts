import { resolve } from "node:path";
import { formatDuration } from "../../../common/duration.ts";
import type { Steps } from "../../../common/steps.ts";
import type { LoadContext } from "../../load-context.ts";
import { wireKey } from "../channels.ts";
import { nameOf, type SerialEndpoint } from "../endpoint.ts";
import type { ModbusSettings } from "../modbus-device.ts";
import { lineOverload } from "./line-load.ts";
import type { LineKeys } from "./schema.ts";

export function readLines(
  lines: Record<string, LineKeys>,
  { document, folder, problems }: LoadContext,
): Map<string, SerialEndpoint> {
  const endpoints = new Map<string, SerialEndpoint>();
  for (const [name, { stop_bits, direction, ...line }] of Object.entries(lines)) {
    const path = resolve(folder, line.path);
    const at = document.locate(["serial", name, "path"]);
    const twin = [...endpoints.values()].find((other) => wireKey(other) === wireKey({ path }));
    if (twin) problems.error(at, `lines ${twin.name} and ${name} are the same port. Put their devices on one line.`);
    if (/^\/dev\/tty(USB|ACM)\d+$/.test(path)) {
      const advice = "Use its lasting name from /dev/serial/by-id or /dev/serial/by-path.";
      problems.warn(at, `${path} may be renumbered when the adapter is plugged in again, or at a reboot. ${advice}`);
    }
    if (/^COM\d+$/i.test(line.path))
      problems.error(at, `${line.path} is a Windows name. Look in /dev/serial/by-id for the port.`);
    const rts = direction && {
      rtsOnSend: direction.rts_on_send === "high",
      delayBefore: direction.delay_before,
      delayAfter: direction.delay_after,
    };
    endpoints.set(name, { kind: "serial", name, ...line, path, stopBits: stop_bits, direction: rts });
  }
  return endpoints;
}

/** Checks what follows from devices sharing a wire. */
export function* checkSharing(devices: [string, ModbusSettings][], { document, problems }: LoadContext): Steps {
  for (const sharers of Map.groupBy(devices, ([, { endpoint }]) => `${endpoint.kind} ${nameOf(endpoint)}`).values()) {
    const [firstPath, { endpoint }] = sharers[0] as [string, ModbusSettings];
    const overload = endpoint.kind === "serial" && (yield* lineOverload(endpoint, sharers));
    if (overload) problems.warn(document.locate(["serial", nameOf(endpoint)], "key"), overload);
    for (const [path, device] of sharers) {
      yield;
      if (JSON.stringify(device.endpoint) !== JSON.stringify(endpoint)) {
        const fault = `${path} and ${firstPath} share the connection to ${nameOf(endpoint)}, so they need the same "framing" and "echo".`;
        problems.error(document.locate(["devices", path], "key"), fault);
      }
      const { timeout = 0 } = device;
      const hurried =
        timeout > 0 && sharers.find(([, other]) => other.unit !== device.unit && other.interval < timeout);
      if (!hurried) continue;
      const cost = `each wait for ${path} can cost ${hurried[0]} a poll, since its timeout of ${formatDuration(timeout)} is longer than that device's interval`;
      problems.warn(document.locate(["devices", path, "timeout"]), `${cost}. Shorten it, or leave it out.`);
    }
  }
}
