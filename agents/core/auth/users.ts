// Who may log in, their sessions, and the links that make the first admin. Only hashes are kept.

import { createHash, timingSafeEqual } from "node:crypto";
import { hashPassword, matchesHash } from "#host/password.ts";
import { DAY } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import type { Role } from "../../../src/common/roles.ts";
import { hashOf, newSecret } from "../../../src/common/tokens.ts";
import { confirmSaved } from "../../../src/store/saving.ts";
import type { State } from "../../../src/store/state.ts";
import { NAME_PATTERN, NAME_RULE } from "./principal.ts";

/** OWASP's least for argon2id, which a small board can spare: 19 MiB, and two passes. */
const HASH_COST = { memory: 19_456, passes: 2 };
const [USERS, SESSIONS, LINKS] = ["users", "sessions", "setup-links"];
const [SHORTEST_PASSWORD, LONGEST_PASSWORD] = [8, 1024];
const MOST_USERS = 1000;
const SESSIONS_A_USER = 20;
const MOST_LINKS = 5;
const SHA_512 = /^[\da-f]{128}$/i;

export interface User {
  name: string;
  role: Role;
  created: string;
}

interface Session {
  name: string;
  /** Milliseconds since 1970. */
  from: number;
  until: number;
}

export function checkName(name: string): void {
  if (!NAME_PATTERN.test(name)) throw new PlenumError("InvalidParams", `A name is ${NAME_RULE}.`);
}

export function hashOfNew(password: string): Promise<string> {
  if (password.length >= SHORTEST_PASSWORD && password.length <= LONGEST_PASSWORD)
    return hashPassword(password, HASH_COST);
  throw new PlenumError("InvalidParams", `A password has from ${SHORTEST_PASSWORD} to ${LONGEST_PASSWORD} characters.`);
}

/** A clock that was set back must not lengthen it without end. */
const isOpen = ({ from, until }: Omit<Session, "name">, now: number): boolean =>
  now < until && now > from - (until - from);

/** The console's users and their sessions. Changes are in force at once, and `saved` resolves when they are on disk. */
export class Users {
  constructor(
    private readonly state: State,
    private readonly now: () => number,
  ) {}

  list(): (User & { sessions: number })[] {
    const open = this.sessions().filter(([, session]) => isOpen(session, this.now()));
    return (this.state.entries(USERS) as [string, User][])
      .map(([name, { role, created }]) => ({
        name,
        role,
        created,
        sessions: open.filter(([, session]) => session.name === name).length,
      }))
      .sort((a, b) => a.name.localeCompare(b.name));
  }

  get hasAdmin(): boolean {
    return this.list().some(({ role }) => role === "admin");
  }

  /** `hash` is from `hashOfNew`, or is the SHA-512 that VOLTTRON Central has, in hexadecimal. */
  add(name: string, role: Role, hash: string): void {
    checkName(name);
    if (!SHA_512.test(hash) && !hash.startsWith("$argon2id$"))
      throw new PlenumError("InvalidParams", "A SHA-512 hash has 128 hexadecimal digits.");
    if (this.stored(name)) throw new PlenumError("Exists", `There is already a user "${name}".`);
    if (this.state.entries(USERS).length >= MOST_USERS)
      throw new PlenumError("TooLarge", `There can be ${MOST_USERS} users.`);
    this.state.put(USERS, name, { name, role, hash, created: new Date(this.now()).toISOString() });
    for (const [link] of role === "admin" ? this.state.entries(LINKS) : []) this.state.remove(LINKS, link);
  }

  /** It ends the user's sessions. */
  setHash(name: string, hash: string): void {
    this.revoke(name);
    this.state.put(USERS, name, { ...this.stored(name), hash });
  }

  remove(name: string): void {
    this.revoke(name);
    this.state.remove(USERS, name);
  }

  revoke(name: string): void {
    if (!this.stored(name)) throw new PlenumError("UnknownUser", `There is no user "${name}".`);
    for (const [key, session] of this.sessions()) if (session.name === name) this.state.remove(SESSIONS, key);
  }

  /** It takes as long for a name that is not known. An old hash is replaced as soon as its password is seen. */
  async isPasswordOf(name: string, password: string): Promise<boolean> {
    const hash = this.stored(name)?.hash;
    if (hash !== undefined && !SHA_512.test(hash))
      return (await matchesHash(password, hash)) && this.stored(name)?.hash === hash;
    const better = await hashPassword(password || " ", HASH_COST);
    const isRight =
      hash !== undefined &&
      this.stored(name)?.hash === hash &&
      timingSafeEqual(createHash("sha512").update(password).digest(), Buffer.from(hash, "hex"));
    if (isRight) this.state.put(USERS, name, { ...this.stored(name), hash: better });
    return isRight;
  }

  /** Returns the session's secret. */
  openSession(name: string, length: number): string {
    const [secret, now] = [newSecret(), this.now()];
    const own = this.sessions().filter(([, session]) => session.name === name);
    const surplus = new Set(
      own
        .sort((a, b) => b[1].from - a[1].from)
        .slice(SESSIONS_A_USER - 1)
        .map(([key]) => key),
    );
    for (const [key, session] of this.sessions())
      if (surplus.has(key) || !isOpen(session, now)) this.state.remove(SESSIONS, key);
    this.state.put(SESSIONS, hashOf(secret), { name, from: now, until: now + length });
    return secret;
  }

  userOf(secret: string): User | undefined {
    const session = this.state.get(SESSIONS, hashOf(secret)) as Session | undefined;
    return session && isOpen(session, this.now()) ? this.stored(session.name) : undefined;
  }

  closeSession(secret: string): void {
    this.state.remove(SESSIONS, hashOf(secret));
  }

  /** The end of a link to the console, good for a day, and only until there is an admin. */
  newLink(): string {
    const [secret, now] = [newSecret(), this.now()];
    const links = (this.state.entries(LINKS) as [string, Session][]).sort((a, b) => b[1].from - a[1].from);
    for (const [key] of links.slice(MOST_LINKS - 1)) this.state.remove(LINKS, key);
    this.state.put(LINKS, hashOf(secret), { from: now, until: now + DAY });
    return `/#/setup/${secret}`;
  }

  isLink(secret: string): boolean {
    const link = this.state.get(LINKS, hashOf(secret)) as Session | undefined;
    return link !== undefined && isOpen(link, this.now()) && !this.hasAdmin;
  }

  saved(): Promise<void> {
    return confirmSaved(this.state.saved());
  }

  private stored(name: string): (User & { hash: string }) | undefined {
    return this.state.get(USERS, name) as (User & { hash: string }) | undefined;
  }

  private sessions(): [string, Session][] {
    return this.state.entries(SESSIONS) as [string, Session][];
  }
}
