import { PlenumError, UsageError } from "../../../src/common/errors.ts";
import type { Role } from "../../../src/common/roles.ts";
import { hashOf, newSecret } from "../../../src/common/tokens.ts";
import type { State } from "../../../src/store/state.ts";
import { NAME_PATTERN, NAME_RULE } from "./principal.ts";

const OWNER = "tokens";
/** A reader's token of this version changes nothing. One that is stored with no version has the rights of a VIP reader. */
export const TOKEN_VERSION = 2;

export interface TokenRecord {
  name: string;
  role: Role;
  created: string;
  version?: number;
}

/** Tokens for the HTTP API. Only their hashes are kept. */
export class Tokens {
  constructor(private readonly state: State) {}

  list(): TokenRecord[] {
    return this.state
      .entries(OWNER)
      .map(([, record]) => record as TokenRecord)
      .sort((a, b) => a.name.localeCompare(b.name));
  }

  find(token: string): TokenRecord | undefined {
    return this.state.get(OWNER, hashOf(token)) as TokenRecord | undefined;
  }

  create(name: string, role: Role, now: number): string {
    if (!NAME_PATTERN.test(name)) throw new UsageError(`A token's name is ${NAME_RULE}.`);
    if (this.list().some((known) => known.name === name))
      throw new PlenumError("Exists", `There is already a token "${name}". Revoke it first.`);
    const token = `plenum_${newSecret()}`;
    this.state.put(OWNER, hashOf(token), { name, role, created: new Date(now).toISOString(), version: TOKEN_VERSION });
    return token;
  }

  revoke(name: string): void {
    const [hash] = this.state.entries(OWNER).find(([, record]) => (record as TokenRecord).name === name) ?? [];
    if (hash === undefined) throw new PlenumError("UnknownToken", `There is no token "${name}".`);
    this.state.remove(OWNER, hash);
  }
}
