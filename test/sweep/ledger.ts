// What a gateway has been asked and has acknowledged, and so what may be expected of it.
import { BRIEF, UNTOUCHED } from "./equipment.ts";
import { lineOf } from "./gateway.ts";

/**
 * For each point: `value` is what the device has, `resting` what a release must leave there, and `allowed` what may be
 * written to it. `acknowledged` and `delivered` are readings, as lines.
 */
export const blankState = () => ({
  points: Object.fromEntries(
    Object.entries(UNTOUCHED).map(([topic, value]) => [topic, { value, resting: value, allowed: [] }]),
  ),
  acknowledged: [],
  delivered: [],
});

export class Ledger {
  /** Each has a `kind` and a `text`. */
  faults = [];
  /** The text of every alarm that was seen. */
  alarms = new Set();
  /** What each gateway printed. */
  logs = [];
  /** Each state that there has been, with the card's position when it began. */
  moments = [];

  /** Puts the equipment into `state`, and judges every write to it from then on. */
  constructor(equipment, state, position = () => 0) {
    Object.assign(this, { equipment, state, position });
    for (const [topic, { value }] of Object.entries(state.points)) equipment.set(topic, value);
    equipment.onWrite = (topic, value) => {
      const point = this.state.points[topic];
      if (!point?.allowed.includes(value))
        this.fault(
          "wrong write",
          `${topic} was given ${value}; it may be given ${JSON.stringify(point?.allowed ?? [])}`,
        );
      if (!point) return;
      // Nothing but its time ends this hold, so not even a gateway that has yet to save the release may renew it.
      const hasExpired = topic === BRIEF && value === point.resting && point.allowed.length > 0;
      this.changePoint(topic, { value, ...(hasExpired && { allowed: [value] }) });
    };
    this.change({});
  }

  fault(kind, text) {
    this.faults.push({ kind, text });
  }

  change(changes) {
    this.state = { ...this.state, ...changes };
    this.moments.push({ position: this.position(), state: this.state });
  }

  changePoint(topic, changes) {
    const { points } = this.state;
    this.change({ points: { ...points, [topic]: { ...points[topic], ...changes } } });
  }

  /** Someone then gives a Modbus point another value, so that a second release would show on the wire. */
  noteRelease(topic) {
    this.changePoint(topic, { allowed: [] });
    const { value, resting } = this.state.points[topic];
    if (value !== resting || value === null) return;
    this.equipment.set(topic, value + 0.5);
    this.changePoint(topic, { value: value + 0.5, resting: value + 0.5 });
  }

  /** Has the destination take readings, and notes them. */
  watchDeliveries() {
    const readings = { push: (reading) => this.add("delivered", [lineOf(reading)]) };
    Object.assign(this.equipment.cloud, { isUp: true, readings });
  }

  /** `list` is "acknowledged" or "delivered". */
  add(list, lines) {
    this.change({ [list]: [...new Set([...this.state[list], ...lines])] });
  }
}
