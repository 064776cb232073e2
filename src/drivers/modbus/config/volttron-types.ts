// The types of VOLTTRON's registries: Python struct formats, and the names that modbus_tk gives them.
import { POINT_TYPES, type PointType } from "../point.ts";

export interface VolttronType {
  type: PointType;
  length?: number;
  /** Every byte reversed. */
  isLittleEndian?: boolean;
  /** Something that the author may not have meant. */
  caveat?: string;
}

const CODES: Record<string, PointType> = {
  h: "int16",
  H: "uint16",
  i: "int32",
  I: "uint32",
  l: "int32",
  L: "uint32",
  q: "int64",
  Q: "uint64",
  f: "float32",
  d: "float64",
};
const NAMES = new Map<string, PointType>([
  ...POINT_TYPES.map((type) => [type, type] as const),
  ["float", "float32"],
  ["double", "float64"],
  ["boolean", "bool"],
]);

const textOf = (bytes: string): VolttronType => ({ type: "string", length: Math.ceil(Number(bytes) / 2) });

/** `isNative`: a format with no prefix has the host's order and sizes, as under VOLTTRON's plain Modbus driver. */
export function parseVolttronType(written: string, isNative: boolean): VolttronType | undefined {
  const named = NAMES.get(written.toLowerCase());
  if (named) return { type: named };
  const [, size] = /^string ?[[(] ?(\d+) ?[\])]$/i.exec(written) ?? [];
  if (size) return textOf(size);
  const [, prefix, count, code = ""] = /^([<>!=@]?) *(\d*)([a-zA-Z])$/.exec(written) ?? [];
  if (code === "s" && count) return textOf(count);
  const type = CODES[code];
  if (!type || (count !== "" && count !== "1")) return undefined;
  if (prefix === "@" || (prefix === "" && isNative)) {
    const wide = ({ l: "int64", L: "uint64" } as const)[code];
    const size = wide ? " and 64 bits wide" : "";
    const caveat = `has no ">", so as in VOLTTRON it is little-endian${size}. Most devices need ">${code}"`;
    return { type: wide ?? type, isLittleEndian: true, caveat };
  }
  return { type, isLittleEndian: prefix === "<" || prefix === "=" };
}
