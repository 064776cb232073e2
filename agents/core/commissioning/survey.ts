import { codeOf, messageOf, UsageError } from "../../../src/common/errors.ts";
import type { CommissioningTask, TaskContext, TaskOption } from "../../../src/drivers/commissioning.ts";
import { optionsOf } from "../../../src/drivers/commissioning-tasks.ts";
import type { SurveyState } from "./contract.ts";

/** Characters. */
const LONGEST_SAID = 4000;

export interface SurveyRequest {
  kind: string;
  target?: string | undefined;
  /** As text, by the names of the command's flags. */
  options: Record<string, string>;
}

/** The options that the API offers, by the names of their flags. */
export const remoteOptionsOf = (task: CommissioningTask): Map<string, [key: string, option: TaskOption]> =>
  new Map(
    optionsOf(task)
      .filter(([, { isLocal }]) => !isLocal)
      .map(([key, option]) => [key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`), [key, option]]),
  );

function parseOptions(task: CommissioningTask, written: Record<string, string>): object {
  const known = remoteOptionsOf(task);
  const entries = Object.entries(written).map(([name, text]) => {
    const [key, option] = known.get(name) ?? [];
    if (!option) throw new UsageError(`It has no option "${name}".`);
    try {
      return [key, option.parse(text)];
    } catch (error) {
      throw new UsageError(`"${text}" is wrong for ${option.field?.label ?? name}. ${messageOf(error)}`);
    }
  });
  return Object.fromEntries(entries);
}

/** One scan or probe that runs in the gateway, with its state for whoever asks. */
export class RunningSurvey {
  readonly state: SurveyState;
  /** Never rejects. */
  readonly ended: Promise<void>;
  private readonly ending = new AbortController();

  constructor(task: CommissioningTask, request: SurveyRequest, parts: Pick<TaskContext, "site" | "gateway" | "clock">) {
    this.state = {
      kind: request.kind,
      target: request.target,
      running: true,
      status: "Starting…",
      said: "",
      result: null,
    };
    this.ended = this.run(task, request, parts)
      .catch((error) => this.fail(error))
      .finally(() => {
        this.state.running = false;
      });
  }

  end(): void {
    this.ending.abort();
  }

  private async run(
    task: CommissioningTask,
    { target, options }: SurveyRequest,
    parts: Pick<TaskContext, "site" | "gateway" | "clock">,
  ): Promise<void> {
    let lastStage = "";
    const { result, summary = "Done." } = await task.run(target, parseOptions(task, options), {
      ...parts,
      signal: this.ending.signal,
      tell: (text) => this.say(text),
      progress: (stage, detail) => {
        this.state.status = `${stage}: ${detail}`;
        if (stage !== lastStage) this.say(this.state.status);
        lastStage = stage;
      },
    });
    this.state.result = result;
    this.say(summary);
  }

  private fail(error: unknown): void {
    if (this.ending.signal.aborted) {
      this.say("It was ended early.");
      return;
    }
    this.state.result = { error: { code: codeOf(error) ?? "Error", message: messageOf(error) } };
    this.say(messageOf(error));
  }

  private say(text: string): void {
    this.state.status = text;
    this.state.said = `${this.state.said}${text}\n`.slice(-LONGEST_SAID);
  }
}
