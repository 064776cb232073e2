import { PlenumError } from "../common/errors.ts";
import { plural } from "../common/text.ts";
import { loadSite } from "../config/load-site.ts";
import type { Problem } from "../config/problems.ts";
import { finishPendingEdit } from "../editing/pending-edit.ts";
import { Stalls } from "../isolation/stalls.ts";
import { Gateway, type GatewayOptions } from "./gateway.ts";
import { loadLastGood } from "./last-good.ts";
import { watchedFindCode } from "./roster-parts.ts";
import { logsToJournal } from "./service-manager.ts";

export interface LaunchOptions extends Omit<GatewayOptions, "loaded" | "site" | "stalls"> {
  onProblems(problems: readonly Problem[]): void;
}

/** Starts a gateway on the site file, or on the last good one if that has errors. */
export async function launchGateway({ onProblems, ...options }: LaunchOptions): Promise<Gateway> {
  const { home, file } = options;
  await finishPendingEdit(home.folder);
  const stalls = new Stalls(home.folder, logsToJournal() ? "<3>" : "error ");
  const find = watchedFindCode(stalls);
  const loaded = await loadSite(file, find);
  onProblems(loaded.problems);
  const site = loaded.ok ? loaded.site : await loadLastGood(home, file, find);
  if (site) return Gateway.start({ ...options, loaded, site, stalls });
  const errors = loaded.problems.filter((problem) => problem.severity === "error").length;
  throw new PlenumError("BadSite", `Not started: the site has ${plural(errors, "error")}.`);
}
