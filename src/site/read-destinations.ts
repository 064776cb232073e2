import { resolve } from "node:path";
import { codeOf, messageOf, PlenumError } from "../common/errors.ts";
import { topicFilter } from "../common/glob.ts";
import { describeTagFilter } from "../common/tags.ts";
import { DocumentPosition } from "../config/secret-places.ts";
import { anchorSecret, revealSecret, type Secret } from "../config/secrets.ts";
import { type DestinationConfig, kindOf } from "../destinations/list.ts";
import type { LoadContext } from "../drivers/load-context.ts";
import { nameFault } from "../drivers/points/points.ts";
import type { FindCode } from "./agents.ts";
import type { Site } from "./site.ts";
import { lacksTags, tagsOfSite, topicsWithTags } from "./tagged-points.ts";

const CERTIFICATE_KEYS = ["ca", "cert", "cert_key"];

const secretKeysOf = (keys: DestinationConfig): string[] => DocumentPosition.of(kindOf(keys).schema).secretKeys();

/** With each file's path made absolute. */
function anchored(keys: DestinationConfig, folder: string): DestinationConfig {
  const secrets = secretKeysOf(keys);
  const anchor = ([key, value]: [string, unknown]): [string, unknown] => {
    if (key === "path" || CERTIFICATE_KEYS.includes(key)) return [key, resolve(folder, String(value))];
    return [key, secrets.includes(key) ? anchorSecret(value as Secret, folder) : value];
  };
  return { ...keys, ...Object.fromEntries(Object.entries(keys).map(anchor)) };
}

/** Throws if the secret or certificate under `key` cannot be read, or is wrong. */
function checkKey(keys: DestinationConfig, key: string, value: unknown): void {
  if (key === "cert" && keys.cert_key === undefined)
    throw new PlenumError("BadKeys", 'it has a "cert", and so needs its "cert_key"');
  const text = revealSecret(CERTIFICATE_KEYS.includes(key) ? { file: String(value) } : (value as Secret));
  const server = key === "url" ? kindOf(keys).locate?.(text) : undefined;
  if (server?.tls === "none" && (keys.ca ?? keys.cert) !== undefined)
    throw new PlenumError(
      "BadKeys",
      "it has a certificate, and its url asks for no TLS. Use https://, mqtts:// or another sslmode",
    );
}

export async function readDestinations(
  forward: Record<string, DestinationConfig>,
  find: FindCode,
  { document, folder, problems }: LoadContext,
): Promise<Map<string, DestinationConfig>> {
  const destinations = new Map<string, DestinationConfig>();
  for (const [name, written] of Object.entries(forward)) {
    const keys = anchored(written, folder);
    const at = (key: string) => document.locate(["forward", name, key]);
    const fault = (key: string, text: string): void => problems.error(at(key), `destination ${name}: ${text}.`);
    const badName = nameFault(name);
    if (badName)
      problems.error(document.locate(["forward", name], "key"), `the destination's name ${badName}. Rename it.`);
    const checked = [...CERTIFICATE_KEYS, ...secretKeysOf(keys)];
    for (const [key, value] of Object.entries(keys)) {
      try {
        if (checked.includes(key)) checkKey(keys, key, value);
      } catch (error) {
        // The service may have a variable, or the right to a file, that whoever checks the site lacks.
        const warning = `${messageOf(error)}. Nothing reaches it until the gateway can read its ${key}`;
        if (codeOf(error) === "NoSecret") problems.warn(at(key), `destination ${name}: ${warning}.`);
        else fault(key, messageOf(error));
      }
    }
    const { read = async () => keys } = kindOf(keys);
    const config = await read(
      { ...keys },
      {
        fault,
        typed: (key) => document.typed(["forward", name, key]),
        loadCode: (use) => find.destination(use, folder),
      },
    );
    if (config) destinations.set(name, config);
  }
  return destinations;
}

/** Each fault is a warning, since the points may be added later, or be another gateway's. */
export function checkTagFilters(
  { forward, devices, vip }: Pick<Site, "forward" | "devices" | "vip">,
  { document, problems }: LoadContext,
): void {
  // A faulty device is not among `devices`. A hub with none of its own forwards what other gateways send it.
  if (problems.errorCount > 0 || (vip && devices.size === 0)) return;
  for (const [name, { tags, topics, exclude }] of forward) {
    if (!tags || topicsWithTags(devices, tags).some(topicFilter(topics, exclude))) continue;
    const fault = topicsWithTags(devices, tags).next().done
      ? `no point ${lacksTags(tags, tagsOfSite(devices))}`
      : `"topics" or "exclude" leaves out every point that has ${describeTagFilter(tags)}.`;
    problems.warn(
      document.locate(["forward", name, "tags"]),
      `destination ${name} gets none of the site's points: ${fault}`,
    );
  }
}
