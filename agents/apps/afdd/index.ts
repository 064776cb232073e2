import { basename, join, resolve } from "node:path";
import {
  DAY,
  defineService,
  deviceOf,
  PlenumError,
  parseTime,
  readText,
  reasonOf,
  type ServiceContext,
} from "../../../src/index.ts";
import { type Analysis, analyse, analysePeriods } from "./analysis.ts";
import { referencesOf, type Settings, settingsSchema } from "./config.ts";
import type { TimeRange } from "./contract.ts";
import { afddContract } from "./contract.ts";
import { summaryOf } from "./findings.ts";
import { inputsIn, sourcesText } from "./input-names.ts";
import { LiveLearner } from "./learning/live-learner.ts";
import { LiveDiagnosis } from "./live.ts";
import { writeResults } from "./results-folder.ts";
import { resultRow } from "./tables.ts";
import { readTrend } from "./trend-file.ts";

/** Bytes. A trend file is read in one turn of the event loop, while polls wait. */
const LARGEST_INPUT = 2 << 20;
const USUAL_RANGE = 7 * DAY;
const LONGEST_RANGE = 370 * DAY;

function analyseFile({ config, site, log }: ServiceContext<Settings>, file: string, folder: string): Analysis {
  try {
    const analysis = analyse(
      readTrend(readText(resolve(site.folder, file), LARGEST_INPUT), config, site.timezone),
      config,
    );
    writeResults(folder, basename(file, ".csv"), analysis.results, site.timezone);
    for (const line of [...analysis.assumptions, `The results are in ${folder}.`]) log.info(line);
    return analysis;
  } catch (error) {
    throw new PlenumError("BadTrend", `${file}: ${reasonOf(error)}`);
  }
}

async function analyseHistory(
  { config, clock, site }: ServiceContext<Settings>,
  learner: LiveLearner,
  { start, end }: TimeRange,
): Promise<Analysis> {
  const timeOf = (text: string): number => Math.floor(parseTime(text, 1000 * clock.now()) / 1000);
  const to = timeOf(end ?? "now");
  const from = start ? timeOf(start) : to - USUAL_RANGE;
  if (from > to || to - from > LONGEST_RANGE)
    throw new PlenumError("BadTime", "The start must be before the end, by 370 days at most.");
  await learner.ready;
  const unit = await learner.find();
  const { lesson, notices } = learner;
  if (!unit)
    return {
      results: [],
      timezone: site.timezone,
      assumptions: [`The history has nothing of ${deviceOf(config)}.`, ...lesson.assumptions, ...lesson.notices],
      notices: lesson.notices,
    };
  const { names, lacksMixedAir, remarks } = unit.match;
  const assumptions = [`Of the unit's points, ${sourcesText(names)}.`, ...remarks];
  const source = { zone: site.timezone, inputs: inputsIn(unit.match), lacksMixedAir, assumptions, notices };
  return analysePeriods({ ...source, ...(await unit.periods(from, to, site.timezone)) }, lesson);
}

export const afddAgent = defineService({
  name: "afdd",
  contract: afddContract,
  config: settingsSchema
    .refine((keys) => keys.csv_input || deviceOf(keys) !== "", 'needs "device", or "campus", "building" and "unit"')
    .refine((keys) => !keys.csv_input || keys.input_file, {
      path: ["csv_input"],
      error: 'needs "input_file"',
      params: { advice: 'To analyse a file once, "plenum afdd FILE.csv" needs no gateway.' },
    }),
  references: referencesOf,
  async start(context) {
    const { config, dataFolder } = context;
    const folder = join(dataFolder, "Results");
    const file = config.csv_input ? config.input_file : undefined;
    const subject = file === undefined ? deviceOf(config) : basename(file);
    let analysisOf: (asked: TimeRange) => Analysis | Promise<Analysis>;
    if (file === undefined) {
      const learner = new LiveLearner(context, subject);
      await new LiveDiagnosis(context, subject, folder, learner).start();
      analysisOf = (asked) => analyseHistory(context, learner, asked);
    } else {
      const ofFile = analyseFile(context, file, folder);
      analysisOf = () => ofFile;
    }
    return {
      async get_results(range) {
        const { results, timezone, assumptions, notices } = await analysisOf(range);
        return { results: results.map((result) => resultRow(result, timezone)), assumptions, notices };
      },
      async get_report(range) {
        const { results, ...about } = await analysisOf(range);
        return summaryOf(results, { subject, ...about });
      },
    };
  },
});
