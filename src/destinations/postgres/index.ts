import { defineDestinationKind } from "../kind.ts";
import { sqlServerKeys } from "../sql/server-keys.ts";
import { locateSqlServer, type SqlServerType } from "../sql/server-url.ts";

const SERVER: SqlServerType = { adapter: "postgres", schemes: ["postgres:", "postgresql:"], port: 5432 };

export const postgres = defineDestinationKind({
  schema: sqlServerKeys("postgres", SERVER),
  locate: (url) => locateSqlServer(SERVER, url),
  open: async (config) => (await import("./dialect.ts")).openPostgres(SERVER, config),
});
