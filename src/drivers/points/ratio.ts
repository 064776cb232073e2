// The ratios of current and potential transformers. They are kept as fractions, so that 100/3 multiplies exactly too.
import { narrowInteger } from "../../common/json.ts";

type Numeric = number | bigint;

/** Whole numbers above 0, in lowest terms. */
export type Ratio = readonly [primary: Numeric, secondary: Numeric];

const SIDE = String.raw`(\d{1,7})(?:\.(\d{1,9}))? ?(?:(k)?([AV]))?`;
const RATIO = new RegExp(`^${SIDE}(?: ?[/:] ?${SIDE})?$`, "i");
/** Every decimal of this many digits survives a trip through a 64-bit float. Beyond them lies only rounding error. */
const SURE_DIGITS = 15;

function inLowestTerms(primary: bigint, secondary: bigint): Ratio {
  let [divisor, rest] = [primary, secondary];
  while (rest > 0n) [divisor, rest] = [rest, divisor % rest];
  return [narrowInteger(primary / divisor), narrowInteger(secondary / divisor)];
}

/** Reads `40`, `200/5`, `200:5`, `200A/5A` and `11kV/110V`. */
export function parseRatio(written: string): Ratio | undefined {
  const match = RATIO.exec(written.trim());
  if (!match) return undefined;
  const [, whole, decimals = "", kilo, unit, lowerWhole, lowerDecimals = "", lowerKilo, lowerUnit] = match;
  // "200A" alone is a rating, and "200A/0.333V" is a sensor whose meter must do the scaling.
  if (unit && (lowerWhole === undefined || unit.toUpperCase() !== (lowerUnit ?? unit).toUpperCase())) return undefined;
  // In "11kV/110" the other side may be in V or in kV. In "11/0.11kV" the one unit is for both.
  if (kilo && !lowerUnit) return undefined;
  const [power, lowerPower] = unit ? [kilo ? 3 : 0, lowerKilo ? 3 : 0] : [0, 0];
  const primary = BigInt(whole + decimals) * 10n ** BigInt(lowerDecimals.length + power);
  const secondary = BigInt((lowerWhole ?? "1") + lowerDecimals) * 10n ** BigInt(decimals.length + lowerPower);
  return primary > 0n && secondary > 0n ? inLowestTerms(primary, secondary) : undefined;
}

/** Whether a transformer's secondary side may be rated for so many amperes or volts. */
const IS_SECONDARY = {
  ct_ratio: (side: number): boolean => side === 1 || side === 5,
  pt_ratio: (side: number): boolean => side >= 100 && side <= 120,
};

/** Why a ratio that can be read may not be the one that was meant. */
export function doubtAboutRatio(written: string, key: keyof typeof IS_SECONDARY): string | undefined {
  const [, whole, decimals, , , lowerWhole] = RATIO.exec(written.trim()) ?? [];
  const [primary, secondary] = parseRatio(written) ?? [];
  if (lowerWhole === undefined || primary === undefined || secondary === undefined) return undefined;
  const side = Number(`${whole}.${decimals ?? 0}`);
  if (primary >= secondary) return undefined;
  if (decimals?.length === 3 && side >= 1)
    return `is below 1, since ${whole}.${decimals} is read as ${side}. If ${whole}${decimals} is meant, leave out the point.`;
  if (IS_SECONDARY[key](side))
    return "is below 1, and seems to be upside down: the primary side comes first. If it is right, write it as one number.";
  return undefined;
}

export const productOf = ([a, b]: Ratio, [c, d]: Ratio): Ratio =>
  inLowestTerms(BigInt(a) * BigInt(c), BigInt(b) * BigInt(d));

export const isWholeRatio = ([, secondary]: Ratio): boolean => secondary === 1;

/** A whole result of a whole value is exact, and a bigint if a number would round it. Any other has 15 digits. */
export function multiply(value: Numeric, [primary, secondary]: Ratio): Numeric {
  if (typeof value === "bigint" || Number.isSafeInteger(value)) {
    const product = BigInt(value) * BigInt(primary);
    if (product % BigInt(secondary) === 0n) return narrowInteger(product / BigInt(secondary));
  }
  const result = (Number(value) * Number(primary)) / Number(secondary);
  // From 1e15 on, those digits would not even hold the whole part.
  return Math.abs(result) < 1e15 ? Number(result.toPrecision(SURE_DIGITS)) : result;
}
