// A support file. Of the site file it shows only what is known to be no secret.

import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { cpus, release, totalmem, uptime } from "node:os";
import { dirname } from "node:path";
import { parse } from "yaml";
import { runtimeName } from "#host/requirements.ts";
import { attempt } from "../../common/errors.ts";
import { textOrNothing } from "../../common/files.ts";
import type { Finding } from "../../common/findings.ts";
import { isRecord, toJson } from "../../common/json.ts";
import { HIDDEN, maskSecrets, redactor } from "../../common/secret-text.ts";
import { VERSION } from "../../common/version.ts";
import type { DocumentPosition } from "../../config/secret-places.ts";
import { decodeText } from "../../config/text-file.ts";
import type { Site } from "../../site/site.ts";
import { doubtfulTexts, hiddenIn, schemasOf, secretTexts, sitePlace } from "../../site/site-secrets.ts";
import type { DoctorContext } from "./context.ts";

const LOG_LINES = 2000;

function redacted(value: unknown, place: DocumentPosition): unknown {
  if (Array.isArray(value)) return value.map((item) => redacted(item, place));
  if (isRecord(value))
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [
        place.hidesKey(value, key) ? HIDDEN : key,
        redacted(item, place.child(key)),
      ]),
    );
  const text = String(value ?? "");
  if (text === "" || place.exposure === "open") return value;
  const url = place.exposure === "url" && text.split("@").length <= 2 && !/[?#].*@/.test(text) ? URL.parse(text) : null;
  return url?.host && !url.pathname.includes("@") ? `${url.protocol}//${url.host}` : HIDDEN;
}

function logLines(): string[] {
  const asked = [
    "--unit=plenum",
    "--unit=plenum-provision",
    `--lines=${LOG_LINES}`,
    "--output=short-iso",
    "--no-pager",
    "--quiet",
  ];
  return (
    spawnSync("journalctl", asked, { encoding: "utf8", maxBuffer: 64 << 20 })
      .stdout?.split("\n")
      .filter(Boolean) ?? []
  );
}

/** `lastGood` is the site that the gateway last ran. The status and the log may hold its secrets, though the file has changed. */
export function bundleOf(
  { siteFile, loaded, status, now }: DoctorContext,
  findings: readonly Finding[],
  lastGood: Site | undefined,
): string {
  // Comments are dropped too, since a password is often left in one.
  const written: unknown = attempt(() =>
    parse(decodeText(readFileSync(siteFile)).text, { schema: "failsafe", merge: true, logLevel: "error" }),
  );
  // The file leaves the site, so it does not rely on the author of an agent having marked each secret.
  const schemas = schemasOf(loaded.site, "built-in");
  const site = redacted(written, sitePlace(written, schemas));
  const hidden = [hiddenIn(written, schemas), loaded.site?.hidden ?? [], lastGood?.hidden ?? []].flat();
  const withoutSecrets = redactor(secretTexts(hidden, dirname(siteFile)), doubtfulTexts(hidden, dirname(siteFile)));
  const clean = (value: unknown): unknown => {
    if (typeof value === "string") return maskSecrets(withoutSecrets(value)).replace(/(?<=#\/setup\/)[\w-]+/g, HIDDEN);
    if (Array.isArray(value)) return value.map(clean);
    return isRecord(value) ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, clean(item)])) : value;
  };
  const system = {
    os: /^PRETTY_NAME="?([^"\n]*)/m.exec(textOrNothing("/etc/os-release"))?.[1],
    kernel: `${release()} ${process.arch}`,
    runtime: runtimeName(),
    board: textOrNothing("/proc/device-tree/model").replaceAll("\0", "") || cpus()[0]?.model,
    memory_bytes: totalmem(),
    uptime_s: uptime(),
  };
  const log = logLines();
  // If the site file cannot be read, nobody can tell what in its errors or in the log is a secret.
  const rest = isRecord(site)
    ? {
        findings,
        site,
        status: status ?? null,
        log: log.length > 0 ? log : "None could be read. On a gateway, use sudo.",
      }
    : {
        findings: findings.filter(({ check }) => check !== "site" && check !== "gateway"),
        site: "It is not valid YAML, so it and the log are left out.",
      };
  return `${toJson(clean({ plenum: VERSION, made: new Date(now).toISOString(), system, ...rest }), 2)}\n`;
}
