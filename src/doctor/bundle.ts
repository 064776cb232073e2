// A support file. Of the site file it shows only what is known to be no secret.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { cpus, release, totalmem, uptime } from "node:os";
import { parse } from "yaml";
import { attempt } from "../common/errors.ts";
import { textOrNothing } from "../common/files.ts";
import { isRecord, toJson } from "../common/json.ts";
import { VERSION } from "../common/version.ts";
import { destinationSchema } from "../config/destinations.ts";
import { mayHoldSecret, redact, SECRET_KEYS, secretsOf, soundsSecret } from "../config/secrets.ts";
import { decodeText } from "../config/text-file.ts";
import type { Finding, Patient } from "./finding.ts";

const HIDDEN = "***";
const LOG_LINES = 2000;
const OPEN_SECTIONS = [
  "name",
  "timezone",
  "serial",
  "bacnet",
  "driver",
  "devices",
  "actuator",
  "read_only",
  "historian",
  "http",
  "packages",
  "reload_on_save",
  "simulated",
  "encoding",
];
const OPEN_KEYS = destinationSchema.options
  .flatMap(({ shape }) => Object.keys(shape))
  .filter((key) => ![...SECRET_KEYS, "options"].includes(key));

function isOpen([section = "", name = "", key = "", ...deeper]: readonly string[]): boolean {
  if (section === "forward")
    return OPEN_KEYS.includes(key) || (SECRET_KEYS.includes(key) && ["file", "env"].includes(deeper.join()));
  if (section === "central") return name !== "token";
  if (section === "vip") return ["listen", "allow", "auth_file", "local_role"].includes(name);
  return section === "agents" ? key === "use" : OPEN_SECTIONS.includes(section);
}

/** Each text that it leaves out is added to `hidden`. */
function censored(value: unknown, path: readonly string[], hidden: string[]): unknown {
  if (Array.isArray(value)) return value.map((item) => censored(item, path, hidden));
  if (isRecord(value))
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [
        mayHoldSecret(value, key) ? HIDDEN : key,
        censored(item, [...path, key], hidden),
      ]),
    );
  const text = String(value ?? "");
  const key = path.at(-1) ?? "";
  if (text === "" || (isOpen(path) && !soundsSecret(key))) return value;
  const url = key === "url" && text.split("@").length <= 2 && !/[?#].*@/.test(text) ? URL.parse(text) : null;
  const isPlainUrl = url?.host && !url.pathname.includes("@");
  hidden.push(...(isPlainUrl ? [url.password, ...url.searchParams.values()] : [text]));
  return isPlainUrl ? `${url.protocol}//${url.host}` : HIDDEN;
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

export function bundleOf({ siteFile, loaded, status, now }: Patient, findings: readonly Finding[]): string {
  const hidden = [...(loaded.site?.forward.values() ?? []), ...(loaded.site?.remotes.values() ?? [])].flatMap(
    secretsOf,
  );
  // Comments are dropped too, since a password is often left in one.
  const site = attempt(() =>
    censored(
      parse(decodeText(readFileSync(siteFile)).text, { schema: "failsafe", merge: true, logLevel: "error" }),
      [],
      hidden,
    ),
  );
  const clean = (value: unknown): unknown => {
    if (typeof value === "string") return redact(value, hidden).replace(/(?<=#\/setup\/)[\w-]+/g, HIDDEN);
    if (Array.isArray(value)) return value.map(clean);
    return isRecord(value) ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, clean(item)])) : value;
  };
  const system = {
    os: /^PRETTY_NAME="?([^"\n]*)/m.exec(textOrNothing("/etc/os-release"))?.[1],
    kernel: `${release()} ${process.arch}`,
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
