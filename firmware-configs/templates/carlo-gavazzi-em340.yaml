description: Carlo Gavazzi EM330, EM340, ET330 and ET340 three-phase meters
map: Carlo Gavazzi EM300 Series and ET300 Series Communication Protocol, version 2 revision 17, table 2.4-1
checked_against:
  - github.com/jenicek001/em340d, docs/EM330_EM340_ET330_ET340_CP.pdf (the maker's document)
  - github.com/volkszaehler/mbmd, meters/rs485/carlogavazzi-ex3x0.go
tried_on_hardware: false
notes: >-
  Factory settings are unit 1, 9600 baud, no parity and one stop bit. The maker's document limits a read to 50 registers
  in its text and to 20 in its frame tables; this uses 20. It also asks for 40 ms before each new request.
ratios: >-
  The EM340 and ET340 are connected directly. An EM330 or ET330 applies the ratio that is set in it, so ct_ratio or
  pt_ratio on top of that would multiply twice. Give them only where the meter is set to 1:1.
settings: { max_read: 20, pause: 40ms }
identify:
  - { address: 11, is: [331, 332, 335, 336, 341, 345, 346, 355] }
points:
  VoltageL1: { address: 0, type: int32, order: CDAB, scale: 0.1, units: V, invalid: [0x7FFFFFFF], multiplied_by: pt }
  VoltageL2: { address: 2, type: int32, order: CDAB, scale: 0.1, units: V, invalid: [0x7FFFFFFF], multiplied_by: pt }
  VoltageL3: { address: 4, type: int32, order: CDAB, scale: 0.1, units: V, invalid: [0x7FFFFFFF], multiplied_by: pt }
  VoltageL1L2: { address: 6, type: int32, order: CDAB, scale: 0.1, units: V, invalid: [0x7FFFFFFF], multiplied_by: pt }
  VoltageL2L3: { address: 8, type: int32, order: CDAB, scale: 0.1, units: V, invalid: [0x7FFFFFFF], multiplied_by: pt }
  VoltageL3L1: { address: 10, type: int32, order: CDAB, scale: 0.1, units: V, invalid: [0x7FFFFFFF], multiplied_by: pt }
  CurrentL1: { address: 12, type: int32, order: CDAB, scale: 0.001, units: A, invalid: [0x7FFFFFFF], multiplied_by: ct }
  CurrentL2: { address: 14, type: int32, order: CDAB, scale: 0.001, units: A, invalid: [0x7FFFFFFF], multiplied_by: ct }
  CurrentL3: { address: 16, type: int32, order: CDAB, scale: 0.001, units: A, invalid: [0x7FFFFFFF], multiplied_by: ct }
  PowerL1: { address: 18, type: int32, order: CDAB, scale: 0.1, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  PowerL2: { address: 20, type: int32, order: CDAB, scale: 0.1, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  PowerL3: { address: 22, type: int32, order: CDAB, scale: 0.1, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ApparentPowerL1:
    { address: 24, type: int32, order: CDAB, scale: 0.1, units: VA, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ApparentPowerL2:
    { address: 26, type: int32, order: CDAB, scale: 0.1, units: VA, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ApparentPowerL3:
    { address: 28, type: int32, order: CDAB, scale: 0.1, units: VA, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ReactivePowerL1:
    { address: 30, type: int32, order: CDAB, scale: 0.1, units: var, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ReactivePowerL2:
    { address: 32, type: int32, order: CDAB, scale: 0.1, units: var, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ReactivePowerL3:
    { address: 34, type: int32, order: CDAB, scale: 0.1, units: var, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  Power: { address: 40, type: int32, order: CDAB, scale: 0.1, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ApparentPower:
    { address: 42, type: int32, order: CDAB, scale: 0.1, units: VA, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ReactivePower:
    { address: 44, type: int32, order: CDAB, scale: 0.1, units: var, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  PowerFactorL1: { address: 46, type: int16, scale: 0.001 }
  PowerFactorL2: { address: 47, type: int16, scale: 0.001 }
  PowerFactorL3: { address: 48, type: int16, scale: 0.001 }
  PowerFactor: { address: 49, type: int16, scale: 0.001 }
  Frequency: { address: 51, type: int16, scale: 0.1, units: Hz }
  ImportEnergy:
    {
      address: 52,
      type: int32,
      order: CDAB,
      scale: 0.1,
      units: kWh,
      invalid: [0x7FFFFFFF],
      multiplied_by: ct*pt,
      counter: true,
    }
  ReactiveImportEnergy:
    {
      address: 54,
      type: int32,
      order: CDAB,
      scale: 0.1,
      units: kvarh,
      invalid: [0x7FFFFFFF],
      multiplied_by: ct*pt,
      counter: true,
    }
  PowerDemand:
    { address: 56, type: int32, order: CDAB, scale: 0.1, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  PeakPowerDemand:
    { address: 58, type: int32, order: CDAB, scale: 0.1, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ImportEnergyL1:
    {
      address: 64,
      type: int32,
      order: CDAB,
      scale: 0.1,
      units: kWh,
      invalid: [0x7FFFFFFF],
      multiplied_by: ct*pt,
      counter: true,
    }
  ImportEnergyL2:
    {
      address: 66,
      type: int32,
      order: CDAB,
      scale: 0.1,
      units: kWh,
      invalid: [0x7FFFFFFF],
      multiplied_by: ct*pt,
      counter: true,
    }
  ImportEnergyL3:
    {
      address: 68,
      type: int32,
      order: CDAB,
      scale: 0.1,
      units: kWh,
      invalid: [0x7FFFFFFF],
      multiplied_by: ct*pt,
      counter: true,
    }
  ExportEnergy:
    {
      address: 78,
      type: int32,
      order: CDAB,
      scale: 0.1,
      units: kWh,
      invalid: [0x7FFFFFFF],
      multiplied_by: ct*pt,
      counter: true,
    }
  ReactiveExportEnergy:
    {
      address: 80,
      type: int32,
      order: CDAB,
      scale: 0.1,
      units: kvarh,
      invalid: [0x7FFFFFFF],
      multiplied_by: ct*pt,
      counter: true,
    }
