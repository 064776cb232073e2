import type { KeyPair } from "../../src/common/curve.ts";
import type { DestinationConfig } from "../../src/config/destinations.ts";
import { linkApart } from "../../src/host/sqlite-link.ts";
import type { Destination } from "../../src/index.ts";
import type { OpenDestination } from "../../src/store/destination.ts";
import { openInfluxdb } from "./kinds/influxdb.ts";
import { openMqtt } from "./kinds/mqtt.ts";
import { openOpeneis } from "./kinds/openeis.ts";
import { openSmap } from "./kinds/smap.ts";
import { openVip } from "./kinds/vip.ts";
import { Mysql } from "./sql/mysql.ts";
import { Postgres } from "./sql/postgres.ts";
import { Server } from "./sql/server.ts";
import { SqlDestination } from "./sql/sql-destination.ts";
import { openSqliteFile } from "./sql/sqlite.ts";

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
