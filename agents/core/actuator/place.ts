// Where in the equipment a point is. Several names may lead to one place.
import { toJson } from "../../../src/common/json.ts";
import { LOWEST_PRIORITY, referenceOf } from "../../../src/drivers/bacnet/point.ts";
import { wireKey } from "../../../src/drivers/modbus/channels.ts";
import { type ModbusPoint, widthOf } from "../../../src/drivers/modbus/point.ts";
import type { WriteTarget } from "./write-target.ts";

/** The same for two devices of the site that are one piece of equipment. */
export function equipmentOf({ path, device }: WriteTarget): string {
  if (device.driver === "fake") return path;
  if (device.driver === "custom") return toJson([device.file, device.options]);
  if (device.driver === "bacnet") return toJson(device.deviceId ?? [device.address, device.network.address]);
  return toJson([device.endpoint.kind === "serial" ? device.endpoint.path : wireKey(device.endpoint), device.unit]);
}

/** What decides which memory of which equipment a write lands in, and what its value means there. */
export function placeOf(target: WriteTarget): unknown[] {
  const { device, name } = target;
  if (device.driver === "fake") return [equipmentOf(target), name];
  if (device.driver === "custom") return [equipmentOf(target), slotOf(target)];
  if (device.driver === "bacnet") {
    const { object, property, array_index, priority } = device.points[name] ?? {};
    return [equipmentOf(target), object, property, array_index, priority];
  }
  const { table, address, type, order, length, bit, scale, offset, scale_exponent, scale_divisor } =
    device.points[name] ?? {};
  return [equipmentOf(target), table, address, type, order, length, bit, scale, offset, scale_exponent, scale_divisor];
}

function shareBits(a: ModbusPoint, b: ModbusPoint): boolean {
  const touch = a.table === b.table && a.address < b.address + widthOf(b) && b.address < a.address + widthOf(a);
  const layoutOf = (point: ModbusPoint): string => `${point.address} ${widthOf(point)} ${point.order}`;
  const areOtherBits = a.bit !== undefined && b.bit !== undefined && a.bit !== b.bit && layoutOf(a) === layoutOf(b);
  return touch && !areOtherBits;
}

function slotOf({ device, name, priority }: WriteTarget): string {
  if (device.driver === "custom") return device.points[name]?.address ?? name;
  const point = device.driver === "bacnet" ? device.points[name] : undefined;
  return point ? toJson([referenceOf(point), priority ?? LOWEST_PRIORITY]) : name;
}

/** Whether a write to one changes the other. */
export function overlap(a: WriteTarget, b: WriteTarget): boolean {
  if (equipmentOf(a) !== equipmentOf(b)) return false;
  if (a.device.driver !== "modbus" || b.device.driver !== "modbus") return slotOf(a) === slotOf(b);
  return shareBits(a.device.points[a.name] as ModbusPoint, b.device.points[b.name] as ModbusPoint);
}
