description: Eastron SDM630 three-phase meter
map: Eastron SDM630Modbus Smart Meter Modbus Protocol Implementation V1.8
checked_against:
  - github.com/nmakel/sdm_modbus, documents/sdm630_modbus_protocol_v1.8.pdf (the maker's document)
  - github.com/volkszaehler/mbmd, meters/rs485/sdm.go
tried_on_hardware: false
notes: >-
  Factory settings are unit 1, 9600 baud, no parity and one stop bit. A quantity that the wiring lacks reads 0 (on three
  wires, phase voltage and phase power), and the sign of a power factor is the direction of the current. The maker's
  document asks for 60 ms of silence before each request.
ratios: >-
  A model that is connected directly needs no ratio. One for transformers applies the ratio that is set in it, so
  ct_ratio or pt_ratio on top of that would multiply twice. Give them only where the meter is set to 1:1.
settings: { max_read: 80, pause: 60ms }
points:
  VoltageL1: { address: 0, table: input, type: float32, units: V, multiplied_by: pt }
  VoltageL2: { address: 2, table: input, type: float32, units: V, multiplied_by: pt }
  VoltageL3: { address: 4, table: input, type: float32, units: V, multiplied_by: pt }
  CurrentL1: { address: 6, table: input, type: float32, units: A, multiplied_by: ct }
  CurrentL2: { address: 8, table: input, type: float32, units: A, multiplied_by: ct }
  CurrentL3: { address: 10, table: input, type: float32, units: A, multiplied_by: ct }
  PowerL1: { address: 12, table: input, type: float32, units: W, multiplied_by: ct*pt }
  PowerL2: { address: 14, table: input, type: float32, units: W, multiplied_by: ct*pt }
  PowerL3: { address: 16, table: input, type: float32, units: W, multiplied_by: ct*pt }
  ApparentPowerL1: { address: 18, table: input, type: float32, units: VA, multiplied_by: ct*pt }
  ApparentPowerL2: { address: 20, table: input, type: float32, units: VA, multiplied_by: ct*pt }
  ApparentPowerL3: { address: 22, table: input, type: float32, units: VA, multiplied_by: ct*pt }
  ReactivePowerL1: { address: 24, table: input, type: float32, units: var, multiplied_by: ct*pt }
  ReactivePowerL2: { address: 26, table: input, type: float32, units: var, multiplied_by: ct*pt }
  ReactivePowerL3: { address: 28, table: input, type: float32, units: var, multiplied_by: ct*pt }
  PowerFactorL1: { address: 30, table: input, type: float32 }
  PowerFactorL2: { address: 32, table: input, type: float32 }
  PowerFactorL3: { address: 34, table: input, type: float32 }
  Power: { address: 52, table: input, type: float32, units: W, multiplied_by: ct*pt }
  ApparentPower: { address: 56, table: input, type: float32, units: VA, multiplied_by: ct*pt }
  ReactivePower: { address: 60, table: input, type: float32, units: var, multiplied_by: ct*pt }
  PowerFactor: { address: 62, table: input, type: float32 }
  Frequency: { address: 70, table: input, type: float32, units: Hz }
  ImportEnergy: { address: 72, table: input, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergy: { address: 74, table: input, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ReactiveImportEnergy: { address: 76, table: input, type: float32, units: kvarh, multiplied_by: ct*pt, counter: true }
  ReactiveExportEnergy: { address: 78, table: input, type: float32, units: kvarh, multiplied_by: ct*pt, counter: true }
  PowerDemand: { address: 84, table: input, type: float32, units: W, multiplied_by: ct*pt }
  VoltageL1L2: { address: 200, table: input, type: float32, units: V, multiplied_by: pt }
  VoltageL2L3: { address: 202, table: input, type: float32, units: V, multiplied_by: pt }
  VoltageL3L1: { address: 204, table: input, type: float32, units: V, multiplied_by: pt }
  CurrentN: { address: 224, table: input, type: float32, units: A, multiplied_by: ct }
  ImportEnergyL1: { address: 346, table: input, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ImportEnergyL2: { address: 348, table: input, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ImportEnergyL3: { address: 350, table: input, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergyL1: { address: 352, table: input, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergyL2: { address: 354, table: input, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergyL3: { address: 356, table: input, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
