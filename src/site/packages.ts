import { X509Certificate } from "node:crypto";
import { resolve } from "node:path";
import { z } from "zod";
import { codeOf, reasonOf } from "../common/errors.ts";
import { LARGEST_SECRET } from "../config/limits.ts";
import { boolean, oneOrMore, section, text } from "../config/scalars.ts";
import type { LoadContext } from "../drivers/load-context.ts";

export const SWITCHES = ["verify", "resource-monitor", "mobility", "restricted"] as const;
export type Switch = (typeof SWITCHES)[number];

const off = (what: string) => boolean.default(false).describe(what);

export const packagesSchema = section(
  z.strictObject({
    trust: oneOrMore(text).default([]).describe("Files with the CAs that must have signed each package."),
    cert: text
      .optional()
      .describe("This gateway's platform certificate, which signs the state of an agent that leaves."),
    cert_key: text.optional().describe("A file with its private key."),
    receive: boolean.default(false).describe("Take signed agents from other gateways."),
    "no-verify": off("Install and start packages with no signatures."),
    "no-resource-monitor": off("Pay contracts no heed."),
    "no-mobility": off("Neither send agents nor receive them."),
    "no-restricted": off("All three."),
  }),
);

export interface PackagesConfig {
  /** PEM, by absolute path. */
  trust: Record<string, string>;
  /** Paths. */
  signer: { cert: string; key: string } | undefined;
  receive: boolean;
  /** Those that are off. */
  switchedOff: Switch[];
}

export async function readPackages(
  keys: z.output<typeof packagesSchema>,
  { document, folder, problems, readFile }: LoadContext,
): Promise<PackagesConfig> {
  const fault = (key: string, message: string): void => problems.error(document.locate(["packages", key]), message);
  const trust: PackagesConfig["trust"] = {};
  for (const file of keys.trust) {
    try {
      const certificate = new X509Certificate(await readFile(resolve(folder, file), LARGEST_SECRET));
      if (!certificate.ca) fault("trust", `${file} is not a CA's certificate. "plenum pkg create_ca" makes one.`);
      trust[resolve(folder, file)] = certificate.toString();
    } catch (error) {
      fault(
        "trust",
        `cannot read ${file}: ${codeOf(error)?.startsWith("ERR_") ? "it is no certificate" : reasonOf(error)}.`,
      );
    }
  }
  const { cert, cert_key: key, receive } = keys;
  if (receive && keys.trust.length === 0)
    fault("receive", '"receive" needs a CA under "trust", since only signed agents are taken.');
  if ((cert === undefined) !== (key === undefined)) fault("cert", '"cert" and "cert_key" go together.');
  return {
    trust,
    signer:
      cert !== undefined && key !== undefined ? { cert: resolve(folder, cert), key: resolve(folder, key) } : undefined,
    receive,
    switchedOff: SWITCHES.filter((name) => keys[`no-${name}`]),
  };
}
