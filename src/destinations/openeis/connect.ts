import { toJson } from "../../common/json.ts";
import { formatVolttronTime } from "../../common/time.ts";
import type { Destination } from "../destination.ts";
import { HttpService } from "../http-service.ts";
import type { OpeneisKeys } from "./schema.ts";

export function openOpeneis(config: OpeneisKeys): Destination {
  const service = new HttpService(config);
  const datasets = Object.values(config.datasets).map(({ dataset_id, points }) => ({
    dataset_id,
    sensors: new Map(Object.entries(points)),
  }));
  return {
    batchSize: 1000,
    accepts: ({ topic }) => datasets.some(({ sensors }) => sensors.has(topic)),
    async send(readings) {
      for (const { dataset_id, sensors } of datasets) {
        const bySensor = Map.groupBy(
          readings.filter(({ topic }) => sensors.has(topic)),
          ({ topic }) => sensors.get(topic),
        );
        const point_map = Object.fromEntries(
          [...bySensor].map(([sensor, its]) => [
            sensor,
            its.map(({ time, value }) => [formatVolttronTime(time), value]),
          ]),
        );
        if (bySensor.size > 0)
          await service.send("PUT", "/api/datasets/append", toJson({ dataset_id, point_map }), {
            "Content-Type": "application/json",
          });
      }
    },
    close: () => service.close(),
  };
}
