// Adopts a site from the card's boot partition, which any laptop can write.

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { attempt } from "../../common/errors.ts";
import { isFile, replaceFile } from "../../common/files.ts";
import { plural } from "../../common/text.ts";
import { formatProblem } from "../../config/problems.ts";
import { findCode } from "../../gateway/agent-catalog.ts";
import { type LoadedSite, loadSite } from "../../site/load-site.ts";
import type { Site } from "../../site/site.ts";
import { filesOf, nameIn, writeSite } from "../../site/site-files.ts";

export const BOOT_FOLDERS = ["/boot/firmware", "/boot"];
/** Windows hides the `.txt` that Notepad adds. */
const NAMES = ["site.yaml", "site.yml", "site.yaml.txt"];

export const RESULT_FILE = "site-result.txt";

export interface Adoption {
  outcome: "adopted" | "unchanged" | "refused";
  lines: string[];
}

export const findOffer = (boots: readonly string[]): string | undefined =>
  boots
    .flatMap((boot) => ["plenum", ""].flatMap((folder) => NAMES.map((name) => resolve(boot, folder, name))))
    .find(isFile);

const summaryOf = ({ name, devices, forward }: Site): string =>
  `${name}, with ${plural(devices.size, "device")} and ${plural(forward.size, "destination")}`;

const refusal = (reasons: readonly string[]): Adoption => ({
  outcome: "refused",
  lines: ["REFUSED. The gateway runs on as it was. Correct these, and boot again:", "", ...reasons],
});

const problemLines = ({ problems }: LoadedSite, folder: string): string[] =>
  problems.map((problem) => formatProblem(problem).replaceAll(`${folder}/`, ""));

/** An offer is adopted once, so that later edits on the gateway stand until the card's files change. */
export async function adopt(offer: string, siteFile: string): Promise<Adoption> {
  const folder = dirname(offer);
  const loaded = await loadSite(offer, findCode);
  if (!loaded.ok || !loaded.site) return refusal(problemLines(loaded, folder));

  const names = filesOf(loaded)
    .filter(isFile)
    .flatMap((path) => nameIn(folder, path) ?? []);
  const contents = new Map(names.map((name) => [name, readFileSync(join(folder, name))]));
  const digests = [...contents].map(
    ([name, bytes]) => [name, createHash("sha256").update(bytes).digest("hex")] as const,
  );
  const record = join(dirname(siteFile), ".adopted.json");
  const before: Record<string, string> = attempt(() => JSON.parse(readFileSync(record, "utf8"))) ?? {};
  if (isFile(siteFile) && digests.every(([name, digest]) => before[name] === digest))
    return { outcome: "unchanged", lines: ["ADOPTED at an earlier boot, and not changed here since."] };

  // A card that is pulled out too soon has files that are empty, or cut short.
  const empty = names.filter((name) => contents.get(name)?.length === 0);
  if (empty.length > 0) return refusal(empty.map((name) => `${name} is empty. Copy it again, and eject the card.`));
  if (loaded.site.devices.size === 0 && (await loadSite(siteFile, findCode)).site?.devices.size)
    return refusal([`${basename(offer)} has no devices, and the gateway has some. Copy it again, and eject the card.`]);

  contents.delete(nameIn(folder, offer) ?? "");
  const backups = writeSite(siteFile, readFileSync(offer), contents);
  replaceFile(record, JSON.stringify(Object.fromEntries(digests)), 0o640);
  const adopted = await loadSite(siteFile, findCode);
  const onCard = filesOf(adopted).filter((path) => nameIn(folder, path));
  return {
    outcome: "adopted",
    lines: [
      `ADOPTED as ${siteFile}: ${summaryOf(loaded.site)}.`,
      ...backups.map((backup) => `The file that was there is now ${backup}.`),
      onCard.length > 0
        ? `The site names files here by their whole path, so they must stay: ${onCard.join(", ")}.`
        : "Anyone who has the card can read this folder. The gateway has its own copies, so secrets can be deleted here.",
      ...problemLines(adopted, dirname(resolve(siteFile))),
    ],
  };
}
