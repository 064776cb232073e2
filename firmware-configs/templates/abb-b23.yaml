description: ABB B23 and B24 three-phase meters
map: ABB B23/B24 User Manual, 2CMC485003M0201. Its register tables were not opened; the points follow the sources below.
checked_against:
  - github.com/volkszaehler/mbmd, meters/rs485/abb.go
  - github.com/victronenergy/dbus-modbus-client, abb.py
  - github.com/mztulip/meter_ABB_B23_pymodbus, b23read.py, b23read2.py and b23energy.py
  - github.com/nobrega8/mbmap-library, maps/abb/b23-b24.mbmap.json
  - https://www.easymanua.ls/abb/a43/manual?p=108 (the maker's table of energy totals for the related A43/A44)
  - https://www.easymanua.ls/abb/a43/manual?p=113 (the same manual, for the type designation register)
tried_on_hardware: false
notes: >-
  ABB's hexadecimal register numbers go on the wire unchanged. A quantity that the variant does not measure, such as
  export on the basic (Steel) meters, has no value.
ratios: >-
  The B23 is connected directly. The B24 applies the ratio that is set in it, so ct_ratio or pt_ratio on top of that
  would multiply twice. Give them only where the meter is set to 1:1.
identify:
  - { address: 0x8960, type: string, length: 6, is: ["B23*", "B24*"] }
points:
  ImportEnergy:
    {
      address: 0x5000,
      type: uint64,
      scale: 0.01,
      units: kWh,
      invalid: [0xFFFFFFFFFFFFFFFF],
      multiplied_by: ct*pt,
      counter: true,
    }
  ExportEnergy:
    {
      address: 0x5004,
      type: uint64,
      scale: 0.01,
      units: kWh,
      invalid: [0xFFFFFFFFFFFFFFFF],
      optional: true,
      multiplied_by: ct*pt,
      counter: true,
    }
  ReactiveImportEnergy:
    {
      address: 0x500C,
      type: uint64,
      scale: 0.01,
      units: kvarh,
      invalid: [0xFFFFFFFFFFFFFFFF],
      optional: true,
      multiplied_by: ct*pt,
      counter: true,
    }
  ReactiveExportEnergy:
    {
      address: 0x5010,
      type: uint64,
      scale: 0.01,
      units: kvarh,
      invalid: [0xFFFFFFFFFFFFFFFF],
      optional: true,
      multiplied_by: ct*pt,
      counter: true,
    }
  ImportEnergyL1:
    {
      address: 0x5460,
      type: uint64,
      scale: 0.01,
      units: kWh,
      invalid: [0xFFFFFFFFFFFFFFFF],
      optional: true,
      multiplied_by: ct*pt,
      counter: true,
    }
  ImportEnergyL2:
    {
      address: 0x5464,
      type: uint64,
      scale: 0.01,
      units: kWh,
      invalid: [0xFFFFFFFFFFFFFFFF],
      optional: true,
      multiplied_by: ct*pt,
      counter: true,
    }
  ImportEnergyL3:
    {
      address: 0x5468,
      type: uint64,
      scale: 0.01,
      units: kWh,
      invalid: [0xFFFFFFFFFFFFFFFF],
      optional: true,
      multiplied_by: ct*pt,
      counter: true,
    }
  ExportEnergyL1:
    {
      address: 0x546C,
      type: uint64,
      scale: 0.01,
      units: kWh,
      invalid: [0xFFFFFFFFFFFFFFFF],
      optional: true,
      multiplied_by: ct*pt,
      counter: true,
    }
  ExportEnergyL2:
    {
      address: 0x5470,
      type: uint64,
      scale: 0.01,
      units: kWh,
      invalid: [0xFFFFFFFFFFFFFFFF],
      optional: true,
      multiplied_by: ct*pt,
      counter: true,
    }
  ExportEnergyL3:
    {
      address: 0x5474,
      type: uint64,
      scale: 0.01,
      units: kWh,
      invalid: [0xFFFFFFFFFFFFFFFF],
      optional: true,
      multiplied_by: ct*pt,
      counter: true,
    }
  VoltageL1:
    { address: 0x5B00, type: uint32, scale: 0.1, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  VoltageL2:
    { address: 0x5B02, type: uint32, scale: 0.1, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  VoltageL3:
    { address: 0x5B04, type: uint32, scale: 0.1, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  VoltageL1L2:
    { address: 0x5B06, type: uint32, scale: 0.1, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  VoltageL2L3:
    { address: 0x5B08, type: uint32, scale: 0.1, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  VoltageL3L1:
    { address: 0x5B0A, type: uint32, scale: 0.1, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  CurrentL1:
    { address: 0x5B0C, type: uint32, scale: 0.01, units: A, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct }
  CurrentL2:
    { address: 0x5B0E, type: uint32, scale: 0.01, units: A, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct }
  CurrentL3:
    { address: 0x5B10, type: uint32, scale: 0.01, units: A, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct }
  CurrentN:
    { address: 0x5B12, type: uint32, scale: 0.01, units: A, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct }
  Power: { address: 0x5B14, type: int32, scale: 0.01, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  PowerL1:
    { address: 0x5B16, type: int32, scale: 0.01, units: W, invalid: [0x7FFFFFFF], optional: true, multiplied_by: ct*pt }
  PowerL2:
    { address: 0x5B18, type: int32, scale: 0.01, units: W, invalid: [0x7FFFFFFF], optional: true, multiplied_by: ct*pt }
  PowerL3:
    { address: 0x5B1A, type: int32, scale: 0.01, units: W, invalid: [0x7FFFFFFF], optional: true, multiplied_by: ct*pt }
  ReactivePower:
    {
      address: 0x5B1C,
      type: int32,
      scale: 0.01,
      units: var,
      invalid: [0x7FFFFFFF],
      optional: true,
      multiplied_by: ct*pt,
    }
  ReactivePowerL1:
    {
      address: 0x5B1E,
      type: int32,
      scale: 0.01,
      units: var,
      invalid: [0x7FFFFFFF],
      optional: true,
      multiplied_by: ct*pt,
    }
  ReactivePowerL2:
    {
      address: 0x5B20,
      type: int32,
      scale: 0.01,
      units: var,
      invalid: [0x7FFFFFFF],
      optional: true,
      multiplied_by: ct*pt,
    }
  ReactivePowerL3:
    {
      address: 0x5B22,
      type: int32,
      scale: 0.01,
      units: var,
      invalid: [0x7FFFFFFF],
      optional: true,
      multiplied_by: ct*pt,
    }
  ApparentPower:
    {
      address: 0x5B24,
      type: int32,
      scale: 0.01,
      units: VA,
      invalid: [0x7FFFFFFF],
      optional: true,
      multiplied_by: ct*pt,
    }
  ApparentPowerL1:
    {
      address: 0x5B26,
      type: int32,
      scale: 0.01,
      units: VA,
      invalid: [0x7FFFFFFF],
      optional: true,
      multiplied_by: ct*pt,
    }
  ApparentPowerL2:
    {
      address: 0x5B28,
      type: int32,
      scale: 0.01,
      units: VA,
      invalid: [0x7FFFFFFF],
      optional: true,
      multiplied_by: ct*pt,
    }
  ApparentPowerL3:
    {
      address: 0x5B2A,
      type: int32,
      scale: 0.01,
      units: VA,
      invalid: [0x7FFFFFFF],
      optional: true,
      multiplied_by: ct*pt,
    }
  Frequency: { address: 0x5B2C, scale: 0.01, units: Hz, invalid: [0xFFFF], optional: true }
  PowerFactor: { address: 0x5B3A, type: int16, scale: 0.001, invalid: [0x7FFF], optional: true }
  PowerFactorL1: { address: 0x5B3B, type: int16, scale: 0.001, invalid: [0x7FFF], optional: true }
  PowerFactorL2: { address: 0x5B3C, type: int16, scale: 0.001, invalid: [0x7FFF], optional: true }
  PowerFactorL3: { address: 0x5B3D, type: int16, scale: 0.001, invalid: [0x7FFF], optional: true }
