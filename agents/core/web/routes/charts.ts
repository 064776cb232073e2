import { z } from "zod";
import { DAY, SECOND } from "../../../../src/common/duration.ts";
import { PlenumError } from "../../../../src/common/errors.ts";
import type { Clock } from "../../../../src/kernel/clock.ts";
import type { History } from "../../../../src/store/history.ts";
import { confirmSaved } from "../../../../src/store/saving.ts";
import type { State } from "../../../../src/store/state.ts";
import { route } from "../route.ts";

const OWNER = "charts";
const MOST_CHARTS = 50;

const chartKeys = {
  gateway: z.string().max(100).optional().describe("On a Central: the gateway that has the topics."),
  title: z.string().min(1).max(100),
  topics: z.array(z.string().max(1024)).min(1).max(8),
  type: z.enum(["line", "step", "bars"]),
  span_ms: z
    .int()
    .min(SECOND)
    .max(3660 * DAY),
  refresh_ms: z.int().min(SECOND).max(DAY),
};
export type PinnedChart = z.output<z.ZodObject<typeof chartKeys>> & {
  id: string;
  /** Milliseconds since 1970. Its topics are named as they were then. Absent: before any rename. */
  pinned_at?: number;
};

const pinnedIn = (state: State): PinnedChart[] => (state.get(OWNER, "pinned") as PinnedChart[] | undefined) ?? [];

export function pinChart(state: State, keys: Omit<PinnedChart, "id">): PinnedChart {
  if (pinnedIn(state).length >= MOST_CHARTS)
    throw new PlenumError("TooLarge", `The dashboard has ${MOST_CHARTS} charts at most.`);
  const chart = { id: crypto.randomUUID(), ...keys };
  state.put(OWNER, "pinned", [...pinnedIn(state), chart]);
  return chart;
}

export function chartRoutes(state: State, history: History, clock: Clock) {
  const all = (): PinnedChart[] => pinnedIn(state);
  /** A chart stays with its points when they are renamed. */
  function withPresentNames({ pinned_at = 0, ...chart }: PinnedChart): PinnedChart {
    if (chart.gateway !== undefined) return chart;
    return { ...chart, topics: chart.topics.map((topic) => history.renames.nameAt(topic, 1000 * pinned_at)) };
  }
  return [
    route("get /charts", "reader", "The charts that are pinned to the dashboard.", {}, () =>
      all().map(withPresentNames),
    ),
    route("post /charts", "writer", "Pins a chart, for everyone.", chartKeys, async (keys) => {
      const chart = pinChart(state, { ...keys, pinned_at: clock.now() });
      await confirmSaved(state.saved());
      return withPresentNames(chart);
    }),
    route("delete /charts/{id}", "writer", "Unpins one.", { id: z.string() }, ({ id }) => {
      state.put(
        OWNER,
        "pinned",
        all().filter((chart) => chart.id !== id),
      );
      return confirmSaved(state.saved());
    }),
  ];
}
