// VOLTTRON's actuator methods, with its parameter names. `requester_id` is only a label: the lock is the caller's.

import { z } from "zod";
import { splitTopic } from "../../../src/common/topics.ts";
import type { AgentRpc } from "../../../src/kernel/agent.ts";
import type { Actuator } from "./actuator.ts";
import type { WriteRequest } from "./write-request.ts";

const DRIVER = "platform.driver";
const MOST_POINTS = 10_000;

const anything = z.unknown().optional();
const point = z.string().nullish();
const priority = z.int().nullish();
/** `DEVICE/POINT`, or the two apart. */
const anyTopic = z.union([z.string(), z.tuple([z.string(), z.string()])]);

export function exportVolttronMethods(rpc: AgentRpc, actuator: Actuator): void {
  const order = (caller: string, params: Omit<WriteRequest, "caller" | "basis">): WriteRequest => ({
    ...params,
    caller,
    basis: "lock",
  });

  const newParams = { requester_id: anything, task_id: anything, priority: anything, requests: anything };
  rpc.export(
    "request_new_schedule",
    { params: newParams },
    ({ requester_id, task_id, priority, requests }, { caller }) =>
      actuator.schedule(caller, "NEW_SCHEDULE", {
        requesterId: requester_id,
        taskId: task_id,
        priority,
        slots: requests,
      }),
  );
  rpc.export(
    "request_cancel_schedule",
    { params: { requester_id: anything, task_id: anything } },
    ({ requester_id, task_id }, { caller }) =>
      actuator.schedule(caller, "CANCEL_SCHEDULE", { requesterId: requester_id, taskId: task_id }),
  );

  rpc.export("get_point", { params: { topic: z.string(), point } }, (params) =>
    rpc.call(DRIVER, "get_point", params.topic, params.point),
  );
  rpc.export("scrape_all", { params: { topic: z.string() } }, ({ topic }) => rpc.call(DRIVER, "scrape_all", topic));
  rpc.export("get_multiple_points", { params: { topics: z.array(anyTopic).max(MOST_POINTS) } }, async ({ topics }) => {
    const points = topics.map((topic) =>
      Array.isArray(topic) ? topic : splitTopic(actuator.site.current.devices, topic),
    );
    const readDevice = ([path, its]: [string, [string, string][]]): Promise<[object, object]> =>
      rpc
        .call<[object, object]>(
          DRIVER,
          "get_multiple_points",
          path,
          its.map(([, name]) => name),
        )
        .catch((error) => [{}, Object.fromEntries(its.map((parts) => [parts.join("/"), error.message]))]);
    const results = await Promise.all([...Map.groupBy(points, ([path]) => path)].map(readDevice));
    return [0, 1].map((part) => Object.assign({}, ...results.map((result) => result[part])));
  });

  const pointParams = { requester_id: anything, topic: z.string() };
  rpc.export(
    "set_point",
    { params: { ...pointParams, value: anything, point, priority } },
    ({ value, ...params }, { caller }) => actuator.set(order(caller, params), value),
  );
  const manyParams = {
    requester_id: anything,
    topics_values: z.array(z.tuple([anyTopic, z.unknown()])).max(MOST_POINTS),
    priority,
  };
  rpc.export("set_multiple_points", { params: manyParams }, ({ topics_values, priority }, { caller }) =>
    actuator.setMany(
      topics_values.map(([topic, value]) => [
        order(caller, Array.isArray(topic) ? { topic: topic[0], point: topic[1], priority } : { topic, priority }),
        value,
      ]),
    ),
  );
  rpc.export("revert_point", { params: { ...pointParams, point, priority } }, (params, { caller }) =>
    actuator.reverter.revertPoint(order(caller, params)),
  );
  rpc.export("revert_device", { params: pointParams }, (params, { caller }) =>
    actuator.reverter.revertDevice(order(caller, params)),
  );
}
