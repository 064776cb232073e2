import { defineDestinationKind } from "../kind.ts";
import { sqlServerKeys } from "../sql/server-keys.ts";
import { locateSqlServer, type SqlServerType } from "../sql/server-url.ts";

const SERVER: SqlServerType = { adapter: "mysql", schemes: ["mysql:", "mariadb:"], port: 3306 };

export const mysql = defineDestinationKind({
  schema: sqlServerKeys("mysql", SERVER),
  locate: (url) => locateSqlServer(SERVER, url),
  open: async (config) => (await import("./dialect.ts")).openMysql(SERVER, config),
});
