// VOLTTRON's methods for reading points. Each asks the device, not a cache.

import { z } from "zod";
import { PlenumError } from "../../../src/common/errors.ts";
import type { Poll } from "../../../src/drivers/device.ts";
import type { AgentRpc } from "../../../src/kernel/agent.ts";
import type { Devices } from "./devices.ts";

function failureOf({ outage, errors }: Poll, name: string): string {
  const text =
    outage && errors.get(name) === outage.reason ? `${outage.reason}. ${outage.advice}` : (errors.get(name) ?? "");
  return text.trim().replace(/(?<![.?])$/, ".");
}

export function exportPointMethods(rpc: AgentRpc, devices: Devices): void {
  const path = z.string();

  rpc.export("get_point", { params: { path, point_name: z.string().nullish() } }, async (params) => {
    const [device, name] = params.point_name == null ? devices.split(params.path) : [params.path, params.point_name];
    const poll = await devices.at(device).read([name]);
    if (!poll.errors.has(name)) return poll.values[name];
    const code = devices.at(device).facts.has(name) ? "NoValue" : "UnknownPoint";
    throw new PlenumError(code, `${device}/${name}: ${failureOf(poll, name)}`);
  });

  rpc.export("scrape_all", { params: { path } }, async (params) => {
    const poll = await devices.at(params.path).read();
    const [failed] = poll.errors.keys();
    if (failed === undefined || Object.keys(poll.values).length > 0) return poll.values;
    throw new PlenumError("NoValue", `${params.path}: ${failureOf(poll, failed)}`);
  });

  rpc.export("get_multiple_points", { params: { path, point_names: z.array(z.string()) } }, async (params) => {
    const { values, errors } = await devices.at(params.path).read(params.point_names);
    const byTopic = (entries: Iterable<[string, unknown]>): Record<string, unknown> =>
      Object.fromEntries([...entries].map(([name, item]) => [`${params.path}/${name}`, item]));
    return [byTopic(Object.entries(values)), byTopic(errors)];
  });
}
