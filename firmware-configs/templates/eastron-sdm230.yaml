description: Eastron SDM230 single-phase meter
map: Eastron SDM230 Smart Meter Modbus Protocol Implementation
checked_against:
  - github.com/nmakel/sdm_modbus, documents/sdm230_modbus_protocol.pdf (the maker's document)
  - github.com/volkszaehler/mbmd, meters/rs485/sdm230.go
tried_on_hardware: false
notes: >-
  The maker's document gives the factory settings as unit 1, 9600 baud, no parity and one stop bit. It asks for 60 ms of
  silence before each request.
ratios: >-
  The meter is connected directly, and needs no ratio. Give ct_ratio only if it has been wired behind a transformer even
  so.
settings: { max_read: 80, pause: 60ms }
points:
  Voltage: { address: 0, table: input, type: float32, units: V, multiplied_by: pt }
  Current: { address: 6, table: input, type: float32, units: A, multiplied_by: ct }
  Power: { address: 12, table: input, type: float32, units: W, multiplied_by: ct*pt }
  ApparentPower: { address: 18, table: input, type: float32, units: VA, multiplied_by: ct*pt }
  ReactivePower: { address: 24, table: input, type: float32, units: var, multiplied_by: ct*pt }
  PowerFactor: { address: 30, table: input, type: float32 }
  Frequency: { address: 70, table: input, type: float32, units: Hz }
  ImportEnergy: { address: 72, table: input, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergy: { address: 74, table: input, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ReactiveImportEnergy: { address: 76, table: input, type: float32, units: kvarh, multiplied_by: ct*pt, counter: true }
  ReactiveExportEnergy: { address: 78, table: input, type: float32, units: kvarh, multiplied_by: ct*pt, counter: true }
  PowerDemand: { address: 84, table: input, type: float32, units: W, multiplied_by: ct*pt }
  PeakPowerDemand: { address: 86, table: input, type: float32, units: W, multiplied_by: ct*pt }
