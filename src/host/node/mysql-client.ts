import { createConnection } from "mysql2/promise";
import { codeOf } from "../../common/errors.ts";
import { type SqlProtocol, tlsChecksFor } from "./sql-client.ts";

export const protocol: SqlProtocol = {
  async logIn(socket, address, usesTls) {
    const { hostname, port, username, password, database, certificates } = address;
    const checks = tlsChecksFor(address);
    const ssl = {
      ...certificates,
      rejectUnauthorized: checks.signer,
      verifyIdentity: checks.name,
    };
    // mysql2 gives TLS no name for a server that is known by its address, and TLS would then check for "localhost".
    Object.assign(socket, { _host: hostname });
    const connection = await createConnection({
      stream: socket,
      host: hostname,
      port,
      user: username,
      password,
      database,
      ssl: usesTls ? ssl : undefined,
      charset: "utf8mb4",
      connectTimeout: 0,
      // The server may not ask for a file of the gateway's.
      flags: ["-LOCAL_FILES"],
    });
    // The queries fail too.
    connection.on("error", () => undefined);
    return {
      async query(sql, params) {
        const [rows] = await (params ? connection.execute(sql, params) : connection.query(sql));
        return Array.isArray(rows) ? rows : [];
      },
    };
  },
  isTlsRefusal: (error) => codeOf(error) === "HANDSHAKE_NO_SSL_SUPPORT",
};
