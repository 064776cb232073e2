import { SQL } from "bun";
import type { Host } from "../types/host.ts";

export const openSqlSession: Host["openSqlSession"] = ({ certificates, tls, connectTimeout, ...address }) => {
  // Bun takes the mode from a URL, and the certificates from the options.
  const security =
    !certificates.ca && !certificates.cert
      ? { tls }
      : { url: `${address.adapter}://host/?sslmode=${tls}`, tls: certificates };
  const pool = new SQL({ ...address, ...security, max: 1, connectionTimeout: connectTimeout / 1000 });
  let connection: Promise<Bun.ReservedSQL> | undefined;
  return {
    async query(sql, params) {
      connection ??= pool.reserve();
      return (await connection).unsafe(sql, params);
    },
    close: () => void pool.close({ timeout: 0.001 }).catch(() => undefined),
  };
};

export const sqlStateOf: Host["sqlStateOf"] = (error) => {
  if (error instanceof SQL.PostgresError) return error.errno;
  return error instanceof SQL.MySQLError ? error.sqlState : undefined;
};
