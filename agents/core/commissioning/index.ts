import { MINUTE } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import { suggest } from "../../../src/common/suggest.ts";
import type { Watched } from "../../../src/common/watched.ts";
import type { CommissioningTask } from "../../../src/drivers/commissioning.ts";
import { loadProbe, loadScans } from "../../../src/drivers/commissioning-tasks.ts";
import type { Service } from "../../../src/kernel/service.ts";
import { defineService } from "../../../src/kernel/service.ts";
import type { Site } from "../../../src/site/site.ts";
import type { SurveyState } from "./contract.ts";
import { commissioningContract, type SurveyForm } from "./contract.ts";
import { RunningSurvey, remoteOptionsOf } from "./survey.ts";

const LONGEST_RUN = 30 * MINUTE;
const PROBE = "probe";

/** By kind. Their code is loaded at the first use. */
const loadTasks = async (): Promise<Map<string, CommissioningTask>> =>
  (await loadScans()).set(PROBE, await loadProbe());

function formOf(kind: string, task: CommissioningTask): SurveyForm {
  const options = [...remoteOptionsOf(task)].map(([name, [, { field }]]) => ({ name, field }));
  const inputs = [{ name: "target", field: task.target.field }, ...options];
  return {
    kind,
    title: kind === PROBE ? task.title : `Scan ${task.title}`,
    fields: inputs.flatMap(({ name, field }) => (field ? [{ name, ...field }] : [])),
  };
}

/** Runs the drivers' scans and probes for the console, one at a time. */
export const commissioningAgent = (site: Watched<Site>): Service =>
  defineService({
    name: "commissioning",
    contract: commissioningContract,
    start({ rpc, clock, onStop }) {
      let latest: RunningSurvey | undefined;
      onStop(() => latest?.end());
      return {
        async start(request) {
          const tasks = await loadTasks();
          const task = tasks.get(request.kind);
          if (!task) throw new PlenumError("InvalidParams", `kind must be one of ${[...tasks.keys()].join(", ")}`);
          const offered = [...tasks.values()].flatMap((one) => [...remoteOptionsOf(one).keys()]);
          const unknown = Object.keys(request.options).find((name) => !offered.includes(name));
          if (unknown !== undefined)
            throw new PlenumError("InvalidParams", `There is no option "${unknown}". ${suggest(unknown, offered)}`);
          if (latest?.state.running) throw new PlenumError("Conflict", "Another scan is under way.");
          const survey = new RunningSurvey(task, request, { site: site.current, gateway: rpc, clock });
          survey.ended.then(clock.after(LONGEST_RUN, () => survey.end()));
          latest = survey;
          return { ...survey.state };
        },
        latest: (): SurveyState | null => (latest ? { ...latest.state } : null),
        end: (): void => latest?.end(),
        forms: async (): Promise<SurveyForm[]> => [...(await loadTasks())].map(([kind, task]) => formOf(kind, task)),
      };
    },
  });
