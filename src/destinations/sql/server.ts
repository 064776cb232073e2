import { openSqlSession, sqlStateOf } from "#host/sql-session.ts";
import { SECOND } from "../../common/duration.ts";
import { reasonOf } from "../../common/errors.ts";
import { revealCertificates, revealSecret } from "../../config/secrets.ts";
import type { SqlSession } from "../../host/types/sql.ts";
import type { SqlServerKeys } from "./server-keys.ts";
import { parseServerUrl, type SqlServerType } from "./server-url.ts";

const CONNECT_TIMEOUT = 15 * SECOND;

/** A connection whose errors name the server, and never its password. */
export class Server {
  /** Milliseconds that a batch may take. */
  readonly timeout: number;
  private readonly session: SqlSession;
  private readonly name: string;
  private readonly needsTls: boolean;

  constructor(type: SqlServerType, { url, password, timeout, ...files }: SqlServerKeys) {
    const address = parseServerUrl(type, revealSecret(url));
    const { port, tls = files.ca || files.cert ? "verify-full" : "prefer" } = address;
    this.timeout = timeout;
    this.needsTls = tls !== "disable" && tls !== "prefer";
    this.name = `${address.hostname}:${port}`;
    const secret = password === undefined ? address.password : revealSecret(password);
    this.session = openSqlSession({
      ...address,
      adapter: type.adapter,
      tls,
      certificates: revealCertificates(files),
      password: secret,
      connectTimeout: CONNECT_TIMEOUT,
    });
  }

  async query<Row>(sql: string, params?: string[]): Promise<Row[]> {
    try {
      return await this.session.query<Row>(sql, params);
    } catch (error) {
      throw new Error(`${this.name}: ${this.explain(reasonOf(error))}`, { cause: error });
    }
  }

  close(): void {
    this.session.close();
  }

  private explain(reason: string): string {
    if (reason.startsWith("Failed to connect"))
      return "cannot connect. Check that the server runs, and its address and port";
    if (/certificate/.test(reason)) return `${reason}. If its signer is your own, name that certificate under "ca"`;
    return reason === "Authentication failed" && this.needsTls
      ? "the login failed, or the server offers no TLS"
      : reason;
  }
}

/** SQLSTATE class 22 is a bad value, 23 a broken constraint, and 54 something too large. */
export function isAboutData(error: unknown): boolean {
  return error instanceof Error && /^(22|23|54)/.test(sqlStateOf(error.cause) ?? "");
}
