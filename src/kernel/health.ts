import { budgetFor } from "../common/memory-budget.ts";
import { plural, shortened } from "../common/text.ts";
import { formatVolttronTime } from "../common/time.ts";
import type { Headers } from "./bus.ts";
import type { Clock } from "./clock.ts";
import type { Logger } from "./log.ts";

export type HealthStatus = "GOOD" | "BAD";

export interface Alarm {
  key: string;
  text: string;
  /** Milliseconds since 1970. */
  since: number;
}

/** VOLTTRON's status object. */
export interface HealthReport {
  status: HealthStatus;
  context: string | null;
  last_updated: string;
}

export interface HealthParts {
  site: string;
  identity: string;
  agentName: string;
  clock: Clock;
  log: Logger;
  hideSecrets?: ((text: string) => string) | undefined;
  publish(topic: string, message: unknown, headers: Headers): void;
}

/** For one agent. Beyond it, or beyond its share of memory, the oldest alarm gives way. */
const MOST_ALARMS = 10_000;
/** Characters of an alarm's text. */
const LONGEST_TEXT = 8000;
/** The alarm that counts the alarms that were dropped for lack of room. It ends with the last of the others. */
const OVERFLOW = "kernel/alarms";

const bytesOf = ({ key, text }: Alarm): number => 100 + key.length + text.length;

/** One agent's active alarms. Its status is BAD while there is any. */
export class Health {
  private readonly active = new Map<string, Alarm>();
  private updated: number;
  private bytes = 0;
  private dropped = 0;

  constructor(private readonly parts: HealthParts) {
    this.updated = parts.clock.now();
  }

  get status(): HealthStatus {
    return this.active.size > 0 ? "BAD" : "GOOD";
  }

  get alarms(): Alarm[] {
    return [...this.active.values()].map((alarm) => ({ ...alarm }));
  }

  report(alarm: Alarm | undefined = this.active.values().next().value): HealthReport {
    return { status: this.status, context: alarm?.text ?? null, last_updated: formatVolttronTime(this.updated * 1000) };
  }

  alert(key: string, whole: string): void {
    const { site, identity, agentName, clock, log, hideSecrets = String, publish } = this.parts;
    // Secrets are hidden before the last cut, which could leave half of one.
    const text = shortened(hideSecrets(whole.slice(0, 2 * LONGEST_TEXT)), LONGEST_TEXT);
    const known = this.active.get(key);
    if (known) {
      this.bytes += text.length - known.text.length;
      known.text = text;
      return;
    }
    if (key !== OVERFLOW) this.makeRoom();
    const alarm = { key, text, since: clock.now() };
    this.active.set(key, alarm);
    this.bytes += bytesOf(alarm);
    this.updated = alarm.since;
    log.warn(text);
    const sender = `${site}_${identity}`.replaceAll(".", "_");
    publish(`alerts/${agentName}/${sender}`, JSON.stringify(this.report(alarm)), { alert_key: key });
    if (this.active.size === 1) this.beat();
  }

  clear(key: string): boolean {
    if (!this.remove(key)) return false;
    if (this.active.size === 1 && this.remove(OVERFLOW)) this.dropped = 0;
    this.updated = this.parts.clock.now();
    if (this.active.size === 0) this.beat();
    return true;
  }

  clearAll(): void {
    this.active.clear();
    this.bytes = this.dropped = 0;
  }

  beat(): void {
    const { identity, clock, publish } = this.parts;
    publish(`heartbeat/${identity}`, this.status, { TimeStamp: formatVolttronTime(clock.now() * 1000) });
  }

  private remove(key: string): boolean {
    const alarm = this.active.get(key);
    if (alarm) this.bytes -= bytesOf(alarm);
    return this.active.delete(key);
  }

  private makeRoom(): void {
    const before = this.dropped;
    for (const key of this.active.keys()) {
      if (this.active.size < MOST_ALARMS && this.bytes < budgetFor("alarms")) break;
      if (key !== OVERFLOW && this.remove(key)) this.dropped++;
    }
    if (this.dropped > before)
      this.alert(
        OVERFLOW,
        `${this.parts.identity} has too many alarms, and has dropped ${plural(this.dropped, "old one")}.`,
      );
  }
}
