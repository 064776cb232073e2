import { hostname } from "node:os";
import { resolve } from "node:path";
import type { GatewayStatus } from "../../../agents/core/control/status.ts";
import { accountOf } from "../../common/account.ts";
import { SECOND } from "../../common/duration.ts";
import { freeName, replaceFile } from "../../common/files.ts";
import type { Finding } from "../../common/findings.ts";
import { plural, printable } from "../../common/text.ts";
import { findCode } from "../../gateway/agent-catalog.ts";
import { loadLastGood } from "../../gateway/last-good.ts";
import { loadSite } from "../../site/load-site.ts";
import { SERVICE_HOME } from "../../store/home.ts";
import { bundleOf } from "../../tools/doctor/bundle.ts";
import { runChecks } from "../../tools/doctor/checks.ts";
import type { DoctorContext } from "../../tools/doctor/context.ts";
import { action, type CommonOptions, type DefineCommand, homeToAsk, siteFileOf } from "../support/command.ts";
import { print, printJson, tell } from "../support/output.ts";
import { controlOf } from "../support/services.ts";
import { connectIfRunning } from "../support/site-in-use.ts";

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
  const findings = await runChecks(context, answer instanceof Error ? answer : undefined);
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
