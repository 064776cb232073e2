import { formatDuration } from "../../../common/duration.ts";
import type { Steps } from "../../../common/steps.ts";
import type { LoadContext } from "../../load-context.ts";
import { nameOf } from "../../transport/byte-stream.ts";
import type { ModbusSettings } from "../modbus-device.ts";
import { lineOverload } from "./line-load.ts";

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
