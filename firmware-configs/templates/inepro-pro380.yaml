description: Inepro PRO380-Mod three-phase meter
map: Inepro PRO380 V2.18 Modbus register map (2017)
checked_against:
  - >-
    github.com/OpenEMS/openems, io.openems.edge.meter.inepro/doc/pro380modct-modbus.pdf in commit ae8f110dfa (the
    maker's document)
  - github.com/volkszaehler/mbmd, meters/rs485/inepro.go (every measurement)
  - >-
    github.com/nymea/nymea-plugins-modbus, inepro/pro380-registers.json (voltage, current, active power and energy,
    frequency)
  - >-
    github.com/majorcs/inepro380-homeassistant-integration, tests/fixtures/device_snapshot.json (registers captured from
    a meter)
tried_on_hardware: false
notes: >-
  The maker's hexadecimal addresses go on the wire unchanged. In the captured registers, a phase that exports has a
  negative current. The total at 0x6000 is left out, since a setting of the meter decides how it combines import and
  export.
ratios: >-
  A model that is connected directly needs no ratio. One for transformers applies the ratio that is set in it, so
  ct_ratio or pt_ratio on top of that would multiply twice. Give them only where the meter is set to 1:1.
settings: { max_gap: 12 }
points:
  SerialNumber: { address: 0x4000, type: bcd32, interval: 1h }
  VoltageL1: { address: 0x5002, type: float32, units: V, multiplied_by: pt }
  VoltageL2: { address: 0x5004, type: float32, units: V, multiplied_by: pt }
  VoltageL3: { address: 0x5006, type: float32, units: V, multiplied_by: pt }
  Frequency: { address: 0x5008, type: float32, units: Hz }
  CurrentL1: { address: 0x500C, type: float32, units: A, multiplied_by: ct }
  CurrentL2: { address: 0x500E, type: float32, units: A, multiplied_by: ct }
  CurrentL3: { address: 0x5010, type: float32, units: A, multiplied_by: ct }
  Power: { address: 0x5012, type: float32, scale: 1000, units: W, multiplied_by: ct*pt }
  PowerL1: { address: 0x5014, type: float32, scale: 1000, units: W, multiplied_by: ct*pt }
  PowerL2: { address: 0x5016, type: float32, scale: 1000, units: W, multiplied_by: ct*pt }
  PowerL3: { address: 0x5018, type: float32, scale: 1000, units: W, multiplied_by: ct*pt }
  ReactivePower: { address: 0x501A, type: float32, scale: 1000, units: var, multiplied_by: ct*pt }
  ReactivePowerL1: { address: 0x501C, type: float32, scale: 1000, units: var, multiplied_by: ct*pt }
  ReactivePowerL2: { address: 0x501E, type: float32, scale: 1000, units: var, multiplied_by: ct*pt }
  ReactivePowerL3: { address: 0x5020, type: float32, scale: 1000, units: var, multiplied_by: ct*pt }
  ApparentPower: { address: 0x5022, type: float32, scale: 1000, units: VA, multiplied_by: ct*pt }
  ApparentPowerL1: { address: 0x5024, type: float32, scale: 1000, units: VA, multiplied_by: ct*pt }
  ApparentPowerL2: { address: 0x5026, type: float32, scale: 1000, units: VA, multiplied_by: ct*pt }
  ApparentPowerL3: { address: 0x5028, type: float32, scale: 1000, units: VA, multiplied_by: ct*pt }
  PowerFactor: { address: 0x502A, type: float32 }
  PowerFactorL1: { address: 0x502C, type: float32 }
  PowerFactorL2: { address: 0x502E, type: float32 }
  PowerFactorL3: { address: 0x5030, type: float32 }
  ImportEnergy: { address: 0x600C, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ImportEnergyL1: { address: 0x6012, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ImportEnergyL2: { address: 0x6014, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ImportEnergyL3: { address: 0x6016, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergy: { address: 0x6018, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergyL1: { address: 0x601E, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergyL2: { address: 0x6020, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergyL3: { address: 0x6022, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ReactiveImportEnergy: { address: 0x6030, type: float32, units: kvarh, multiplied_by: ct*pt, counter: true }
  ReactiveExportEnergy: { address: 0x603C, type: float32, units: kvarh, multiplied_by: ct*pt, counter: true }
