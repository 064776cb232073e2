import { availableParallelism, freemem, loadavg } from "node:os";
import { SECOND } from "../../../src/common/duration.ts";
import { isRecord } from "../../../src/common/json.ts";
import { suggest } from "../../../src/common/suggest.ts";
import { ACTUATOR, CONTROL, VIP, WEB } from "../../../src/common/topics.ts";
import { VERSION } from "../../../src/common/version.ts";
import type { Watched } from "../../../src/common/watched.ts";
import type { Cancel } from "../../../src/kernel/clock.ts";
import { alarmOnDrops } from "../../../src/kernel/drop-alarm.ts";
import { defineService, type Service } from "../../../src/kernel/service.ts";
import type { Supervisor } from "../../../src/kernel/supervisor.ts";
import { identityUsing, type Site } from "../../../src/site/site.ts";
import { FLEET_LINK } from "../../../src/vip/fleet-protocol.ts";
import type { HoldStatus } from "../actuator/contract.ts";
import type { DeviceStatus } from "../driver/contract.ts";
import type { CentralConnectionStatus } from "../fleet-link/central-connection.ts";
import type { DestinationStatus } from "../forwarder/contract.ts";
import type { HistorianStatus } from "../historian/contract.ts";
import type { VipStatus } from "../vip/index.ts";
import type { WebStatus } from "../web/index.ts";
import { controlContract } from "./contract.ts";
import { watchSaves } from "./save-watcher.ts";
import type { GatewayStatus, ReloadResult } from "./status.ts";

const STATUS_DEADLINE = 5 * SECOND;

export interface ControlParts {
  site: Watched<Site>;
  /** Why the site that runs is not the one on disk, if it is not. */
  siteAlarm: Watched<string | undefined>;
  /** What is wrong with the home's files or their disk, by key. */
  storeAlarms: Watched<ReadonlyMap<string, string>>;
  supervisor: Supervisor;
  /** The site's files. */
  files(): readonly string[];
  /** Reloads when one is saved, whatever the site says. */
  alwaysWatch: boolean;
  /** Of all who can be called. */
  identities(): string[];
  /** The identities of the site's agents, and of the installed ones. */
  ownAgents(): string[];
  reload(): Promise<ReloadResult>;
  stop(reason: string): void;
}

/** VOLTTRON 3.0 wraps a message's parts in a list. */
function textOf(message: unknown): string {
  const [first] = [message].flat();
  return String((isRecord(first) ? (first.agentid ?? first.identity ?? first.reason) : first) ?? "");
}

/** The gateway's own presence on the bus. */
export function controlAgent({
  site,
  siteAlarm,
  storeAlarms,
  supervisor,
  files,
  alwaysWatch,
  identities,
  ownAgents,
  reload,
  stop,
}: ControlParts): Service {
  return defineService({
    name: CONTROL,
    contract: controlContract,
    start(context) {
      const { bus, rpc, clock, health, log, onStop } = context;
      const startedAt = clock.monotonic();
      alarmOnDrops(context);
      onStop(siteAlarm.watch((text) => (text === undefined ? health.clear("site") : health.alert("site", text))));
      let storeKeys: string[] = [];
      onStop(
        storeAlarms.watch((alarms) => {
          for (const key of storeKeys) if (!alarms.has(key)) health.clear(`store/${key}`);
          for (const [key, text] of alarms) health.alert(`store/${key}`, text);
          storeKeys = [...alarms.keys()];
        }),
      );
      let stopWatching: Cancel | undefined;
      onStop(
        site.watch(({ reloadOnSave }) => {
          if (reloadOnSave || alwaysWatch) stopWatching ??= watchSaves(clock, files, reload);
          else stopWatching = void stopWatching?.();
        }),
      );

      bus.subscribe("platform/shutdown", async ({ topic, message, sender }) => {
        const text = textOf(message);
        if (topic === "platform/shutdown" && sender !== CONTROL) stop(`${sender} asked${text && `: ${text}`}`);
        if (topic !== "platform/shutdown_agent") return;
        if (!ownAgents().includes(text)) {
          log.warn(
            `${sender} asked to stop "${text}", which is none of the site's agents. ${suggest(text, ownAgents())}`,
          );
          return;
        }
        await supervisor.stop(text);
        log.info(`Stopped ${text}, as ${sender} asked. "plenum agent start" starts it again.`);
      });

      async function status(): Promise<GatewayStatus> {
        const statusOf = <Status>(peer: string, method = "status"): Promise<Status | null> =>
          (rpc.request({ peer, method, timeout: STATUS_DEADLINE }) as Promise<Status>).catch(() => null);
        const [devices, destinations, history, holds, http, vip, central] = await Promise.all([
          statusOf<DeviceStatus[]>("platform.driver"),
          statusOf<DestinationStatus[]>("platform.forwarder"),
          statusOf<HistorianStatus>("platform.historian"),
          statusOf<HoldStatus[]>(ACTUATOR, "holds"),
          statusOf<WebStatus>(WEB),
          statusOf<VipStatus>(VIP),
          statusOf<CentralConnectionStatus>(FLEET_LINK),
        ]);
        return {
          name: site.current.name,
          version: VERSION,
          pid: process.pid,
          uptime_ms: Math.round(clock.monotonic() - startedAt),
          site_file: site.current.file,
          now: clock.now(),
          timezone: site.current.timezone,
          simulated: site.current.isSimulated,
          system: { load: loadavg()[0] ?? 0, cores: availableParallelism(), memory_free_bytes: freemem() },
          devices: devices ?? [],
          destinations: destinations ?? [],
          history,
          holds: holds ?? [],
          http,
          vip,
          central,
          fleet: identityUsing(site.current, "central") ?? null,
          read_only: site.current.readOnly,
          agents: supervisor.statuses,
        };
      }
      return { status, reload, peerlist: identities };
    },
  });
}
