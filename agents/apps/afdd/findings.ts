// Sums up the diagnostics' results as findings for a report.
import { rounded } from "../../../src/index.ts";
import { chartOf } from "./chart.ts";
import type { Result } from "./diagnostics.ts";
import { FAULTS, type Fault } from "./faults.ts";
import { INPUTS } from "./input-names.ts";
import { type Input, MEASURES } from "./inputs.ts";
import { hoursOf } from "./periods.ts";

const NEEDED = [...MEASURES, "cooling"] as const;

export interface FaultFinding extends Pick<Fault, "title" | "meaning" | "checks" | "codes"> {
  /** Milliseconds since 1970. */
  first: number;
  last: number;
  hours: number;
  /** The hours in which its diagnostic had enough data to decide. */
  hours_judged: number;
  /** Null where there is no estimate. */
  waste_kwh: number | null;
  /** SVG. */
  chart: string;
}

export interface FaultSummary {
  subject: string;
  timezone: string;
  /** Null if there are no readings. */
  span: [start: number, end: number] | null;
  hours_running: number;
  /** The inputs that were missing for most of that time, in words. */
  lacking: string[];
  /** The worst first. */
  findings: FaultFinding[];
  /** The faults that the readings gave no chance to see. */
  not_judged: string[];
  assumptions: string[];
  /** Those of the assumptions that a person should look into. An older gateway gives none. */
  notices?: string[];
}

export const hasAny = ({ codes, hasRightIntake }: Result, wanted: readonly number[]): boolean =>
  wanted.some((code) => codes.includes(code) || (code === 50 && hasRightIntake));

function wasteOf(fault: Fault, faulty: readonly Result[]): number | null {
  const own = faulty.filter(
    (result) =>
      result.impact !== undefined && FAULTS.find(({ wastes, codes }) => wastes && hasAny(result, codes)) === fault,
  );
  return own.length === 0
    ? null
    : rounded(
        own.reduce((sum, result) => sum + (result.impact ?? 0) * hoursOf([result]), 0),
        1,
      );
}

export function summaryOf(
  results: readonly Result[],
  about: Pick<FaultSummary, "subject" | "timezone" | "assumptions" | "notices">,
): FaultSummary {
  const judged = ({ codes, clearedBy }: Fault): Result[] =>
    results.filter((result) => hasAny(result, codes) || hasAny(result, clearedBy));
  const findings = FAULTS.flatMap((fault): FaultFinding[] => {
    const { title, meaning, checks, codes } = fault;
    const faulty = results.filter((result) => hasAny(result, codes));
    const [first, last] = [faulty[0], faulty.at(-1)];
    if (!first || !last) return [];
    const figures = {
      hours: rounded(hoursOf(faulty), 2),
      hours_judged: rounded(hoursOf(judged(fault)), 2),
      waste_kwh: wasteOf(fault, faulty),
    };
    return [
      {
        title,
        meaning,
        checks,
        codes,
        first: first.start,
        last: last.end,
        ...figures,
        chart: chartOf(results, faulty, about.timezone, fault.isOfCoils),
      },
    ];
  });
  const running = results.filter(({ fan }) => fan);
  const isLacking = (input: Input): boolean =>
    2 * hoursOf(running.filter((result) => result[input] === undefined)) > hoursOf(running);
  const [first, last] = [results[0], results.at(-1)];
  const hasCoils = results.some(({ codes }) => codes.length > 6);
  return {
    ...about,
    span: first && last ? [first.start, last.end] : null,
    hours_running: rounded(hoursOf(running), 2),
    lacking: NEEDED.filter(isLacking).map((input) => INPUTS[input].title),
    findings: findings.sort((a, b) => (b.waste_kwh ?? 0) - (a.waste_kwh ?? 0) || b.hours - a.hours),
    not_judged: FAULTS.filter((fault) => (hasCoils || !fault.isOfCoils) && judged(fault).length === 0).map(
      ({ title }) => title,
    ),
  };
}
