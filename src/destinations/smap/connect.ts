import { createHash } from "node:crypto";
import { z } from "zod";
import { attempt } from "../../common/errors.ts";
import { fromJson, isRecord, toJson } from "../../common/json.ts";
import { revealSecret } from "../../config/secrets.ts";
import type { Reading } from "../../store/records.ts";
import type { Destination } from "../destination.ts";
import { HttpService } from "../http-service.ts";
import type { SmapKeys } from "./schema.ts";

const knownStreams = z.array(z.object({ Path: z.string().optional(), uuid: z.string() }));

/** Made from the names, so that a resend after a crash goes to the same stream. */
function uuidOf(source: string, path: string): string {
  return createHash("sha256")
    .update(toJson([source, path]))
    .digest("hex")
    .replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, "$1-$2-8$3-8$4-$5");
}

export function openSmap(config: SmapKeys, timezone: string): Destination {
  const { source } = config;
  const service = new HttpService(config);
  const key = encodeURIComponent(revealSecret(config.key));
  let uuids: Map<string | undefined, string> | undefined;

  function streamOf(path: string, readings: Reading[]): object {
    const parsed = fromJson(readings.at(-1)?.meta ?? "{}");
    const meta = isRecord(parsed) ? parsed : {};
    const isWhole = readings.every(
      ({ value }) => typeof value !== "number" || (meta.type === "integer" && Number.isInteger(value)),
    );
    const texts = Object.entries(meta).map(([name, item]) => [name, typeof item === "string" ? item : toJson(item)]);
    return {
      uuid: uuids?.get(path) ?? uuidOf(source, path),
      Metadata: { ...Object.fromEntries(texts), SourceName: source },
      Properties: {
        Timezone: meta.tz || timezone,
        UnitofMeasure: meta.units ?? "",
        ReadingType: isWhole ? "long" : "double",
      },
      Readings: readings.map(({ time, value }) => [
        1000 * Math.floor(time / 1e6),
        typeof value === "boolean" ? Number(value) : value,
      ]),
    };
  }

  return {
    batchSize: 1000,
    accepts: ({ value }) => typeof value !== "string" && typeof value !== "object",
    async send(readings) {
      if (!uuids) {
        const found = await service.send(
          "POST",
          `/backend/api/query?key=${key}`,
          `select uuid where Metadata/SourceName="${source}"`,
          { "Content-Type": "text/plain" },
        );
        const streams = attempt(() => knownStreams.parse(JSON.parse(found)));
        if (!streams) throw new Error("the server's answer is no list of sMAP streams. Check the url");
        uuids = new Map(streams.map(({ Path, uuid }) => [Path, uuid]));
      }
      const streams = [...Map.groupBy(readings, ({ topic }) => `/${topic}`)].map(([path, its]) => [
        path,
        streamOf(path, its),
      ]);
      if (streams.length > 0)
        await service.send("POST", `/backend/add/${key}`, toJson(Object.fromEntries(streams)), {
          "Content-Type": "application/json",
        });
    },
    close: () => service.close(),
  };
}
