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
      // VOLTTRON 9's agents leave the header out.
      requesterId: headers.requesterID ?? sender,
      taskId: headers.taskID,
      priority: headers.priority,
      slots: message,
    });
  });

  /** A write or a revert publishes its own success, whether it was asked for by topic or by RPC. */
  function on(kind: string, act: (request: WriteRequest, message: unknown) => Promise<unknown>): void {
    const prefix = `${ROOT}/${kind}/`;
    bus.subscribe(prefix, ({ topic, headers, message, sender }) => {
      const label = actuator.reservations.labelFor(sender, headers.requesterID);
      const request: WriteRequest = { caller: sender, label, basis: "lock", topic: topic.slice(prefix.length) };
      // It is not awaited, so that writes to a silent device do not fill the places for the others.
      act(request, message).catch((error) =>
        reply(context, "error", request, { type: codeOf(error) ?? "Error", value: messageOf(error) }),
      );
    });
  }

  on("get", async (request) =>
    reply(context, "value", request, await clientOf<DriverContract>(rpc, DRIVER).get_point({ path: request.topic })),
  );
  // A message with no content arrives as null, and must not be taken for a relinquish.
  on("set", (request, message) => actuator.set(request, message ?? undefined));
  on("revert/point", (request) => actuator.reverter.revertPoint(request));
  on("revert/device", (request) => actuator.reverter.revertDevice(request));
}
