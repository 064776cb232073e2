description: Carlo Gavazzi EM24 E1 three-phase meter with Ethernet
map: Carlo Gavazzi EM24_E1 (Ethernet) Communication Protocol, version 0 revision 1.2
checked_against:
  - github.com/astirfreak/EM24emulation, em24 ethernet cp.pdf (the maker's document)
  - >-
    github.com/victronenergy/dbus-modbus-client, carlo_gavazzi.py (phase voltage, current, active power and energy,
    frequency, serial number, model codes)
  - github.com/volkszaehler/mbmd, meters/rs485/carlogavazzi-em24_e1.go (the same measurements, and power factor)
tried_on_hardware: false
notes: The RS-485 model has another map, in carlo-gavazzi-em24. A negative power factor means a leading current.
ratios: >-
  A model that is connected directly needs no ratio. One for transformers applies the ratio that is set in it, so
  ct_ratio or pt_ratio on top of that would multiply twice. Give them only where the meter is set to 1:1.
settings: { order: CDAB }
identify:
  - { address: 11, is: [1648, 1649, 1650, 1651, 1652, 1653] }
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
  PowerFactorL1: { address: 46, type: int16, scale: 0.001 }
  PowerFactorL2: { address: 47, type: int16, scale: 0.001 }
  PowerFactorL3: { address: 48, type: int16, scale: 0.001 }
  PowerFactor: { address: 49, type: int16, scale: 0.001 }
  Frequency: { address: 51, scale: 0.1, units: Hz }
  ImportEnergy:
    { address: 52, type: int32, scale: 0.1, units: kWh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
  ReactiveImportEnergy:
    { address: 54, type: int32, scale: 0.1, units: kvarh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
  PowerDemand: { address: 56, type: int32, scale: 0.1, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  PeakPowerDemand: { address: 58, type: int32, scale: 0.1, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ImportEnergyL1:
    { address: 64, type: int32, scale: 0.1, units: kWh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
  ImportEnergyL2:
    { address: 66, type: int32, scale: 0.1, units: kWh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
  ImportEnergyL3:
    { address: 68, type: int32, scale: 0.1, units: kWh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
  ExportEnergy:
    { address: 78, type: int32, scale: 0.1, units: kWh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
  ReactiveExportEnergy:
    { address: 80, type: int32, scale: 0.1, units: kvarh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
  SerialNumber: { address: 20480, type: string, length: 7, order: ABCD, interval: 1h }
