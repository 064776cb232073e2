// Who may connect, and under which name.

import { textOrNothing } from "../../../src/common/files.ts";
import { ROLES } from "../../../src/common/roles.ts";
import { isBuiltIn } from "../../../src/common/topics.ts";
import { sessionOf } from "../../../src/host/sessions.ts";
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
  /** Of an `exec` program, which may know nothing of the key. It is known by its processes. */
  program?: { pid: number; uuid: string; events: JoinEvents };
}

/** How a program's attempts to join the bus go. */
export interface JoinEvents {
  connecting(): void;
  refused(reason: string): void;
  /** Returns a function to call when that connection has ended. */
  joined(): () => void;
}

/** The gateway's own children, each of which has a key for one run. */
export interface ChildAccess {
  /** The local sockets that are for them. `address` needs CURVE, and `programs` does not. */
  address: string;
  programs: string;
  /** For VOLTTRON 2's agents. */
  legacy: { publish: string; subscribe: string };
  byIdentity: Map<string, ChildGrant>;
  /** The identities of the agents that the gateway runs, or may: those of the site file, and the installed ones. */
  identities(): string[];
}

export function createChildAccess(identities: ChildAccess["identities"]): ChildAccess {
  const address = `ipc://@plenum-${crypto.randomUUID()}`;
  const legacy = { publish: `${address}-publish`, subscribe: `${address}-subscribe` };
  return { address, programs: `${address}-programs`, legacy, byIdentity: new Map(), identities };
}

/** The identity of the `exec` program that a process belongs to. */
export function programOf(pid: number, { byIdentity }: ChildAccess): string | undefined {
  const session = sessionOf(pid);
  return session ? byIdentity.entries().find(([, { program }]) => program?.pid === session)?.[0] : undefined;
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
  if (child && credentials.isLocal && (child.key === credentials.key || credentials.child === identity)) return child;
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
  // A program may name itself, or connect twice, as VOLTTRON's historians do.
  const roles = [credentials.isLocal && vip?.localRole, childAccess.byIdentity.get(credentials.child ?? "")?.role];
  const role = ROLES.findLast((known) => roles.includes(known));
  const local = role && { role };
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
