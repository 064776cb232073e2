import { hostname } from "node:os";
import { resolve } from "node:path";
import type { GatewayStatus } from "../../../agents/core/control/status.ts";
import { accountOf } from "../../common/account.ts";
import { SECOND } from "../../common/duration.ts";
import { freeName, replaceFile } from "../../common/files.ts";
import { type Finding, findingMakersFor } from "../../common/findings.ts";
import { plural, printable } from "../../common/text.ts";
import { findCode } from "../../gateway/agent-catalog.ts";
import { loadLastGood } from "../../gateway/last-good.ts";
import { loadSite } from "../../site/load-site.ts";
import { SERVICE_HOME } from "../../store/home.ts";
import { bundleOf } from "../../tools/doctor/bundle.ts";
import type { DoctorContext } from "../../tools/doctor/context.ts";
import { checkDestinations } from "../../tools/doctor/destinations.ts";
import { checkDrivers } from "../../tools/doctor/drivers.ts";
import { checkGateway, checkSite } from "../../tools/doctor/gateway.ts";
import { checkHttpPort } from "../../tools/doctor/http.ts";
import { checkCertificates, checkClock, checkDisk } from "../../tools/doctor/machine.ts";
import { action, type CommonOptions, type DefineCommand, homeToAsk, siteFileOf } from "../support/command.ts";
import { print, printJson, tell } from "../support/output.ts";
import { controlOf } from "../support/services.ts";
import { connectIfRunning } from "../support/site-in-use.ts";

const CHECKS: ((context: DoctorContext) => Finding[] | Promise<Finding[]>)[] = [
  checkSite,
  checkGateway,
  checkDrivers,
  checkHttpPort,
  checkClock,
  checkDisk,
  checkDestinations,
  checkCertificates,
];
const LABELS = { ok: "ok", warning: "warning", problem: "PROBLEM" };

function linesOf({ check, verdict, text, fix }: Finding): string[] {
  const head = `${LABELS[verdict].padEnd(9)}${check.padEnd(14)}`;
  return [head + text, ...(fix ? [" ".repeat(head.length) + fix] : [])].map(printable);
}

async function askGateway(options: CommonOptions): Promise<GatewayStatus | undefined> {
  using client = await connectIfRunning(options);
  return client && (await controlOf(client, 6 * SECOND).status());
}

async function examine(options: CommonOptions & { bundle?: string | true }): Promise<number> {
  const home = homeToAsk(options);
  const answer = await askGateway(options).catch((error: Error) => error);
  const status = answer instanceof Error ? undefined : answer;
  const siteFile = resolve(options.config ?? status?.site_file ?? siteFileOf(options));
  const context: DoctorContext = {
    home,
    siteFile,
    loaded: await loadSite(siteFile, findCode),
    status,
    account: accountOf(status?.pid, home.folder === SERVICE_HOME),
    now: Date.now(),
  };
  // A gateway that runs and does not answer still holds its ports.
  const checks =
    answer instanceof Error
      ? CHECKS.filter((check) => check !== checkGateway && check !== checkDrivers && check !== checkHttpPort)
      : CHECKS;
  const findings = (await Promise.all(checks.map((check) => check(context)))).flat();
  if (answer instanceof Error) findings.unshift(findingMakersFor("gateway").problem(answer.message));
  const count = (verdict: string): number => findings.filter((finding) => finding.verdict === verdict).length;
  await (options.json ? printJson({ ok: count("problem") === 0, findings }) : print(...findings.flatMap(linesOf)));
  if (!options.json) tell(`${plural(count("problem"), "problem")}, ${plural(count("warning"), "warning")}.`);
  if (options.bundle === undefined) return Number(count("problem") > 0);
  const name = options.bundle === true ? `plenum-support-${hostname()}` : options.bundle;
  const path =
    options.bundle === true || name.endsWith(".json") ? freeName(name.replace(/\.json$/, ""), ".json") : freeName(name);
  replaceFile(path, bundleOf(context, findings, (await loadLastGood(home, siteFile, findCode))?.site));
  tell(`Wrote ${path}. It has no secrets, and it does show the site's names and addresses.`);
  return Number(count("problem") > 0);
}

export const doctor: DefineCommand = (program) =>
  program
    .command("doctor")
    .description("check what goes wrong on site, and say how to fix it")
    .option("--bundle [file]", "also write a file for support, with no secrets")
    .action(action(examine));
