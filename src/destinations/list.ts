// The kinds of destination. The rest of the gateway knows them only through this list.

import { z } from "zod";
import { DocumentPosition } from "../config/secret-places.ts";
import type { Secret } from "../config/secrets.ts";
import { custom } from "./custom/index.ts";
import { influxdb } from "./influxdb/index.ts";
import type { DeliveryKeys } from "./keys.ts";
import type { DestinationKind } from "./kind.ts";
import { mqtt } from "./mqtt/index.ts";
import { mysql } from "./mysql/index.ts";
import { openeis } from "./openeis/index.ts";
import { postgres } from "./postgres/index.ts";
import { smap } from "./smap/index.ts";
import { sqlite } from "./sqlite/index.ts";
import { vip } from "./vip/index.ts";

const KINDS = [sqlite, postgres, mysql, mqtt, influxdb, smap, openeis, vip, custom] as const;

type Schema = (typeof KINDS)[number]["schema"];

const typeOf = ({ schema }: { schema: Schema }): string => schema.shape.type.value;

export const destinationSchema = z.discriminatedUnion("type", KINDS.map(({ schema }) => schema) as [Schema], {
  error: ({ code }) => (code === "invalid_union" ? `must be one of ${KINDS.map(typeOf).join(", ")}` : undefined),
});

/** A checked destination. Only its kind knows the keys that are not here. */
export interface DestinationConfig
  extends DeliveryKeys,
    Partial<Record<"ca" | "cert" | "cert_key" | "use" | "user", string | undefined>> {
  type: string;
  url?: Secret | undefined;
}

/** The keys that take a secret, in any kind of destination. */
export const SECRET_KEYS = DocumentPosition.of(destinationSchema).secretKeys();

export const kindOf = ({ type }: DestinationConfig): DestinationKind<z.ZodObject, DestinationConfig> =>
  KINDS.find((kind) => typeOf(kind) === type) as DestinationKind<z.ZodObject, DestinationConfig>;
