import { driverOf } from "./list.ts";
import { counterFactsOf } from "./points/counters.ts";
import { whyNoQuantity } from "./points/number-keys.ts";
import { isWholeRatio } from "./points/ratio.ts";
import type { DriverConfig, PointFacts } from "./settings.ts";

const knownFacts = new WeakMap<object, ReadonlyMap<string, PointFacts>>();

/** By the point's name. Devices that share their points share these too. */
export function factsOf(device: DriverConfig): ReadonlyMap<string, PointFacts> {
  return knownFacts.getOrInsertComputed(device.points, () => deriveFacts(device));
}

function deriveFacts(device: DriverConfig): Map<string, PointFacts> {
  const driver = driverOf(device);
  // Points that are alike share one object, since a large site has only a few kinds.
  const kinds = new Map<string, PointFacts>();
  const facts = new Map<string, PointFacts>();
  for (const [name, point] of Object.entries(device.points)) {
    const { units, writable, min, max, default: fallback, states, write_only, interval } = point;
    const verify = write_only ? false : point.verify;
    const type = point.ratio && !isWholeRatio(point.ratio) ? "float" : driver.typeOf(point);
    const isCounter = point.counter && !whyNoQuantity(point, type);
    const counter = isCounter ? counterFactsOf(point, driver.modulusOf?.(point)) : undefined;
    const own = { units, type, writable, min, max, default: fallback, verify, states, write_only, interval, counter };
    const isPlain = [min, max, fallback, states, write_only, interval, counter].every((value) => value === undefined);
    const { tags } = point;
    const tagged = tags ? { ...own, tags } : own;
    const kind = `${own.type} ${writable} ${verify} ${tags ? JSON.stringify(tags) : ""} ${units}`;
    facts.set(name, isPlain ? kinds.getOrInsert(kind, tagged) : tagged);
  }
  return facts;
}
