description: Orno OR-WE-516 and OR-WE-517 three-phase meters
map: Orno OR-WE-517 MODBUS Registers List (2019)
checked_against:
  - github.com/RainerMinixhofer/PowerMeter, OR-WE-517_MODBUS_Registers_List.pdf (the maker's document)
  - >-
    github.com/volkszaehler/mbmd, meters/rs485/orno3p.go (every point, the word order, and that the OR-WE-516 has the
    same map)
tried_on_hardware: false
notes: >-
  Factory settings are unit 1, 9600 baud, even parity and one stop bit. The energy points are the sums of all tariffs.
ratios: >-
  The meter is connected directly, and needs no ratio. Give ct_ratio only if it has been wired behind a transformer even
  so.
points:
  VoltageL1: { address: 0x000E, type: float32, units: V, multiplied_by: pt }
  VoltageL2: { address: 0x0010, type: float32, units: V, multiplied_by: pt }
  VoltageL3: { address: 0x0012, type: float32, units: V, multiplied_by: pt }
  Frequency: { address: 0x0014, type: float32, units: Hz }
  CurrentL1: { address: 0x0016, type: float32, units: A, multiplied_by: ct }
  CurrentL2: { address: 0x0018, type: float32, units: A, multiplied_by: ct }
  CurrentL3: { address: 0x001A, type: float32, units: A, multiplied_by: ct }
  Power: { address: 0x001C, type: float32, scale: 1000, units: W, multiplied_by: ct*pt }
  PowerL1: { address: 0x001E, type: float32, scale: 1000, units: W, multiplied_by: ct*pt }
  PowerL2: { address: 0x0020, type: float32, scale: 1000, units: W, multiplied_by: ct*pt }
  PowerL3: { address: 0x0022, type: float32, scale: 1000, units: W, multiplied_by: ct*pt }
  ReactivePower: { address: 0x0024, type: float32, scale: 1000, units: var, multiplied_by: ct*pt }
  ReactivePowerL1: { address: 0x0026, type: float32, scale: 1000, units: var, multiplied_by: ct*pt }
  ReactivePowerL2: { address: 0x0028, type: float32, scale: 1000, units: var, multiplied_by: ct*pt }
  ReactivePowerL3: { address: 0x002A, type: float32, scale: 1000, units: var, multiplied_by: ct*pt }
  ApparentPower: { address: 0x002C, type: float32, scale: 1000, units: VA, multiplied_by: ct*pt }
  ApparentPowerL1: { address: 0x002E, type: float32, scale: 1000, units: VA, multiplied_by: ct*pt }
  ApparentPowerL2: { address: 0x0030, type: float32, scale: 1000, units: VA, multiplied_by: ct*pt }
  ApparentPowerL3: { address: 0x0032, type: float32, scale: 1000, units: VA, multiplied_by: ct*pt }
  PowerFactor: { address: 0x0034, type: float32 }
  PowerFactorL1: { address: 0x0036, type: float32 }
  PowerFactorL2: { address: 0x0038, type: float32 }
  PowerFactorL3: { address: 0x003A, type: float32 }
  ImportEnergy: { address: 0x0108, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ImportEnergyL1: { address: 0x010A, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ImportEnergyL2: { address: 0x010C, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ImportEnergyL3: { address: 0x010E, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergy: { address: 0x0110, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergyL1: { address: 0x0112, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergyL2: { address: 0x0114, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergyL3: { address: 0x0116, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ReactiveImportEnergy: { address: 0x0120, type: float32, units: kvarh, multiplied_by: ct*pt, counter: true }
  ReactiveExportEnergy: { address: 0x0128, type: float32, units: kvarh, multiplied_by: ct*pt, counter: true }
