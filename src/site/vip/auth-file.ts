// VOLTTRON's auth.json, as release 3.0 and release 9 write it.
import { z } from "zod";
import { parseKey } from "../../common/curve.ts";
import { fromCommentedJson, isRecord } from "../../common/json.ts";
import { ROLES } from "../../common/roles.ts";
import { isBuiltIn } from "../../common/topics.ts";
import { type Allowed, matcherOf } from "./schema.ts";

const texts = z
  .union([z.string(), z.array(z.string())])
  .nullish()
  .transform((given) => [given ?? []].flat());
const entrySchema = z.object({
  credentials: texts,
  mechanism: z.string().nullish(),
  user_id: z.string().nullish(),
  identity: z.string().nullish(),
  domain: texts,
  address: texts,
  capabilities: z.unknown().optional(),
  roles: texts,
  groups: texts,
  enabled: z.boolean().nullish(),
});
const fileSchema = z.object({
  allow: z.array(entrySchema).default([]),
  deny: z.array(entrySchema).default([]),
  roles: z.record(z.string(), z.unknown()).default({}),
  groups: z.record(z.string(), texts).default({}),
});

/** The platform's own services, whose keys VOLTTRON lists by itself. */
const isService = (identity: string): boolean =>
  /^(control(\.connection)?|config\.store|platform(_web|\.auth|\.health)?|keydiscovery|master\.web)$/.test(identity);

const keyIn = (credential: string): string | undefined => parseKey(credential.replace(/^CURVE:/, ""));

/** A name, a set of them with their arguments, or a list of either. */
function capabilitiesIn(given: unknown): NonNullable<Allowed["capabilities"]> {
  const pairs = [given ?? []]
    .flat(2)
    .flatMap((one): [string, unknown][] => (isRecord(one) ? Object.entries(one) : [[String(one), null]]));
  return Object.fromEntries(pairs.map(([name, limits]) => [name, isRecord(limits) ? limits : null]));
}

/** `skipped` says which entries would let someone in on VOLTTRON and do not here; `unused`, which have no part here. Throws if the file cannot be read at all. */
export function parseAuthFile(text: string): { allowed: Allowed[]; skipped: string[]; unused: string[] } {
  const parsed = fileSchema.safeParse(fromCommentedJson(text));
  if (!parsed.success) throw new Error(`its "${parsed.error.issues[0]?.path.join(".")}" is not as VOLTTRON writes it`);
  const file = parsed.data;
  const denied = new Set(file.deny.flatMap(({ credentials }) => credentials.map(keyIn)));
  const [allowed, skipped, unused]: [Allowed[], string[], string[]] = [[], [], []];
  for (const [index, entry] of file.allow.entries()) {
    const identity = entry.identity || entry.user_id || undefined;
    if (isService(identity ?? "")) continue;
    const isBarred = entry.enabled === false || entry.credentials.some((one) => keyIn(one) && denied.has(keyIn(one)));
    const isForeign = entry.domain.length > 0 && !entry.domain.some((domain) => matcherOf(domain)("vip"));
    const needless = isBuiltIn(identity ?? "")
      ? `is for ${identity}, which is built in here`
      : isForeign && "is for another domain";
    if (needless || isBarred) unused.push(`entry ${index + 1} ${needless || "is disabled or denied"}`);
    if (needless || entry.enabled === false) continue;
    const keys = (entry.mechanism ?? "CURVE") === "CURVE" ? entry.credentials.map(keyIn) : [];
    if (keys.length === 0 || keys.includes(undefined))
      skipped.push(`entry ${index + 1} has a password, a pattern or nothing in place of a CURVE key`);
    const roles = [...entry.roles, ...entry.groups.flatMap((group) => file.groups[group] ?? [])];
    const capabilities = capabilitiesIn([entry.capabilities ?? [], ...roles.map((role) => file.roles[role] ?? [])]);
    for (const key of new Set(keys).difference(denied)) {
      if (key === undefined) continue;
      allowed.push({
        key,
        ...(identity && { identity }),
        role: ROLES.findLast((role) => roles.includes(role)) ?? "reader",
        ...(entry.address.length > 0 && { address: entry.address }),
        ...(Object.keys(capabilities).length > 0 && { capabilities }),
      });
    }
  }
  return { allowed, skipped, unused };
}
