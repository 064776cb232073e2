import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { credentialsFor, fingerprintOf } from "../../../agents/core/web/certificate.ts";
import { messageOf } from "../../common/errors.ts";
import { replaceFile, textOrNothing } from "../../common/files.ts";
import { findCode } from "../../gateway/agent-catalog.ts";
import { loadSite } from "../../site/load-site.ts";
import { Home } from "../../store/home.ts";
import { type Adoption, adopt, BOOT_FOLDERS, findOffer, RESULT_FILE } from "../../tools/install/provision.ts";
import { action, type CommonOptions, type DefineCommand, siteFileOf } from "../support/command.ts";
import { print, printJson, tell } from "../support/output.ts";
import { withState } from "../support/state-access.ts";

/** With no screen, this is the one safe way for the fingerprint to reach whoever will pin it. */
async function fingerprintLines(home: Home, siteFile: string): Promise<string[]> {
  const { http } = (await loadSite(siteFile, findCode)).site ?? {};
  const credentials = http?.tls === true ? await withState(home, (state) => credentialsFor(http, state)) : undefined;
  return credentials ? [`HTTPS is on port ${http?.port}, with the fingerprint ${fingerprintOf(credentials.cert)}`] : [];
}

/** With no time in it, an ordinary boot has nothing to write to a partition that has no journal. */
function leaveResult(folder: string, lines: readonly string[]): void {
  const path = join(folder, RESULT_FILE);
  const text = lines.map((line) => `${line}\r\n`).join("");
  try {
    if (textOrNothing(path) !== text) replaceFile(path, text);
  } catch (error) {
    tell(`Warning: the result is only in this log. ${messageOf(error)}`);
  }
}

async function provisionSite(options: CommonOptions & { boot?: string }): Promise<number> {
  const boots = options.boot === undefined ? BOOT_FOLDERS : [options.boot];
  const offer = findOffer(boots);
  if (offer === undefined) {
    tell(`There is no plenum/site.yaml in ${boots.join(" or ")}.`);
    const folder = boots.map((boot) => join(boot, "plenum")).find(existsSync);
    if (folder) leaveResult(folder, ["NOT FOUND. The gateway runs on as it was. Put site.yaml in this very folder."]);
    return 0;
  }
  const siteFile = siteFileOf(options);
  const { outcome, lines } = await adopt(offer, siteFile).catch(
    (error): Adoption => ({ outcome: "refused", lines: [`FAILED. ${messageOf(error)}`] }),
  );
  lines.push(...(await fingerprintLines(Home.find(options.home), siteFile).catch((error) => [messageOf(error)])));
  await (options.json ? printJson({ outcome, lines }) : print(...lines));
  leaveResult(dirname(offer), lines);
  return outcome === "refused" ? 1 : 0;
}

export const provision: DefineCommand = (program) =>
  program
    .command("provision")
    .description("adopt a site file from the boot partition, as the service does at each boot")
    .option("--boot <dir>", `where that is mounted; default: ${BOOT_FOLDERS.join(" or ")}`)
    .action(action(provisionSite));
