import { ConcurrencyLimit } from "../../../src/common/concurrency-limit.ts";
import { formatDuration } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import type { Steps } from "../../../src/common/steps.ts";
import type { Watched } from "../../../src/common/watched.ts";
import { defineService, type Handlers, type Service } from "../../../src/kernel/service.ts";
import type { Site } from "../../../src/site/site.ts";
import type { History } from "../../../src/store/history.ts";
import type { State } from "../../../src/store/state.ts";
import { findTopics, topicsMatching } from "../../../src/store/topic-search.ts";
import { type EnergyContract, energyContract, LONGEST_REPORT } from "./contract.ts";
import { runLongWork } from "./long-work.ts";

/** Reports and meter swaps. Their code is loaded at the first call. */
export const energyAgent = ({
  site,
  history,
  state,
}: {
  site: Watched<Site>;
  history: History;
  state: State;
}): Service =>
  defineService({
    name: "energy",
    contract: energyContract,
    start({ clock, signal }) {
      // Each holds a month of one meter's readings, and more at once would only share the one core.
      const reports = new ConcurrencyLimit(2, "another energy report");

      async function handlers(deadline = Infinity): Promise<Handlers<EnergyContract>> {
        const { energyHandlers } = await import("./handlers.ts");
        function takeStep<Result>(steps: Steps<Result>): IteratorResult<void, Result> {
          signal.throwIfAborted();
          if (clock.monotonic() <= deadline) return history.guarded(() => steps.next());
          throw new PlenumError(
            "Timeout",
            `It has taken ${formatDuration(LONGEST_REPORT)}. Ask for less, or use "plenum report energy" on the gateway, which has no such limit.`,
          );
        }
        return energyHandlers({
          site: site.current,
          history,
          state,
          now: 1000 * clock.now(),
          topics: (matches) => topicsMatching(history, matches, clock),
          find: (topics) => findTopics(history, topics, clock),
          run: (steps) => runLongWork(steps, () => takeStep(steps)),
        });
      }

      function inTurn<Result>(work: (all: Handlers<EnergyContract>) => Result | Promise<Result>): Promise<Result> {
        const deadline = clock.monotonic() + LONGEST_REPORT;
        return reports.run(async () => work(await handlers(deadline)));
      }

      return {
        report: (params, info) => inTurn((all) => all.report(params, info)),
        report_csv: (params, info) => inTurn((all) => all.report_csv(params, info)),
        report_html: (params, info) => inTurn((all) => all.report_html(params, info)),
        consumption: (params, info) => inTurn((all) => all.consumption(params, info)),
        record_swap: (params, info) => inTurn((all) => all.record_swap(params, info)),
        counters: async (params, info) => (await handlers()).counters(params, info),
        swaps: async (params, info) => (await handlers()).swaps(params, info),
        remove_swap: async (params, info) => (await handlers()).remove_swap(params, info),
      };
    },
  });
