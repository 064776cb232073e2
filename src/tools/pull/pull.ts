// Copies a remote gateway's history into a file, going on from where the last pull ended.

import { existsSync, mkdirSync } from "node:fs";
import { dirname } from "node:path";
import type { FleetPage } from "../../../agents/core/central/managed-gateways.ts";
import type { ReadingsPage, RenamesList } from "../../../agents/core/web/routes/history.ts";
import { messageOf, PlenumError } from "../../common/errors.ts";
import { toJson } from "../../common/json.ts";
import type { Reporter } from "../../common/reporter.ts";
import { describeTagFilter, parseTagFilter } from "../../common/tags.ts";
import { plural, printable } from "../../common/text.ts";
import { parseTimestamp } from "../../common/time.ts";
import type { ApiClient } from "./api-client.ts";
import { openPullOutput } from "./output-file.ts";

export interface PullTotals {
  readings: number;
  /** The gateway had removed them before they were pulled. */
  missed: number;
  /** The gateway has a new history. */
  restarted: boolean;
}

export type FleetPullResult = { name: string } & (PullTotals | { error: string });

/** `tag` has the terms of a filter, which the gateway applies. */
export async function pullGateway(
  api: ApiClient,
  into: string,
  { tell, progress }: Reporter,
  tag: readonly string[] = [],
): Promise<PullTotals> {
  const terms = tag.map((term): [string, string] => ["tag", term]);
  const fetchPage = (query: Record<string, string>): Promise<ReadingsPage> =>
    api.fetchList<ReadingsPage>(`readings?${new URLSearchParams([...Object.entries(query), ...terms])}`, "readings");
  // A wrong address or token should leave no file behind.
  if (!existsSync(into)) await fetchPage({ limit: "1" });
  using output = await openPullOutput(into, api.base, tell, describeTagFilter(parseTagFilter(tag.toSorted())));
  let warning: string | undefined;
  const totals = { readings: 0, missed: 0, restarted: false };
  let latestRename: string | undefined;
  for (let { cursor } = output, remaining = 1; remaining > 0; ) {
    const page: ReadingsPage = await fetchPage({ after: cursor ?? "" });
    if (page.restarted && output.source !== api.base)
      throw new PlenumError("Exists", `${into} has the history of ${output.source}. Name a new file.`);
    if (output.rename && page.latest_rename !== undefined && page.latest_rename !== latestRename) {
      const { steps } = await api.fetchList<RenamesList>("renames", "steps");
      // The file must be at the very step that the page's topics are at, though the gateway may have gone on since.
      const known = steps.slice(0, 1 + steps.findIndex(({ id }) => id === page.latest_rename));
      await output.rename(known.map((step) => ({ ...step, at: parseTimestamp(step.at) as number })));
      latestRename = page.latest_rename;
    }
    if (page.missed > 0)
      tell(
        `Warning: the gateway removed ${plural(page.missed, "reading")} before they were pulled. Pull more often, or give its history more room.`,
      );
    if (page.restarted) tell("Warning: the gateway has a new history, so this starts from its oldest reading.");
    const metas = new Map(Object.entries(page.metadata).map(([topic, meta]) => [topic, toJson(meta)]));
    await output.add(
      page.readings.map(({ timestamp, topic, value }) => ({
        time: parseTimestamp(timestamp) as number,
        topic,
        value,
        meta: metas.get(topic) ?? "{}",
      })),
      page.cursor,
    );
    ({ cursor, remaining, warning } = page);
    Object.assign(totals, {
      readings: totals.readings + page.readings.length,
      missed: totals.missed + page.missed,
      restarted: totals.restarted || page.restarted,
    });
    const all =
      tag.length > 0
        ? `readings, with ${remaining} more to look through`
        : `of ${totals.readings + remaining} readings`;
    progress("Pulling", `${totals.readings} ${all}`);
  }
  if (warning && totals.readings === 0) tell(`Warning: ${printable(warning)}`);
  tell(`Pulled ${plural(totals.readings, "reading")} into ${into}.`);
  return totals;
}

/** Pulls the named gateways of a Central, or else all. One that fails does not keep the others from being pulled. */
export async function pullFleet(
  central: ApiClient,
  { names: asked, into, tag }: { names: string[] | undefined; into: string; tag?: string[] | undefined },
  reporter: Reporter,
): Promise<FleetPullResult[]> {
  const { gateways } = await central.fetchList<FleetPage>("fleet?limit=10000", "gateways");
  const names = asked ?? gateways.map(({ name }) => name);
  const results: FleetPullResult[] = [];
  for (const name of names) {
    try {
      const row = gateways.find((known) => known.name === name);
      if (!row || row.state === "offline" || /^\.|\//.test(name))
        throw new Error(row ? "It is offline." : "The fleet has no such gateway.");
      const file = into.replaceAll("{name}", () => name);
      mkdirSync(dirname(file), { recursive: true });
      results.push({ name, ...(await pullGateway(central.forGateway(name), file, reporter, tag)) });
    } catch (error) {
      reporter.tell(`${name} was not pulled. ${messageOf(error)}`);
      results.push({ name, error: messageOf(error) });
    }
  }
  return results;
}
