// The readings of the SunSpec information models, under the names that the other templates use. Offsets count from the
// first register after a model's header.
import type { ValueType } from "../../device.ts";
import type { ModbusPoint } from "../point.ts";

/** Each SunSpec type, with the value by which a device says that it does not implement a point. */
export const SUNSPEC_TYPES = {
  int16: { type: "int16", invalid: [0x8000] },
  uint16: { type: "uint16", invalid: [0xffff] },
  uint32: { type: "uint32", invalid: [0xffffffff] },
  acc32: { type: "uint32", invalid: [0] },
  uint64: { type: "uint64", invalid: [0xffffffffffffffffn] },
  float32: { type: "float32" },
  text8: { type: "string", length: 8, invalid: [0] },
  text16: { type: "string", length: 16, invalid: [0] },
} satisfies Record<string, Partial<ModbusPoint>>;

export interface Field {
  name: string;
  offset: number;
  type: keyof typeof SUNSPEC_TYPES;
  /** The offset of its scale factor. */
  scaleAt?: number | undefined;
  /** From the model's unit to ours. */
  scale: number;
  units: string;
  valueType: ValueType;
  states?: Record<string, string>;
  isCounter: boolean;
}

/** What a model tells of. `identity` starts each device of a chain, and `dc` adds to that device's inverter. */
export type Subject = "identity" | "inverter" | "dc" | "meter" | "battery";

export interface Model {
  subject: Subject;
  fields: Field[];
  /** A block that repeats to the model's end. A number goes between `prefix` and each field's name. */
  repeating?: { prefix: string; start: number; size: number; fields: Field[] };
}

/** A model's unit, as our unit and the factor that gives it. */
const CONVERSIONS: Record<string, [units: string, scale: number]> = {
  Wh: ["kWh", 0.001],
  percentOfOne: ["", 0.01],
};

/** Fields of one type and unit that follow each other. A name of "-" is passed over. */
function run(names: string, offset: number, type: Field["type"], unit: string, scaleAt?: number): Field[] {
  const [units, scale] = CONVERSIONS[unit] ?? [unit, 1];
  const width = { int16: 1, uint16: 1, uint32: 2, acc32: 2, float32: 2, uint64: 4, text8: 8, text16: 16 }[type];
  const valueType = type.startsWith("text")
    ? "string"
    : type === "float32" || scaleAt !== undefined
      ? "float"
      : "integer";
  // What a battery holds is in Wh too, in a single register.
  const isCounter = unit === "Wh" && width > 1;
  return names
    .split(" ")
    .flatMap((name, index) =>
      name === "-" ? [] : [{ name, offset: offset + index * width, type, scaleAt, scale, units, valueType, isCounter }],
    );
}

const phases = (name: string): string => `${name} ${name}L1 ${name}L2 ${name}L3`;
const LINE_VOLTAGES = "VoltageL1L2 VoltageL2L3 VoltageL3L1";
const PHASE_VOLTAGES = "VoltageL1 VoltageL2 VoltageL3";

function state(name: string, offset: number, first: number, names: string, others = {}): Field[] {
  const states = { ...Object.fromEntries(names.split(" ").map((word, index) => [first + index, word])), ...others };
  return run(name, offset, "uint16", "").map((field) => ({ ...field, states }));
}

const INVERTER_STATES = "off sleeping starting tracking throttled stopping fault standby";
const CHARGE_STATES = "off empty discharging charging full holding testing";

const common: Model = {
  subject: "identity",
  fields: [
    ...run("Manufacturer Model", 0, "text16", ""),
    ...run("Version", 40, "text8", ""),
    ...run("SerialNumber", 48, "text16", ""),
  ],
};

const inverter: Model = {
  subject: "inverter",
  fields: [
    ...run(phases("Current"), 0, "uint16", "A", 4),
    ...run(`${LINE_VOLTAGES} ${PHASE_VOLTAGES}`, 5, "uint16", "V", 11),
    ...run("Power", 12, "int16", "W", 13),
    ...run("Frequency", 14, "uint16", "Hz", 15),
    ...run("ApparentPower", 16, "int16", "VA", 17),
    ...run("ReactivePower", 18, "int16", "var", 19),
    ...run("PowerFactor", 20, "int16", "percentOfOne", 21),
    ...run("ExportEnergy", 22, "acc32", "Wh", 24),
    ...run("DcCurrent", 25, "uint16", "A", 26),
    ...run("DcVoltage", 27, "uint16", "V", 28),
    ...run("DcPower", 29, "int16", "W", 30),
    ...run("CabinetTemperature HeatSinkTemperature", 31, "int16", "degC", 35),
    ...state("State", 36, 1, INVERTER_STATES),
    ...run("Events", 38, "uint32", ""),
  ],
};

const floatInverter: Model = {
  subject: "inverter",
  fields: [
    ...run(phases("Current"), 0, "float32", "A"),
    ...run(`${LINE_VOLTAGES} ${PHASE_VOLTAGES}`, 8, "float32", "V"),
    ...run("Power", 20, "float32", "W"),
    ...run("Frequency", 22, "float32", "Hz"),
    ...run("ApparentPower", 24, "float32", "VA"),
    ...run("ReactivePower", 26, "float32", "var"),
    ...run("PowerFactor", 28, "float32", "percentOfOne"),
    ...run("ExportEnergy", 30, "float32", "Wh"),
    ...run("DcCurrent", 32, "float32", "A"),
    ...run("DcVoltage", 34, "float32", "V"),
    ...run("DcPower", 36, "float32", "W"),
    ...run("CabinetTemperature HeatSinkTemperature", 38, "float32", "degC"),
    ...state("State", 46, 1, INVERTER_STATES),
    ...run("Events", 48, "uint32", ""),
  ],
};

const derPhase = (phase: string, between: string, at: number): Field[] => [
  ...run(`Power${phase}`, at, "int16", "W", 114),
  ...run(`Current${phase}`, at + 4, "int16", "A", 111),
  ...run(`Voltage${between} Voltage${phase}`, at + 5, "uint16", "V", 112),
];

const derAc: Model = {
  subject: "inverter",
  fields: [
    ...state("InverterState", 2, 0, "off sleeping starting running throttled stopping fault standby"),
    ...state("Connection", 3, 0, "disconnected connected"),
    ...run("Alarms", 4, "uint32", ""),
    ...run("Power", 8, "int16", "W", 114),
    ...run("ApparentPower", 9, "int16", "VA", 116),
    ...run("ReactivePower", 10, "int16", "var", 117),
    ...run("PowerFactor", 11, "int16", "", 115),
    ...run("Current", 12, "int16", "A", 111),
    ...run("Voltage", 14, "uint16", "V", 112),
    ...run("Frequency", 15, "uint32", "Hz", 113),
    ...run("ExportEnergy ImportEnergy", 17, "uint64", "Wh", 118),
    ...run("CabinetTemperature HeatSinkTemperature", 34, "int16", "degC", 120),
    ...derPhase("L1", "L1L2", 39),
    ...derPhase("L2", "L2L3", 62),
    ...derPhase("L3", "L3L1", 85),
  ],
};

const trackers: Model = {
  subject: "dc",
  fields: [],
  repeating: {
    prefix: "Dc",
    start: 8,
    size: 20,
    fields: [
      ...run("Current", 9, "uint16", "A", 0),
      ...run("Voltage", 10, "uint16", "V", 1),
      ...run("Power", 11, "uint16", "W", 2),
      ...run("Energy", 12, "acc32", "Wh", 3),
    ],
  },
};

const derDc: Model = {
  subject: "dc",
  fields: [...run("DcCurrent", 3, "int16", "A", 13), ...run("DcPower", 4, "int16", "W", 15)],
  repeating: {
    prefix: "Dc",
    start: 18,
    size: 25,
    fields: [
      ...run("Current", 10, "int16", "A", 13),
      ...run("Voltage", 11, "uint16", "V", 14),
      ...run("Power", 12, "int16", "W", 15),
      ...run("Energy", 13, "uint64", "Wh", 16),
    ],
  },
};

const meter: Model = {
  subject: "meter",
  fields: [
    ...run(phases("Current"), 0, "int16", "A", 4),
    ...run(`${phases("Voltage")} - ${LINE_VOLTAGES}`, 5, "int16", "V", 13),
    ...run("Frequency", 14, "int16", "Hz", 15),
    ...run(phases("Power"), 16, "int16", "W", 20),
    ...run("ApparentPower", 21, "int16", "VA", 25),
    ...run("ReactivePower", 26, "int16", "var", 30),
    ...run("PowerFactor", 31, "int16", "percentOfOne", 35),
    ...run(`${phases("ExportEnergy")} ${phases("ImportEnergy")}`, 36, "acc32", "Wh", 52),
  ],
};

const floatMeter: Model = {
  subject: "meter",
  fields: [
    ...run(phases("Current"), 0, "float32", "A"),
    ...run(`${phases("Voltage")} - ${LINE_VOLTAGES}`, 8, "float32", "V"),
    ...run("Frequency", 24, "float32", "Hz"),
    ...run(phases("Power"), 26, "float32", "W"),
    ...run("ApparentPower", 34, "float32", "VA"),
    ...run("ReactivePower", 42, "float32", "var"),
    ...run("PowerFactor", 50, "float32", ""),
    ...run(`${phases("ExportEnergy")} ${phases("ImportEnergy")}`, 58, "float32", "Wh"),
  ],
};

const storage: Model = {
  subject: "battery",
  fields: [
    ...run("MaxChargePower", 0, "uint16", "W", 16),
    ...run("StateOfCharge", 6, "uint16", "%", 20),
    ...run("Voltage", 8, "uint16", "V", 22),
    ...state("ChargeState", 9, 1, CHARGE_STATES),
  ],
};

const derStorage: Model = {
  subject: "battery",
  fields: [
    ...run("Capacity AvailableEnergy", 0, "uint16", "Wh", 5),
    ...run("StateOfCharge StateOfHealth", 2, "uint16", "%", 6),
  ],
};

const battery: Model = {
  subject: "battery",
  fields: [
    ...run("Capacity", 1, "uint16", "Wh", 51),
    ...run("MaxChargePower MaxDischargePower", 2, "uint16", "W", 52),
    ...run("StateOfCharge", 9, "uint16", "%", 54),
    ...run("StateOfHealth", 11, "uint16", "%", 56),
    ...run("Cycles", 12, "uint32", ""),
    ...state("ChargeState", 14, 1, CHARGE_STATES),
    ...state("State", 20, 1, "disconnected initializing connected standby protecting suspending", { 99: "fault" }),
    ...run("Events", 24, "uint32", ""),
    ...run("Voltage", 32, "uint16", "V", 57),
    ...run("Current", 42, "int16", "A", 59),
    ...run("Power", 45, "int16", "W", 61),
  ],
};

const each = (ids: number[], model: Model) => ids.map((id) => [id, model] as const);

/** By their ids. */
export const MODELS: ReadonlyMap<number, Model> = new Map([
  [1, common],
  ...each([101, 102, 103], inverter),
  ...each([111, 112, 113], floatInverter),
  [124, storage],
  [160, trackers],
  ...each([201, 202, 203, 204], meter),
  ...each([211, 212, 213, 214], floatMeter),
  [701, derAc],
  [713, derStorage],
  [714, derDc],
  [802, battery],
]);
