import { findCode } from "../../gateway/agent-catalog.ts";
import { lastGoodFile, loadLastGood } from "../../gateway/last-good.ts";
import { loadSite } from "../../site/load-site.ts";
import type { Site } from "../../site/site.ts";
import { type CommonOptions, homeToAsk } from "./command.ts";
import { tell } from "./output.ts";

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
