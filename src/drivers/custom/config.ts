import { resolve } from "node:path";
import { z } from "zod";
import { MINUTE, SECOND } from "../../common/duration.ts";
import { messageOf } from "../../common/errors.ts";
import { choice, duration, section, text } from "../../config/scalars.ts";
import { runInSlices } from "../../config/slices.ts";
import type { FindCode } from "../../site/agents.ts";
import { deviceKeys, limitKeys, type PointsInPlace, pointKeys, statesKey } from "../device-keys.ts";
import type { LoadContext } from "../load-context.ts";
import type { CheckedPoint, PointKind } from "../points/points.ts";
import type { CustomPoint, CustomSettings } from "./custom-device.ts";

const pointSchema = z.strictObject({
  address: text.optional().describe("Whatever the driver needs to find it. Default: its name."),
  type: choice(["float", "integer", "boolean", "string"], { int: "integer", bool: "boolean" }).default("float"),
  states: statesKey,
  ...pointKeys,
  ...limitKeys,
});

export const customDeviceSchema = (inPlace: PointsInPlace) =>
  z.strictObject({
    driver: z.literal("custom"),
    use: text.describe("A path like ./my-driver.ts."),
    options: section(z.record(z.string(), z.unknown())),
    timeout: duration(10, MINUTE).default(5 * SECOND),
    ...deviceKeys(inPlace(pointSchema)),
  });

const CUSTOM_POINTS: PointKind<typeof pointSchema, CustomPoint> = {
  schema: pointSchema,
  columns: {},
  numericKeys: ["min", "max"],
  fromRow: (cells) => cells,
  finish: ({ notes: _notes, ...point }) => point,
};

export async function readCustomDevice(
  path: string,
  keys: z.output<ReturnType<typeof customDeviceSchema>>,
  find: FindCode,
  reading: LoadContext,
): Promise<{ settings?: CustomSettings; points: CheckedPoint<CustomPoint>[] }> {
  const { document, folder, problems } = reading;
  const points = await runInSlices(reading.pointsOf(path, keys, CUSTOM_POINTS));
  const table = await runInSlices(reading.tables.of(points));
  const options = Object.keys(keys.options).length > 0 ? document.typed(["devices", path, "options"]) : {};
  try {
    const { version } = await find.driver(keys.use, folder);
    const code = { file: resolve(folder, keys.use), version, options: options as Record<string, unknown> };
    return { settings: { ...code, timeout: keys.timeout, points: table }, points };
  } catch (error) {
    problems.error(document.locate(["devices", path, "use"]), `device ${path}: ${messageOf(error)}.`);
    return { points };
  }
}
