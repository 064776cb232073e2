description: Continental Control Systems WattNode Modbus three-phase meter (WNC series)
map: WattNode Modbus Installation and Operation Manual, WNC-MB-1.18a, floating-point register lists
checked_against:
  - github.com/nmakel/solaredge_meterproxy, documents/wnc-modbus-manual-v18.pdf (the maker's document)
  - https://ctlsys.com/support/wattnode_modbus_faq/ (the maker's note on register numbering)
tried_on_hardware: false
notes: >-
  DIP switches set the unit and the speed, and the standard framing is no parity and one stop bit. Each address is the
  manual's register number less one, and the energy points are the counters that cannot be reset.
ratios: >-
  The meter scales by the rating of its CTs, which is set in it (CtAmps), so ct_ratio on top of that would multiply
  twice.
identify:
  - { address: 1706, is: [201, 202, 203, 204, 205, 206, 207] }
points:
  NetEnergy: { address: 1004, type: float32, order: CDAB, units: kWh, multiplied_by: ct*pt }
  ImportEnergy: { address: 1006, type: float32, order: CDAB, units: kWh, multiplied_by: ct*pt, counter: true }
  Power: { address: 1008, type: float32, order: CDAB, units: W, multiplied_by: ct*pt }
  PowerL1: { address: 1010, type: float32, order: CDAB, units: W, multiplied_by: ct*pt }
  PowerL2: { address: 1012, type: float32, order: CDAB, units: W, multiplied_by: ct*pt }
  PowerL3: { address: 1014, type: float32, order: CDAB, units: W, multiplied_by: ct*pt }
  VoltageL1: { address: 1018, type: float32, order: CDAB, units: V, multiplied_by: pt }
  VoltageL2: { address: 1020, type: float32, order: CDAB, units: V, multiplied_by: pt }
  VoltageL3: { address: 1022, type: float32, order: CDAB, units: V, multiplied_by: pt }
  VoltageL1L2: { address: 1026, type: float32, order: CDAB, units: V, multiplied_by: pt }
  VoltageL2L3: { address: 1028, type: float32, order: CDAB, units: V, multiplied_by: pt }
  VoltageL3L1: { address: 1030, type: float32, order: CDAB, units: V, multiplied_by: pt }
  Frequency: { address: 1032, type: float32, order: CDAB, units: Hz }
  ExportEnergy: { address: 1114, type: float32, order: CDAB, units: kWh, multiplied_by: ct*pt, counter: true }
  PowerFactor: { address: 1138, type: float32, order: CDAB }
  PowerFactorL1: { address: 1140, type: float32, order: CDAB }
  PowerFactorL2: { address: 1142, type: float32, order: CDAB }
  PowerFactorL3: { address: 1144, type: float32, order: CDAB }
  ReactivePower: { address: 1146, type: float32, order: CDAB, units: var, multiplied_by: ct*pt }
  ReactivePowerL1: { address: 1148, type: float32, order: CDAB, units: var, multiplied_by: ct*pt }
  ReactivePowerL2: { address: 1150, type: float32, order: CDAB, units: var, multiplied_by: ct*pt }
  ReactivePowerL3: { address: 1152, type: float32, order: CDAB, units: var, multiplied_by: ct*pt }
  ApparentPower: { address: 1154, type: float32, order: CDAB, units: VA, multiplied_by: ct*pt }
  ApparentPowerL1: { address: 1156, type: float32, order: CDAB, units: VA, multiplied_by: ct*pt }
  ApparentPowerL2: { address: 1158, type: float32, order: CDAB, units: VA, multiplied_by: ct*pt }
  ApparentPowerL3: { address: 1160, type: float32, order: CDAB, units: VA, multiplied_by: ct*pt }
  CurrentL1: { address: 1162, type: float32, order: CDAB, units: A, multiplied_by: ct }
  CurrentL2: { address: 1164, type: float32, order: CDAB, units: A, multiplied_by: ct }
  CurrentL3: { address: 1166, type: float32, order: CDAB, units: A, multiplied_by: ct }
  PowerDemand: { address: 1168, type: float32, order: CDAB, units: W, multiplied_by: ct*pt }
  PeakPowerDemand: { address: 1172, type: float32, order: CDAB, units: W, multiplied_by: ct*pt }
