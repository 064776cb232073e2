// A scan or a probe from the page is the very command that a technician would type.
import { type ChildProcess, spawn } from "node:child_process";
import { z } from "zod";
import { MINUTE } from "../../../src/common/duration.ts";
import { attempt, PlenumError } from "../../../src/common/errors.ts";
import { fromJson } from "../../../src/common/json.ts";
import { ownCommand } from "../../../src/host/process.ts";
import type { AgentContext } from "../../../src/kernel/agent.ts";

const LONGEST_RUN = 30 * MINUTE;
const LONGEST_RESULT = 16 << 20;
const LONGEST_TALK = 4000;
const COMMANDS = { modbus: ["scan", "modbus"], bacnet: ["scan", "bacnet"], probe: ["probe"] };

const word = z.string().regex(/^\P{Cc}{1,255}$/u);

export const surveyKeys = {
  kind: z.enum(["modbus", "bacnet", "probe"]),
  target: word.optional(),
  /** None of these names a file. */
  options: z
    .partialRecord(
      z.enum(["units", "unit", "address", "table", "expect", "baud", "parity", "timeout", "network", "at", "object"]),
      word,
    )
    .default({}),
};

export interface Survey {
  kind: keyof typeof COMMANDS;
  target?: string | undefined;
  running: boolean;
  /** What the command says as it goes. */
  said: string;
  /** What it prints with --json. */
  result: unknown;
}

export class Surveys {
  latest: Survey | undefined;
  private child: ChildProcess | undefined;

  constructor(
    private readonly context: AgentContext,
    private readonly home: string,
  ) {
    context.onStop(() => this.child?.kill("SIGKILL"));
  }

  start({ kind, target, options }: z.output<z.ZodObject<typeof surveyKeys>>): Survey {
    if (this.latest?.running) throw new PlenumError("Conflict", "Another scan is under way.");
    const [program, ...own] = ownCommand();
    const flags = Object.entries(options).map(([name, value]) => `--${name}=${value}`);
    const args = [
      ...own,
      ...COMMANDS[kind],
      "--json",
      `--home=${this.home}`,
      ...flags,
      "--",
      ...(target === undefined ? [] : [target]),
    ];
    const child = spawn(program, args, {
      argv0: "plenum",
      env: { ...process.env, PLENUM_COMMAND: undefined },
      stdio: ["ignore", "pipe", "pipe"],
    });
    const survey: Survey = { kind, target, running: true, said: "", result: null };
    let printed = "";
    child.stdout.setEncoding("utf8").on("data", (text) => {
      printed = (printed + text).slice(0, LONGEST_RESULT);
    });
    child.stderr.setEncoding("utf8").on("data", (text) => {
      survey.said = (survey.said + text).slice(-LONGEST_TALK);
    });
    const cancel = this.context.clock.after(LONGEST_RUN, () => child.kill("SIGKILL"));
    const end = (): void => {
      cancel();
      Object.assign(survey, { running: false, result: attempt(() => fromJson(printed)) ?? null });
    };
    child.on("error", end).on("close", end);
    [this.child, this.latest] = [child, survey];
    return survey;
  }

  interrupt(): void {
    this.child?.kill("SIGINT");
  }
}
