// Who may connect, and under which name.

import { textOrNothing } from "../../../src/common/files.ts";
import { isBuiltIn } from "../../../src/common/topics.ts";
import type { Contract } from "../../../src/kernel/contract.ts";
import type { Site } from "../../../src/site/site.ts";
import { type Allowed, matcherOf } from "../../../src/site/vip/schema.ts";
import type { Credentials } from "../../../src/vip/credentials.ts";
import type { Grant } from "../../../src/vip/policy.ts";

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

export interface ChildGrant extends Grant {
  key: string;
  /** The roles that calls to it need. */
  contract: Contract | undefined;
}

/** The gateway's own children, each of which has a key for one run. */
export interface ChildAccess {
  /** The local socket that is for them. */
  address: string;
  byIdentity: Map<string, ChildGrant>;
  /** The identities of the agents that the gateway runs, or may: those of the site file, and the installed ones. */
  identities(): string[];
}

export type Rules = Pick<Site, "vip" | "agents" | "actuator">;

/** `address` is `localhost:UID:GID:PID`, as the kernel tells it. */
export function isOwnUserOrGroup(address: string): boolean {
  const [, uid, gid] = /:(\d+):(\d+)(?::\d+)?$/.exec(address)?.map(Number) ?? [];
  if (uid === undefined) return false;
  if (uid === 0 || uid === process.getuid?.() || gid === process.getgid?.()) return true;
  const rowWith = (file: string, id: number | undefined): string[] | undefined =>
    textOrNothing(file)
      .split("\n")
      .map((line) => line.split(":"))
      .find((row) => row[2] === String(id));
  const [name] = rowWith("/etc/passwd", uid) ?? [];
  return name !== undefined && (rowWith("/etc/group", process.getgid?.())?.[3]?.split(",").includes(name) ?? false);
}

export function entriesFor({ isLocal, key, address }: Credentials, { vip }: Rules): Allowed[] {
  const isFrom = (entry: Allowed): boolean =>
    isLocal || (entry.address?.some((written) => matcherOf(written)(address)) ?? true);
  return vip?.allow.filter((entry) => entry.key === key && isFrom(entry)) ?? [];
}

/** VOLTTRON's forwarders connect as `INSTANCE.IDENTITY`, or under a random name. */
const mayBe = (identity: string, { identity: own }: Allowed): boolean =>
  own === undefined || identity.endsWith(`.${own}`) || UUID.test(identity);

/**
 * The same text for identities that a person or a topic would not tell apart. The history ignores case, and the topic
 * of an alert has "_" for each ".".
 */
export const comparableIdentity = (identity: string): string =>
  identity
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\p{C}\s]|\/.*/gsu, "")
    .replaceAll("_", ".");

/** The rights of a connection that takes this identity, or the reason that it may not. */
export function admit(
  identity: string,
  credentials: Credentials,
  rules: Rules,
  childAccess: ChildAccess,
): Grant | string {
  const child = childAccess.byIdentity.get(identity);
  if (child && credentials.isLocal && child.key === credentials.key) return child;
  const { vip, agents, actuator } = rules;
  const inside = [...agents.keys(), ...childAccess.identities()];
  if (isBuiltIn(identity) || inside.includes(identity)) return `The identity ${identity} belongs to the gateway.`;
  if (/^(user|token):/.test(identity)) return `The identity ${identity} is kept for those who log in.`;
  const entries = entriesFor(credentials, rules);
  const own = entries.find((entry) => entry.identity === identity);
  if (own) return own;
  if (vip?.allow.some((entry) => entry.identity === identity) || actuator.grants.includes(identity))
    return `The identity ${identity} is not this key's.`;
  const [first] = entries;
  const local = credentials.isLocal && vip ? { role: vip.localRole } : undefined;
  const grant = first ? entries.find((entry) => mayBe(identity, entry)) : local;
  if (!grant)
    return first ? `This key has the identity ${first.identity}, not ${identity}.` : "This key is not listed.";
  const comparable = comparableIdentity(identity);
  const isLookalike =
    isBuiltIn(comparable) ||
    /^(user|token):/.test(comparable) ||
    inside.some((known) => comparableIdentity(known) === comparable);
  return grant.role === "reader" && isLookalike
    ? `The identity ${identity} is too like one that belongs to the gateway.`
    : grant;
}
