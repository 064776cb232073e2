import { findCode } from "../../gateway/agent-catalog.ts";
import { lastGoodFile, loadLastGood } from "../../gateway/last-good.ts";
import { loadSite } from "../../site/load-site.ts";
import type { Site } from "../../site/site.ts";
import { type CommonOptions, homeToAsk } from "./command.ts";
import { tell } from "./output.ts";
import { controlOf } from "./services.ts";
import { connectIfRunning } from "./site-in-use.ts";

/**
 * The site whose history a command reads, whether its gateway runs or not: the file that -c names, or else the one that
 * the home last ran. If that is faulty or gone, it is the home's last good copy, as at a start.
 */
export async function siteOfHistory(options: CommonOptions): Promise<Site | undefined> {
  const home = homeToAsk(options);
  const file = options.config ?? lastGoodFile(home);
  if (file === undefined) return undefined;
  const { ok, site } = await loadSite(file, findCode);
  if (ok) return site;
  const lastGood = (await loadLastGood(home, file, findCode))?.site;
  tell(`Warning: ${file} is missing or has errors, so ${lastGood ? "its last good copy is used" : "it is not used"}.`);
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
