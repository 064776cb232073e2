import type { Steps } from "../common/steps.ts";
import { BacnetDevice } from "../drivers/bacnet/bacnet-device.ts";
import type { Stations } from "../drivers/bacnet/station.ts";
import { CustomDevices } from "../drivers/custom/custom-device.ts";
import type { Value } from "../drivers/device.ts";
import { FakeDevice } from "../drivers/fake/fake-device.ts";
import type { ModbusChannels } from "../drivers/modbus/channels.ts";
import { ModbusDevice } from "../drivers/modbus/modbus-device.ts";
import { tableOf } from "../drivers/modbus/point-table.ts";
import type { Clock } from "../kernel/clock.ts";
import { factsOf, type OpenDevice, type Site } from "../site/site.ts";
import { findCode } from "./agent-catalog.ts";

/** The driver and the actuator each open devices of their own, over the same wires. */
export function deviceOpener(
  wires: { links: ModbusChannels; stations: Stations; clock: Clock },
  hideSecrets: (text: string) => string = String,
): OpenDevice {
  const fakeMemories = new Map<string, Map<string, Value>>();
  const customs = new CustomDevices(async (file) => (await findCode.driver(file, "/")).code, wires.clock, hideSecrets);
  return (path, config, hooks) => {
    if (config.driver === "fake")
      return new FakeDevice(config.points, wires.clock, fakeMemories.getOrInsert(path, new Map()));
    if (config.driver === "custom") return customs.open(config);
    const parts = { ...wires, ...hooks };
    return config.driver === "bacnet" ? new BacnetDevice(config, parts) : new ModbusDevice(config, parts);
  };
}

/** Derives what is cached for each set of points. The driver would do it for all its new devices in one turn. */
export function* prepareDevices({ devices }: Site): Steps {
  for (const device of devices.values()) {
    factsOf(device);
    yield;
    if (device.driver === "modbus") tableOf(device.points);
    yield;
  }
}
