import type { KeyPair } from "../../../src/common/curve.ts";
import type { Destination, OpenDestination } from "../../../src/destinations/destination.ts";
import { openInfluxdb } from "../../../src/destinations/influxdb/connect.ts";
import { openMqtt } from "../../../src/destinations/mqtt/connect.ts";
import { Mysql } from "../../../src/destinations/mysql/dialect.ts";
import { openOpeneis } from "../../../src/destinations/openeis/connect.ts";
import { Postgres } from "../../../src/destinations/postgres/dialect.ts";
import type { DestinationConfig } from "../../../src/destinations/schemas.ts";
import { openSmap } from "../../../src/destinations/smap/connect.ts";
import { Server } from "../../../src/destinations/sql/server.ts";
import { SqlDestination } from "../../../src/destinations/sql/sql-destination.ts";
import { openSqliteFile } from "../../../src/destinations/sqlite/dialect.ts";
import { openVip } from "../../../src/destinations/vip/connect.ts";
import { linkApart } from "../../../src/host/async-sqlite.ts";

export async function openDestination(
  config: DestinationConfig,
  site: Parameters<OpenDestination>[1],
  keys: () => KeyPair,
): Promise<Destination> {
  switch (config.type) {
    case "sqlite":
      return openSqliteFile(config.path, config.tables, linkApart);
    case "postgres":
      return new SqlDestination(new Postgres(new Server(config), config.tables), config.tables);
    case "mysql":
      return new SqlDestination(new Mysql(new Server(config), config.tables), config.tables);
    case "influxdb":
      return openInfluxdb(config, site.name);
    case "mqtt":
      return openMqtt(config, site.name);
    case "smap":
      return openSmap(config, site.timezone);
    case "openeis":
      return openOpeneis(config);
    case "vip":
      return openVip(config, site.name, keys());
    case "custom":
      return (config.open as OpenDestination)(config.options, site);
  }
}
