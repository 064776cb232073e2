import { resolve } from "node:path";
import { codeOf, messageOf, PlenumError } from "../common/errors.ts";
import { anchorSecret, revealSecret, type Secret } from "../config/secrets.ts";
import {
  checkServiceUrl,
  type DestinationConfig,
  type DestinationKeys,
  parseServerUrl,
  SECRET_KEYS,
} from "../destinations/schemas.ts";
import type { LoadContext } from "../drivers/load-context.ts";
import { nameFault } from "../drivers/points/points.ts";
import { parseRemoteAddress } from "../vip/address.ts";
import type { FindCode } from "./agents.ts";

const FILE_KEYS = ["path", "ca", "cert", "cert_key"];

function anchored(keys: DestinationKeys, folder: string): DestinationKeys {
  const anchor = (key: string, value: unknown): unknown =>
    FILE_KEYS.includes(key)
      ? resolve(folder, String(value))
      : SECRET_KEYS.includes(key)
        ? anchorSecret(value as Secret, folder)
        : value;
  return Object.fromEntries(Object.entries(keys).map(([key, value]) => [key, anchor(key, value)])) as DestinationKeys;
}

function checkKey(destination: DestinationKeys, key: string, value: unknown): void {
  if (key === "cert" && !("cert_key" in destination))
    throw new PlenumError("BadKeys", 'it has a "cert", and so needs its "cert_key"');
  if (
    key === "type" &&
    destination.type === "influxdb" &&
    (destination.database === undefined) === (destination.bucket === undefined)
  ) {
    throw new PlenumError("BadKeys", 'it needs either "database", for InfluxDB 1, or "bucket", for InfluxDB 2');
  }
  if (key === "path" || !(SECRET_KEYS.includes(key) || FILE_KEYS.includes(key))) return;
  const text = revealSecret(FILE_KEYS.includes(key) ? { file: String(value) } : (value as Secret));
  if (key !== "url") return;
  if (destination.type === "postgres" || destination.type === "mysql") parseServerUrl(destination.type, text);
  else if (destination.type === "vip") parseRemoteAddress(text);
  else checkServiceUrl(destination.type === "mqtt" ? "mqtt" : "http", text);
  const isPlain = /^(http|mqtt):|sslmode=disable$/.test(text);
  if (isPlain && ("ca" in destination || "cert" in destination))
    throw new PlenumError(
      "BadKeys",
      "it has a certificate, and its url asks for no TLS. Use https://, mqtts:// or another sslmode",
    );
}

export async function readDestinations(
  forward: Record<string, DestinationKeys>,
  find: FindCode,
  { document, folder, problems }: LoadContext,
): Promise<Map<string, DestinationConfig>> {
  const destinations = new Map<string, DestinationConfig>();
  for (const [name, written] of Object.entries(forward)) {
    const keys = anchored(written, folder);
    const badName = nameFault(name);
    if (badName)
      problems.error(document.locate(["forward", name], "key"), `the destination's name ${badName}. Rename it.`);
    for (const [key, value] of Object.entries(keys)) {
      const at = document.locate(["forward", name, key]);
      try {
        checkKey(keys, key, value);
        if (key === "use" && keys.type === "custom") {
          const options = (
            Object.keys(keys.options).length > 0 ? document.typed(["forward", name, "options"]) : {}
          ) as Record<string, unknown>;
          destinations.set(name, { ...keys, options, open: await find.destination(keys.use, folder) });
        }
      } catch (error) {
        // The service may have a variable, or the right to a file, that whoever checks the site lacks.
        if (codeOf(error) !== "NoSecret") problems.error(at, `destination ${name}: ${messageOf(error)}.`);
        else
          problems.warn(
            at,
            `destination ${name}: ${messageOf(error)}. Nothing reaches it until the gateway can read its ${key}.`,
          );
      }
    }
    if (keys.type !== "custom") destinations.set(name, keys);
  }
  return destinations;
}
