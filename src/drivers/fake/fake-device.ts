import { PlenumError } from "../../common/errors.ts";
import type { Clock } from "../../kernel/clock.ts";
import { type Device, emptyPoll, NoReply, type Poll, type Value, type ValueType } from "../device.ts";
import type { PointOptions } from "../device-keys.ts";

export interface FakePoint extends PointOptions {
  type: ValueType;
  value?: Value | undefined;
  /** Swings once a minute, with `value` as its amplitude. */
  wave?: boolean | undefined;
}

const OFFLINE = { reason: "no reply", advice: "" };
const BLANKS = { integer: 0, float: 0, boolean: false, string: "" } as const;

/** Points held in memory, for trying agents and destinations with no equipment. */
export class FakeDevice implements Device {
  constructor(
    private readonly points: Readonly<Record<string, FakePoint>>,
    private readonly clock: Clock,
    private readonly written: Map<string, Value>,
    private readonly isOffline = (): boolean => false,
  ) {}

  async read(names: readonly string[] = Object.keys(this.points)): Promise<Poll> {
    const poll = emptyPoll();
    if (this.isOffline())
      return { ...poll, errors: new Map(names.map((name) => [name, OFFLINE.reason])), outage: OFFLINE };
    const second = Math.floor(this.clock.now() / 1000) % 60;
    for (const name of names) {
      const point = this.points[name] as FakePoint;
      const value = this.written.get(name) ?? point.value ?? BLANKS[point.type];
      poll.values[name] = point.wave ? Number(value) * Math.sin((Math.PI * second) / 30) : value;
    }
    return poll;
  }

  async prepare(name: string, value: Value): Promise<Value> {
    return this.points[name]?.type === "integer" && typeof value === "number" ? Math.round(value) : value;
  }

  async write(name: string, value: Value): Promise<void> {
    if (!this.points[name]?.writable) throw new PlenumError("ReadOnly", `${name} is not a writable point.`);
    if (this.isOffline()) throw new NoReply("Timeout", OFFLINE.reason, OFFLINE.advice);
    this.written.set(name, value);
  }

  isBackingOff(): boolean {
    return false;
  }

  counters(): Record<string, number> {
    return {};
  }

  close(): void {}
}
