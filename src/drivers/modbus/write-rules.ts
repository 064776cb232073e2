import { toJson } from "../../common/json.ts";
import { lastingWireKey, presentSettingsOf } from "../transport/byte-stream.ts";
import type { WriteRules } from "../write-rules.ts";
import { ModbusException } from "./messages.ts";
import type { ModbusSettings } from "./modbus-device.ts";
import { type ModbusPoint, scalePointsOf, widthOf } from "./point.ts";

/** Exceptions 1 to 3 are about the request itself, so an earlier try would have got them too. */
const LAST_CERTAIN_EXCEPTION = 3;

const pointOf = ({ points }: ModbusSettings, name: string): ModbusPoint => points[name] as ModbusPoint;

function shareBits(a: ModbusPoint, b: ModbusPoint): boolean {
  const touch = a.table === b.table && a.address < b.address + widthOf(b) && b.address < a.address + widthOf(a);
  const layoutOf = (point: ModbusPoint): string => `${point.address} ${widthOf(point)} ${point.order}`;
  const areOtherBits = a.bit !== undefined && b.bit !== undefined && a.bit !== b.bit && layoutOf(a) === layoutOf(b);
  return touch && !areOtherBits;
}

export const MODBUS_WRITES: WriteRules<ModbusSettings> = {
  equipmentOf: ({ endpoint, unit }) => toJson([lastingWireKey(endpoint), unit]),
  placeOf(device, name) {
    const { table, address, type, order, length, bit, scale, offset, scale_exponent, scale_divisor } = pointOf(
      device,
      name,
    );
    return [table, address, type, order, length, bit, scale, offset, scale_exponent, scale_divisor];
  },
  overlap: (a, b) => shareBits(pointOf(a.device, a.name), pointOf(b.device, b.name)),
  pointsToWrite: (device, name) =>
    Object.fromEntries(
      [name, ...scalePointsOf(pointOf(device, name))].map((needed) => [needed, pointOf(device, needed)]),
    ),
  withPresentWire(device, { devices }) {
    const present = devices.map(({ endpoint }) => endpoint);
    return { ...device, endpoint: presentSettingsOf(device.endpoint, present) };
  },
  refusalIn(error) {
    if (!(error instanceof ModbusException)) return undefined;
    return error.exception <= LAST_CERTAIN_EXCEPTION ? "certain" : "possible";
  },
};
