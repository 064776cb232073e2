import { backoff, HOUR, SECOND } from "../../../src/common/duration.ts";
import { attempt, reasonOf } from "../../../src/common/errors.ts";
import { plural } from "../../../src/common/text.ts";
import type { Micros } from "../../../src/common/time.ts";
import type { Rejection } from "../../../src/destinations/destination.ts";
import { type Destination, TryLater } from "../../../src/destinations/destination.ts";
import type { DeliveryKeys } from "../../../src/destinations/keys.ts";
import { sleep } from "../../../src/kernel/clock.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";
import { SteadyAlarm } from "../../../src/kernel/steady-alarm.ts";
import { isDamage } from "../../../src/store/damage.ts";
import type { History } from "../../../src/store/history.ts";
import type { SequentialReader } from "../../../src/store/sequential-reader.ts";
import type { DeliveryStatus } from "./contract.ts";
import { DestinationConnection } from "./destination-connection.ts";
import { DestinationRenames } from "./destination-renames.ts";
import { DroppedCount } from "./dropped-count.ts";
import { ReadingFilter } from "./reading-filter.ts";
import { checkItTakesAny } from "./refusal-check.ts";

const FIRST_RETRY = SECOND / 2;
const SLOWEST_RETRY = 15 * SECOND;
/** A batch that has been on its way this long is shown as trouble, though it is still waited for. */
const LONG_WAIT = 10 * SECOND;
/** Once commits have failed for this long, or at a stop, readings no longer wait for them. */
const LONG_DISK_FAULT = 20 * SECOND;

export interface DeliveryTarget {
  name: string;
  keys: DeliveryKeys;
  open(): Destination | Promise<Destination>;
  /** Takes secrets out of an error's text. */
  redact(text: string): string;
}

/** Moves one destination's cursor along the history, for as long as it takes. */
export class Delivery {
  readonly filter: ReadingFilter;
  private state: DeliveryStatus["state"] = "connecting";
  private lastError: string | null = null;
  private delivered = 0;
  private failures = 0;
  private replays = 0;
  private hasBegun = false;
  /** The next record is damaged, so it waits for the repair. */
  private isAtDamage = false;
  private diskFailedAt: number | undefined;
  /** The serial of the last record that was sent from memory. */
  private sentPending = 0;
  private connection: DestinationConnection | undefined;
  private isClosed = false;
  private wake = (): void => undefined;
  private readonly sequentialReader: SequentialReader;
  private readonly alarm: SteadyAlarm;
  private readonly stopping = new AbortController();
  private readonly dropped: DroppedCount;
  private readonly renames: DestinationRenames;
  private readonly stopWatching: () => void;
  private readonly done: Promise<void>;

  constructor(
    private readonly route: DeliveryTarget,
    private readonly history: History,
    private readonly context: Pick<ServiceContext, "clock" | "health" | "log">,
  ) {
    const { name, keys } = route;
    this.filter = new ReadingFilter(keys);
    this.sequentialReader = history.sequentialReader();
    this.alarm = new SteadyAlarm(context, `destination/${name}`, name);
    this.dropped = new DroppedCount(name, this.filter, history, context.health);
    this.renames = new DestinationRenames(route, history, context, () => this.wake());
    this.followStore();
    this.stopWatching = history.onCommit(() => {
      this.followStore();
      this.wake();
    });
    this.done = this.run();
  }

  get status(): DeliveryStatus {
    const { history, state, delivered } = this;
    this.followStore();
    const { seq, rejected, dropped } = history.cursor(this.route.name);
    const oldest = history.timeAfter(seq);
    const backlog_ms = oldest === undefined ? 0 : Math.max(0, Math.round(this.context.clock.now() - oldest / 1000));
    return {
      state,
      backlog: Math.max(0, history.head - seq),
      backlog_ms,
      backlog_known: history.isReadable,
      delivered,
      rejected,
      dropped,
      last_error: this.lastError,
    };
  }

  /** Sends again the readings from `from` on. Older ones before the position `to` are passed over. */
  replay(from: Micros, to?: number): void {
    const { history } = this;
    const cursor = history.cursor(this.route.name);
    const reached = to ?? Math.max(cursor.seq, cursor.replay?.to ?? 0);
    const isUnderWay = cursor.replay !== undefined && cursor.seq < cursor.replay.to;
    const replay = { from: Math.min(from, isUnderWay ? (cursor.replay?.from ?? from) : from), to: reached };
    history.moveCursor(this.route.name, {
      ...cursor,
      seq: Math.min(
        history.guarded(() => history.positionBefore(replay.from)),
        reached,
      ),
      replay,
    });
    this.replays++;
    this.wake();
  }

  /** Resolves when all that is committed has been delivered, or at the first failure. */
  finish(): Promise<void> {
    this.stopping.abort();
    this.wake();
    return this.done;
  }

  close(): void {
    this.isClosed = true;
    this.stopWatching();
    this.dropped.close();
    this.renames.close();
    this.finish();
    this.disconnect();
    for (const kind of ["destination", "rejected"]) this.context.health.clear(`${kind}/${this.route.name}`);
  }

  private async run(): Promise<void> {
    const { clock } = this.context;
    const { signal } = this.stopping;
    while (!this.isClosed) {
      try {
        if (this.state !== "ok" || this.hasBacklog || this.hasUncommitted || this.renames.isDue(this.connection)) {
          const cancelWarning = clock.after(LONG_WAIT, () => {
            // A wait for the history's writer is not the destination's fault.
            if (!this.history.upkeep.counting)
              this.report(new Error("it is slow to answer, or the link to it is dead"));
          });
          const startedAt = clock.monotonic();
          const count = await this.sendNext().finally(cancelWarning);
          const rest = startedAt + (SECOND * count) / (this.route.keys.max_rate ?? Infinity) - clock.monotonic();
          if (rest > 0 && signal.aborted) return;
          await sleep(clock, rest, rest > 0 ? signal : undefined);
        } else if (signal.aborted) return;
        else await new Promise<void>((resolve) => (this.wake = resolve));
      } catch (error) {
        this.dropped.endBatch(false);
        this.isAtDamage = isDamage(error) && this.history.suspicion !== undefined;
        if (this.isAtDamage) continue;
        this.disconnect();
        if (signal.aborted) return;
        // A server drops idle connections, so the first failure after a success is not worth an alarm or a wait.
        if (this.failures++ === 0 && this.state === "ok" && !(error instanceof TryLater)) continue;
        this.report(error);
        // With jitter, so that a fleet does not come back at a server all at once.
        const wait = (backoff(this.failures, FIRST_RETRY, SLOWEST_RETRY) * (1 + Math.random())) / 2;
        await sleep(clock, Math.max(wait, error instanceof TryLater ? Math.min(error.wait, HOUR) : 0), signal);
      }
    }
  }

  /** Whether there is something in the store that can be sent now. */
  private get hasBacklog(): boolean {
    const { history } = this;
    const isWaiting =
      !history.isReadable || history.isRestamping || (this.isAtDamage && history.suspicion !== undefined);
    return !isWaiting && history.cursor(this.route.name).seq < history.head;
  }

  private get hasUncommitted(): boolean {
    const graceTime = this.stopping.signal.aborted ? 0 : LONG_DISK_FAULT;
    const isLong = this.context.clock.monotonic() - (this.diskFailedAt ?? Infinity) >= graceTime;
    return isLong && this.history.pending.hasAfter(this.sentPending);
  }

  /** Takes up the cursor in a store that this delivery has not seen yet, and counts what has been removed. */
  private followStore(): void {
    const { history, route, context } = this;
    const { name, keys } = route;
    this.diskFailedAt = history.fault ? (this.diskFailedAt ?? context.clock.monotonic()) : undefined;
    if (!history.isReadable) return;
    if (!this.hasBegun) {
      this.hasBegun = true;
      // A new destination should get all that is stored now. Whatever is removed before it is reached counts as
      // dropped.
      const cursor = history.cursor(name);
      history.moveCursor(name, { ...cursor, replayed: keys.replay_from });
      if (keys.replay_from !== undefined && keys.replay_from !== cursor.replayed)
        attempt(() => this.replay(keys.replay_from as Micros, cursor.seq === history.tail ? history.head : cursor.seq));
    }
    if (!this.isClosed) this.dropped.update();
  }

  /** Returns how many readings it sent. */
  private async sendNext(): Promise<number> {
    const { history, route } = this;
    const { name } = route;
    const connection =
      this.connection ?? new DestinationConnection(route.open, route.keys, this.filter, this.context.clock);
    if (!this.connection) {
      this.connection = connection;
      await connection.connect();
    }
    if (!(await this.renames.catchUp(connection))) {
      this.disconnect();
      return 0;
    }
    while (history.upkeep.counting && history.isReadable) await history.upkeep.counting;
    if (this.isClosed) return 0;
    if (!this.hasBacklog) return this.sendUncommitted(connection);
    this.dropped.update();
    const [before, store, replays] = [history.cursor(name), history.id, this.replays];
    const replay = before.replay && before.seq < before.replay.to ? before.replay : undefined;
    const size = Math.min(connection.batchSize, replay ? replay.to - before.seq : Infinity);
    const { readings, end } = history.handOut(this.sequentialReader, before.seq, size);
    this.dropped.beginBatch(end);
    this.isAtDamage = false;
    const selected = connection.select(replay ? readings.filter(({ time }) => time >= replay.from) : readings);
    const rejections = await connection.send(selected);
    if (rejections.length > 0 && rejections.length === selected.length)
      await checkItTakesAny(connection, history, rejections);
    while (history.upkeep.counting) await history.upkeep.counting;
    const isCurrent = !this.isClosed && store === history.id && replays === this.replays;
    this.dropped.endBatch(isCurrent);
    if (!isCurrent) return selected.length;
    const now = history.cursor(name);
    const rejected = now.rejected + rejections.length;
    history.moveCursor(name, { ...now, replay, seq: Math.max(now.seq, end), rejected });
    this.delivered += selected.length - rejections.length;
    this.noteSuccess(rejections.at(-1), rejected);
    return selected.length;
  }

  /** While the disk fails, new readings go straight from memory. They go again if they are ever committed. */
  private async sendUncommitted(connection: DestinationConnection): Promise<number> {
    const none = { readings: [], end: this.sentPending };
    const { readings, end } = this.hasUncommitted
      ? this.history.handOutPending(this.sentPending, connection.batchSize)
      : none;
    const selected = connection.select(readings);
    const rejections = await connection.send(selected);
    this.sentPending = end;
    this.delivered += selected.length - rejections.length;
    this.noteSuccess(undefined, 0);
    return selected.length;
  }

  private noteSuccess(rejection: Rejection | undefined, rejected: number): void {
    const { health } = this.context;
    const { name, redact } = this.route;
    [this.state, this.failures] = ["ok", 0];
    this.alarm.report("well", "delivering again.");
    if (!rejection) return;
    const example = `The latest is ${rejection.reading.topic}: ${redact(rejection.reason).replace(/\.$/, "")}.`;
    health.alert(
      `rejected/${name}`,
      `${name} has rejected ${plural(rejected, "reading")}, which stay in the history. ${example}`,
    );
  }

  private report(error: unknown): void {
    if (this.isClosed) return;
    const { redact } = this.route;
    this.state = "failing";
    this.lastError = redact(reasonOf(error)).replace(/\.$/, "");
    this.alarm.report("failing", `${this.lastError}. Readings are kept, and go when it is back.`);
  }

  private disconnect(): void {
    this.connection?.close();
    this.connection = undefined;
    this.sequentialReader.forget();
  }
}
