import { existsSync } from "node:fs";
import { attempt } from "../../common/errors.ts";
import { findCode } from "../../gateway/agent-catalog.ts";
import { isLastGood, lastGoodFile, loadLastGood } from "../../gateway/last-good.ts";
import { changesNames } from "../../site/addresses.ts";
import { loadSite } from "../../site/load-site.ts";
import type { Site } from "../../site/site.ts";
import { HistoryReader } from "../../store/history-reader.ts";
import type { Home } from "../../store/home.ts";
import { type CommonOptions, homeToAsk, siteFileOf } from "./command.ts";
import { tell } from "./output.ts";
import { controlOf } from "./services.ts";
import { connectIfRunning } from "./site-in-use.ts";

/** None if the history cannot be read, which the command then finds for itself. */
function topicsOfRenames(home: Home): string[] {
  const steps = attempt(() => {
    using history = new HistoryReader(home.history);
    return history.renames.steps;
  });
  return [...new Set(steps?.flatMap(({ moves }) => moves.flat()))];
}

/**
 * The site whose history a command reads, whether its gateway runs or not: the file that -c names, or else the one that
 * the home last ran, or would run. It is the home's last good copy if that file is faulty or gone, as at a start, or has
 * names that the history has not taken yet.
 */
export async function siteOfHistory(options: CommonOptions): Promise<Site | undefined> {
  const home = homeToAsk(options);
  const lastRun = lastGoodFile(home);
  const file = options.config ?? lastRun ?? [siteFileOf(options)].find(existsSync);
  if (file === undefined) return undefined;
  const { ok, site, files } = await loadSite(file, findCode);
  if (!ok || !site) {
    const lastGood = (await loadLastGood(home, file, findCode))?.site;
    tell(
      `Warning: ${file} is missing or has errors, so ${lastGood ? "its last good copy is used" : "it is not used"}.`,
    );
    return lastGood;
  }
  if (lastRun === undefined || (lastRun === site.file && isLastGood(home, files))) return site;
  const lastGood = (await loadLastGood(home, lastRun, findCode))?.site;
  if (!lastGood || !changesNames(lastGood, site, topicsOfRenames(home))) return site;
  tell(
    `Warning: ${file} changes names, and the history still has the old ones, so the site that last ran is used. Reload or start the gateway to apply the file.`,
  );
  return lastGood;
}

/** For days and months. Where the file names no zone, the gateway's may differ from that of this shell or this machine. */
export async function timezoneOfHistory(options: CommonOptions, site: Site): Promise<string> {
  if (!site.isTimezoneDefault) return site.timezone;
  using client = await connectIfRunning(options);
  if (client) return (await controlOf(client).status()).timezone;
  tell(`Warning: the site file has no "timezone", so days and months are those of this machine's, ${site.timezone}.`);
  return site.timezone;
}
