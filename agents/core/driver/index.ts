import { z } from "zod";
import { SECOND } from "../../../src/common/duration.ts";
import type { Watched } from "../../../src/common/watched.ts";
import type { ModbusChannels } from "../../../src/drivers/modbus/channels.ts";
import { type AgentDefinition, defineAgent } from "../../../src/kernel/agent.ts";
import { sleep } from "../../../src/kernel/clock.ts";
import type { OpenDevice, Site } from "../../../src/site/site.ts";
import { Devices } from "./devices.ts";
import { exportPointMethods } from "./point-methods.ts";
import { exportPointPages } from "./point-pages.ts";
import { exportSurveyMethods } from "./survey-methods.ts";
import { startTracer } from "./tracer.ts";
import { exportWriteMethods } from "./write-methods.ts";

/** How long a stop waits for polls that are under way. */
const LAST_POLL = SECOND;

export function driverAgent(
  site: Watched<Site>,
  { open, links, trace = false }: { open: OpenDevice; links: ModbusChannels; trace?: boolean | undefined },
): AgentDefinition {
  return defineAgent({
    name: "driver",
    start(context) {
      const { rpc, clock, onStop } = context;
      const traceOf = startTracer(context, trace);
      const devices = new Devices(context, (path, config, hooks) =>
        open(path, config, { ...hooks, trace: traceOf(path) }),
      );
      onStop(async () => {
        await Promise.race([Promise.allSettled(devices.all.map((device) => device.finish())), sleep(clock, LAST_POLL)]);
        for (const device of devices.all) device.close();
      });
      onStop(site.watch((current) => devices.apply(current)));

      exportPointMethods(rpc, devices);
      exportPointPages(rpc, devices);
      exportWriteMethods(rpc);
      exportSurveyMethods(rpc, links);
      rpc.export("status", () => devices.all.map((device) => device.status));
      rpc.export("device_status", { params: { path: z.string() } }, ({ path }) => {
        const device = devices.at(path);
        return { ...device.status, values: device.condition.points() };
      });
    },
  });
}
