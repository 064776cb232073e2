import { MINUTE } from "../../src/common/duration.ts";
import { hasRole, type Role } from "../../src/common/roles.ts";
import { PlenumError } from "../../src/index.ts";
import type { Clock } from "../../src/kernel/clock.ts";
import type { Bearer, Tokens } from "./tokens.ts";

const FAILURES_A_MINUTE = 10;
const MOST_CLIENTS = 10_000;

/** Lets in those with a token of the right role. */
export class Gate {
  private failures = new Map<string, number>();
  private countedSince = 0;

  constructor(
    private readonly tokens: Tokens,
    private readonly clock: Clock,
  ) {}

  /** A good token always passes: it cannot be guessed, and someone else's failures behind the same address must not lock it out. */
  admit(request: Request, client: string, needed: Role): Bearer {
    const bearer = this.bearerOf(request);
    if (!bearer) throw this.failure(client);
    if (!hasRole(bearer.role, needed))
      throw new PlenumError("Forbidden", `This needs the role ${needed}, and the token has ${bearer.role}.`);
    return bearer;
  }

  /** For a stream, whose token may be revoked while it is open. */
  stillAdmits(request: Request): boolean {
    return this.bearerOf(request) !== undefined;
  }

  private bearerOf(request: Request): Bearer | undefined {
    const [, token] = /^Bearer +(\S{1,200})$/i.exec(request.headers.get("Authorization") ?? "") ?? [];
    return token === undefined ? undefined : this.tokens.find(token);
  }

  private failure(client: string): PlenumError {
    const now = this.clock.monotonic();
    if (now - this.countedSince >= MINUTE || this.failures.size >= MOST_CLIENTS)
      [this.failures, this.countedSince] = [new Map(), now];
    const count = (this.failures.get(client) ?? 0) + 1;
    this.failures.set(client, count);
    if (count > FAILURES_A_MINUTE) return new PlenumError("TooManyRequests", "Too many failed logins. Wait a minute.");
    return new PlenumError("Unauthorized", 'Send "Authorization: Bearer TOKEN". "plenum token create" makes one.');
  }
}
