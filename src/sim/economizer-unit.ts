// A 10-ton rooftop unit with an economizer, and its zone, at the pace of a real building. Temperatures are °F.
import { rounded } from "../common/numbers.ts";
import { approach } from "./rooftop.ts";

export const UNIT_FAULTS = [
  "stuck-open",
  "stuck-closed",
  "never-economizes",
  "always-economizes",
  "low-minimum",
  "mixed-air-bias",
  "outdoor-sensor-failed",
  "out-of-hours",
  "cooling-leak",
] as const;
export type UnitFault = (typeof UNIT_FAULTS)[number];

/** What its controller can be told. */
export const USUAL_SETTINGS = {
  CoolSetPoint: 74,
  HeatSetPoint: 67,
  MinDamper: 15,
  StageDifferential: 0.5,
  FanSpeed1: 75,
  FanSpeed2: 90,
};
export type UnitSettings = typeof USUAL_SETTINGS;

/** The first and last hour of its schedule, from Monday to Saturday. */
export const OPEN_HOURS = [6, 21] as const;
export const isOpenAt = (weekday: number, hour: number): boolean =>
  weekday !== 7 && hour >= OPEN_HOURS[0] && hour < OPEN_HOURS[1] + 1;

/** Btu for each °F: the air with the furniture, and the structure. */
const [AIR_MASS, STRUCTURE_MASS] = [7000, 60_000];
/** Btu an hour for each °F: through the walls, and between air and structure. */
const [ENVELOPE, COUPLING] = [800, 6000];
/** Btu an hour. */
const [OPEN_GAIN, CLOSED_GAIN, STAGE_COOLING, HEATING] = [52_000, 8000, 55_000, 160_000];
/** Btu an hour for each °F, at the fan's full speed. */
const AIR_FLOW = 1.08 * 3600;
/** Kilowatts: a compressor at 95 °F outdoors, and the fan at full speed. */
const [STAGE_POWER, FAN_POWER] = [5, 2.2];
const DEADBAND = 0.5;
/** The damper closes as far as it must to keep the mixed air this warm. */
const COLDEST_MIX = 55;
/** The share of outdoor air with the damper shut, and with it open. */
const [LEAK, WIDEST] = [0.04, 0.93];
/** °F that the fan adds to the air, and that a cooling coil takes from it if it cannot be shut off. */
const [FAN_HEAT, LEAKED_COOLING] = [1.5, 10];
const SENSOR_NOISE = 0.3;
/** What a sensor with a broken wire reads, and how far a biased one is out. */
const [OPEN_CIRCUIT, BIAS] = [-40, 12];

/** A thermal model of a rooftop unit with an economizer, into which faults can be put. */
export class EconomizerUnit {
  zone = 74;
  private structure = 74;
  outdoor = 74;
  isOccupied = false;
  isFanOn = false;
  compressors = 0;
  isHeating = false;
  /** Percent, as the controller asks. */
  damperSignal = 0;
  /** Kilowatts. */
  power = 0;
  mixed = 74;
  private discharge = 74;
  /** The thermostat's stages of cooling. */
  private call = 0;

  /** `random` gives numbers from 0 to 1. */
  constructor(
    private readonly random: () => number,
    public fault?: UnitFault,
  ) {}

  /** What its sensors say, noise and faults included. */
  get readings() {
    const sensed = (value: number): number => rounded(value + SENSOR_NOISE * (2 * this.random() - 1), 1);
    return {
      OutsideAirTemp: sensed(this.sensedOutdoor),
      ReturnAirTemp: sensed(this.zone),
      MixedAirTemp: sensed(this.mixed + (this.fault === "mixed-air-bias" ? BIAS : 0)),
      DischargeAirTemp: rounded(this.discharge, 1),
      SpaceTemp: rounded(this.zone, 1),
      Damper: rounded(this.damperSignal, 1),
      Power: rounded(this.power, 2),
      CompressorStatus: this.compressors > 0,
      Heating: this.isHeating,
      FanStatus: this.isFanOn,
      Occupied: this.isOccupied,
    };
  }

  private get sensedOutdoor(): number {
    return this.fault === "outdoor-sensor-failed" ? OPEN_CIRCUIT : this.outdoor;
  }

  step(seconds: number, outdoor: number, isOccupied: boolean, settings: UnitSettings): void {
    Object.assign(this, { outdoor, isOccupied, isFanOn: isOccupied || this.fault === "out-of-hours" });
    this.control(settings);
    const opening = { "stuck-open": 100, "stuck-closed": 0 }[this.fault as string] ?? this.damperSignal;
    const share = LEAK + ((WIDEST - LEAK) * opening) / 100;
    const speed = this.isFanOn ? (this.call > 1 ? settings.FanSpeed2 : settings.FanSpeed1) / 100 : 0;
    this.mixed = approach(this.mixed, this.zone + (this.isFanOn ? share * (outdoor - this.zone) : 0), seconds, 20);
    const leak = this.fault === "cooling-leak" ? LEAKED_COOLING : 0;
    const coils = (this.isHeating ? HEATING : 0) - STAGE_COOLING * this.compressors - AIR_FLOW * speed * leak;
    const leaving = this.isFanOn ? this.mixed + FAN_HEAT + coils / (AIR_FLOW * speed) : this.zone;
    this.discharge = approach(this.discharge, leaving, seconds, 120);
    const supplied = AIR_FLOW * speed * (this.mixed - this.zone) + coils;
    const stored = COUPLING * (this.zone - this.structure);
    const hours = seconds / 3600;
    this.zone +=
      (hours * (ENVELOPE * (outdoor - this.zone) + (isOccupied ? OPEN_GAIN : CLOSED_GAIN) + supplied - stored)) /
      AIR_MASS;
    this.structure += (hours * stored) / STRUCTURE_MASS;
    this.power = this.compressors * STAGE_POWER * (1 + 0.012 * (outdoor - 95)) + FAN_POWER * speed ** 3;
  }

  /** Outdoor air is the first stage while it is cooler than the zone. */
  private control({ CoolSetPoint, HeatSetPoint, MinDamper, StageDifferential }: UnitSettings): void {
    const { zone, fault, isFanOn, sensedOutdoor } = this;
    const isAbove = (limit: number, wasAbove: boolean): boolean => zone > limit + (wasAbove ? -DEADBAND : DEADBAND);
    this.call = isFanOn
      ? Number(isAbove(CoolSetPoint, this.call > 0)) + Number(isAbove(CoolSetPoint + StageDifferential, this.call > 1))
      : 0;
    this.isHeating = isFanOn && !isAbove(HeatSetPoint, !this.isHeating);
    const isFree = fault !== "never-economizes" && sensedOutdoor < zone - 1;
    const isEconomizing = this.call > 0 && (isFree || fault === "always-economizes");
    const minimum = fault === "low-minimum" ? 0 : MinDamper;
    const widest = sensedOutdoor < COLDEST_MIX ? (100 * (zone - COLDEST_MIX)) / (zone - sensedOutdoor) : 100;
    this.damperSignal = isFanOn ? Math.max(minimum, isEconomizing ? widest : 0) : 0;
    this.compressors = !isFree
      ? this.call
      : widest < 100 && this.outdoor < COLDEST_MIX
        ? 0
        : Math.max(0, this.call - 1);
  }
}
