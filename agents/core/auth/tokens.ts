import { PlenumError } from "../../../src/common/errors.ts";
import type { Role } from "../../../src/common/roles.ts";
import { hashOf, newSecret } from "../../../src/common/tokens.ts";
import type { State } from "../../../src/store/state.ts";

const OWNER = "tokens";
/** A reader's token of this version changes nothing. One that is stored with no version has the rights of a VIP reader. */
export const TOKEN_VERSION = 2;

export interface Bearer {
  name: string;
  role: Role;
  created: string;
  version?: number;
}

/** Tokens for the HTTP API. Only their hashes are kept. */
export class Tokens {
  constructor(private readonly state: State) {}

  list(): Bearer[] {
    return this.state
      .entries(OWNER)
      .map(([, bearer]) => bearer as Bearer)
      .sort((a, b) => a.name.localeCompare(b.name));
  }

  find(token: string): Bearer | undefined {
    return this.state.get(OWNER, hashOf(token)) as Bearer | undefined;
  }

  create(name: string, role: Role, now: number): string {
    if (this.list().some((known) => known.name === name))
      throw new PlenumError("Exists", `There is already a token "${name}". Revoke it first.`);
    const token = `plenum_${newSecret()}`;
    this.state.put(OWNER, hashOf(token), { name, role, created: new Date(now).toISOString(), version: TOKEN_VERSION });
    return token;
  }

  revoke(name: string): void {
    const [hash] = this.state.entries(OWNER).find(([, bearer]) => (bearer as Bearer).name === name) ?? [];
    if (hash === undefined) throw new PlenumError("UnknownToken", `There is no token "${name}".`);
    this.state.remove(OWNER, hash);
  }
}
