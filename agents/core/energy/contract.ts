import { z } from "zod";
import { SECOND } from "../../../src/common/duration.ts";
import type { Tags } from "../../../src/common/tags.ts";
import { ENERGY } from "../../../src/common/topics.ts";
import { number, oneOrMore } from "../../../src/config/scalars.ts";
import { tagParam } from "../../../src/config/tag-keys.ts";
import { defineContract, returns } from "../../../src/kernel/contract.ts";

/** The gateway gives a report up after this long, since HTTP ends a connection that is silent for a minute. */
export const LONGEST_REPORT = 55 * SECOND;
const timeout = LONGEST_REPORT + 2 * SECOND;

/** What one meter, or the meters with one tag, used in one period. Times are RFC 3339, with the site's offset. */
export interface EnergyRow {
  /** A counter's topic. By tag, it is `KEY=VALUE`, or `no KEY`. */
  topic: string;
  from: string;
  to: string;
  /** Null if nothing is known. What cannot be decided is not in it. */
  consumption: number | null;
  units: string;
  /** The highest mean rate over a demand interval. By tag, it is that of the meters together. */
  peak_demand: number | null;
  /** When that interval began. */
  peak_at: string | null;
  /** The part of the period that was measured, from 0 to 1. */
  coverage: number;
  /** Each gap, fault and swap, with what was counted for it. */
  notes: string[];
  /** The part of `consumption` that was spread evenly over gaps. */
  estimated: number;
  demand_units: string;
  /** Why the peak is known only roughly, if it is. */
  peak_note: string | null;
  /** By tag only: the counters that are added up. */
  meters?: string[];
}

export interface CounterListing {
  topic: string;
  units: string;
  tags: Tags;
}

export interface SwapRecord {
  topic: string;
  at: string;
  old: number;
  new: number;
  /** When it was recorded, and by whom. */
  recorded: string;
  by: string;
}

export interface SwapResult extends SwapRecord {
  /** The readings on each side of it, or null while none fit its two numbers. */
  found: { before: [time: string, value: number]; after: [time: string, value: number]; counted: number } | null;
}

const word = z.string().max(255);
const time = word.describe("Like 2026-11-01, 2026-11-01T06:00 or -7d; in the site's zone unless it says.");
const span = z.union([word, z.number()]);

export const reportParams = {
  topic: oneOrMore(word).optional().describe("A shell glob. It may be repeated. Default: every counter."),
  tag: tagParam,
  month: word.optional().describe("Like 2026-11, or `this` or `last`. Give this, or `from`."),
  from: time.optional(),
  to: time.optional(),
  by: oneOrMore(word).optional().describe("meter, day, month or tag:KEY. A period and a tag may be combined."),
  demand: span.optional().describe("The interval of peak demand. Default: 15m."),
  sliding: span.optional().describe("Move that interval by this much at a time, like 1m, and not in whole blocks."),
};

export const energyContract = defineContract({
  identity: ENERGY,
  methods: {
    report: {
      params: reportParams,
      result: returns<EnergyRow[]>(),
      role: "reader",
      timeout,
      http: { route: "get /energy", summary: "Consumption and peak demand, as `plenum report energy` gives them." },
    },
    report_csv: { params: reportParams, result: returns<string>(), role: "reader", timeout },
    counters: {
      result: returns<CounterListing[]>(),
      role: "reader",
      http: { route: "get /energy/counters", summary: "The counters that a report can have." },
    },
    swaps: {
      result: returns<SwapRecord[]>(),
      role: "reader",
      http: { route: "get /energy/swaps", summary: "The meter swaps that have been recorded." },
    },
    record_swap: {
      params: { topic: word, old: number, new: number, at: time.optional() },
      result: returns<SwapResult>(),
      role: "writer",
      timeout,
      audit: { action: "record meter swap", what: "{topic}, from {old} to {new}" },
      http: {
        route: "post /energy/swaps",
        summary: "Records that a meter was exchanged: the old one's last reading, and the new one's first.",
      },
    },
    remove_swap: {
      params: { topic: word, at: time },
      result: returns<SwapRecord>(),
      role: "writer",
      audit: { action: "remove meter swap", what: "{topic} at {at}" },
      http: { route: "delete /energy/swaps", summary: "Removes a swap that was recorded by mistake." },
    },
  },
});
export type EnergyContract = typeof energyContract;
