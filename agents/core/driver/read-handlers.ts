// VOLTTRON's methods for reading points. Each asks the device, not a cache.

import { PlenumError } from "../../../src/common/errors.ts";
import { pointsIn } from "../../../src/common/topic-lists.ts";
import { unknownPoint } from "../../../src/common/topics.ts";
import type { Poll, Value } from "../../../src/drivers/device.ts";
import type { Handlers } from "../../../src/kernel/service.ts";
import type { DriverContract } from "./contract.ts";
import type { Devices } from "./devices.ts";

function failureOf({ outage, errors }: Poll, name: string): string {
  const text =
    outage && errors.get(name) === outage.reason ? `${outage.reason}. ${outage.advice}` : (errors.get(name) ?? "");
  return text.trim().replace(/(?<![.?])$/, ".");
}

export const readHandlers = (
  devices: Devices,
): Handlers<DriverContract, "get_point" | "scrape_all" | "get_multiple_points"> => ({
  async get_point(params) {
    const [device, name] = params.point_name == null ? devices.split(params.path) : [params.path, params.point_name];
    const poll = await devices.at(device).read([name]);
    if (!poll.errors.has(name)) return poll.values[name] as Value;
    const message = `${device}/${name}: ${failureOf(poll, name)}`;
    if (devices.at(device).facts.has(name)) throw new PlenumError("NoValue", message);
    const now = devices.newTopicOf(`${device}/${name}`);
    throw unknownPoint(name, now === undefined ? message : `${device}/${name} is now ${now}.`);
  },

  async scrape_all(params) {
    const poll = await devices.at(params.path).read();
    const [failed] = poll.errors.keys();
    if (failed === undefined || Object.keys(poll.values).length > 0) return poll.values;
    throw new PlenumError("NoValue", `${params.path}: ${failureOf(poll, failed)}`);
  },

  async get_multiple_points(params) {
    const device = devices.at(params.path);
    const { items, malformed } = pointsIn(params.point_names, params.path);
    const { values, errors } = await device.read(items.flatMap(({ point }) => point ?? []));
    const byTopic = <Item>(entries: Iterable<[string, Item]>): Record<string, Item> =>
      Object.fromEntries([...entries].map(([name, item]) => [`${params.path}/${name}`, item]));
    return [byTopic(Object.entries(values)), { ...malformed, ...byTopic(errors) }];
  },
});
