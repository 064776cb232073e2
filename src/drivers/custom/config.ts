import { resolve } from "node:path";
import { z } from "zod";
import { MINUTE, SECOND } from "../../common/duration.ts";
import { messageOf } from "../../common/errors.ts";
import { duration, section, text } from "../../config/scalars.ts";
import type { PointsInPlace } from "../device-keys.ts";
import { commonPointKeys, deviceKeys, valueTypeKey } from "../device-keys.ts";
import type { ReadDeviceResult } from "../driver.ts";
import type { LoadContext } from "../load-context.ts";
import type { PointKind } from "../points/points.ts";
import { lineNameKey, lineOf } from "../serial/section.ts";
import type { StreamEndpoint } from "../transport/byte-stream.ts";
import { hostKey, portKey } from "../transport/keys.ts";
import type { CustomPoint, CustomSettings } from "./custom-device.ts";

const pointSchema = z.strictObject({
  address: text.optional().describe("Whatever the driver needs to find it. Default: its name."),
  type: valueTypeKey,
  ...commonPointKeys,
});

export const customDeviceSchema = (inPlace: PointsInPlace) =>
  z.strictObject({
    driver: z.literal("custom"),
    use: text.describe("A path like ./my-driver.ts."),
    options: section(z.record(z.string(), z.unknown())),
    serial: lineNameKey,
    host: hostKey
      .optional()
      .describe("With port, a TCP connection that its devices share, such as to a serial bridge."),
    port: portKey.optional(),
    timeout: duration(10, MINUTE).default(5 * SECOND),
    ...deviceKeys(inPlace(pointSchema)),
  });

type Keys = z.output<ReturnType<typeof customDeviceSchema>>;

const CUSTOM_POINTS: PointKind<typeof pointSchema, CustomPoint> = { schema: pointSchema, finish: (point) => point };

function endpointOf(path: string, { serial, host, port }: Keys, context: LoadContext): StreamEndpoint | undefined {
  const { document, problems } = context;
  const fault = (key: string, text: string): undefined =>
    void problems.error(document.locate(["devices", path, key]), `device ${path} ${text}.`);
  const has = (key: string): boolean => context.isWritten("devices", path, key);
  if (has("serial") && (has("host") || has("port")))
    return fault("serial", 'has both "serial" and a "host" or "port". Keep one');
  if (has("host") !== has("port")) return fault(has("host") ? "host" : "port", 'needs both "host" and "port"');
  if (serial !== undefined) return lineOf(path, serial, context);
  return host === undefined || port === undefined ? undefined : { kind: "network", host: host.toLowerCase(), port };
}

export async function readCustomDevice(
  path: string,
  keys: Keys,
  context: LoadContext,
): Promise<ReadDeviceResult<CustomSettings>> {
  const { document, folder, problems } = context;
  const { points, table } = await context.readPoints(path, keys, CUSTOM_POINTS);
  const options = Object.keys(keys.options).length > 0 ? document.typed(["devices", path, "options"]) : {};
  const endpoint = endpointOf(path, keys, context);
  try {
    const version = await context.versionOfDriver(keys.use, folder);
    const code = { file: resolve(folder, keys.use), version, options: options as Record<string, unknown> };
    return { settings: { ...code, ...(endpoint && { endpoint }), timeout: keys.timeout, points: table }, points };
  } catch (error) {
    problems.error(document.locate(["devices", path, "use"]), `device ${path}: ${messageOf(error)}.`);
    return { settings: undefined, points };
  }
}
