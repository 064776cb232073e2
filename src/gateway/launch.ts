import { EventLoopWatchdog } from "../../agents/core/manager/isolation/event-loop-watchdog.ts";
import { PlenumError } from "../common/errors.ts";
import { plural } from "../common/text.ts";
import type { Problem } from "../config/problems.ts";
import { finishPendingEdit } from "../site/editing/pending-edit.ts";
import { watchedFindCode } from "./create-registry.ts";
import { Gateway, type GatewayOptions } from "./gateway.ts";
import { problemsToLog } from "./secret-hiding.ts";
import { logsToJournal } from "./service-manager.ts";
import { SiteLoader } from "./site-loader.ts";

export interface LaunchOptions extends Omit<GatewayOptions, "loader" | "watchdog"> {
  /** The site file as the user named it. */
  file: string;
  onProblems(problems: readonly Problem[]): void;
}

/** Starts a gateway on the site file, or on the last good one if that has errors. */
export async function launchGateway({ onProblems, ...options }: LaunchOptions): Promise<Gateway> {
  const { home, file } = options;
  await finishPendingEdit(home.folder);
  const watchdog = new EventLoopWatchdog(home.folder, logsToJournal() ? "<3>" : "error ");
  const loader = new SiteLoader(file, watchedFindCode(watchdog));
  const { loaded, site } = await loader.loadFirst(home);
  onProblems(problemsToLog(loaded, file));
  if (site) return Gateway.start({ ...options, loader, watchdog }, loaded, site);
  const errors = loaded.problems.filter((problem) => problem.severity === "error").length;
  throw new PlenumError("BadSite", `Not started: the site has ${plural(errors, "error")}.`);
}
