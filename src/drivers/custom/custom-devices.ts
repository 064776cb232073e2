import { toJson } from "../../common/json.ts";
import type { Device, DeviceHooks } from "../device.ts";
import type { DriverParts } from "../driver.ts";
import type { Driver, DriverContext, OpenDriver } from "./api.ts";
import { DriverConnection } from "./connection.ts";
import type { CustomSettings } from "./custom-device.ts";
import { CustomDevice } from "./custom-device.ts";
import { SharedLine } from "./shared-line.ts";

/** Opens the devices of the site's own drivers. Those with equal options share a connection, and those on one wire a line. */
export class CustomDevices {
  private readonly connections = new Map<string, DriverConnection>();
  private readonly lines = new Map<string, SharedLine>();

  constructor(private readonly parts: DriverParts) {}

  open(settings: CustomSettings, hooks: DeviceHooks): Device {
    const { file, version, options, endpoint } = settings;
    const key = toJson([file, version, options, endpoint]);
    const connection = this.connections.getOrInsertComputed(key, () => this.connect(settings));
    connection.users++;
    const leave = (): void => {
      if (--connection.users > 0) return;
      this.connections.delete(key);
      connection.close();
      const { line } = connection;
      if (!line || --line.users > 0) return;
      this.lines.delete(toJson(endpoint));
      line.close();
    };
    return new CustomDevice(settings, connection, { ...this.parts, ...hooks, leave });
  }

  private connect({ file, options, endpoint }: CustomSettings): DriverConnection {
    const { clock, loadCode, openByteStream } = this.parts;
    const line =
      endpoint &&
      this.lines.getOrInsertComputed(toJson(endpoint), () => new SharedLine(endpoint, clock, openByteStream));
    if (line) line.users++;
    const open = async (context: DriverContext): Promise<Driver> =>
      ((await loadCode(file)) as OpenDriver)(structuredClone(options), context);
    return new DriverConnection(open, clock, line);
  }
}
