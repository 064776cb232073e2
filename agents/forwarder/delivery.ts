import { backoff, HOUR, SECOND } from "../../src/common/duration.ts";
import { reasonOf } from "../../src/common/errors.ts";
import { plural } from "../../src/common/text.ts";
import type { Micros } from "../../src/common/time.ts";
import type { DeliveryKeys } from "../../src/config/destinations.ts";
import { type AgentContext, type Destination, TryLater } from "../../src/index.ts";
import { sleep } from "../../src/kernel/clock.ts";
import { SteadyAlarm } from "../../src/kernel/steady-alarm.ts";
import type { Arrivals } from "../../src/store/arrivals.ts";
import type { Rejection } from "../../src/store/destination.ts";
import type { History } from "../../src/store/history.ts";
import { Outlet } from "./outlet.ts";

const FIRST_RETRY = SECOND / 2;
const SLOWEST_RETRY = 15 * SECOND;
/** A batch that has been on its way this long is shown as trouble, though it is still waited for. */
const LONG_WAIT = 10 * SECOND;

const SAMPLE = 20;

export interface DeliveryStatus {
  state: "connecting" | "ok" | "failing";
  /** Committed readings that it has not got past. */
  backlog: number;
  /** The age of the first of them. */
  backlog_ms: number;
  /** Since the start. */
  delivered: number;
  rejected: number;
  dropped: number;
  last_error: string | null;
}

export interface Route {
  name: string;
  keys: DeliveryKeys;
  open(): Destination | Promise<Destination>;
  /** Takes secrets out of an error's text. */
  redact(text: string): string;
}

/** Moves one destination's cursor along the history, for as long as it takes. */
export class Delivery {
  private state: DeliveryStatus["state"] = "connecting";
  private lastError: string | null = null;
  private delivered = 0;
  private failures = 0;
  private replays = 0;
  private outlet: Outlet | undefined;
  private isClosed = false;
  private wake = (): void => undefined;
  private readonly arrivals: Arrivals;
  private readonly alarm: SteadyAlarm;
  private readonly stopping = new AbortController();
  private readonly done: Promise<void>;

  constructor(
    private readonly route: Route,
    private readonly history: History,
    private readonly context: Pick<AgentContext, "clock" | "health" | "log">,
  ) {
    const { name, keys } = route;
    this.arrivals = history.arrivals();
    this.alarm = new SteadyAlarm(context, `destination/${name}`, name);
    // A new destination is owed all that is kept now, even if it is never reached before some of it is removed.
    const cursor = history.cursor(name);
    history.moveCursor(name, { ...cursor, replayed: keys.replay_from });
    if (keys.replay_from !== undefined && keys.replay_from !== cursor.replayed)
      this.replay(keys.replay_from, cursor.seq === history.tail ? history.head : cursor.seq);
    const stopWatching = history.onCommit(() => {
      this.countDropped();
      this.wake();
    });
    this.done = this.run().finally(stopWatching);
  }

  get status(): DeliveryStatus {
    const { history, state, delivered } = this;
    this.countDropped();
    const { seq, rejected, dropped } = history.cursor(this.route.name);
    const oldest = history.timeAfter(seq);
    const backlog_ms = oldest === undefined ? 0 : Math.max(0, Math.round(this.context.clock.now() - oldest / 1000));
    return { state, backlog: history.head - seq, backlog_ms, delivered, rejected, dropped, last_error: this.lastError };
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
      seq: Math.min(history.positionBefore(replay.from), reached),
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
    this.finish();
    this.disconnect();
    for (const kind of ["destination", "rejected", "dropped"]) this.context.health.clear(`${kind}/${this.route.name}`);
  }

  private async run(): Promise<void> {
    const { clock } = this.context;
    const { signal } = this.stopping;
    while (!this.isClosed) {
      try {
        if (this.state !== "ok" || this.history.cursor(this.route.name).seq < this.history.head) {
          const cancelWarning = clock.after(LONG_WAIT, () =>
            this.report(new Error("it is slow to answer, or the link to it is dead")),
          );
          const startedAt = clock.monotonic();
          const count = await this.sendNext().finally(cancelWarning);
          const rest = startedAt + (SECOND * count) / (this.route.keys.max_rate ?? Infinity) - clock.monotonic();
          if (rest > 0 && signal.aborted) return;
          await sleep(clock, rest, rest > 0 ? signal : undefined);
        } else if (signal.aborted) return;
        else await new Promise<void>((resolve) => (this.wake = resolve));
      } catch (error) {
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

  /** Returns how many readings it sent. */
  private async sendNext(): Promise<number> {
    const { history, route } = this;
    const { name } = route;
    const outlet = this.outlet ?? new Outlet(route.open, route.keys, this.context.clock);
    if (!this.outlet) {
      this.outlet = outlet;
      await outlet.connect();
    }
    if (this.isClosed) return 0;
    this.countDropped();
    const [before, store, replays] = [history.cursor(name), history.id, this.replays];
    const replay = before.replay && before.seq < before.replay.to ? before.replay : undefined;
    const { readings, end } = history.handOut(
      this.arrivals,
      before.seq,
      Math.min(outlet.batchSize, replay ? replay.to - before.seq : Infinity),
    );
    const selected = outlet.select(replay ? readings.filter(({ time }) => time >= replay.from) : readings);
    const rejections = await outlet.send(selected);
    if (rejections[0] && rejections.length === selected.length) await this.checkItTakesAny(outlet, rejections[0], end);
    if (this.isClosed || store !== history.id || replays !== this.replays) return selected.length;
    const now = history.cursor(name);
    // What was removed while it was on its way has not been lost.
    const arrived = Math.max(0, Math.min(now.seq, end) - before.seq);
    const rejected = now.rejected + rejections.length;
    history.moveCursor(name, {
      ...now,
      replay,
      seq: Math.max(now.seq, end),
      rejected,
      dropped: Math.max(before.dropped, now.dropped - arrived),
    });
    this.delivered += selected.length - rejections.length;
    this.noteSuccess(rejections.at(-1), rejected);
    return selected.length;
  }

  /**
   * A destination that takes nothing at all is more likely misconfigured than every reading bad. So a batch that is wholly
   * refused is set aside only if some of the newest readings are taken.
   */
  private async checkItTakesAny(outlet: Outlet, { reason }: Rejection, end: number): Promise<void> {
    const { history } = this;
    const newest = outlet
      .select(history.handOut(history.arrivals(), Math.max(end, history.head - SAMPLE), SAMPLE).readings)
      .slice(-SAMPLE);
    if ((await outlet.send(newest)).length === newest.length) throw new Error(`it refuses every reading: ${reason}`);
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

  private countDropped(): void {
    const { history } = this;
    const { name } = this.route;
    const cursor = history.cursor(name);
    const { tail } = history;
    if (cursor.seq >= tail) return;
    const dropped = cursor.dropped + Math.max(0, tail - Math.max(cursor.seq, cursor.replay?.to ?? 0));
    history.moveCursor(name, { ...cursor, seq: tail, dropped });
    const advice = "To ride out a longer outage, give the history more room.";
    if (dropped > cursor.dropped)
      this.context.health.alert(
        `dropped/${name}`,
        `${name} will never get ${plural(dropped, "reading")}, which had to be removed first. ${advice}`,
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
    this.outlet?.close();
    this.outlet = undefined;
    this.arrivals.forget();
  }
}
