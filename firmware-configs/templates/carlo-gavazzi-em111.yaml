description: Carlo Gavazzi EM111, EM112 and ET112 single-phase meters
map: Carlo Gavazzi EM100 Series and ET100 Series Modbus Communication Protocol, version 4.0, table 4.1
checked_against:
  - >-
    github.com/OpenEMS/openems, io.openems.edge.meter.carlo.gavazzi/doc/EM100_ET100_Series_CPP.pdf (the maker's
    document)
  - github.com/OpenEMS/openems, MeterCarloGavazziEm100Impl.java (voltage, the three powers, frequency, active energy)
  - >-
    github.com/victronenergy/dbus-cgwacs, its single-phase read commands (addresses of voltage, current, active power
    and energy, frequency)
tried_on_hardware: false
notes: >-
  Factory settings are unit 1, 9600 baud, no parity and one stop bit. In measurement mode A, and on PF A models, all
  active energy counts as import and Power is never negative; export needs mode B. The EM111 limits a read to 50
  registers. OpenEMS scales current differently; this follows the maker, who gives milliamperes.
ratios: >-
  A model that is connected directly needs no ratio. One for transformers applies the ratio that is set in it, so
  ct_ratio or pt_ratio on top of that would multiply twice. Give them only where the meter is set to 1:1.
settings: { order: CDAB, max_read: 50, max_gap: 12 }
points:
  Voltage: { address: 0, type: int32, scale: 0.1, units: V, invalid: [0x7FFFFFFF], multiplied_by: pt }
  Current: { address: 2, type: int32, scale: 0.001, units: A, invalid: [0x7FFFFFFF], multiplied_by: ct }
  Power: { address: 4, type: int32, scale: 0.1, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ApparentPower: { address: 6, type: int32, scale: 0.1, units: VA, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ReactivePower: { address: 8, type: int32, scale: 0.1, units: var, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  PowerDemand: { address: 10, type: int32, scale: 0.1, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  PeakPowerDemand: { address: 12, type: int32, scale: 0.1, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  PowerFactor: { address: 14, type: int16, scale: 0.001 }
  Frequency: { address: 15, type: int16, scale: 0.1, units: Hz }
  ImportEnergy:
    { address: 16, type: int32, scale: 0.1, units: kWh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
  ReactiveImportEnergy:
    { address: 18, type: int32, scale: 0.1, units: kvarh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
  ExportEnergy:
    { address: 32, type: int32, scale: 0.1, units: kWh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
  ReactiveExportEnergy:
    { address: 34, type: int32, scale: 0.1, units: kvarh, invalid: [0x7FFFFFFF], multiplied_by: ct*pt, counter: true }
