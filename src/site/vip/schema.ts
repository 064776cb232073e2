import { z } from "zod";
import { parseKey } from "../../common/curve.ts";
import { attempt } from "../../common/errors.ts";
import { ROLES } from "../../common/roles.ts";
import { choice, oneOrMore, parsedText, section, text } from "../../config/scalars.ts";
import { secretSchema, secretUrlSchema } from "../../config/secrets.ts";
import { isTcpEndpoint } from "../../vip/address.ts";

const MOST_KEYS = 10_000;

const isPattern = (source: string): boolean => attempt(() => new RegExp(source)) !== undefined;

/** Text, or a regular expression for the whole of it between slashes. */
export function matcherOf(written: string): (text: string) => boolean {
  const source = /^\/(.+)\/$/s.exec(written)?.[1];
  const pattern = source === undefined ? undefined : attempt(() => new RegExp(`^(?:${source})$`));
  return (given) => pattern?.test(given) ?? given === written;
}

export const curveKey = parsedText(parseKey, () => ({
  message: "must be a public key of 43 characters",
  advice: '"plenum keypair" makes one.',
}));

export const grantKeys = {
  role: choice(ROLES).default("reader"),
  publish: oneOrMore(text.regex(/^devices\//, { error: "must start with devices/" }))
    .optional()
    .describe("The prefixes of device topics that it may publish on. Default: all for a writer, none for a reader."),
};

export const allowSchema = z.strictObject({
  key: curveKey,
  identity: text
    .regex(/^[\w.@-]{1,200}$/, { error: 'must be up to 200 letters, digits, ".", "_", "@" and "-"' })
    .optional()
    .describe("The name that this key alone may take."),
  ...grantKeys,
  address: oneOrMore(
    text.max(200).refine((one) => !one.startsWith("/") || isPattern(one), { error: "must be a valid /pattern/" }),
  )
    .optional()
    .describe("The IP addresses that it may come from, or /patterns/ for them."),
  capabilities: z
    .record(z.string(), z.record(z.string(), z.unknown()).nullable())
    .optional()
    .describe("For the guarded methods of VOLTTRON's agents."),
});
export type Allowed = z.output<typeof allowSchema>;

const vipKeys = z.strictObject({
  listen: oneOrMore(text.refine(isTcpEndpoint, { error: "must be like tcp://192.0.2.2:22916" }))
    .default([])
    .describe("TCP addresses. Absent: only the local socket."),
  allow: z.array(allowSchema).max(MOST_KEYS).nullish().describe("The keys that may connect."),
  auth_file: text.optional().describe("A VOLTTRON auth.json with more keys."),
  local_role: choice(ROLES).default("reader").describe("Of a peer on the local socket whose key is not listed."),
  secret_key: secretSchema.optional().describe("The gateway's own. Default: one that it makes."),
});
export const vipSchema = section(vipKeys);
export type VipKeys = z.output<typeof vipKeys>;

export const remoteSchema = z.strictObject({
  url: secretUrlSchema.describe("Like tcp://host:22916?serverkey=KEY"),
  forward: oneOrMore(text.max(255).refine(isPattern, { error: "must be a regular expression" }))
    .default([])
    .describe("Topics whose start matches one of these regular expressions are published there too."),
});
export type RemoteConfig = z.output<typeof remoteSchema>;
