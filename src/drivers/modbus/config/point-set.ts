// Checks that concern a device's points together.
import { isDeepStrictEqual } from "node:util";
import { suggest } from "../../../common/suggest.ts";
import { plural } from "../../../common/text.ts";
import type { Location, Problems } from "../../../config/problems.ts";
import { type CheckedPoint, referTo } from "../../points/points.ts";
import {
  addressCountOf,
  bitFieldOf,
  holdsBits,
  type ModbusPoint,
  scalePointsOf,
  TABLES,
  valueTypeOf,
  widthOf,
} from "../point.ts";
import { FIRST_NUMBERS } from "./addressing.ts";

type Checked = CheckedPoint<ModbusPoint>;

const addressPlace = ({ entry }: Checked): Location => entry.locate(["address"]);

/** For points whose `owner` does not give its `addressing`. */
export function warnOfManualNumbers(points: Checked[], problems: Problems, owner = "the device"): void {
  const suspects = points.filter(({ point: { address, table } }) =>
    holdsBits(table)
      ? address > 10_000 && address < 20_000
      : address > 30_000 && address < 50_000 && address !== 40_000,
  );
  const [first] = suspects;
  if (!first) return;
  const { address } = first.point;
  const table = address > 40_000 ? "holding" : address > 30_000 ? "input" : "discrete";
  const others = suspects.length > 1 ? ` (as do ${plural(suspects.length - 1, "other")})` : "";
  problems.warn(
    addressPlace(first),
    `address ${address} of point ${first.name} looks like a manual's register number${others}. Addresses count from 0 on the wire, ` +
      `so a manual's ${address} is address ${address - FIRST_NUMBERS[table]} in the ${table} table. ` +
      `Give ${owner} "addressing: address" to have that done, or "addressing: offset" if ${address} is meant.`,
  );
}

/** Bit fields of one register and the register beside them are meant to share it. So are a command and a reading. */
function shareOnPurpose(a: ModbusPoint, b: ModbusPoint): boolean {
  const areOtherParts = !isDeepStrictEqual(bitFieldOf(a), bitFieldOf(b));
  return (a.address === b.address && widthOf(a) === widthOf(b) && areOtherParts) || !a.write_only !== !b.write_only;
}

function rangeOf({ point }: Checked): string {
  const last = point.address + addressCountOf(point) - 1;
  return last > point.address ? `${point.address}-${last}` : String(point.address);
}

export function warnOfOverlaps(points: Checked[], problems: Problems): void {
  const sorted = points.toSorted(
    ({ point: a }, { point: b }) =>
      TABLES.indexOf(a.table) - TABLES.indexOf(b.table) ||
      a.address - b.address ||
      Number((bitFieldOf(a)?.lowest ?? -1n) - (bitFieldOf(b)?.lowest ?? -1n)),
  );
  const endOf = ({ point }: Checked): number => point.address + addressCountOf(point);
  let furthest: Checked | undefined;
  for (const next of sorted) {
    const sameTable = furthest?.point.table === next.point.table;
    if (furthest && sameTable && next.point.address < endOf(furthest) && !shareOnPurpose(furthest.point, next.point)) {
      const at = addressPlace(next);
      const other = `${furthest.name} (${rangeOf(furthest)}, ${referTo(addressPlace(furthest), at)})`;
      problems.warn(
        at,
        `point ${next.name} (${next.point.table} ${rangeOf(next)}, line ${at.line}) overlaps ${other}. Check their addresses and types.`,
      );
    }
    if (!furthest || !sameTable || endOf(next) >= endOf(furthest)) furthest = next;
  }
}

/** `written` has the names of faulty points too, so that one fault is reported once. */
export function checkScalePoints(points: Checked[], written: ReadonlySet<string>, problems: Problems): void {
  const byName = new Map(points.map(({ name, point }) => [name, point]));
  for (const { name, point, entry } of points) {
    for (const scaleName of scalePointsOf(point)) {
      const at = entry.locate([scaleName === point.scale_exponent ? "scale_exponent" : "scale_divisor"]);
      const scalePoint = byName.get(scaleName);
      if (!written.has(scaleName)) {
        problems.error(
          at,
          `point ${name} is scaled by "${scaleName}", which is no point of its device. ${suggest(scaleName, written)}`,
        );
      } else if (
        scalePoint &&
        (scalePointsOf(scalePoint).length > 0 ||
          scalePoint.write_only ||
          !/integer|float/.test(valueTypeOf(scalePoint)))
      ) {
        problems.error(
          at,
          `point ${name} is scaled by ${scaleName}, which must be a number that is read, with no scale register of its own.`,
        );
      }
    }
  }
}
