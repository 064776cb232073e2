import { z } from "zod";
import { section, text } from "../../config/scalars.ts";

export const DEFAULT_TABLES = { data: "data", topics: "topics", meta: "meta" };

const tableName = text.regex(/^[A-Za-z_]\w{0,47}$/, { error: "must be up to 48 letters, digits and underscores" });
export const tablesKey = section(
  z.strictObject({
    data: tableName.default(DEFAULT_TABLES.data),
    topics: tableName.default(DEFAULT_TABLES.topics),
    meta: tableName.default(DEFAULT_TABLES.meta).describe("Used only if it already exists."),
  }),
).describe("Other names for VOLTTRON's tables.");
export type TableNames = z.output<typeof tablesKey>;
