description: SunSpec inverter, single-phase (model 101) or three-phase (model 103), with scale-factor registers
map: SunSpec information models 1, 101 and 103, and the SunSpec Device Information Model Specification V1.0
checked_against:
  - github.com/sunspec/models, json/model_1.json, json/model_101.json and json/model_103.json (the published models)
  - >-
    github.com/nymea/nymea-plugins-modbus,
    libnymea-sunspec/tools/SunSpec-Device-Information-Model-Specificiation-V1-0-02-01-2021.pdf (the specification, for
    the base address and the markers)
  - github.com/nmakel/solaredge_modbus, src/solaredge_modbus/__init__.py (for the position of the inverter model)
tried_on_hardware: false
notes: >-
  Assumes "SunS" at wire address 40000 and a common model of length 65, so that the inverter model's header is at 40069;
  ModelId must read 101 or 103, or the points after it are wrong. The assumption fails where the common model has its
  pad register (length 66) or other models come first, as on SMA inverters.
points:
  Manufacturer: { address: 40004, type: string, length: 16 }
  Model: { address: 40020, type: string, length: 16 }
  SerialNumber: { address: 40052, type: string, length: 16 }
  ModelId: { address: 40069 }
  Current: { address: 40071, scale_exponent: CurrentScale, units: A, invalid: [0xFFFF] }
  CurrentL1: { address: 40072, scale_exponent: CurrentScale, units: A, invalid: [0xFFFF] }
  CurrentL2: { address: 40073, scale_exponent: CurrentScale, units: A, invalid: [0xFFFF] }
  CurrentL3: { address: 40074, scale_exponent: CurrentScale, units: A, invalid: [0xFFFF] }
  CurrentScale: { address: 40075, type: int16, invalid: [0x8000] }
  VoltageL1L2: { address: 40076, scale_exponent: VoltageScale, units: V, invalid: [0xFFFF] }
  VoltageL2L3: { address: 40077, scale_exponent: VoltageScale, units: V, invalid: [0xFFFF] }
  VoltageL3L1: { address: 40078, scale_exponent: VoltageScale, units: V, invalid: [0xFFFF] }
  VoltageL1: { address: 40079, scale_exponent: VoltageScale, units: V, invalid: [0xFFFF] }
  VoltageL2: { address: 40080, scale_exponent: VoltageScale, units: V, invalid: [0xFFFF] }
  VoltageL3: { address: 40081, scale_exponent: VoltageScale, units: V, invalid: [0xFFFF] }
  VoltageScale: { address: 40082, type: int16, invalid: [0x8000] }
  Power: { address: 40083, type: int16, scale_exponent: PowerScale, units: W, invalid: [0x8000] }
  PowerScale: { address: 40084, type: int16, invalid: [0x8000] }
  Frequency: { address: 40085, scale_exponent: FrequencyScale, units: Hz, invalid: [0xFFFF] }
  FrequencyScale: { address: 40086, type: int16, invalid: [0x8000] }
  ApparentPower: { address: 40087, type: int16, scale_exponent: ApparentPowerScale, units: VA, invalid: [0x8000] }
  ApparentPowerScale: { address: 40088, type: int16, invalid: [0x8000] }
  ReactivePower: { address: 40089, type: int16, scale_exponent: ReactivePowerScale, units: var, invalid: [0x8000] }
  ReactivePowerScale: { address: 40090, type: int16, invalid: [0x8000] }
  PowerFactor: { address: 40091, type: int16, scale: 0.01, scale_exponent: PowerFactorScale, invalid: [0x8000] }
  PowerFactorScale: { address: 40092, type: int16, invalid: [0x8000] }
  ExportEnergy:
    { address: 40093, type: uint32, scale: 0.001, scale_exponent: EnergyScale, units: kWh, invalid: [0], counter: true }
  EnergyScale: { address: 40095, type: int16, invalid: [0x8000] }
  DcCurrent: { address: 40096, scale_exponent: DcCurrentScale, units: A, invalid: [0xFFFF] }
  DcCurrentScale: { address: 40097, type: int16, invalid: [0x8000] }
  DcVoltage: { address: 40098, scale_exponent: DcVoltageScale, units: V, invalid: [0xFFFF] }
  DcVoltageScale: { address: 40099, type: int16, invalid: [0x8000] }
  DcPower: { address: 40100, type: int16, scale_exponent: DcPowerScale, units: W, invalid: [0x8000] }
  DcPowerScale: { address: 40101, type: int16, invalid: [0x8000] }
  CabinetTemperature: { address: 40102, type: int16, scale_exponent: TemperatureScale, units: degC, invalid: [0x8000] }
  HeatSinkTemperature: { address: 40103, type: int16, scale_exponent: TemperatureScale, units: degC, invalid: [0x8000] }
  TemperatureScale: { address: 40106, type: int16, invalid: [0x8000] }
  State:
    address: 40107
    invalid: [0xFFFF]
    states: { 1: "off", 2: sleeping, 3: starting, 4: tracking, 5: throttled, 6: stopping, 7: fault, 8: standby }
