// What of a site is secret. The console, the support file and the log all ask here.

import { dirname, resolve } from "node:path";
import { unescape as percentDecode } from "node:querystring";
import { z } from "zod";
import { attempt } from "../common/errors.ts";
import { isRecord } from "../common/json.ts";
import { lazily } from "../common/lazily.ts";
import { maskSecrets, redact, secretPartsOf } from "../common/secret-text.ts";
import { flatMapInSteps, type Steps } from "../common/steps.ts";
import { DocumentPosition, type HiddenValue } from "../config/secret-places.ts";
import { revealSecret, secretSchema } from "../config/secrets.ts";
import { valueAt } from "../config/yaml-document.ts";
import { type DestinationConfig, destinationSchema } from "../destinations/list.ts";
import { agentSchema } from "./agents.ts";
import type { Site } from "./site.ts";
import { wholeSiteSchema } from "./site-schema.ts";

/** Characters of a value that a problem quotes. */
const QUOTED_START = 60;
/** Characters. A shorter path of a URL is a name, like /trends. */
const SHORTEST_SECRET_PATH = 12;

/** The schema of an agent's own keys, where it is known. */
export type AgentSchemas = (identity: string, use: string) => z.ZodType | undefined;

/** Of the agents whose code is loaded in this process. */
export const schemasOf =
  (site: Pick<Site, "file" | "agents"> | undefined, which: "all" | "built-in" = "all"): AgentSchemas =>
  (identity, use) => {
    const agent = site?.agents.get(identity);
    if (!site || !agent || !("definition" in agent)) return undefined;
    const isMeant =
      agent.file === undefined
        ? agent.name === use
        : which === "all" && agent.file === resolve(dirname(site.file), use);
    return isMeant ? agent.definition.config : undefined;
  };

const wholeSchema = lazily(wholeSiteSchema);

const WITH_COMMAND = agentSchema.extend({ env: z.record(z.string(), secretSchema) });
/** Nothing says what the words of a command are, and one may be a password. */
const WITHOUT_COMMAND = WITH_COMMAND.extend({ exec: z.unknown() });

/** The top of a site file. Of `data`, it reads only the `use` of each agent. */
export function sitePlace(data: unknown, schemas: AgentSchemas, { showsCommands = false } = {}): DocumentPosition {
  const common = showsCommands ? WITH_COMMAND : WITHOUT_COMMAND;
  const agents = DocumentPosition.of(z.record(z.string(), common));
  const written = valueAt(data, ["agents"]);
  for (const [identity, keys] of Object.entries(isRecord(written) ? written : {})) {
    const use = isRecord(keys) ? String(keys.use) : "";
    const own = schemas(identity, use);
    // Only a built-in agent is sure to have marked each of its secrets.
    const isBuiltIn = own !== undefined && !/\.m?[jt]s$/.test(use);
    agents.with(identity, DocumentPosition.of(own ? [common, own] : common, !isBuiltIn));
  }
  return DocumentPosition.of(wholeSchema()).with("agents", agents);
}

/** The values of a site file that are not to be shown. */
export const hiddenIn = (data: unknown, schemas: AgentSchemas): HiddenValue[] =>
  sitePlace(data, schemas).collectHidden(data);

/** For `Site.hidden`: all that a site's own agent is given, and which of that its schema marks as secret. */
export function* hiddenOfSite(data: unknown, site: Pick<Site, "file" | "agents">): Steps<HiddenValue[]> {
  const place = sitePlace(data, schemasOf(site, "built-in"));
  const devices = valueAt(data, ["devices"]);
  // The devices are nearly all of a large file, so they are taken one at a time.
  const parts =
    isRecord(data) && isRecord(devices)
      ? [{ ...data, devices: {} }, ...Object.entries(devices).map(([path, keys]) => ({ devices: { [path]: keys } }))]
      : [data];
  return [
    ...(yield* flatMapInSteps<unknown, HiddenValue>(parts, (part) => place.collectHidden(part))),
    ...hiddenIn({ agents: valueAt(data, ["agents"]) }, schemasOf(site)).filter(({ exposure }) => exposure === "secret"),
  ];
}

/** Each as it may appear in a message: whole, cut short, line by line, or escaped for a URL or for JSON. */
function spellingsOf(texts: readonly string[]): string[] {
  // Hiding these would hide nothing, and garble much.
  const worthHiding = [...new Set(texts)].filter((text) => !/^(true|false|null|)$/i.test(text));
  return worthHiding.flatMap((text) => [
    text,
    text.slice(0, QUOTED_START),
    ...text.split("\n").map((line) => line.trim()),
    encodeURIComponent(text.toWellFormed()),
    JSON.stringify(text).slice(1, -1),
  ]);
}

const textOf = ({ value }: HiddenValue, folder: string): string => attempt(() => revealSecret(value, folder)) ?? "";

/** The texts that are surely secrets. It reads the files and variables that hold them. A file's path starts from `folder`. */
export function secretTexts(hidden: readonly HiddenValue[], folder: string): string[] {
  const texts = hidden.flatMap((one) => {
    const text = one.exposure === "undescribed" && typeof one.value !== "string" ? "" : textOf(one, folder);
    const parts = secretPartsOf(text);
    return [...parts, ...parts.map((part) => percentDecode(part)), ...(one.exposure === "secret" ? [text] : [])];
  });
  return spellingsOf(texts);
}

/** The texts that may be secrets, or may be an address or a number that a message needs. */
export function doubtfulTexts(hidden: readonly HiddenValue[], folder: string): string[] {
  const texts = hidden.flatMap((one) => {
    const text = textOf(one, folder);
    // An address that does not parse as it was meant may have its password anywhere.
    const url = URL.parse(text);
    const isPlainUrl = one.exposure === "url" && url?.host && !url.pathname.includes("@");
    // A webhook's secret is its path, which an error may name alone.
    const paths = url?.host && url.pathname.length >= SHORTEST_SECRET_PATH ? [url.pathname] : [];
    return isPlainUrl ? paths : [text, ...paths];
  });
  return spellingsOf(texts);
}

const DESTINATION = DocumentPosition.of(destinationSchema);

/** Takes a destination's secrets out of an error's text. They are read afresh, as they are for each connection. */
export function redactFor(destination: DestinationConfig, text: string): string {
  const secrets = secretTexts(DESTINATION.collectHidden(destination), ".");
  const asLogin = (secret: string): string => Buffer.from(`${destination.user ?? ""}:${secret}`).toString("base64");
  return maskSecrets(redact(text, [...secrets, ...secrets.map(asLogin)]));
}
