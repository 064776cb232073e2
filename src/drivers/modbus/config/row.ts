// From a registry's row, in our columns or VOLTTRON's, to the keys of a point.

import { parseBoolean } from "../../../common/truth.ts";
import { parseNumber } from "../../../config/scalars.ts";
import type { Cells, RowContext } from "../../points/points.ts";
import { type ByteOrder, ORDERS, widthOf } from "../point.ts";
import { tableKey } from "./schema.ts";
import { parseTransform, type Transform } from "./transforms.ts";
import { parseVolttronType, type VolttronType } from "./volttron-types.ts";

export const MODBUS_COLUMNS = {
  pointaddress: "address",
  registeraddress: "address",
  modbusregister: "format",
  datatype: "type",
  multiplier: "scale",
  transform: "transform",
  mixedendian: "mixedEndian",
  byteorder: "byteOrder",
  wordorder: "wordOrder",
  registername: "register",
};

const VOLTTRON_HEADERS = ["modbusregister", "pointaddress", "registername"];

interface Swaps {
  bytes: boolean;
  words: boolean;
}

const orderOf = ({ bytes, words }: Swaps): ByteOrder => ORDERS[2 * Number(bytes) + Number(words)] as ByteOrder;

function isSwapped(written: string): boolean | undefined {
  if (/^(>|!|big|high|msb|msw)([ _-]?(endian|first))?$/i.test(written)) return false;
  return /^(<|little|low|lsb|lsw)([ _-]?(endian|first))?$/i.test(written) ? true : undefined;
}

/** The order that the type, `Mixed Endian`, `Byte Order`, `Word Order` and `order` give, if they agree. */
function swapsOf(cells: Cells, isLittleEndian: boolean, { fault }: RowContext): Swaps {
  const isMixed = parseBoolean(cells.mixedEndian ?? "false");
  if (isMixed === undefined) fault("mixedEndian", `must be TRUE or FALSE, not "${cells.mixedEndian}"`);
  const swaps = { bytes: isLittleEndian, words: isLittleEndian !== Boolean(isMixed) };
  const isStated = { bytes: isLittleEndian, words: isLittleEndian || Boolean(isMixed) };
  for (const [key, part] of [["order"], ["byteOrder", "bytes"], ["wordOrder", "words"]] as const) {
    const written = cells[key];
    if (written === undefined) continue;
    const whole = ORDERS.indexOf(written.toUpperCase() as ByteOrder);
    const one = part && isSwapped(written);
    if (whole < 0 && one === undefined) {
      fault(key, `must be ${part ? "big, little or " : ""}one of ${ORDERS.join(", ")}, not "${written}"`);
      continue;
    }
    const said: Partial<Swaps> = whole >= 0 ? { bytes: whole >= 2, words: whole % 2 === 1 } : { [part ?? ""]: one };
    for (const [name, value] of Object.entries(said) as [keyof Swaps, boolean][]) {
      if (isStated[name] && swaps[name] !== value)
        fault(key, "contradicts the order that the row's other cells give. Keep one");
      [swaps[name], isStated[name]] = [value, true];
    }
  }
  return swaps;
}

function typeOf({ format, type }: Cells, isVolttron: boolean, { fault, warn }: RowContext): Partial<VolttronType> {
  const key = format === undefined ? "type" : "format";
  const written = format ?? type;
  if (written === undefined) {
    if (isVolttron) fault("format", "is missing. Write a format like >f or >H, or BOOL");
    return {};
  }
  const parsed = parseVolttronType(written, key === "format");
  if (!parsed && isVolttron) {
    const advice = /^array/i.test(written)
      ? "Give each element a row of its own"
      : "Write >h, >H, >i, >I, >q, >Q, >f, >d, >8s or BOOL";
    fault(key, `is "${written}", which is not one value of whole registers. ${advice}`);
  }
  if (parsed?.caveat) warn(key, parsed.caveat);
  const other = format !== undefined && type !== undefined ? parseVolttronType(type, false) : undefined;
  if (parsed && other && other.type !== parsed.type && !/^(float|bool)/i.test(type ?? "")) {
    fault("type", `contradicts "${format}" in the same row. Keep one`);
  }
  return parsed ?? {};
}

function transformOf(
  { transform: written, ...cells }: Cells,
  type: Partial<VolttronType>,
  { fault }: RowContext,
): Transform {
  const transform = written === undefined ? { keys: {} } : parseTransform(written);
  if (!transform) {
    const known =
      "scale(k), scale_int(k), scale_reg(r), scale_reg_pow_10(r), mod10k(…) or a lambda that only multiplies or divides";
    fault("transform", `is "${written}", which Plenum will not run. Use the scale and offset columns, or ${known}`);
    return { keys: {} };
  }
  const clash = Object.keys(transform.keys).find((key) => key.startsWith("scale") && (cells[key] ?? "1") !== "1");
  if (clash) fault("transform", `and its ${clash} both scale it. Keep one`);
  if (transform.width && transform.width !== widthOf({ type: type.type ?? "uint16" })) {
    fault("transform", `needs an integer type of ${16 * transform.width} bits`);
  }
  return transform;
}

/** VOLTTRON has no table column as a rule: a point's being writable decides it. */
function accessOf(cells: Cells, isBool: boolean, { headers, warn }: RowContext): Cells {
  const writable = parseBoolean(cells.writable ?? "false");
  if (writable === undefined) return {};
  if (/^(t|y|yes|on|1)$/i.test(cells.writable ?? "") && !headers.has("registername") && cells.table === undefined) {
    warn(
      "writable",
      `is "${cells.writable}", which is taken as TRUE, though VOLTTRON takes it as FALSE. Write TRUE or FALSE`,
    );
  }
  if (cells.table === undefined)
    return { table: isBool ? (writable ? "coil" : "discrete") : writable ? "holding" : "input" };
  if (!writable || !["input", "discrete"].includes(tableKey.safeParse(cells.table).data ?? "")) return {};
  warn("writable", "has no effect, since its table cannot be written");
  return { writable: "false" };
}

export function modbusKeysOf(cells: Cells, context: RowContext): Record<string, unknown> {
  const { format: _f, transform: _t, mixedEndian: _m, byteOrder: _b, wordOrder: _w, register: _r, ...plain } = cells;
  const isVolttron = VOLTTRON_HEADERS.some((header) => context.headers.has(header));
  const type = typeOf(cells, isVolttron, context);
  const transform = transformOf(cells, type, context);
  const swaps = swapsOf(cells, type.isLittleEndian ?? false, context);
  const address = parseNumber(cells.address ?? "");
  // Reversing four registers moves the three that count to the other end.
  const skips = transform.skips === undefined ? 0 : Number(Boolean(transform.skips) !== swaps.words);
  return {
    ...plain,
    ...(type.type && { type: type.type }),
    ...(type.length !== undefined && { length: type.length }),
    ...(isVolttron && accessOf(cells, type.type === "bool", context)),
    ...transform.keys,
    ...(skips > 0 && typeof address === "number" && { address: address + skips }),
    order: orderOf({ bytes: swaps.bytes, words: swaps.words !== Boolean(transform.reversesWords) }),
  };
}
