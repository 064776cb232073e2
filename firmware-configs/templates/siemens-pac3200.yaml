description: Siemens SENTRON PAC3200 three-phase meter
map: >-
  Siemens SENTRON PAC3200 manual, A5E01168664B-04 (02/2008), table 3-6. Only the page with offsets 1 to 45 was opened;
  later offsets follow the other sources below.
checked_against:
  - https://www.easymanua.ls/siemens/sentron-pac3200/manual?p=40 (that page of the maker's manual)
  - https://www.easymanua.ls/siemens/sentron-pac4200/manual?p=208 (the maker's energy table for the related PAC4200)
  - github.com/kipe/siemens-pac, siemens/pac.py
  - github.com/nobrega8/mbmap-library, maps/siemens/pac3200.mbmap.json
  - http://www.aggsoft.com/serial-data-logger/tutorials/modbus-data-logging/siemens-sentron-pac-3200.htm
tried_on_hardware: false
notes: >-
  The manual's offsets go on the wire unchanged. The energy points without a suffix count tariff 1 only, so add the
  Tariff2 points where the meter switches tariffs.
ratios: >-
  The meter applies the transformer ratios that are set in it, so ct_ratio or pt_ratio on top of that would multiply
  twice. Give them only where the meter is set to 1:1.
points:
  VoltageL1: { address: 1, type: float32, units: V, multiplied_by: pt }
  VoltageL2: { address: 3, type: float32, units: V, multiplied_by: pt }
  VoltageL3: { address: 5, type: float32, units: V, multiplied_by: pt }
  VoltageL1L2: { address: 7, type: float32, units: V, multiplied_by: pt }
  VoltageL2L3: { address: 9, type: float32, units: V, multiplied_by: pt }
  VoltageL3L1: { address: 11, type: float32, units: V, multiplied_by: pt }
  CurrentL1: { address: 13, type: float32, units: A, multiplied_by: ct }
  CurrentL2: { address: 15, type: float32, units: A, multiplied_by: ct }
  CurrentL3: { address: 17, type: float32, units: A, multiplied_by: ct }
  ApparentPowerL1: { address: 19, type: float32, units: VA, multiplied_by: ct*pt }
  ApparentPowerL2: { address: 21, type: float32, units: VA, multiplied_by: ct*pt }
  ApparentPowerL3: { address: 23, type: float32, units: VA, multiplied_by: ct*pt }
  PowerL1: { address: 25, type: float32, units: W, multiplied_by: ct*pt }
  PowerL2: { address: 27, type: float32, units: W, multiplied_by: ct*pt }
  PowerL3: { address: 29, type: float32, units: W, multiplied_by: ct*pt }
  ReactivePowerL1: { address: 31, type: float32, units: var, multiplied_by: ct*pt }
  ReactivePowerL2: { address: 33, type: float32, units: var, multiplied_by: ct*pt }
  ReactivePowerL3: { address: 35, type: float32, units: var, multiplied_by: ct*pt }
  PowerFactorL1: { address: 37, type: float32 }
  PowerFactorL2: { address: 39, type: float32 }
  PowerFactorL3: { address: 41, type: float32 }
  Frequency: { address: 55, type: float32, units: Hz }
  ApparentPower: { address: 63, type: float32, units: VA, multiplied_by: ct*pt }
  Power: { address: 65, type: float32, units: W, multiplied_by: ct*pt }
  ReactivePower: { address: 67, type: float32, units: var, multiplied_by: ct*pt }
  PowerFactor: { address: 69, type: float32 }
  ImportEnergy: { address: 801, type: float64, scale: 0.001, units: kWh, multiplied_by: ct*pt, counter: true }
  ImportEnergyTariff2: { address: 805, type: float64, scale: 0.001, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergy: { address: 809, type: float64, scale: 0.001, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergyTariff2: { address: 813, type: float64, scale: 0.001, units: kWh, multiplied_by: ct*pt, counter: true }
  ReactiveImportEnergy: { address: 817, type: float64, scale: 0.001, units: kvarh, multiplied_by: ct*pt, counter: true }
  ReactiveImportEnergyTariff2:
    { address: 821, type: float64, scale: 0.001, units: kvarh, multiplied_by: ct*pt, counter: true }
  ReactiveExportEnergy: { address: 825, type: float64, scale: 0.001, units: kvarh, multiplied_by: ct*pt, counter: true }
  ReactiveExportEnergyTariff2:
    { address: 829, type: float64, scale: 0.001, units: kvarh, multiplied_by: ct*pt, counter: true }
