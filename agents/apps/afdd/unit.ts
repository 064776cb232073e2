// A device's poll as a sample.
import type { PollMessage } from "../../../src/index.ts";
import { isOn } from "../../../src/index.ts";
import type { Settings } from "./config.ts";
import type { InputMatch } from "./input-names.ts";
import { type Input, isStatus, measureOf, type Sample, type Series, sampleAt, unitsIn, VALVE_SLACK } from "./inputs.ts";

export type PointMeta = NonNullable<PollMessage[1]>[string];

/** Converts the raw values of one point. */
export function seriesOf(
  input: Input,
  name: string,
  raw: readonly unknown[],
  meta: PointMeta,
  settings: Settings,
): Series {
  const { units = "", states } = meta ?? {};
  if (!isStatus(input)) {
    const [scale, usedUnits] = [
      settings.damper_scale ?? (/^(v|vdc|volts?)$/i.test(units) ? 10 : 100),
      settings.units ?? unitsIn(units),
    ];
    return { name, values: raw.map((value) => measureOf(input, value, usedUnits, scale)) };
  }
  if (!/%|percent/i.test(units)) return { name, values: raw.map((value) => isOn(value, states)) };
  return {
    name,
    values: raw.map((value) => (typeof value === "number" ? value > VALVE_SLACK : isOn(value, states))),
    levels: raw.map((value) => (typeof value === "number" ? value : undefined)),
  };
}

export function sampleOf(
  time: number,
  [values, meta = {}]: PollMessage,
  { names }: InputMatch,
  settings: Settings,
): Sample {
  const chosen = (Object.entries(names) as [Input, string][]).map(([input, name]): [Input, Series] => [
    input,
    seriesOf(input, name, [values[name]], meta[name], settings),
  ]);
  return sampleAt(time, 0, chosen);
}
