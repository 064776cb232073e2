import { availableParallelism, freemem, loadavg } from "node:os";
import { SECOND } from "../../../src/common/duration.ts";
import { isRecord } from "../../../src/common/json.ts";
import { suggest } from "../../../src/common/suggest.ts";
import { ACTUATOR, CONTROL, VIP, WEB } from "../../../src/common/topics.ts";
import { VERSION } from "../../../src/common/version.ts";
import type { Watched } from "../../../src/common/watched.ts";
import type { Problem } from "../../../src/config/problems.ts";
import { type AgentDefinition, defineAgent } from "../../../src/kernel/agent.ts";
import type { Cancel } from "../../../src/kernel/clock.ts";
import { alarmOnDrops } from "../../../src/kernel/drop-alarm.ts";
import type { AgentStatus } from "../../../src/kernel/supervised-agent.ts";
import type { Supervisor } from "../../../src/kernel/supervisor.ts";
import { identityUsing, type Site } from "../../../src/site/site.ts";
import { FLEET_LINK } from "../../../src/vip/fleet-protocol.ts";
import type { HoldStatus } from "../actuator/holds.ts";
import type { DeviceStatus } from "../driver/polled-device.ts";
import type { CentralConnectionStatus } from "../fleet-link/central-connection.ts";
import type { DestinationStatus } from "../forwarder/index.ts";
import type { HistorianStatus } from "../historian/index.ts";
import type { VipStatus } from "../vip/index.ts";
import type { WebStatus } from "../web/index.ts";
import { watchSaves } from "./save-watcher.ts";

const STATUS_DEADLINE = 5 * SECOND;

export interface GatewayStatus {
  name: string;
  version: string;
  pid: number;
  uptime_ms: number;
  site_file: string;
  /** Milliseconds since 1970. */
  now: number;
  timezone: string;
  simulated: boolean;
  /** `load` is the mean of the last minute. */
  system: { load: number; cores: number; memory_free_bytes: number };
  devices: DeviceStatus[];
  destinations: DestinationStatus[];
  /** Null while the historian is restarting. */
  history: HistorianStatus | null;
  holds: HoldStatus[];
  http: WebStatus | null;
  vip: VipStatus | null;
  /** The link to its Central. */
  central: CentralConnectionStatus | null;
  /** The identity of its agent, if this is a Central. */
  fleet: string | null;
  read_only: boolean;
  agents: AgentStatus[];
}

export interface ReloadResult {
  ok: boolean;
  problems: Problem[];
  changes: string[];
}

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
}: ControlParts): AgentDefinition {
  return defineAgent({
    name: CONTROL,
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

      rpc.export("reload", reload);
      rpc.export("peerlist", identities);
      rpc.export("status", async (): Promise<GatewayStatus> => {
        const statusOf = <Status>(peer: string, method = "status"): Promise<Status | null> =>
          rpc.request<Status>({ peer, method, timeout: STATUS_DEADLINE }).catch(() => null);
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
      });
    },
  });
}
