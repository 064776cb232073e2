description: Socomec Diris B-30 three-phase meter
map: Socomec MODBUS tables of DIRIS B30 (undated)
checked_against:
  - github.com/OpenEMS/openems, io.openems.edge.meter.socomec/doc/MODBUS tables of DIRIS B30.html (the maker's document)
  - >-
    github.com/OpenEMS/openems, MeterSocomecThreephaseImpl.java and AbstractSocomecMeter.java (phase voltage, current,
    active and reactive power, active energy, model names)
tried_on_hardware: false
notes: >-
  The table's decimal addresses go on the wire unchanged. The points are those of the first load. Energy is in whole
  kWh; the meter keeps the remainder in separate registers, which are left out. The table names no marker for a missing
  value; the greatest number of each type is taken as one, being beyond any real reading.
ratios: >-
  The meter applies the transformer ratios that are set in it, so ct_ratio or pt_ratio on top of that would multiply
  twice. Give them only where the meter is set to 1:1.
identify:
  - { address: 50058, type: string, length: 8, is: ["Diris B30*"] }
points:
  Frequency: { address: 18442, type: uint32, scale: 0.001, units: Hz, invalid: [0xFFFFFFFF] }
  VoltageL1:
    { address: 18444, type: uint32, scale: 0.01, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  VoltageL2:
    { address: 18446, type: uint32, scale: 0.01, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  VoltageL3:
    { address: 18448, type: uint32, scale: 0.01, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  VoltageL1L2:
    { address: 18452, type: uint32, scale: 0.01, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  VoltageL2L3:
    { address: 18454, type: uint32, scale: 0.01, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  VoltageL3L1:
    { address: 18456, type: uint32, scale: 0.01, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  CurrentL1:
    { address: 18458, type: uint32, scale: 0.001, units: A, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct }
  CurrentL2:
    { address: 18460, type: uint32, scale: 0.001, units: A, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct }
  CurrentL3:
    { address: 18462, type: uint32, scale: 0.001, units: A, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct }
  CurrentN:
    { address: 18464, type: uint32, scale: 0.001, units: A, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct }
  Power: { address: 18476, type: int32, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ReactivePower: { address: 18478, type: int32, units: var, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ApparentPower: { address: 18484, type: uint32, units: VA, invalid: [0xFFFFFFFF], multiplied_by: ct*pt }
  PowerFactor: { address: 18486, type: int16, scale: 0.001, invalid: [0x7FFF] }
  PowerL1: { address: 18488, type: int32, units: W, invalid: [0x7FFFFFFF], optional: true, multiplied_by: ct*pt }
  PowerL2: { address: 18490, type: int32, units: W, invalid: [0x7FFFFFFF], optional: true, multiplied_by: ct*pt }
  PowerL3: { address: 18492, type: int32, units: W, invalid: [0x7FFFFFFF], optional: true, multiplied_by: ct*pt }
  ReactivePowerL1:
    { address: 18494, type: int32, units: var, invalid: [0x7FFFFFFF], optional: true, multiplied_by: ct*pt }
  ReactivePowerL2:
    { address: 18496, type: int32, units: var, invalid: [0x7FFFFFFF], optional: true, multiplied_by: ct*pt }
  ReactivePowerL3:
    { address: 18498, type: int32, units: var, invalid: [0x7FFFFFFF], optional: true, multiplied_by: ct*pt }
  ApparentPowerL1:
    { address: 18512, type: uint32, units: VA, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct*pt }
  ApparentPowerL2:
    { address: 18514, type: uint32, units: VA, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct*pt }
  ApparentPowerL3:
    { address: 18516, type: uint32, units: VA, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct*pt }
  PowerFactorL1: { address: 18518, type: int16, scale: 0.001, invalid: [0x7FFF], optional: true }
  PowerFactorL2: { address: 18519, type: int16, scale: 0.001, invalid: [0x7FFF], optional: true }
  PowerFactorL3: { address: 18520, type: int16, scale: 0.001, invalid: [0x7FFF], optional: true }
  ImportEnergy: { address: 19843, type: uint32, units: kWh, invalid: [0xFFFFFFFF], multiplied_by: ct*pt, counter: true }
  ExportEnergy: { address: 19846, type: uint32, units: kWh, invalid: [0xFFFFFFFF], multiplied_by: ct*pt, counter: true }
  ReactiveImportEnergy:
    { address: 19849, type: uint32, units: kvarh, invalid: [0xFFFFFFFF], multiplied_by: ct*pt, counter: true }
  ReactiveExportEnergy:
    { address: 19852, type: uint32, units: kvarh, invalid: [0xFFFFFFFF], multiplied_by: ct*pt, counter: true }
