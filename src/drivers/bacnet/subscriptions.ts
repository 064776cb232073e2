import { SECOND } from "../../common/duration.ts";
import type { Cancel, Clock } from "../../kernel/clock.ts";
import { NoReply } from "../device.ts";
import type { ObjectId } from "./codec/names.ts";
import { Refusal } from "./codec/refusals.ts";
import { type Notification, subscribe } from "./codec/services.ts";
import type { RemoteDevice } from "./remote-device.ts";
import type { Station } from "./station.ts";

/** Every Who-Is on the network has a device announce itself, and only some of those mean a restart. */
const LEAST_BETWEEN_RENEWALS = 10 * SECOND;

/** Keeps one device's change-of-value subscriptions alive. When they are no longer wanted, they are left to expire. */
export class Subscriptions {
  /** Why an object has no subscription. */
  readonly refusals = new Map<ObjectId, string>();
  private readonly process: number;
  private state: "lapsed" | "renewing" | "live" | "closed" = "lapsed";
  private renewedAt = Number.NEGATIVE_INFINITY;
  private dueAt = Number.POSITIVE_INFINITY;
  private cancelTimer: Cancel | undefined;

  /** `lifetime` is milliseconds. */
  constructor(
    private readonly objects: ReadonlySet<ObjectId>,
    private readonly lifetime: number,
    private readonly parts: {
      station: Station;
      remote: RemoteDevice;
      clock: Clock;
      deviceId: number | undefined;
      onNotification(notification: Notification): void;
    },
  ) {
    const { station, remote, deviceId } = parts;
    // The lowest free number is mostly the same after a restart, so the device renews its entries and does not add more.
    let process = 1;
    while (station.subscribers.has(process)) process++;
    this.process = process;
    station.subscribers.set(process, (notification, from) => {
      const isOurs =
        remote.binding.isAt(from) &&
        objects.has(notification.object) &&
        notification.device === (deviceId ?? notification.device);
      if (isOurs) parts.onNotification(notification);
      return isOurs;
    });
  }

  /** After each poll. A device that was away may have restarted, and forgotten us. */
  notePoll(wasAnswered: boolean): void {
    if (wasAnswered && this.state === "lapsed") this.renewBy(0);
    else if (!wasAnswered && this.state === "live") this.state = "lapsed";
  }

  noteAnnouncement(): void {
    if (this.state === "live") this.renewBy(this.renewedAt + LEAST_BETWEEN_RENEWALS);
  }

  close(): void {
    this.state = "closed";
    this.cancelTimer?.();
    this.parts.station.subscribers.delete(this.process);
  }

  private renewBy(time: number): void {
    const { clock } = this.parts;
    if (time >= this.dueAt) return;
    this.dueAt = time;
    this.cancelTimer?.();
    this.cancelTimer = clock.after(time - clock.monotonic(), () => void this.renew());
  }

  private async renew(): Promise<void> {
    const { remote, clock } = this.parts;
    [this.state, this.dueAt, this.renewedAt] = ["renewing", Number.POSITIVE_INFINITY, clock.monotonic()];
    let isAnswered = !remote.isSilent;
    for (const object of this.objects) {
      if (!isAnswered) break;
      const failure: unknown = await remote
        .ask(subscribe(this.process, object, Math.ceil(this.lifetime / SECOND)))
        .catch((error) => error);
      if (failure instanceof Error)
        this.refusals.set(object, failure instanceof NoReply ? failure.reason : failure.message);
      else this.refusals.delete(object);
      isAnswered = failure === undefined || failure instanceof Refusal;
    }
    if (this.state !== "renewing") return;
    this.state = remote.isSilent ? "lapsed" : "live";
    this.renewBy(Math.max(this.renewedAt + this.lifetime / 2, clock.monotonic() + this.lifetime / 10));
  }
}
