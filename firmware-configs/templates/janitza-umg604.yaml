description: Janitza UMG 604 three-phase power analyser
map: Janitza UMG 604 Modbus-address and Formulary, document 1.033.033.g (firmware 2.x and later)
checked_against:
  - github.com/OpenEMS/openems, io.openems.edge.meter.janitza/doc/janitza-mal-umg604-en.pdf (the maker's document)
  - github.com/OpenEMS/openems, MeterJanitzaUmg604Impl.java (the energy totals)
  - >-
    github.com/volkszaehler/mbmd, meters/rs485/janitza.go (phase voltage, current, active power and energy, cos phi,
    frequency)
tried_on_hardware: false
notes: >-
  The list's addresses go on the wire unchanged. Totals are of L1 to L3, without the fourth input, and reactive power
  and CosPhi are those of the fundamental. ImportEnergy comes from 9851, because 19068 counts rate 1 only. CurrentN is
  worked out from the three phases.
ratios: >-
  The meter applies the transformer ratios that are set in it, so ct_ratio or pt_ratio on top of that would multiply
  twice. Give them only where the meter is set to 1:1.
points:
  ImportEnergy: { address: 9851, type: float32, scale: 0.001, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergy: { address: 9863, type: float32, scale: 0.001, units: kWh, multiplied_by: ct*pt, counter: true }
  SerialNumber: { address: 10176, type: uint32, interval: 1h }
  VoltageL1: { address: 19000, type: float32, units: V, multiplied_by: pt }
  VoltageL2: { address: 19002, type: float32, units: V, multiplied_by: pt }
  VoltageL3: { address: 19004, type: float32, units: V, multiplied_by: pt }
  VoltageL1L2: { address: 19006, type: float32, units: V, multiplied_by: pt }
  VoltageL2L3: { address: 19008, type: float32, units: V, multiplied_by: pt }
  VoltageL3L1: { address: 19010, type: float32, units: V, multiplied_by: pt }
  CurrentL1: { address: 19012, type: float32, units: A, multiplied_by: ct }
  CurrentL2: { address: 19014, type: float32, units: A, multiplied_by: ct }
  CurrentL3: { address: 19016, type: float32, units: A, multiplied_by: ct }
  CurrentN: { address: 19018, type: float32, units: A, multiplied_by: ct }
  PowerL1: { address: 19020, type: float32, units: W, multiplied_by: ct*pt }
  PowerL2: { address: 19022, type: float32, units: W, multiplied_by: ct*pt }
  PowerL3: { address: 19024, type: float32, units: W, multiplied_by: ct*pt }
  Power: { address: 19026, type: float32, units: W, multiplied_by: ct*pt }
  ApparentPowerL1: { address: 19028, type: float32, units: VA, multiplied_by: ct*pt }
  ApparentPowerL2: { address: 19030, type: float32, units: VA, multiplied_by: ct*pt }
  ApparentPowerL3: { address: 19032, type: float32, units: VA, multiplied_by: ct*pt }
  ApparentPower: { address: 19034, type: float32, units: VA, multiplied_by: ct*pt }
  ReactivePowerL1: { address: 19036, type: float32, units: var, multiplied_by: ct*pt }
  ReactivePowerL2: { address: 19038, type: float32, units: var, multiplied_by: ct*pt }
  ReactivePowerL3: { address: 19040, type: float32, units: var, multiplied_by: ct*pt }
  ReactivePower: { address: 19042, type: float32, units: var, multiplied_by: ct*pt }
  CosPhiL1: { address: 19044, type: float32 }
  CosPhiL2: { address: 19046, type: float32 }
  CosPhiL3: { address: 19048, type: float32 }
  Frequency: { address: 19050, type: float32, units: Hz }
  ImportEnergyL1: { address: 19062, type: float32, scale: 0.001, units: kWh, multiplied_by: ct*pt, counter: true }
  ImportEnergyL2: { address: 19064, type: float32, scale: 0.001, units: kWh, multiplied_by: ct*pt, counter: true }
  ImportEnergyL3: { address: 19066, type: float32, scale: 0.001, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergyL1: { address: 19070, type: float32, scale: 0.001, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergyL2: { address: 19072, type: float32, scale: 0.001, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergyL3: { address: 19074, type: float32, scale: 0.001, units: kWh, multiplied_by: ct*pt, counter: true }
