import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { fromJson, toJson } from "../../common/json.ts";
import { tagOf, tagsInMeta } from "../../common/tags.ts";
import { revealSecret } from "../../config/secrets.ts";
import type { Reading } from "../../store/records.ts";
import { type Destination, Refused } from "../destination.ts";
import { HttpService } from "../http-service.ts";
import type { InfluxdbKeys } from "./schema.ts";

const NO_CONTENT = 204;

/** A tag has no way to hold a line break, or a backslash before what needs one itself. */
const escapedTag = (text: string): string =>
  text.replace(/[\r\n]|\\(?=[, =\\]|$)|%(?=[\dA-F]{2})/g, encodeURIComponent).replace(/[, =]/g, "\\$&");
const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;

/** A field keeps one type, so each type has a field of its own. */
function fieldsOf(value: unknown): string {
  if (typeof value === "number") return `value=${value}`;
  if (typeof value === "bigint") return `value=${Number(value)},exact="${value}"`;
  if (typeof value === "boolean") return `state=${value}`;
  return typeof value === "string" && !/[\r\n]/.test(value) ? `text=${quoted(value)}` : `json=${quoted(toJson(value))}`;
}

/** Like `,tenant=Acme`, for each of `keys` that the metadata has. Another publisher's tag may be empty, which InfluxDB refuses. */
function chosenTags(keys: readonly string[], meta: string): string {
  const tags = keys.length > 0 ? tagsInMeta(fromJson(meta)) : undefined;
  const pairOf = (key: string, value = tagOf(tags, key)): string => (value ? `,${key}=${escapedTag(value)}` : "");
  return keys.map((key) => pairOf(key)).join("");
}

/** A point with the same tags and time overwrites, so a resend makes no duplicate. */
export function openInfluxdb(config: InfluxdbKeys, site: string): Destination {
  const { database = "", bucket, org = "", user, password = "", token, measurement } = config;
  const service = new HttpService(config);
  const path =
    bucket === undefined
      ? `/write?${new URLSearchParams({ db: database, precision: "u" })}`
      : `/api/v2/write?${new URLSearchParams({ org, bucket, precision: "us" })}`;
  const login =
    token !== undefined
      ? `Token ${revealSecret(token)}`
      : user !== undefined && `Basic ${Buffer.from(`${user}:${revealSecret(password)}`).toString("base64")}`;
  const headers = {
    "Content-Type": "text/plain; charset=utf-8",
    "Content-Encoding": "gzip",
    ...(login && { Authorization: login }),
  };
  const series = `${measurement.replace(/[, ]/g, "\\$&")},site=${escapedTag(site)},topic=`;
  const tagKeys = [...new Set(config.tag_keys)];
  const tagsOf = (meta: string): string => chosenTags(tagKeys, meta);
  return {
    batchSize: 5000,
    async send(readings) {
      const [topics, tags] = [new Map<string, string>(), new Map<string, string>()];
      const lineOf = ({ time, topic, value, meta }: Reading): string =>
        `${series}${topics.getOrInsertComputed(topic, escapedTag)}${tags.getOrInsertComputed(meta, tagsOf)} ${fieldsOf(value)} ${time}`;
      const body = await promisify(gzip)(readings.map(lineOf).join("\n"), { level: 1 });
      // Version 2 calls an empty write malformed, which shows just as well that it is there.
      await service
        .send("POST", path, body, headers, NO_CONTENT)
        .catch((error) => (readings.length === 0 && error instanceof Refused ? "" : Promise.reject(error)));
    },
    close: () => service.close(),
  };
}
