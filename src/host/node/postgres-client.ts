import { checkServerIdentity } from "node:tls";
import { Client } from "pg";
import { messageOf } from "../../common/errors.ts";
import { type SqlProtocol, tlsChecksFor } from "./sql-client.ts";

export const protocol: SqlProtocol = {
  async logIn(socket, address, usesTls) {
    const { hostname, port, username, password, database, certificates } = address;
    const checks = tlsChecksFor(address);
    // pg asks its stream to connect, and this one already has.
    socket.connect = () => {
      process.nextTick(() => socket.emit("connect"));
      return socket;
    };
    const ssl = usesTls && {
      ...certificates,
      rejectUnauthorized: checks.signer,
      checkServerIdentity: (_: string, certificate: Parameters<typeof checkServerIdentity>[1]) =>
        checks.name ? checkServerIdentity(hostname, certificate) : undefined,
    };
    // As a function, an empty password is not replaced by one from the environment or from ~/.pgpass.
    const login = { host: hostname, port, user: username, password: () => password, database };
    const client = new Client({ ...login, ssl, stream: () => socket });
    // The queries fail too.
    client.on("error", () => undefined);
    await client.connect();
    // Several statements give a result each.
    return { query: async (sql, params) => [await client.query(sql, params)].flat().at(-1)?.rows ?? [] };
  },
  isTlsRefusal: (error) => messageOf(error).includes("does not support SSL"),
};
