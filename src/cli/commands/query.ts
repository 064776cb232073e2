import { PlenumError } from "../../common/errors.ts";
import { toJson } from "../../common/json.ts";
import { runAtOnce } from "../../common/steps.ts";
import { suggest } from "../../common/suggest.ts";
import { formatTime } from "../../common/time.ts";
import { integer } from "../../config/scalars.ts";
import { nameFor, Spellings } from "../../store/spellings.ts";
import { CSV_HEADER, csvLines } from "../../store/text-forms.ts";
import { action, type DefineCommand, parsedBy } from "../support/command.ts";
import { explainingDamage, openHistory, type RangeOptions, withRange } from "../support/history-access.ts";
import { write } from "../support/output.ts";

async function printReadings(
  options: RangeOptions & { count?: number; newestFirst?: boolean },
  asked: string,
): Promise<void> {
  using history = await openHistory(options);
  const names = new Set([asked, asked.replace(/^devices\//, "")]);
  const [name = asked, found] =
    runAtOnce(new Spellings(history).find([...names]))
      .entries()
      .next().value ?? [];
  if (!found) history.requireSound();
  if (!found)
    throw new PlenumError("UnknownTopic", `The history has no topic "${asked}". ${suggest(asked, history.topics())}`);
  const topic = nameFor(name, found);
  await write(
    options.json ? `{"topic":${toJson(topic)},"metadata":${history.metaOf(found.name)},"values":[` : CSV_HEADER,
  );
  let printed = 0;
  for (const page of history.scan({ ...options, topics: found.spellings, periods: found.periods })) {
    const readings = page.slice(0, (options.count ?? Infinity) - printed);
    const asJson = (): string =>
      readings
        .map(({ time, value }, index) => `${printed + index > 0 ? "," : ""}${toJson([formatTime(time), value])}`)
        .join("");
    await write(options.json ? asJson() : csvLines(history.renames.renamed(readings)));
    printed += readings.length;
    if (printed === options.count) break;
  }
  if (options.json) await write("]}\n");
  history.requireSound();
}

export const query: DefineCommand = (program) =>
  withRange(program.command("query"))
    .description("print one topic's history, as CSV")
    .argument("<topic>", "DEVICE/POINT")
    .option("--count <n>", "at most this many", parsedBy(integer(1, Number.MAX_SAFE_INTEGER)))
    .option("--newest-first")
    .action(action(explainingDamage(printReadings)));
