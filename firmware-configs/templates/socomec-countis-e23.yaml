description: Socomec Countis E23 and E24 three-phase meters
map: Socomec MODBUS tables of Countis_E23 and of Countis_E24 (undated)
checked_against:
  - >-
    github.com/OpenEMS/openems, io.openems.edge.meter.socomec/doc/MODBUS tables of Countis_E23.html (the maker's
    document)
  - >-
    github.com/OpenEMS/openems, io.openems.edge.meter.socomec/doc/MODBUS tables of Countis_E24.html (the maker's
    document)
  - >-
    github.com/OpenEMS/openems, MeterSocomecThreephaseImpl.java and AbstractSocomecMeter.java (phase voltage, current,
    active and reactive power, active energy, frequency, model names)
tried_on_hardware: false
notes: >-
  The table's decimal addresses go on the wire unchanged. Power comes in steps of 10 W, and a negative power factor
  means a leading current. Frequency has another scale than on the E34 and E44. OpenEMS reads the E27 and E28 with this
  map too. The table names no marker for a missing value; the greatest number of each type is taken as one, being beyond
  any real reading.
ratios: >-
  The meter is connected directly, and needs no ratio. Give ct_ratio only if it has been wired behind a transformer even
  so.
identify:
  - { address: 50058, type: string, length: 8, is: ["Countis E23*", "Countis E24*"] }
points:
  VoltageL1L2:
    { address: 50514, type: uint32, scale: 0.01, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  VoltageL2L3:
    { address: 50516, type: uint32, scale: 0.01, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  VoltageL3L1:
    { address: 50518, type: uint32, scale: 0.01, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  VoltageL1:
    { address: 50520, type: uint32, scale: 0.01, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  VoltageL2:
    { address: 50522, type: uint32, scale: 0.01, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  VoltageL3:
    { address: 50524, type: uint32, scale: 0.01, units: V, invalid: [0xFFFFFFFF], optional: true, multiplied_by: pt }
  Frequency: { address: 50526, type: uint32, scale: 0.001, units: Hz, invalid: [0xFFFFFFFF] }
  CurrentL1:
    { address: 50528, type: uint32, scale: 0.001, units: A, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct }
  CurrentL2:
    { address: 50530, type: uint32, scale: 0.001, units: A, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct }
  CurrentL3:
    { address: 50532, type: uint32, scale: 0.001, units: A, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct }
  CurrentN:
    { address: 50534, type: uint32, scale: 0.001, units: A, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct }
  Power: { address: 50536, type: int32, scale: 10, units: W, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ReactivePower: { address: 50538, type: int32, scale: 10, units: var, invalid: [0x7FFFFFFF], multiplied_by: ct*pt }
  ApparentPower: { address: 50540, type: uint32, scale: 10, units: VA, invalid: [0xFFFFFFFF], multiplied_by: ct*pt }
  PowerFactor: { address: 50542, type: int32, scale: 0.001, invalid: [0x7FFFFFFF] }
  PowerL1:
    { address: 50544, type: int32, scale: 10, units: W, invalid: [0x7FFFFFFF], optional: true, multiplied_by: ct*pt }
  PowerL2:
    { address: 50546, type: int32, scale: 10, units: W, invalid: [0x7FFFFFFF], optional: true, multiplied_by: ct*pt }
  PowerL3:
    { address: 50548, type: int32, scale: 10, units: W, invalid: [0x7FFFFFFF], optional: true, multiplied_by: ct*pt }
  ReactivePowerL1:
    { address: 50550, type: int32, scale: 10, units: var, invalid: [0x7FFFFFFF], optional: true, multiplied_by: ct*pt }
  ReactivePowerL2:
    { address: 50552, type: int32, scale: 10, units: var, invalid: [0x7FFFFFFF], optional: true, multiplied_by: ct*pt }
  ReactivePowerL3:
    { address: 50554, type: int32, scale: 10, units: var, invalid: [0x7FFFFFFF], optional: true, multiplied_by: ct*pt }
  ApparentPowerL1:
    { address: 50556, type: uint32, scale: 10, units: VA, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct*pt }
  ApparentPowerL2:
    { address: 50558, type: uint32, scale: 10, units: VA, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct*pt }
  ApparentPowerL3:
    { address: 50560, type: uint32, scale: 10, units: VA, invalid: [0xFFFFFFFF], optional: true, multiplied_by: ct*pt }
  PowerFactorL1: { address: 50562, type: int32, scale: 0.001, invalid: [0x7FFFFFFF], optional: true }
  PowerFactorL2: { address: 50564, type: int32, scale: 0.001, invalid: [0x7FFFFFFF], optional: true }
  PowerFactorL3: { address: 50566, type: int32, scale: 0.001, invalid: [0x7FFFFFFF], optional: true }
  ImportEnergy:
    {
      address: 50946,
      type: uint32,
      scale: 0.01,
      units: kWh,
      invalid: [0xFFFFFFFF],
      multiplied_by: ct*pt,
      counter: true,
    }
  ReactiveImportEnergy:
    {
      address: 50948,
      type: uint32,
      scale: 0.01,
      units: kvarh,
      invalid: [0xFFFFFFFF],
      multiplied_by: ct*pt,
      counter: true,
    }
  ExportEnergy:
    {
      address: 50952,
      type: uint32,
      scale: 0.01,
      units: kWh,
      invalid: [0xFFFFFFFF],
      multiplied_by: ct*pt,
      counter: true,
    }
  ReactiveExportEnergy:
    {
      address: 50954,
      type: uint32,
      scale: 0.01,
      units: kvarh,
      invalid: [0xFFFFFFFF],
      multiplied_by: ct*pt,
      counter: true,
    }
