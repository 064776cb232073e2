import type { z } from "zod";
import { destinationKeys, secretKey, serverKeys } from "../keys.ts";
import { exampleUrl, type SqlServerType } from "./server-url.ts";
import { tablesKey } from "./tables.ts";

export const sqlServerKeys = <Type extends string>(type: Type, server: SqlServerType) =>
  destinationKeys(type, { ...serverKeys(exampleUrl(server)), password: secretKey.optional(), tables: tablesKey });

export type SqlServerKeys = z.output<ReturnType<typeof sqlServerKeys>>;
