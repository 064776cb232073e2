// What systemd is told, when it is systemd that runs the gateway.
import { fstatSync } from "node:fs";
import { printable } from "../common/text.ts";
import { sendDatagram } from "../host/notify.ts";
import type { Cancel } from "../kernel/clock.ts";
import type { Kernel } from "../kernel/kernel.ts";
import { Inbox } from "../kernel/scheduler.ts";

const FEEDS_A_TIMEOUT = 4;
/** Seconds to wait for a busy systemd. Another feed follows a lost one, but a lost READY fails the start. */
const NOTIFY_TIMEOUT = { READY: 10, STOPPING: 10, WATCHDOG: 0 };

/** Whether standard error goes to journald. A child of a service inherits the variable, and may not have the stream. */
export function logsToJournal(): boolean {
  const { dev, ino } = fstatSync(2);
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

export function notify(state: keyof typeof NOTIFY_TIMEOUT, status?: string, timeout = NOTIFY_TIMEOUT[state]): void {
  const socket = process.env.NOTIFY_SOCKET;
  const text = `${state}=1${status === undefined ? "" : `\nSTATUS=${printable(status)}`}`;
  if (socket) sendDatagram(socket, text, timeout);
}

/** Each feed waits its turn as an agent's work does, so the feeding stops if the scheduler does. */
export function feedWatchdog({ clock, scheduler }: Kernel): Cancel {
  const { WATCHDOG_USEC: timeout, WATCHDOG_PID: pid = String(process.pid) } = process.env;
  if (!(Number(timeout) > 0) || pid !== String(process.pid)) return () => undefined;
  const ignore = (): void => undefined;
  const inbox = new Inbox(scheduler, { lossless: true, onError: ignore, onOverflow: ignore, onOverrun: ignore });
  let cancel: Cancel = ignore;
  const feed = (): void => {
    notify("WATCHDOG");
    cancel = clock.after(Number(timeout) / 1000 / FEEDS_A_TIMEOUT, () => inbox.post(feed, undefined));
  };
  inbox.post(feed, undefined);
  return () => {
    cancel();
    inbox.close();
  };
}
