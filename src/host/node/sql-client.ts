// What the clients of PostgreSQL and of MySQL have in common.
import type { Socket } from "node:net";
import type { ServerAddress } from "../types/sql.ts";

export interface SqlClient {
  query(sql: string, params: string[] | undefined): Promise<unknown[]>;
}

export interface SqlProtocol {
  /** Logs in over a socket that is connected. It stays the caller's to close. */
  logIn(socket: Socket, address: ServerAddress, usesTls: boolean): Promise<SqlClient>;
  /** Whether a login failed since the server offers no TLS. */
  isTlsRefusal(error: unknown): boolean;
}

/** What TLS checks of the server. As in Bun, a signer that is named is checked with the server's name, whatever the mode. */
export function tlsChecksFor({ tls, certificates }: ServerAddress): { signer: boolean; name: boolean } {
  const signer = tls.startsWith("verify") || Boolean(certificates.ca);
  return { signer, name: signer && tls !== "verify-ca" };
}
