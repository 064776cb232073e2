// What `export` makes of --step, --aggregate and --timezone.

import type { BucketSize } from "../../common/bucket-size.ts";
import { UsageError } from "../../common/errors.ts";
import { type AskedSize, isWrittenInDays, sizeWarning } from "../../config/bucket-params.ts";
import type { Aggregate } from "../../store/bucket-figures.ts";
import type { CommonOptions } from "./command.ts";
import { siteOfHistory, timezoneOfHistory } from "./site-of-history.ts";

export interface StepOptions extends CommonOptions {
  step?: AskedSize;
  aggregate?: Aggregate;
  timezone?: string;
}

async function siteTimezone(options: CommonOptions): Promise<string> {
  const site = await siteOfHistory(options);
  if (site) return timezoneOfHistory(options, site);
  throw new UsageError(
    "The site's time zone is not known, since its file cannot be read. Give --timezone, like America/Chicago, or the file with --config.",
  );
}

export async function sizeOfStep(options: StepOptions): Promise<BucketSize | undefined> {
  const { step, aggregate, timezone } = options;
  if (step && "unit" in step) return { unit: step.unit, timezone: timezone ?? (await siteTimezone(options)) };
  if (timezone !== undefined) throw new UsageError("--timezone is for --step day and --step month.");
  if (aggregate && !step) throw new UsageError("--aggregate needs --step, like 15m, day or month.");
  return step && { length: 1000 * step.ms };
}

export function stepWarning({ step, aggregate }: StepOptions): string | undefined {
  const ofSize = step && sizeWarning(step, (size) => `--step ${size}`);
  if (!ofSize || aggregate || !isWrittenInDays(step)) return ofSize;
  return `${ofSize} Each row here has the last values of its step, stamped with the step's start. --aggregate first, last or consumption gives each row's start and end.`;
}
