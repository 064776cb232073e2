import { Option } from "commander";
import type { EnergyRow } from "../../../agents/core/energy/contract.ts";
import type { ReportParams } from "../../../agents/core/energy/request.ts";
import { printable } from "../../common/text.ts";
import { table } from "../../common/text-table.ts";
import { action, type CommonOptions, type DefineCommand, gathered } from "../support/command.ts";
import { readEnergy } from "../support/energy-access.ts";
import { explainingDamage } from "../support/history-access.ts";
import { printJson, write } from "../support/output.ts";
import { tagOption } from "../support/tag-option.ts";

const FORMATS = ["table", "csv", "json"] as const;

type Options = CommonOptions & ReportParams & { format?: (typeof FORMATS)[number]; csv?: boolean };

/** A date alone for midnight. */
const shortTime = (time: string): string => time.slice(0, 16).replace("T00:00", "").replace("T", " ");

const quantity = (value: number | null, units: string): string =>
  value === null ? "unknown" : `${value} ${units}`.trim();

function tableOf(rows: readonly EnergyRow[]): string[] {
  const cells = rows.map((row) => [
    row.topic,
    shortTime(row.from),
    shortTime(row.to),
    quantity(row.consumption, row.units),
    quantity(row.peak_demand, row.demand_units),
    row.peak_at?.slice(0, 16).replace("T", " ") ?? "",
    `${Number((100 * row.coverage).toFixed(2))}%`,
  ]);
  const notes = [...Map.groupBy(rows, ({ topic }) => topic)].flatMap(([topic, its]) => {
    const texts = new Set(its.flatMap(({ notes, peak_note }) => (peak_note ? [...notes, peak_note] : notes)));
    return texts.size > 0 ? ["", printable(topic), ...[...texts].map((text) => `  ${printable(text)}`)] : [];
  });
  return [...table([["TOPIC", "FROM", "TO", "CONSUMPTION", "PEAK DEMAND", "PEAK AT", "COVERAGE"], ...cells]), ...notes];
}

async function energy(options: Options): Promise<void> {
  const { topic, tag, month, from, to, by, demand, sliding } = options;
  const params = { topic, tag, month, from, to, by, demand, sliding };
  const format = options.format ?? (options.csv ? "csv" : options.json ? "json" : "table");
  if (format === "csv") return write(await readEnergy(options, (service) => service.report_csv(params)));
  const rows = await readEnergy(options, (service) => service.report(params));
  await (format === "json"
    ? printJson(rows)
    : write(
        tableOf(rows)
          .map((line) => `${line}\n`)
          .join(""),
      ));
}

export const report: DefineCommand = (program) =>
  program
    .command("report")
    .description("reports from the history")
    .command("energy")
    .description("consumption and peak demand of counters, in the site's time zone")
    .option("--topic <pattern>", 'like "tenants/*/ImportEnergy"; may be repeated; default: every counter', gathered)
    .addOption(tagOption("counters"))
    .option("--month <month>", "like 2026-11, or this or last")
    .option(
      "--from <time>",
      "from this time on: 2026-11-01, 2026-11-01T06:00 or -7d; in the site's zone unless it says",
    )
    .option("--to <time>", "up to this time, not including it; default: now")
    .option("--by <rows>", "a row for each meter (the default), day, month or tag:KEY; may be repeated", gathered)
    .option("--demand <time>", "the interval of peak demand; default: 15m")
    .addOption(
      new Option("--sliding [step]", "move that interval by a step at a time, not in whole blocks").preset("1m"),
    )
    .addOption(new Option("--format <format>", "default: table").choices(FORMATS))
    .option("--csv", "the same as --format csv")
    .action(action(explainingDamage(energy)));
