import { codeOf, messageOf } from "../../../src/common/errors.ts";
import { DRIVER } from "../../../src/common/topics.ts";
import { clientOf } from "../../../src/kernel/client.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";
import type { DriverContract } from "../driver/contract.ts";
import type { Actuator } from "./actuator.ts";
import { reply, type WriteRequest } from "./write-request.ts";

const ROOT = "devices/actuators";

export function subscribeToRequests(context: ServiceContext, actuator: Actuator): void {
  const { bus, rpc } = context;
  bus.subscribe(`${ROOT}/schedule/request`, ({ headers, message, sender }) => {
    void actuator.schedule(sender, headers.type, {
      requesterId: headers.requesterID,
      taskId: headers.taskID,
      priority: headers.priority,
      slots: message,
    });
  });

  /** A write or a revert publishes its own success, whether it was asked for by topic or by RPC. */
  function on(kind: string, act: (order: WriteRequest, message: unknown) => Promise<unknown>): void {
    const prefix = `${ROOT}/${kind}/`;
    bus.subscribe(prefix, ({ topic, message, sender }) => {
      const order: WriteRequest = { caller: sender, basis: "lock", topic: topic.slice(prefix.length) };
      // It is not awaited, so that writes to a silent device do not fill the places for the others.
      act(order, message).catch((error) =>
        reply(context, "error", order, { type: codeOf(error) ?? "Error", value: messageOf(error) }),
      );
    });
  }

  on("get", async (order) =>
    reply(context, "value", order, await clientOf<DriverContract>(rpc, DRIVER).get_point({ path: order.topic })),
  );
  // A message with no content arrives as null, and must not be taken for a relinquish.
  on("set", (order, message) => actuator.set(order, message ?? undefined));
  on("revert/point", (order) => actuator.reverter.revertPoint(order));
  on("revert/device", (order) => actuator.reverter.revertDevice(order));
}
