// A rooftop unit and the zone that it serves. Temperatures are °F.

export interface SetPoints {
  cool: number;
  heat: number;
  isEnabled: boolean;
}

export type Mode = "idle" | "cooling" | "heating";

// A real zone takes hours over what this one does in minutes, which would make a dull demo.
/** Seconds for the zone to drift most of the way to the outdoor temperature. */
const ENVELOPE_LAG = 900;
/** Degrees a second, from people and lights. */
const INTERNAL_GAIN = 0.01;
/** Seconds for supply air to pull the zone most of the way to its own temperature. */
const SUPPLY_LAG = 200;
const COIL_LAG = 5;
const DEADBAND = 0.5;
const COIL_TEMPERATURES = { cooling: 52, heating: 100 };
/** Kilowatts. */
const LOADS = { idle: 0, cooling: 8.4, heating: 12, fan: 1.5 };

export const approach = (from: number, to: number, seconds: number, lag: number): number =>
  to + (from - to) * Math.exp(-seconds / lag);

/** A simple thermal model of a rooftop unit and its zone. */
export class Rooftop {
  zone = 76;
  supply = 76;
  mode: Mode = "idle";
  isFanOn = true;

  /** Kilowatts. */
  get power(): number {
    return LOADS[this.mode] + (this.isFanOn ? LOADS.fan : 0);
  }

  step(seconds: number, outdoor: number, setPoints: SetPoints): void {
    this.isFanOn = setPoints.isEnabled;
    this.mode = this.nextMode(setPoints);
    this.supply = approach(
      this.supply,
      this.mode === "idle" ? this.zone : COIL_TEMPERATURES[this.mode],
      seconds,
      COIL_LAG,
    );
    this.zone = approach(this.zone, outdoor + INTERNAL_GAIN * ENVELOPE_LAG, seconds, ENVELOPE_LAG);
    if (this.isFanOn) this.zone = approach(this.zone, this.supply, seconds, SUPPLY_LAG);
  }

  private nextMode({ cool, heat, isEnabled }: SetPoints): Mode {
    if (!isEnabled) return "idle";
    if (this.zone > cool + (this.mode === "cooling" ? -DEADBAND : DEADBAND)) return "cooling";
    return this.zone < heat + (this.mode === "heating" ? DEADBAND : -DEADBAND) ? "heating" : "idle";
  }
}
