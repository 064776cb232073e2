import { once } from "node:events";
import { connect, type Socket } from "node:net";
import type { Host } from "../types/host.ts";
import type { ServerAddress, SqlSession } from "../types/sql.ts";
import type { SqlClient, SqlProtocol } from "./sql-client.ts";

const PROTOCOLS = {
  postgres: () => import("./postgres-client.ts"),
  mysql: () => import("./mysql-client.ts"),
};

/** It owns the socket, so that it can end a connection at any stage. */
class Session implements SqlSession {
  private client: Promise<SqlClient> | undefined;
  private socket: Socket | undefined;
  /** Why it has ended. */
  private ending: Error | undefined;
  /** One function for each query that is under way. */
  private readonly failers = new Set<(error: Error) => void>();

  constructor(private readonly address: ServerAddress) {}

  query<Row>(sql: string, params?: string[]): Promise<Row[]> {
    if (this.ending) return Promise.reject(this.ending);
    this.client ??= this.open();
    const { promise, resolve, reject } = Promise.withResolvers<unknown[]>();
    this.failers.add(reject);
    this.client.then((client) => client.query(sql, params)).then(resolve, reject);
    return promise.finally(() => this.failers.delete(reject)) as Promise<Row[]>;
  }

  close(): void {
    this.end(new Error("Connection closed"));
  }

  private end(reason: Error): void {
    this.ending ??= reason;
    this.socket?.destroy();
    for (const fail of this.failers) fail(this.ending);
  }

  private async open(): Promise<SqlClient> {
    const { adapter, tls, connectTimeout } = this.address;
    const { protocol } = await PROTOCOLS[adapter]();
    const timer = setTimeout(() => this.end(new Error(`no answer within ${connectTimeout / 1000} s`)), connectTimeout);
    try {
      return await this.logIn(protocol, tls !== "disable");
    } catch (error) {
      if (!protocol.isTlsRefusal(error)) throw error;
      if (tls !== "prefer") throw new Error("the server offers no TLS");
      return await this.logIn(protocol, false);
    } finally {
      clearTimeout(timer);
    }
  }

  private async logIn(protocol: SqlProtocol, usesTls: boolean): Promise<SqlClient> {
    if (this.ending) throw this.ending;
    this.socket?.destroy();
    const { hostname: host, port } = this.address;
    const socket = connect({ host, port, noDelay: true, keepAlive: true }).on("error", () => undefined);
    this.socket = socket;
    await once(socket, "connect").catch((cause) => Promise.reject(new Error("Failed to connect", { cause })));
    return protocol.logIn(socket, this.address, usesTls);
  }
}

export const openSqlSession: Host["openSqlSession"] = (address) => new Session(address);

export const sqlStateOf: Host["sqlStateOf"] = (error) => {
  // pg's errors from a server have a severity, and their state as the code.
  const { sqlState, severity, code } = Object(error);
  return sqlState || (severity === undefined ? undefined : code);
};
