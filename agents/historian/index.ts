import { formatDuration, SECOND } from "../../src/common/duration.ts";
import { reasonOf } from "../../src/common/errors.ts";
import { Stamper } from "../../src/common/stamper.ts";
import { plural } from "../../src/common/text.ts";
import { formatTime, type Micros } from "../../src/common/time.ts";
import { AUDIT_TOPIC } from "../../src/common/topics.ts";
import { VERSION } from "../../src/common/version.ts";
import type { Watched } from "../../src/common/watched.ts";
import type { Site } from "../../src/config/site.ts";
import { type AgentDefinition, type Cancel, defineAgent, type Envelope, z } from "../../src/index.ts";
import type { History } from "../../src/store/history.ts";
import type { HistoryRecord } from "../../src/store/records.ts";
import { bytesInUse } from "../../src/store/retention.ts";
import { trailOf } from "../../src/vip/trail.ts";
import { ClockWatch } from "./clock-watch.ts";
import { Forwarded } from "./forwarded.ts";
import { exportQueries } from "./query.ts";
import { PREFIXES, recordsOf } from "./records.ts";
import { Upkeep } from "./upkeep.ts";

/** Readings that are committed without waiting for the interval, so that one commit stays short. */
const LARGEST_GROUP = 100_000;
/** A record of a write is committed at once. Beyond a burst of this many, the disk is asked once a second. */
const AUDIT_BURST = 30;

const message = z.object({
  topic: z.string(),
  message: z.unknown(),
  headers: z.record(z.string(), z.unknown()).nullish(),
});

export interface HistorianStatus {
  readings: number;
  uncommitted: number;
  /** Since the start, because the disk would not take them. */
  lost: number;
  oldest: string | null;
  size_bytes: number;
  max_size_bytes: number;
  /** On its disk. */
  free_bytes: number | null;
  /** How long the destinations could be down before a reading is lost. Null for a site with no devices. */
  outage_days: number | null;
}

/** `isClockTrusted`: the time of day is known to be right at the start. */
export function historianAgent(site: Watched<Site>, history: History, isClockTrusted: boolean): AgentDefinition {
  return defineAgent({
    name: "historian",
    start(context) {
      const { bus, rpc, clock, health, log, onStop } = context;
      const upkeep = new Upkeep(context, site, history);
      const clockWatch = new ClockWatch(clock, isClockTrusted);
      let diskFails = false;
      let auditPace = Number.NEGATIVE_INFINITY;
      let isAuditWaiting = false;

      function commit(): void {
        const correction = clockWatch.look();
        if (correction) {
          upkeep.abandon();
          history.restamp(correction.from, correction.to, correction.by);
          log.info(
            `The clock was set forward by ${formatDuration(correction.by / 1000)}. Readings since the start that have not left are restamped.`,
          );
        }
        history.commit();
      }

      function commitOrAlarm(): void {
        try {
          commit();
          diskFails = false;
          if (health.clear("commit")) log.info("History is being written again.");
        } catch (error) {
          diskFails = true;
          health.alert(
            "commit",
            `History cannot be written: ${reasonOf(error)}. Check the disk. Waiting in memory: ${plural(history.pendingCount, "reading")}.`,
          );
        }
        if (history.lostCount > 0)
          health.alert("lost", `Lost while history could not be written: ${plural(history.lostCount, "reading")}.`);
        if (!context.signal.aborted) upkeep.tend();
      }

      function commitAudit(): void {
        if (isAuditWaiting) return;
        auditPace = Math.max(auditPace, clock.monotonic() - AUDIT_BURST * SECOND) + SECOND;
        const wait = auditPace - clock.monotonic();
        const commitNow = (): void => {
          isAuditWaiting = false;
          commitOrAlarm();
        };
        isAuditWaiting = true;
        if (wait > 0) clock.after(wait, commitNow);
        else commitNow();
      }

      function keep(records: readonly HistoryRecord[], isAudit = false): void {
        for (const record of records) history.append(record);
        if (diskFails) return;
        if (history.pendingCount >= LARGEST_GROUP) commitOrAlarm();
        else if (isAudit) commitAudit();
      }

      const forwarded = new Forwarded(history);
      const stamper = new Stamper();
      const now = (): Micros => stamper.next(clock.now());
      function read(envelope: Envelope): HistoryRecord[] {
        const records = recordsOf(envelope, now);
        return envelope.headers["X-Forwarded"] ? forwarded.take(records, trailOf(envelope.headers)) : records;
      }

      for (const prefix of PREFIXES)
        bus.subscribe(prefix, (envelope) => keep(read(envelope), envelope.topic === AUDIT_TOPIC));

      let stopCommitting: Cancel | undefined;
      onStop(commitOrAlarm);
      onStop(
        site.watch(({ historian }) => {
          stopCommitting?.();
          stopCommitting = clock.every(historian.commitInterval, commitOrAlarm);
        }),
      );
      clock.after(0, () => upkeep.tend());

      exportQueries(context, history);
      rpc.export("insert", { params: { records: z.array(message) } }, ({ records }, { caller }) =>
        keep(
          records.flatMap(({ topic, message, headers }) =>
            read({ topic, message, headers: headers ?? {}, sender: caller }),
          ),
        ),
      );
      rpc.export("get_version", () => VERSION);
      rpc.export("flush", commit);
      rpc.export("seal", () => {
        commit();
        return upkeep.tend(true);
      });
      rpc.export("status", (): HistorianStatus => {
        const oldest = history.guarded(() => history.timeAfter(0));
        return {
          readings: history.head - history.tail + history.pendingCount,
          uncommitted: history.pendingCount,
          lost: history.lostCount,
          oldest: oldest === undefined ? null : formatTime(oldest),
          size_bytes: bytesInUse(history.tables),
          max_size_bytes: site.current.historian.maxSize,
          free_bytes: upkeep.freeDisk,
          outage_days: upkeep.outageDays,
        };
      });
    },
  });
}
