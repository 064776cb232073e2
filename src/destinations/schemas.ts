import { unescape as percentDecode } from "node:querystring";
import { z } from "zod";
import { HOUR, MINUTE } from "../common/duration.ts";
import { PlenumError } from "../common/errors.ts";
import { parseTimestamp } from "../common/time.ts";
import { boolean, duration, integer, number, oneOrMore, parsedText, section, text } from "../config/scalars.ts";
import { Place } from "../config/secret-places.ts";
import { secretSchema, secretUrlSchema } from "../config/secrets.ts";
import { type ServerAddress, TLS_MODES } from "../host/sql-server.ts";
import type { OpenDestination } from "./destination.ts";

export const DEFAULT_TABLES = { data: "data", topics: "topics", meta: "meta" };

const patterns = oneOrMore(text.max(255));

const deliveryKeys = z.object({
  topics: patterns.optional().describe('Only topics that match one of these, like "store/*".'),
  exclude: patterns.default([]).describe("Topics that do not go."),
  prefix: text.max(200).default("").describe("Put before each topic, like store-114/."),
  max_rate: number
    .refine((rate) => rate > 0, { error: "must be above 0" })
    .optional()
    .describe("Readings a second."),
  timeout: duration(100, HOUR).default(MINUTE).describe("For one batch."),
  replay_from: parsedText(parseTimestamp, () => ({ message: "must be a date or a time, like 2026-03-01" }))
    .optional()
    .describe("Sends readings from this time on, once."),
});
export type DeliveryKeys = z.output<typeof deliveryKeys>;

const tableName = text.regex(/^[A-Za-z_]\w{0,47}$/, { error: "must be up to 48 letters, digits and underscores" });
const tables = section(
  z.strictObject({
    data: tableName.default(DEFAULT_TABLES.data),
    topics: tableName.default(DEFAULT_TABLES.topics),
    meta: tableName.default(DEFAULT_TABLES.meta).describe("Used only if it already exists."),
  }),
).describe("Other names for VOLTTRON's tables.");
export type TableNames = z.output<typeof tables>;

const URL_EXAMPLES = {
  postgres: "postgres://user@host/database",
  mysql: "mysql://user@host/database",
  mqtt: "mqtts://host:8883",
  http: "https://host:8086",
};
const URL_SCHEMES = { postgres: ["postgres:", "postgresql:"], mysql: ["mysql:", "mariadb:"] };

const secret = secretSchema.describe("Text, { file: PATH } or { env: NAME }.");
const serverKeys = (example: string) => ({
  url: secretUrlSchema.describe(`Like ${example}`),
  ca: text.optional().describe("A file with the certificate that signs the server's, if that is your own."),
  cert: text.optional().describe("A file with our own certificate, for a server that asks for one."),
  cert_key: text.optional().describe("A file with its private key."),
});
const kind = <Type extends string, Shape extends z.ZodRawShape>(type: Type, shape: Shape) =>
  z.strictObject({ type: z.literal(type), ...shape, ...deliveryKeys.shape });
const login = { user: text.optional(), password: secret.optional() };

const KINDS = [
  kind("sqlite", { path: text.min(1, { error: "must be a file's path" }), tables }),
  kind("postgres", { ...serverKeys(URL_EXAMPLES.postgres), password: login.password, tables }),
  kind("mysql", { ...serverKeys(URL_EXAMPLES.mysql), password: login.password, tables }),
  kind("mqtt", {
    ...serverKeys(URL_EXAMPLES.mqtt),
    ...login,
    client_id: text.optional(),
    retain: boolean.default(false),
    status_topic: text
      .regex(/^[^#+\p{Cc}]+$/u, { error: "must be a topic with no + or #" })
      .optional()
      .describe("Gets online, and offline as the last will."),
  }),
  kind("influxdb", {
    ...serverKeys(URL_EXAMPLES.http),
    ...login,
    database: text.optional().describe("For InfluxDB 1."),
    org: text.optional(),
    bucket: text.optional().describe("For InfluxDB 2."),
    token: secret.optional(),
    measurement: text
      .regex(/^\w[^\\\p{Cc}]*$/u, { error: "must start with a letter, and have no backslash" })
      .default("plenum"),
  }),
  kind("smap", {
    ...serverKeys("https://host"),
    key: secret,
    source: text.regex(/^[^"\\\p{Cc}]+$/u, { error: "must have no quote or backslash" }),
  }),
  kind("openeis", {
    ...serverKeys("https://host"),
    datasets: z.record(
      z.string(),
      z.strictObject({
        dataset_id: integer(0, 2 ** 31),
        points: z.record(z.string(), text).describe("Sensors by topic."),
      }),
    ),
  }),
  kind("vip", {
    url: secretUrlSchema.describe("Like tcp://host:22916?serverkey=KEY"),
    historian: text
      .optional()
      .describe("Hands readings to this agent there, as a DataMover does, in place of publishing them."),
  }),
  kind("custom", {
    use: text.describe("A path like ./my-destination.ts."),
    options: section(z.record(z.string(), z.unknown())),
  }),
] as const;

export const destinationSchema = z.discriminatedUnion("type", KINDS, {
  error: ({ code }) =>
    code === "invalid_union" ? `must be one of ${KINDS.map(({ shape }) => shape.type.value).join(", ")}` : undefined,
});
/** The keys that take a secret, in any kind of destination. */
export const SECRET_KEYS = Place.of(destinationSchema).secretKeys();
export type DestinationKeys = z.output<typeof destinationSchema>;
export type DestinationConfig = DestinationKeys & { open?: OpenDestination };
export type DestinationOf<Type> = Extract<DestinationKeys, { type: Type }>;

/** Its error never quotes the address, which may hold a password. */
export function checkServiceUrl(scheme: "http" | "mqtt", address: string): void {
  const url = URL.parse(address);
  const hasLogin = scheme === "http" && Boolean(url?.username || url?.search);
  if (url?.hostname && !hasLogin && [`${scheme}://`, `${scheme}s://`].some((start) => address.startsWith(start)))
    return;
  const fault = hasLogin
    ? "has a login or a query, which belong under their own keys"
    : `does not start with the scheme ${scheme}s:// or ${scheme}:// and a host`;
  throw new PlenumError("BadUrl", `its url ${fault}. Write it like ${URL_EXAMPLES[scheme]}`);
}

type UrlParts = Omit<ServerAddress, "adapter" | "port" | "tls" | "certificates"> & {
  port: number | undefined;
  tls: ServerAddress["tls"] | undefined;
};

/** Its error never quotes the address, which may hold a password. */
export function parseServerUrl(type: keyof typeof URL_SCHEMES, address: string): UrlParts {
  const url = URL.parse(address);
  const refuse = (fault: string): PlenumError =>
    new PlenumError("BadUrl", `its url ${fault}. Write it like ${URL_EXAMPLES[type]}`);
  if (!URL_SCHEMES[type].some((scheme) => address.startsWith(`${scheme}//`))) {
    throw refuse(`does not start with the scheme ${URL_SCHEMES[type][0]}//`);
  }
  if (!url || url.hostname === "" || url.hash !== "" || url.pathname.includes("@")) {
    throw refuse('has no valid host. A password with signs in it belongs under "password"');
  }
  if (url.pathname.length <= 1) throw refuse("names no database");
  if (url.username === "") throw refuse("names no user");
  const tls = TLS_MODES.find((mode) => url.search === `?sslmode=${mode}`);
  if (url.search !== "" && !tls) throw refuse(`may only end in ?sslmode= with one of ${TLS_MODES.join(", ")}`);
  return {
    hostname: url.hostname.replace(/^\[|\]$/g, ""),
    port: url.port === "" ? undefined : Number(url.port),
    username: percentDecode(url.username),
    password: percentDecode(url.password),
    database: percentDecode(url.pathname.slice(1)),
    tls,
  };
}
