// Manages the users and tokens of the HTTP API. A change is in force at once, since each request looks them up afresh.
import { PlenumError } from "../../../src/common/errors.ts";
import type { RpcSender } from "../../../src/kernel/client.ts";
import { type Handlers, localSender } from "../../../src/kernel/service.ts";
import type { State } from "../../../src/store/state.ts";
import { type AuthContract, authContract, type TokenRow, type UserRow } from "./contract.ts";
import { isReadOnly } from "./principal.ts";
import { Tokens } from "./tokens.ts";
import { checkName, hashOfNew, Users } from "./users.ts";

export interface AuthParts {
  state: State;
  now(): number;
  /** Is told who changed what. */
  log?(line: string): void;
  /** Resolves when the change is on disk. A caller that waits for the disk itself leaves it out. */
  saved?(): Promise<void>;
}

/** Carries calls to the service, in the name of `caller`. */
export function authService({ state, now, log, saved }: AuthParts, caller: string): RpcSender {
  const [users, tokens] = [new Users(state, now), new Tokens(state)];
  const who = caller.replace(/^(user|token):/, "");
  const handlers: Handlers<AuthContract> = {
    list_users: (): UserRow[] => users.list(),
    async add_user({ name, role, password, sha512 }) {
      checkName(name);
      users.add(name, role, sha512 ?? (await hashOfNew(password)));
      log?.(`${who} added the ${role} ${name}.`);
      await saved?.();
    },
    remove_user({ name }) {
      if (caller === `user:${name}`) throw new PlenumError("InvalidParams", "You cannot remove yourself.");
      users.remove(name);
      log?.(`${who} removed the user ${name}.`);
      return saved?.();
    },
    async set_password({ name, password }) {
      users.setHash(name, await hashOfNew(password));
      await saved?.();
    },
    end_sessions({ name }) {
      users.revoke(name);
      return saved?.();
    },
    create_setup_link: (): string | null => (users.hasAdmin ? null : users.newLink()),

    list_tokens: (): TokenRow[] =>
      tokens.list().map(({ name, role, created, version }) => ({
        name,
        role,
        created,
        read_only: isReadOnly({ kind: "token", role, version }),
      })),
    async create_token({ name, role }) {
      const token = tokens.create(name, role, now());
      await saved?.();
      return token;
    },
    revoke_token({ name }) {
      tokens.revoke(name);
      return saved?.();
    },
  };
  return localSender(authContract, handlers, caller);
}
