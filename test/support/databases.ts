// Real database servers, each in a temporary folder on a free port. They are read with their own clients.
import { execFileSync } from "node:child_process";
import { chownSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { postgresProgram } from "./needs.ts";
import { launch } from "./processes.ts";
import { eventually, freePort, scratch } from "./scratch.ts";

export const PASSWORD = "p@ss w/rd#1";
const isRoot = process.getuid() === 0;
const NOBODY = 65534;

function rowsOf(text) {
  return text
    .split("\n")
    .filter(Boolean)
    .map((line) => line.split("\t"));
}

async function serverOf(details, startProcess, sql) {
  let running;
  const server = {
    ...details,
    sql,
    async start() {
      running = startProcess();
      await eventually("the database answers", () => sql("SELECT 1", details.firstDatabase)).catch((error) => {
        throw new Error(`${error.message}\nIts server said: ${running.stderr}`);
      });
    },
    stop: () => running.stop(),
  };
  await server.start();
  return server;
}

/** With `tls`, a folder of certificates, it takes only clients that show one. */
export async function postgres(t, { tls, isDurable = false } = {}) {
  const folder = scratch(t);
  const port = await freePort();
  // PostgreSQL refuses to run as root.
  const [as, ...asArgs] = isRoot ? ["setpriv", `--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups"] : ["env"];
  if (isRoot) chownSync(folder, NOBODY, NOBODY);
  const data = join(folder, "data");
  const auth = ["--auth-local=trust", "--auth-host=scram-sha-256"];
  execFileSync(
    as,
    [...asArgs, postgresProgram("initdb"), "-D", data, "-U", "admin", "-E", "UTF8", "--locale=C", "--no-sync", ...auth],
    { cwd: folder },
  );
  const settings = [
    "-h",
    "127.0.0.1",
    "-p",
    String(port),
    "-k",
    folder,
    "-c",
    "timezone=Asia/Tokyo",
    "-c",
    `fsync=${isDurable}`,
  ];
  if (tls) {
    for (const name of ["server.crt", "server.key", "ca.crt"]) {
      writeFileSync(join(data, name), readFileSync(join(tls, name)), { mode: 0o600 });
      if (isRoot) chownSync(join(data, name), NOBODY, NOBODY);
    }
    writeFileSync(join(data, "pg_hba.conf"), "local all all trust\nhostssl all all 127.0.0.1/32 cert\n");
    settings.push("-c", "ssl=on", "-c", "ssl_ca_file=ca.crt");
  }
  const start = () =>
    launch(t, as, [...asArgs, postgresProgram("postgres"), "-D", data, ...settings], {
      cwd: folder,
      stopSignal: "SIGINT",
    });
  const sql = (text, database = "trends") =>
    rowsOf(
      execFileSync(
        postgresProgram("psql"),
        ["-h", folder, "-p", String(port), "-U", "admin", "-XAtqF\t", "-c", text, database],
        { encoding: "utf8", stdio: "pipe", maxBuffer: 1 << 30, env: { PGCLIENTENCODING: "UTF8" } },
      ),
    );
  const url = `postgres://plenum@127.0.0.1:${port}/trends`;
  const server = await serverOf({ type: "postgres", url, firstDatabase: "postgres" }, start, sql);
  sql(`CREATE USER plenum PASSWORD '${PASSWORD}'`, "postgres");
  sql("CREATE DATABASE trends OWNER plenum", "postgres");
  return { ...server, timeText: `to_char(ts, 'YYYY-MM-DD"T"HH24:MI:SS.US')` };
}

export async function mariadb(t, { tls } = {}) {
  const folder = scratch(t);
  const port = await freePort();
  const socket = `--socket=${join(folder, "socket")}`;
  const common = [
    "--no-defaults",
    `--datadir=${join(folder, "data")}`,
    // A server that starts deletes the temporary tables in this folder, even another server's.
    `--tmpdir=${folder}`,
    "--innodb-log-file-size=8M",
    ...(isRoot ? ["--user=root"] : []),
  ];
  execFileSync("mariadb-install-db", [...common, "--skip-test-db", "--auth-root-authentication-method=normal"], {
    stdio: "pipe",
  });
  const settings = [
    "--bind-address=127.0.0.1",
    `--port=${port}`,
    socket,
    "--skip-name-resolve",
    "--default-time-zone=+09:00",
    ...(tls ? [`--ssl-ca=${tls}/ca.crt`, `--ssl-cert=${tls}/server.crt`, `--ssl-key=${tls}/server.key`] : []),
  ];
  const start = () => launch(t, "/usr/sbin/mariadbd", [...common, ...settings], { stopSignal: "SIGTERM" });
  const client = ["--no-defaults", socket, "-uroot", "--default-character-set=utf8mb4", "-NBr"];
  const sql = (text, database = "trends") =>
    rowsOf(
      execFileSync("mariadb", [...client, "-e", `SET time_zone = '+00:00'; ${text}`, database], {
        encoding: "utf8",
        stdio: "pipe",
      }),
    );
  const url = `mysql://plenum@127.0.0.1:${port}/trends`;
  const server = await serverOf({ type: "mysql", url, firstDatabase: "mysql" }, start, sql);
  sql(
    `CREATE DATABASE trends; GRANT ALL ON trends.* TO plenum@'127.0.0.1' IDENTIFIED BY '${PASSWORD}' REQUIRE ${tls ? "X509" : "NONE"}`,
    "mysql",
  );
  return { ...server, timeText: "DATE_FORMAT(ts, '%Y-%m-%dT%H:%i:%s.%f')" };
}
