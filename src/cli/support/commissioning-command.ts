import type { Command } from "commander";
import type { CommissioningTask } from "../../drivers/commissioning.ts";
import { optionsOf } from "../../drivers/commissioning-tasks.ts";
import { Sections } from "../../drivers/section.ts";
import { systemClock } from "../../kernel/clock.ts";
import { action, asArgument, type CommonOptions } from "./command.ts";
import { formatFrame, printJson, tell, write } from "./output.ts";
import { terminalReporter } from "./progress.ts";
import { connectIfRunning, siteInUse } from "./site-in-use.ts";

async function run(
  task: CommissioningTask,
  options: CommonOptions & { trace?: boolean },
  target: string | undefined,
): Promise<number> {
  using gateway = await connectIfRunning(options);
  const site = (await siteInUse(options, gateway)) ?? { devices: new Map(), sections: new Sections() };
  const ending = new AbortController();
  using reporter = terminalReporter(!options.trace);
  if (task.reportsWhenEnded) {
    process.once("SIGINT", () => ending.abort());
    tell("Scanning with reads only. Ctrl-C ends it early, with what it has found.");
  }
  const { isFound, result, lines, summary, nextStep } = await task.run(target, options, {
    ...reporter,
    site,
    gateway,
    clock: systemClock,
    signal: ending.signal,
    onFrame: options.trace ? (frame) => tell(formatFrame(frame)) : undefined,
  });
  reporter.clearProgress();
  await (options.json ? printJson(result) : write(lines.map((line) => `${line}\n`).join("")));
  if (summary || nextStep) reporter.tell([summary, nextStep].filter(Boolean).join(" "));
  return isFound ? 0 : 1;
}

/** Gives `command` a task's target and options, and has it run the task. */
export function defineTaskCommand(command: Command, task: CommissioningTask): void {
  command.description(task.description).argument(`[${task.target.name}]`, task.target.help);
  for (const [, { flags, help, parse }] of optionsOf(task)) command.option(flags, help, asArgument(parse));
  command
    .option("--trace", "show frames")
    .action(action((options: CommonOptions, target: string | undefined) => run(task, options, target)));
}
