import { runInSlices } from "../../config/slices.ts";
import { defineDriverPlugin } from "../driver.ts";
import { SERIAL_LINES } from "../serial/section.ts";
import { ModbusChannels } from "./channels.ts";
import { surveyContract, surveyHandlers } from "./commissioning/gateway-methods.ts";
import { readModbusDevice } from "./config/device.ts";
import { modbusDeviceSchema } from "./config/schema.ts";
import { checkSharing } from "./config/sharing.ts";
import { ModbusDevice } from "./modbus-device.ts";
import { modulusOf } from "./modulus.ts";
import { valueTypeOf } from "./point.ts";
import { tableOf } from "./point-table.ts";
import { addressedPointsOf, hasAddress } from "./settings.ts";
import { MODBUS_WRITES } from "./write-rules.ts";

export const modbus = defineDriverPlugin({
  name: "modbus",
  schema: modbusDeviceSchema,
  sections: [SERIAL_LINES],
  registryKeys: ["register_map"],
  pointSourceKeys: ["template"],
  async read(path, keys, context) {
    const template =
      keys.template === undefined
        ? undefined
        : (await import("./config/templates.ts")).templateOf(path, keys.template, context);
    return runInSlices(readModbusDevice(path, keys, template, context));
  },
  checkTogether: checkSharing,
  typeOf: (point) => (hasAddress(point) ? valueTypeOf(point) : point.type),
  modulusOf: (point) => (hasAddress(point) ? modulusOf(point) : undefined),
  warmUp: (settings) => void tableOf(addressedPointsOf(settings)),
  start({ clock, openByteStream }) {
    const channels = new ModbusChannels(clock, openByteStream);
    return {
      open: (_path, settings, hooks) => new ModbusDevice(settings, { channels, clock, ...hooks }),
      methods: { contract: surveyContract, handlers: surveyHandlers(channels) },
    };
  },
  writes: MODBUS_WRITES,
  scan: async () => (await import("./commissioning/scan-task.ts")).scanTask,
  probe: async () => (await import("./commissioning/probe-task.ts")).probeTask,
});
