description: Carlo Gavazzi EM24-DIN three-phase meter with RS-485
map: Carlo Gavazzi EM24-DIN PFA, PFB & X models Communication Protocol, version 4 revision 0
checked_against:
  - >-
    github.com/victronenergy/dbus-cgwacs, documents/AcSensors/EM24_PFA_PFB_X-CP V4R0 ENG 031212.pdf (the maker's
    document)
  - >-
    github.com/victronenergy/dbus-cgwacs, its EM24 read commands (phase voltage, current, active power and energy,
    frequency)
  - github.com/volkszaehler/mbmd, meters/rs485/carlogavazzi-em24.go (the same, and power factor)
tried_on_hardware: false
notes: >-
  The Ethernet model has another map, in carlo-gavazzi-em24-e1. A read may have at most 11 registers. A negative power
  factor means a leading current. mbmd takes import energy from 66, which the maker lists as the partial counter; this
  uses the total at 62, as Victron does.
ratios: >-
  A model that is connected directly needs no ratio. One for transformers applies the ratio that is set in it, so
  ct_ratio or pt_ratio on top of that would multiply twice. Give them only where the meter is set to 1:1.
settings: { order: CDAB, max_read: 11 }
points:
  VoltageL1: { address: 0, type: int32, scale: 0.1, units: V, invalid: [0x7FFFFFFF], multiplied_by: pt }
  VoltageL2: { address: 2, type: int32, scale: 0.1, units: V, invalid: [0x7FFFFFFF], multiplied_by: pt }
  VoltageL3: { address: 4, type: int32, scale: 0.1, units: V, invalid: [0x7FFFFFFF], multiplied_by: pt }
  VoltageL1L2: { address: 6, type: int32, scale: 0.1, units: V, invalid: [0x7FFFFFFF], multiplied_by: pt }
  VoltageL2L3: { address: 8, type: int32, scale: 0.1, units: V, invalid: [0x7FFFFFFF], multiplied_by: pt }
  VoltageL3L1: { address: 10, type: int32, scale: 0.1, units: V, invalid: [0x7FFFFFFF], multiplied_by: pt }
  CurrentL1: { address: 12, type: int32, scale: 0.001, units: A, invalid: [0x7FFFFFFF], multiplied_by: ct }
  CurrentL2: { address: 14, type: int32, scale: 0.001, units: A, invalid: [0x7FFFFFFF], multiplied_by: ct }
  CurrentL3: { address: 16, type: int32, scale: 0.001, units: A, invalid: [0x7FFFFFFF], multiplied_by: ct }
  PowerL1: { address: 18, type: int32, scale: 0.1, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  PowerL2: { address: 20, type: int32, scale: 0.1, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  PowerL3: { address: 22, type: int32, scale: 0.1, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ApparentPowerL1: { address: 24, type: int32, scale: 0.1, units: VA, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ApparentPowerL2: { address: 26, type: int32, scale: 0.1, units: VA, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ApparentPowerL3: { address: 28, type: int32, scale: 0.1, units: VA, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ReactivePowerL1: { address: 30, type: int32, scale: 0.1, units: var, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ReactivePowerL2: { address: 32, type: int32, scale: 0.1, units: var, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ReactivePowerL3: { address: 34, type: int32, scale: 0.1, units: var, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  Power: { address: 40, type: int32, scale: 0.1, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ApparentPower: { address: 42, type: int32, scale: 0.1, units: VA, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ReactivePower: { address: 44, type: int32, scale: 0.1, units: var, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  PowerDemand: { address: 46, type: int32, scale: 0.1, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  PowerFactorL1: { address: 50, type: int16, scale: 0.001 }
  PowerFactorL2: { address: 51, type: int16, scale: 0.001 }
  PowerFactorL3: { address: 52, type: int16, scale: 0.001 }
  PowerFactor: { address: 53, type: int16, scale: 0.001 }
  Frequency: { address: 55, type: int16, scale: 0.1, units: Hz }
  PeakPowerDemand: { address: 56, type: int32, scale: 0.1, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ImportEnergy:
    { address: 62, type: int32, scale: 0.1, units: kWh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
  ReactiveImportEnergy:
    { address: 64, type: int32, scale: 0.1, units: kvarh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
  ImportEnergyL1:
    { address: 70, type: int32, scale: 0.1, units: kWh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
  ImportEnergyL2:
    { address: 72, type: int32, scale: 0.1, units: kWh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
  ImportEnergyL3:
    { address: 74, type: int32, scale: 0.1, units: kWh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
  ExportEnergy:
    { address: 92, type: int32, scale: 0.1, units: kWh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
  ReactiveExportEnergy:
    { address: 94, type: int32, scale: 0.1, units: kvarh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
