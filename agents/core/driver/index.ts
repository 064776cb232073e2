import { SECOND } from "../../../src/common/duration.ts";
import type { Watched } from "../../../src/common/watched.ts";
import type { ModbusChannels } from "../../../src/drivers/modbus/channels.ts";
import { sleep } from "../../../src/kernel/clock.ts";
import { defineService, type Service } from "../../../src/kernel/service.ts";
import type { OpenDevice, Site } from "../../../src/site/site.ts";
import { driverContract } from "./contract.ts";
import { Devices } from "./devices.ts";
import { readHandlers } from "./point-methods.ts";
import { pointsPage } from "./point-pages.ts";
import { surveyContract, surveyHandlers } from "./survey-methods.ts";
import { Tracer } from "./tracer.ts";
import { writeHandlers } from "./write-methods.ts";

/** How long a stop waits for polls that are under way. */
const LAST_POLL = SECOND;

export function driverAgent(
  site: Watched<Site>,
  { open, links, trace = false }: { open: OpenDevice; links: ModbusChannels; trace?: boolean | undefined },
): Service {
  return defineService({
    name: "driver",
    contract: { ...driverContract, methods: { ...driverContract.methods, ...surveyContract.methods } },
    start(context) {
      const { rpc, clock, onStop } = context;
      const tracer = new Tracer(context, trace);
      const devices = new Devices(context, (path, config, hooks) =>
        open(path, config, { ...hooks, trace: tracer.hookFor(path) }),
      );
      onStop(async () => {
        await Promise.race([Promise.allSettled(devices.all.map((device) => device.finish())), sleep(clock, LAST_POLL)]);
        for (const device of devices.all) device.close();
      });
      onStop(site.watch((current) => devices.apply(current)));

      return {
        ...readHandlers(devices),
        ...writeHandlers(rpc),
        ...surveyHandlers(links),
        status: () => devices.all.map((device) => device.status),
        device_status({ path }) {
          const device = devices.at(path);
          return { ...device.status, values: device.condition.points() };
        },
        get_points_page: (params) => pointsPage(devices, params),
        trace: () => tracer.renewLease(),
      };
    },
  });
}
