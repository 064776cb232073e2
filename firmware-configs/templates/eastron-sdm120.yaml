description: Eastron SDM120 single-phase meter
map: Eastron SDM120Modbus Smart Meter Modbus Protocol Implementation V2.4
checked_against:
  - github.com/nmakel/sdm_modbus, documents/sdm120_modbus_protocol_v2.4.pdf (the maker's document)
  - github.com/nmakel/sdm_modbus, documents/sdm120_modbus_protocol.pdf (another edition of it, for read limit and pause)
  - github.com/volkszaehler/mbmd, meters/rs485/sdm120.go
tried_on_hardware: false
notes: >-
  Factory settings are unit 1, no parity and one stop bit. The maker's documents give the factory speed as 2400 baud in
  one edition and 9600 in another, so try both. The edition without a version number asks for 60 ms of silence before
  each request.
ratios: >-
  A model that is connected directly needs no ratio. One for transformers applies the ratio that is set in it, so
  ct_ratio or pt_ratio on top of that would multiply twice. Give them only where the meter is set to 1:1.
settings: { max_read: 80, pause: 60ms }
identify:
  - { address: 0xFC02, is: [0x20] }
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
