import type { SwapResult } from "../../../agents/core/energy/contract.ts";
import { printable } from "../../common/text.ts";
import { table } from "../../common/text-table.ts";
import { number } from "../../config/scalars.ts";
import { action, type CommonOptions, type DefineCommand, parsedBy } from "../support/command.ts";
import { changeEnergy, readEnergy } from "../support/energy-access.ts";
import { print, printJson, tell } from "../support/output.ts";

function describe({ topic, at, found }: SwapResult): string[] {
  const recorded = printable(`Recorded a swap of ${topic} at ${at}.`);
  if (!found) return [recorded];
  const { before, after, counted } = found;
  return [
    recorded,
    `The readings go from ${before[1]} at ${before[0]} to ${after[1]} at ${after[0]}. ${counted} is counted between them.`,
  ];
}

async function swap(options: CommonOptions & { old: number; new: number; at?: string }, topic: string): Promise<void> {
  const params = { topic, old: options.old, new: options.new, at: options.at };
  const result = await changeEnergy(options, (service) => service.record_swap(params));
  await (options.json ? printJson(result) : print(...describe(result)));
  if (!result.found)
    tell(
      "Warning: no readings fit these two numbers yet. That is so until the new meter has been read. If it has been, check the numbers and the time, and record the swap again.",
    );
}

async function swaps(options: CommonOptions): Promise<void> {
  const records = await readEnergy(options, (service) => service.swaps());
  if (options.json) return printJson(records);
  const rows = records.map((one) => [one.topic, one.at, String(one.old), String(one.new), one.by]);
  await print(...table([["TOPIC", "AT", "OLD", "NEW", "RECORDED BY"], ...rows]));
}

async function unswap(options: CommonOptions & { at: string }, topic: string): Promise<void> {
  const record = await changeEnergy(options, (service) => service.remove_swap({ topic, at: options.at }));
  await (options.json ? printJson(record) : print(printable(`Removed the swap of ${record.topic} at ${record.at}.`)));
}

export const meter: DefineCommand = (program) => {
  const parent = program.command("meter").description("exchanges of meters, for energy reports");
  parent
    .command("swap")
    .description("record that a meter was exchanged")
    .argument("<topic>", "its counter")
    .requiredOption("--old <reading>", "the last reading of the old meter", parsedBy(number))
    .requiredOption("--new <reading>", "the first reading of the new one", parsedBy(number))
    .option(
      "--at <time>",
      "about when, in the site's zone; default: where the last two months' readings show it, or now",
    )
    .action(action(swap));
  parent.command("swaps").description("list those that are recorded").action(action(swaps));
  parent
    .command("unswap")
    .description("remove one that was recorded by mistake")
    .argument("<topic>")
    .requiredOption("--at <time>", "its time, as listed")
    .action(action(unswap));
};
