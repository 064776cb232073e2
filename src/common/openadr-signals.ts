// What each signal of OpenADR 2.0b means, for the agent that receives events and for those that act on them.

export interface EventSignal {
  name: string;
  type: string;
  /** Like `W`, `USD/kWh` or `fahrenheit`. */
  unit?: string | null | undefined;
  /** A value times this is in `unit`. */
  scale?: number | undefined;
  /** The kinds of equipment that it is for, like `Thermostat`. None means all. */
  device_classes?: string[] | undefined;
  /** They follow each other from the event's start, and the last lasts to its end. Null asks for nothing. */
  intervals: { seconds: number; value: number | null }[];
}

export type SignalMeaning =
  /** 0 is normal, and a higher level asks for more shedding. */
  | "level"
  /** Currency per kWh; and what is added to the usual price. */
  | "price"
  | "price_rise"
  /** Currency per kW; and what is added to the usual charge. */
  | "demand_charge"
  | "demand_charge_rise"
  /** Of the usual price or charge. */
  | "price_multiplier"
  /** The load to run at, in kW. */
  | "load"
  /** A share of the usual or the full load: 1 is all of it, and 0 is off. */
  | "load_share"
  /** A change from the usual load, in the signal's own unit. */
  | "load_change"
  /** Degrees to add to a thermostat's set point. */
  | "temperature_change"
  /** It repeats what the site has bid, and asks for nothing. */
  | "bid";

/** `values` has one for each interval, in the meaning's unit. `reason` is a clause, with no full stop. */
export type SignalReading = { meaning: SignalMeaning; values: (number | null)[] } | { meaning: null; reason: string };

interface Kind {
  name: RegExp;
  type: RegExp;
  meaning: SignalMeaning;
  /** The units that it may have. A kind without them is a pure number, whatever unit comes with it. */
  unit?: RegExp;
  range?: [least: number, most: number];
}

const PRICE = /^(electricity|energy)_price$/;
const CHARGE = /^demand_charge$/;
const DISPATCH = /^load_dispatch$/;
const CONTROL = /^load_control$/;
const PER_KWH = /^([A-Z]{3}(\/kWh)?)?$/;
const PER_KW = /^([A-Z]{3}(\/kW)?)?$/;
const POWER = /^([kM]?W|J\/s)$/;
const DEGREES = /^(celsius|fahrenheit)$/;
const NOT_NEGATIVE: Kind["range"] = [0, Number.POSITIVE_INFINITY];
const KILOWATTS: Record<string, number> = { W: 1e-3, "J/s": 1e-3, MW: 1e3 };

/** Names and types are in lower case. The first that fits counts. */
const KINDS: readonly Kind[] = [
  { name: /^(simple|load_dispatch)$/, type: /^level$/, meaning: "level", range: NOT_NEGATIVE },
  { name: PRICE, type: /^price$/, meaning: "price", unit: PER_KWH },
  { name: PRICE, type: /^pricerelative$/, meaning: "price_rise", unit: PER_KWH },
  { name: PRICE, type: /^pricemultiplier$/, meaning: "price_multiplier" },
  { name: CHARGE, type: /^price$/, meaning: "demand_charge", unit: PER_KW },
  { name: CHARGE, type: /^pricerelative$/, meaning: "demand_charge_rise", unit: PER_KW },
  { name: CHARGE, type: /^pricemultiplier$/, meaning: "price_multiplier" },
  { name: /^bid_(price|load|energy)$/, type: /^/, meaning: "bid" },
  { name: DISPATCH, type: /^setpoint$/, meaning: "load", unit: POWER },
  // No load at all is the same in every unit.
  { name: DISPATCH, type: /^setpoint$/, meaning: "load", unit: /^([kM]?VA|[kM]?Wh)?$/, range: [0, 0] },
  { name: DISPATCH, type: /^delta$/, meaning: "load_change", unit: /^([kM]?(W|VA|Wh)|J\/s)?$/ },
  { name: DISPATCH, type: /^multiplier$/, meaning: "load_share", range: NOT_NEGATIVE },
  { name: CONTROL, type: /^x-loadcontrolcapacity$/, meaning: "load_share", range: [0, 1] },
  { name: CONTROL, type: /^x-loadcontrolleveloffset$/, meaning: "temperature_change", unit: DEGREES },
  { name: CONTROL, type: /^x-loadcontrol(level|percent)offset$/, meaning: "load_change" },
  { name: CONTROL, type: /^x-loadcontrolsetpoint$/, meaning: "load", unit: POWER },
];

/** For messages, like `LOAD_DISPATCH (setpoint, W)`. */
export const describeSignal = ({ name, type, unit }: EventSignal): string =>
  `${name.slice(0, 60) || "with no name"} (${[type.slice(0, 60) || "no type", unit?.slice(0, 60)].filter(Boolean).join(", ")})`;

export function readSignal(signal: EventSignal): SignalReading {
  const unit = signal.unit ?? "";
  const unknown = (detail = ""): SignalReading => ({
    meaning: null,
    reason: `its signal ${describeSignal(signal)} is not understood${detail}`,
  });
  const named = KINDS.filter(
    ({ name, type }) => name.test(signal.name.toLowerCase()) && type.test(signal.type.toLowerCase()),
  );
  if (named.length === 0) return unknown();
  const kind = named.find((other) => other.unit?.test(unit) ?? true);
  if (!kind) return unknown(unit ? " in that unit" : " without a unit");
  const factor = (kind.unit ? (signal.scale ?? 1) : 1) * (kind.meaning === "load" ? (KILOWATTS[unit] ?? 1) : 1);
  // Rounded, since 35 cents would otherwise come to a little more than a limit of 0.35.
  const values = signal.intervals.map(({ value }) =>
    value === null ? null : Number((value * factor).toPrecision(12)),
  );
  const [least, most] = kind.range ?? [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
  const stray = values.find((value) => value !== null && (value < least || value > most));
  if (stray === undefined) return { meaning: kind.meaning, values };
  return unknown(kind.meaning === "load" ? " without a unit of real power" : ` with a value of ${stray}`);
}
