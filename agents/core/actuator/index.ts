import { type AgentDefinition, defineAgent } from "../../../src/kernel/agent.ts";
import type { Cancel } from "../../../src/kernel/clock.ts";
import { STOPPED_TOPIC } from "../../../src/kernel/supervised-agent.ts";
import { Actuator, type ActuatorParts } from "./actuator.ts";
import { exportAudit } from "./audit.ts";
import { exportRelay } from "./direct-handlers.ts";
import { heartbeatOf } from "./heartbeat.ts";
import { exportHoldMethods } from "./hold-handlers.ts";
import { subscribeToRequests } from "./topic-handlers.ts";
import { exportVolttronMethods } from "./volttron-handlers.ts";

export function actuatorAgent(parts: ActuatorParts): AgentDefinition {
  return defineAgent({
    name: "actuator",
    start(context) {
      const { bus, rpc, clock, onStop } = context;
      const actuator = new Actuator(context, parts);
      const beat = heartbeatOf(actuator, context);
      exportVolttronMethods(rpc, actuator);
      exportHoldMethods(rpc, actuator);
      exportAudit(rpc, actuator.audit);
      exportRelay(rpc, actuator, beat);
      subscribeToRequests(context, actuator);
      bus.subscribe(STOPPED_TOPIC, ({ sender }) => actuator.noteStop(sender));

      let timers: Cancel[] = [];
      onStop(() => actuator.stop());
      onStop(
        parts.site.watch((site) => {
          const { schedulePublishInterval, heartbeatInterval } = site.actuator;
          for (const cancel of timers) cancel();
          timers = [
            clock.every(schedulePublishInterval, () => actuator.reservations.announce(true)),
            // It is not awaited, so that a silent device does not cost the others their beat.
            clock.every(heartbeatInterval, () => void beat()),
          ];
          actuator.followSite(site);
        }),
      );
    },
  });
}
