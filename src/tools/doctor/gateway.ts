import { dirname, join } from "node:path";
import { obstacleTo, READ } from "../../common/account.ts";
import { formatDuration } from "../../common/duration.ts";
import { textOrNothing } from "../../common/files.ts";
import { type Finding, findingMakersFor } from "../../common/findings.ts";
import { plural } from "../../common/text.ts";
import { formatProblem } from "../../config/problems.ts";
import { isLastGood } from "../../gateway/last-good.ts";
import { filesOf } from "../../site/site-files.ts";
import { SERVICE_HOME } from "../../store/home.ts";
import { BOOT_FOLDERS, findOffer, RESULT_FILE } from "../install/provision.ts";
import type { DoctorContext } from "./context.ts";

/** Of alarms. `plenum status` has them all. */
const MOST_SHOWN = 20;

/** What the unit's ProtectHome and PrivateTmp hide. */
const HIDDEN_FROM_SERVICE = /^\/(home|root|run\/user|tmp|var\/tmp)\//;

function checkCard(): Finding[] {
  const offer = findOffer(BOOT_FOLDERS);
  const result = offer === undefined ? "" : join(dirname(offer), RESULT_FILE);
  const isRefused = /^(REFUSED|FAILED)/.test(textOrNothing(result));
  return isRefused
    ? [findingMakersFor("site").warning(`${offer} was not adopted at boot.`, `${result} says why.`)]
    : [];
}

export function checkSite({ siteFile, loaded, account, home, status }: DoctorContext): Finding[] {
  const { ok, warning, problem } = findingMakersFor("site");
  const isService = home.folder === SERVICE_HOME;
  const hidden = isService ? filesOf(loaded).filter((path) => HIDDEN_FROM_SERVICE.test(path)) : [];
  // The copy on disk says what the gateway runs only while the gateway can save it.
  const isUnsaved = status?.agents.some(({ alarms }) => alarms.some(({ key }) => key === "store/state"));
  const isStale = status?.site_file === siteFile && loaded.ok && !isUnsaved && !isLastGood(home, loaded.files);
  const closed = new Set(filesOf(loaded).flatMap((path) => obstacleTo(account, path, READ) ?? []));
  return [
    ...(loaded.problems.length === 0 ? [ok(`${siteFile} is good.`)] : []),
    ...loaded.problems.map((found) =>
      (found.severity === "error" ? problem : warning)(formatProblem({ ...found, severity: "error" })),
    ),
    ...(isStale ? [warning("The gateway runs an older version of it.", '"plenum reload" applies this one.')] : []),
    ...(isService ? checkCard() : []),
    ...hidden.map((path) => problem(`The service cannot see ${path}.`, `Move it to ${dirname(siteFile)}.`)),
    ...[...closed].map((path) =>
      problem(
        `The user ${account.name} may not read ${path}.`,
        `Run "sudo chgrp ${account.name} ${path}" and "sudo chmod g+rX ${path}".`,
      ),
    ),
  ];
}

export function checkGateway({ status, home }: DoctorContext): Finding[] {
  const { ok, warning, problem } = findingMakersFor("gateway");
  if (!status && home.folder !== SERVICE_HOME)
    return [warning(`None runs in ${home.folder}, so no device was tried.`, '"plenum run" starts one.')];
  if (!status)
    return [
      problem(
        "The service is not running.",
        'Run "sudo systemctl enable --now plenum". If it stops again, "journalctl -u plenum" says why.',
      ),
    ];
  // Destinations have a check of their own.
  const alarms = status.agents.flatMap((agent) => agent.alarms).filter(({ key }) => !key.startsWith("destination/"));
  const partial = status.devices.filter(({ state }) => state === "partial");
  const troubles = [
    // Slow turns can also come from a machine that is busy with something else.
    ...alarms.map(({ key, text }) => (key === "kernel/overrun" ? warning : problem)(text)),
    ...partial.map(({ path, last_error }) =>
      warning(`${path}: ${last_error}`, `"plenum status ${path}" shows each point.`),
    ),
  ];
  const answering = status.devices.filter(({ state }) => state === "ok" || state === "partial").length;
  return [
    ok(
      `It has run for ${formatDuration(status.uptime_ms)}, and reads ${answering} of ${plural(status.devices.length, "device")}.`,
    ),
    ...troubles.slice(0, MOST_SHOWN),
    ...(troubles.length > MOST_SHOWN
      ? [warning(`There are ${troubles.length - MOST_SHOWN} more.`, '"plenum status" shows them.')]
      : []),
  ];
}
