import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import t from "tap";
import { openSqlSession, sqlStateOf } from "#host/sql-session.ts";
import { certificates } from "../support/certificates.ts";
import { mariadb, PASSWORD, postgres } from "../support/databases.ts";
import { needs } from "../support/needs.ts";
import { freePort } from "../support/scratch.ts";

const SERVERS = [
  ["postgres", postgres, "postgresql", "SELECT pg_sleep(100)"],
  ["mysql", mariadb, "mariadb-server", "SELECT SLEEP(100)"],
];

function sessionFor(t, adapter, port, more = {}) {
  const login = { username: "plenum", password: PASSWORD, database: "trends", tls: "prefer", certificates: {} };
  const session = openSqlSession({ adapter, hostname: "127.0.0.1", port, connectTimeout: 60_000, ...login, ...more });
  t.teardown(() => session.close());
  return session;
}

const portOf = ({ url }) => Number(new URL(url).port);
const outcomeOf = (session) =>
  session.query("SELECT 1").then(
    () => "answers",
    () => "refused",
  );

for (const [adapter, start, debianPackage, sleep] of SERVERS) {
  t.test(`${adapter}: rows, errors' states, a close, and no second connection`, needs(debianPackage), async (t) => {
    const server = await start(t);
    const open = (more) => sessionFor(t, adapter, portOf(server), more);
    const session = open();
    await session.query("CREATE TABLE items (id INTEGER PRIMARY KEY)");
    await session.query("INSERT INTO items VALUES (7)");
    t.same([...(await session.query("SELECT id, 'é😀' AS name FROM items"))], [{ id: 7, name: "é😀" }]);
    t.match(sqlStateOf(await session.query("INSERT INTO items VALUES (7)").catch((error) => error)), /^23\w{3}$/);
    t.equal(await outcomeOf(open({ tls: "disable" })), "answers");
    t.equal(await outcomeOf(open({ tls: "require" })), "refused", "the server offers no TLS");
    t.equal(await outcomeOf(open({ password: "wrong" })), "refused");

    const other = open();
    await other.query("SELECT 1");
    const slow = other.query(sleep);
    setTimeout(() => other.close(), 100);
    await t.rejects(slow);
    await server.stop();
    await server.start();
    t.equal(await outcomeOf(session), "refused", "a new connection would lack the session's settings");
  });

  t.test(`${adapter}: each TLS mode checks what it says`, needs(debianPackage, "openssl"), async (t) => {
    const folder = certificates(t);
    const pem = (name) => readFileSync(`${folder}/${name}`, "utf8");
    const server = await start(t, { tls: folder });
    const outcome = (tls, ca, hostname = "127.0.0.1") => {
      const certificates = { ca: pem(ca), cert: pem("client.crt"), key: pem("client.key") };
      return outcomeOf(sessionFor(t, adapter, portOf(server), { tls, hostname, certificates }));
    };
    t.equal(await outcome("verify-full", "ca.crt"), "answers");
    t.equal(await outcome("verify-full", "other.crt"), "refused");
    t.equal(await outcome("verify-full", "ca.crt", "localhost"), "refused", "its certificate has only its address");
    t.equal(await outcome("verify-ca", "ca.crt", "localhost"), "answers");
    t.equal(await outcome("verify-ca", "other.crt"), "refused");
    t.equal(await outcome("require", "ca.crt"), "answers");
    for (const mode of ["prefer", "require"])
      t.same(
        [await outcome(mode, "other.crt"), await outcome(mode, "ca.crt", "localhost")],
        ["refused", "refused"],
        mode,
      );
  });

  t.test(`${adapter}: a port that is closed, or silent, is an error`, async (t) => {
    const closed = await sessionFor(t, adapter, await freePort())
      .query("SELECT 1")
      .catch((error) => error);
    t.match([closed.message, sqlStateOf(closed) ?? ""], [/^Failed to connect/, /^$/]);
    const silent = createServer((socket) => socket.unref().on("error", () => undefined)).listen(0, "127.0.0.1");
    await once(silent.unref(), "listening");
    t.equal(await outcomeOf(sessionFor(t, adapter, silent.address().port, { connectTimeout: 1000 })), "refused");
  });
}
