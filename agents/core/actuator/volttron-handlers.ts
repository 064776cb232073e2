// The handlers of VOLTTRON's actuator methods.

import { pointsIn, writesIn } from "../../../src/common/topic-lists.ts";
import { DRIVER, splitTopic } from "../../../src/common/topics.ts";
import { clientOf, type RpcSender } from "../../../src/kernel/client.ts";
import type { Handlers } from "../../../src/kernel/service.ts";
import type { DriverContract } from "../driver/contract.ts";
import type { Actuator } from "./actuator.ts";
import type { ActuatorContract, ValuesAndErrors } from "./contract.ts";

type VolttronMethod = Extract<
  keyof ActuatorContract["methods"],
  `${"request" | "get" | "scrape" | "set" | "revert"}_${string}`
>;

export function volttronHandlers(rpc: RpcSender, actuator: Actuator): Handlers<ActuatorContract, VolttronMethod> {
  const driver = clientOf<DriverContract>(rpc, DRIVER);
  const withLock = <Params extends { requester_id?: unknown }>(caller: string, { requester_id, ...params }: Params) =>
    ({ ...params, caller, label: actuator.reservations.labelFor(caller, requester_id), basis: "lock" }) as const;
  const readDevice = ([path, points]: [string, [string, string][]]): Promise<ValuesAndErrors> =>
    driver
      .get_multiple_points({ path, point_names: points.map(([, name]) => name) })
      .catch((error) => [{}, Object.fromEntries(points.map((parts) => [parts.join("/"), error.message]))]);

  return {
    request_new_schedule: ({ requester_id, task_id, priority, requests }, { caller }) =>
      actuator.schedule(caller, "NEW_SCHEDULE", {
        requesterId: requester_id,
        taskId: task_id,
        priority,
        slots: requests,
      }),
    request_cancel_schedule: ({ requester_id, task_id }, { caller }) =>
      actuator.schedule(caller, "CANCEL_SCHEDULE", { requesterId: requester_id, taskId: task_id }),
    get_point: ({ topic, point }) => driver.get_point({ path: topic, point_name: point }),
    scrape_all: ({ topic }) => driver.scrape_all({ path: topic }),
    async get_multiple_points({ topics }) {
      const { items, malformed } = pointsIn(topics);
      const points = items.map(({ topic, point }): [string, string] =>
        point == null ? splitTopic(actuator.site.current.devices, topic) : [topic, point],
      );
      const results = await Promise.all([...Map.groupBy(points, ([path]) => path)].map(readDevice));
      const merged = (part: 0 | 1) => Object.assign({}, ...results.map((result) => result[part]));
      return [merged(0), { ...malformed, ...merged(1) }];
    },
    set_point: ({ value, ...params }, { caller }) => actuator.set(withLock(caller, params), value),
    set_multiple_points: ({ topics_values, ...params }, { caller }) =>
      actuator.setMany(withLock(caller, params), writesIn(topics_values)),
    revert_point: (params, { caller }) => actuator.reverter.revertPoint(withLock(caller, params)),
    revert_device: (params, { caller }) => actuator.reverter.revertDevice(withLock(caller, params)),
  };
}
