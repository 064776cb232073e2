// modbus_tk's two files: a registry that names points, and a map that describes registers.
import { suggest } from "../../../common/suggest.ts";
import type { Problems } from "../../../config/problems.ts";
import type { RegistryRow } from "../../points/registry.ts";
import { parseTransform } from "./transforms.ts";

const registerOf = (row: RegistryRow): string => row.cells.register ?? row.name;

function scaleRegisterOf({ cells }: RegistryRow): string | undefined {
  if (!cells.transform?.trim().toLowerCase().startsWith("scale_reg")) return undefined;
  const keys = parseTransform(cells.transform)?.keys;
  return keys?.scale_exponent ?? keys?.scale_divisor;
}

function merge(named: RegistryRow, mapped: RegistryRow): RegistryRow {
  const holder = (key = "name"): RegistryRow => (key === "name" || key in named.cells ? named : mapped);
  return {
    name: named.name,
    cells: { ...mapped.cells, ...named.cells },
    headers: named.headers.union(mapped.headers),
    locate: (key) => holder(key).locate(key),
    keyName: (key) => holder(key).keyName(key),
  };
}

/** Joins the two on `Register Name`. The registry's cells win. Scale registers that it does not name come along. */
export function joinRegisterMap(registry: RegistryRow[], map: RegistryRow[], problems: Problems): RegistryRow[] {
  const byRegister = new Map(map.map((row) => [registerOf(row), row]));
  const rows = registry.flatMap((row) => {
    const mapped = byRegister.get(registerOf(row));
    if (mapped) return [merge(row, mapped)];
    const advice = suggest(registerOf(row), byRegister.keys());
    problems.error(row.locate("register"), `the register map has no register "${registerOf(row)}". ${advice}`);
    return [];
  });
  const unnamed = new Set(rows.map(scaleRegisterOf)).difference(new Set(rows.map(registerOf)));
  return [...rows, ...map.filter((row) => unnamed.has(registerOf(row)))];
}

/** A transform names a register, and a point's keys name a point. */
export function withScalePointsNamed(rows: RegistryRow[]): RegistryRow[] {
  const names = new Map(rows.map((row) => [registerOf(row), row.name]));
  return rows.map((row) => {
    const name = names.get(scaleRegisterOf(row) ?? "");
    if (name === undefined) return row;
    return { ...row, cells: { ...row.cells, transform: `${row.cells.transform?.split("(")[0]}("${name}")` } };
  });
}
