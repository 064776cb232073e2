import type { CounterFacts } from "../../common/counter-facts.ts";
import { parseBoolean } from "../../common/truth.ts";
import { multiply, type Ratio } from "./ratio.ts";

/** A registry's cell: true, false, or like `rollover=1000000; max_per_hour=50`. */
export function parseCounter(written: string): boolean | Record<string, string> | undefined {
  const pairs = written
    .replace(/^\s*\{|[\s;]*\}?\s*$/g, "")
    .split(/[;,]\s*(?=[a-z])/i)
    .map((pair) => /^\s*(rollover|max[ _]per[ _]hour)\s*[=:]\s*(\S+)\s*$/i.exec(pair));
  if (!pairs.every((pair) => pair !== null)) return parseBoolean(written);
  return Object.fromEntries(pairs.map(([, key = "", value = ""]) => [key.toLowerCase().replaceAll(" ", "_"), value]));
}

interface CounterKeys {
  counter?: boolean | Omit<CounterFacts, "ratio"> | undefined;
  ratio?: Ratio | undefined;
}

/** `modulus` is where the point's register wraps, before any ratio. */
export function counterFactsOf({ counter, ratio }: CounterKeys, modulus: number | undefined): CounterFacts {
  const { rollover = modulus, max_per_hour, stops_in_gaps } = typeof counter === "object" ? counter : {};
  return {
    ...(rollover !== undefined && { rollover: ratio ? Number(multiply(rollover, ratio)) : rollover }),
    ...(max_per_hour !== undefined && { max_per_hour }),
    ...(stops_in_gaps && { stops_in_gaps }),
    ...(ratio && { ratio: Number(ratio[0]) / Number(ratio[1]) }),
  };
}
