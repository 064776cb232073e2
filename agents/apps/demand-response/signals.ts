// Which parts of an event, if any, ask for less load.
import {
  describeSignal,
  type EventSignal,
  flag,
  readSignal,
  SECOND,
  type SignalMeaning,
  z,
} from "../../../src/index.ts";

/** Separate periods of shedding in one event. */
export const MOST_PERIODS = 24;
/** The device classes of OpenADR that take in a rooftop unit, in lower case. */
const OUR_CLASSES = ["thermostat", "managed_commercial_and_industrial_loads", "energy_management_system"];

const limit = (meaning: string) => z.number().optional().describe(meaning);

export const signalKeys = {
  min_level: z.number().positive().default(1).describe("The least level of OpenADR's SIMPLE signal that sheds."),
  price_above: limit("A price per kWh sheds above this. Default: never."),
  price_rise_above: limit("Likewise a relative price, which is added to the usual one."),
  price_multiplier_above: limit("Likewise a multiplier of the price or the demand charge."),
  demand_charge_above: limit("Likewise a demand charge per kW."),
  demand_charge_rise_above: limit("Likewise a relative demand charge."),
  load_below: limit("kW. A set point for the load sheds below this. One of 0 always does."),
  positive_sheds: flag.default(false).describe("The utility's deltas and offsets are positive for less load."),
};
export type Thresholds = z.output<z.ZodObject<typeof signalKeys>>;

const signalsSchema = z
  .array(
    z.object({
      name: z.string(),
      type: z.string().catch(""),
      unit: z.string().nullish().catch("an unreadable unit"),
      scale: z.number().positive().catch(1),
      device_classes: z.array(z.string()).catch([]),
      intervals: z.array(z.object({ seconds: z.number().min(0), value: z.number().nullable() })),
    }),
  )
  .min(1);

/** Milliseconds from the event's start. */
export type Period = [from: number, to: number];

/**
 * Why a signal is not followed, the gravest first.
 * - contrary: it asks for more load, so nothing in the event sheds.
 * - unclear: it may ask for shedding. That matters unless another signal sheds.
 * - below_level: it asks for less than the site has chosen to shed for. That matters unless something else sheds.
 * - aside: it informs, or is for other equipment. That matters only if no other signal can be followed.
 */
const OBSTACLES = ["contrary", "unclear", "below_level", "aside"] as const;

interface Obstacle {
  kind: (typeof OBSTACLES)[number];
  /** What the signal does, like "asks for more load". */
  text: string;
}

const MORE_LOAD = "asks for more load";

/** A rise of 0 and a multiplier of 1 are the usual price, which needs no limit to be judged. */
const USUAL_PRICE: Partial<Record<SignalMeaning, number>> = {
  price_rise: 0,
  demand_charge_rise: 0,
  price_multiplier: 1,
};

function asksToShed(meaning: SignalMeaning, value: number, thresholds: Thresholds): boolean | Obstacle {
  const { min_level, load_below, positive_sheds } = thresholds;
  switch (meaning) {
    case "level":
      if (value === 0 || value >= min_level) return value > 0;
      return { kind: "below_level", text: `stays below "min_level"` };
    case "load":
      if (value <= 0) return true;
      if (load_below !== undefined) return value < load_below;
      return { kind: "unclear", text: `sets the load to ${value} kW. Give "load_below", the kW below which to shed` };
    case "load_share":
      return value > 1 ? { kind: "contrary", text: MORE_LOAD } : value < 1;
    case "load_change":
      if (value === 0 || value > 0 === positive_sheds) return value !== 0;
      return {
        kind: "unclear",
        text: `${MORE_LOAD}, with ${value}. If the utility means less by that, set "positive_sheds: ${!positive_sheds}"`,
      };
    case "temperature_change":
      return value < 0 ? { kind: "unclear", text: "asks for a lower set point" } : value > 0;
    case "bid":
      return { kind: "aside", text: "only repeats a bid" };
    default: {
      const key = `${meaning}_above` as const;
      const most = thresholds[key];
      if (most !== undefined) return value > most;
      if (value <= (USUAL_PRICE[meaning] ?? Number.NEGATIVE_INFINITY)) return false;
      return { kind: "aside", text: `has no limit to be compared with. Give "${key}"` };
    }
  }
}

/** A message that does not come from a VTN may leave the type out. Any `LOAD_…` value but 0 then sheds. */
function withType(signal: EventSignal): EventSignal {
  if (signal.type !== "") return signal;
  if (/^simple$/i.test(signal.name)) return { ...signal, type: "level" };
  if (/^(?!bid_).*price/i.test(signal.name)) return { ...signal, name: "ELECTRICITY_PRICE", type: "price" };
  if (!/^load_/i.test(signal.name)) return signal;
  const intervals = signal.intervals.map(({ seconds, value }) => ({ seconds, value: value ? 0 : 1 }));
  return { ...signal, name: "LOAD_DISPATCH", type: "multiplier", intervals };
}

interface Judgement {
  periods: Period[];
  /** `text` is a whole clause here. */
  obstacle?: Obstacle;
}

function judgeSignal(signal: EventSignal, thresholds: Thresholds): Judgement {
  const about = ({ kind, text }: Obstacle): Obstacle => ({
    kind,
    text: `its signal ${describeSignal(signal)} ${text}`,
  });
  const { device_classes: classes = [], intervals } = signal;
  if (classes.length > 0 && !classes.some((name) => OUR_CLASSES.includes(name.toLowerCase())))
    return { periods: [], obstacle: about({ kind: "aside", text: `is for ${classes.join(", ").slice(0, 100)} only` }) };
  const reading = readSignal(signal);
  if (reading.meaning === null) return { periods: [], obstacle: { kind: "unclear", text: reading.reason } };
  const verdicts = reading.values.map((value) => value !== null && asksToShed(reading.meaning, value, thresholds));
  let end = 0;
  const periods = intervals.flatMap(({ seconds }, at): Period[] => {
    const start = end;
    end = at === intervals.length - 1 ? Number.POSITIVE_INFINITY : end + SECOND * seconds;
    return verdicts[at] === true && end > start ? [[start, end]] : [];
  });
  const obstacle = verdicts.find((verdict) => typeof verdict === "object");
  if (!obstacle) return { periods };
  // To follow only the clear part of a signal would be to opt in to the rest.
  return { periods: obstacle.kind === "below_level" ? periods : [], obstacle: about(obstacle) };
}

/** In order of time, with those that touch or overlap made one. */
function joined(periods: readonly Period[]): Period[] {
  const result: Period[] = [];
  for (const [from, to] of periods.toSorted(([a], [b]) => a - b)) {
    const last = result.at(-1);
    if (last && from <= last[1]) last[1] = Math.max(last[1], to);
    else result.push([from, to]);
  }
  return result;
}

export interface Shedding {
  periods: Period[];
  /** Why the event is not followed, as a clause. Null if it is, even if it asks for nothing. */
  refusal: string | null;
  /** The refusal is not of the site's own choosing. */
  alarm: boolean;
}

/** `given` is the `signals` of a message. With none, the whole event sheds. */
export function sheddingFor(given: unknown, thresholds: Thresholds): Shedding {
  const followed = (periods: Period[]): Shedding => ({ periods, refusal: null, alarm: false });
  const signals = signalsSchema.safeParse(given).data;
  if (!signals) return followed([[0, Number.POSITIVE_INFINITY]]);
  const judgements = signals.map((signal) => judgeSignal(withType(signal), thresholds));
  const periods = joined(judgements.flatMap((judgement) => judgement.periods));
  const obstacles = judgements.flatMap(({ obstacle }) => obstacle ?? []);
  const [gravest] = OBSTACLES.flatMap((kind) => obstacles.filter((obstacle) => obstacle.kind === kind));
  if (periods.length > MOST_PERIODS)
    return { periods: [], refusal: `it has more than ${MOST_PERIODS} separate periods of shedding`, alarm: true };
  if (!gravest || (gravest.kind !== "contrary" && periods.length > 0)) return followed(periods);
  if (gravest.kind === "aside" && obstacles.length < signals.length) return followed([]);
  return { periods: [], refusal: gravest.text, alarm: gravest.kind !== "below_level" };
}

/** The first period of shedding. `eachPeriod` makes a message of its own for each of the others. */
export const shedWithin = (given: unknown, thresholds: Thresholds): Period | undefined =>
  sheddingFor(given, thresholds).periods[0];

/** A few words for the console's badge. Null if the signals ask for some shedding that will be done. */
export function whyNoShedding(given: unknown, thresholds: Thresholds): string | null {
  const { periods, refusal } = sheddingFor(given, thresholds);
  return periods.length > 0 ? null : refusal ? "not followed" : "asks for no shedding";
}
