import { isIP } from "node:net";
import { hostname } from "node:os";
import { MINUTE } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import { hasRole, type Role } from "../../../src/common/roles.ts";
import type { Clock } from "../../../src/kernel/clock.ts";
import type { HttpConfig } from "../../../src/site/http.ts";
import type { Principal } from "../auth/principal.ts";
import type { Tokens } from "../auth/tokens.ts";
import type { Users } from "../auth/users.ts";

const FAILURES_A_MINUTE = 10;
const MOST_CLIENTS = 10_000;
/** Each check of a password takes 19 MiB. */
const MOST_CHECKS_AT_ONCE = 2;

const hostOf = (request: Request): URL | null => URL.parse(`http://${request.headers.get("Host")}`);

/** Lets in those with a token or a session of the right role. */
export class Authenticator {
  private failures = new Map<string, number>();
  private countedSince = 0;
  private checks = 0;

  constructor(
    private readonly tokens: Tokens,
    private readonly users: Users,
    private readonly config: HttpConfig,
    private readonly clock: Clock,
  ) {}

  /** A good token or session always passes: it cannot be guessed, and someone else's failures behind the same address must not lock it out. */
  admit(request: Request, client: string, needed: Role): Principal {
    const hasToken = request.headers.has("Authorization");
    const principal = this.principalOf(request);
    if (!principal) {
      // A page whose session has run out goes on polling for a while, which must not count as guessing.
      if (this.sessionOf(request) === undefined || hasToken) this.countFailure(client, "token");
      throw new PlenumError(
        "Unauthorized",
        'Log in, or send "Authorization: Bearer TOKEN". "plenum token create" makes one.',
      );
    }
    if (!hasToken) this.requireOwnPage(request);
    if (!hasRole(principal.role, needed))
      throw new PlenumError(
        "Forbidden",
        `This needs the role ${needed}, and the ${principal.kind} has ${principal.role}.`,
      );
    return principal;
  }

  principalOf(request: Request): Principal | undefined {
    const login = request.headers.get("Authorization");
    const secret = login === null ? this.sessionOf(request) : /^Bearer +(\S{1,200})$/i.exec(login)?.[1];
    if (secret === undefined) return undefined;
    if (login === null) {
      const user = this.users.userOf(secret);
      return user && { kind: "user", name: user.name, role: user.role };
    }
    const token = this.tokens.find(secret);
    return token && { kind: "token", name: token.name, role: token.role, version: token.version };
  }

  /** A foreign page can point a name of its own at this gateway. It cannot use an address, or one of our names. */
  requireOwnHost(request: Request): void {
    const name = hostOf(request)?.hostname.replace(/^\[|\]$|\.$/g, "") ?? "";
    const own = hostname().toLowerCase();
    if (isIP(name) || ["localhost", own, `${own}.local`, ...this.config.hosts].includes(name)) return;
    throw new PlenumError(
      "Forbidden",
      'The console does not answer to that name. Use the gateway\'s address, or list the name under "http: hosts".',
    );
  }

  /** A browser sends our cookie whoever asks it to. A foreign page cannot add a header, since we allow no other origin. */
  requireOwnPage(request: Request): void {
    const { headers, method } = request;
    this.requireOwnHost(request);
    const origin = headers.get("Origin");
    const isForeign =
      /^(cross|same)-site$/.test(headers.get("Sec-Fetch-Site") ?? "") ||
      (origin !== null &&
        URL.parse(origin)?.host !== headers.get("Host") &&
        !this.config.hosts.includes(URL.parse(origin)?.hostname ?? ""));
    if (isForeign || (method !== "GET" && !headers.has("X-Requested-With")))
      throw new PlenumError(
        "Forbidden",
        'That did not come from the console. A program sends a token, or the header "X-Requested-With".',
      );
  }

  /** For whatever can be guessed. Each try counts as a failure until `check` says that it was none. */
  async guardGuess(client: string, check: () => Promise<boolean> | boolean, refusal: string): Promise<void> {
    if (this.checks >= MOST_CHECKS_AT_ONCE)
      throw new PlenumError("TooManyRequests", "Others are logging in. Try again.");
    const key = this.countFailure(client, "password");
    this.checks++;
    if (!(await Promise.try(check).finally(() => this.checks--))) throw new PlenumError("Unauthorized", refusal);
    this.failures.set(key, (this.failures.get(key) ?? 1) - 1);
  }

  sessionOf(request: Request): string | undefined {
    return new RegExp(`(?:^|; *)${this.cookieName(request)}=([\\w-]{1,100})`).exec(
      request.headers.get("Cookie") ?? "",
    )?.[1];
  }

  /** With no `secret`, it removes the cookie. */
  cookieFor(request: Request, secret?: string): string {
    const isSecure = this.config.tls !== false || request.headers.get("Origin")?.startsWith("https:");
    return `${this.cookieName(request)}=${secret ?? ""}; Path=/; HttpOnly; SameSite=Strict${isSecure ? "; Secure" : ""}${secret ? "" : "; Max-Age=0"}`;
  }

  /** Browsers share cookies between ports, and tunnels put many gateways on localhost. */
  private cookieName(request: Request): string {
    return `plenum_${hostOf(request)?.port ?? ""}`;
  }

  private countFailure(client: string, kind: string): string {
    const now = this.clock.monotonic();
    if (now - this.countedSince >= MINUTE || this.failures.size >= MOST_CLIENTS)
      [this.failures, this.countedSince] = [new Map(), now];
    const key = `${kind} ${client}`;
    const count = (this.failures.get(key) ?? 0) + 1;
    this.failures.set(key, count);
    if (count > FAILURES_A_MINUTE) throw new PlenumError("TooManyRequests", "Too many failed logins. Wait a minute.");
    return key;
  }
}
