description: Schneider Electric EasyLogic PM2120, PM2130, PM2220, PM2230 and EM6400NG three-phase meters
map: Schneider Electric Public PM2xxx PMC Register List, v1001
checked_against:
  - github.com/patthananb/PM2230, datasheet/Public_PM2xxx_PMC Register List_v1001.xls (the maker's document)
  - >-
    github.com/greenioiot/SchneiderPM2200, SchneiderPM2200/REG_CONFIG.h (wire addresses of current, voltage, total
    power, frequency)
  - github.com/aonperm/rpi4b--schneider--metsepm2230--influxdb (current, voltage, every power, frequency)
  - >-
    github.com/volkszaehler/mbmd, meters/rs485/iem3000.go (word order of the same energy registers on the related
    iEM3000)
tried_on_hardware: false
notes: >-
  Each address is the list's register number less one. A quantity that the wiring lacks has no value. PowerDemand is
  that of the last whole interval. PowerFactor is the total with the IEC sign; those of the phases are left out because
  the meter sends them in a four-quadrant code. PowerFactor and the demands rest on the maker's list alone.
ratios: >-
  The meter applies the transformer ratios that are set in it, so ct_ratio or pt_ratio on top of that would multiply
  twice. Give them only where the meter is set to 1:1.
identify:
  - { address: 89, is: [15501, 15502, 15511, 15521, 15522] }
points:
  CurrentL1: { address: 2999, type: float32, units: A, optional: true, multiplied_by: ct }
  CurrentL2: { address: 3001, type: float32, units: A, optional: true, multiplied_by: ct }
  CurrentL3: { address: 3003, type: float32, units: A, optional: true, multiplied_by: ct }
  CurrentN: { address: 3005, type: float32, units: A, optional: true, multiplied_by: ct }
  VoltageL1L2: { address: 3019, type: float32, units: V, optional: true, multiplied_by: pt }
  VoltageL2L3: { address: 3021, type: float32, units: V, optional: true, multiplied_by: pt }
  VoltageL3L1: { address: 3023, type: float32, units: V, optional: true, multiplied_by: pt }
  VoltageL1: { address: 3027, type: float32, units: V, optional: true, multiplied_by: pt }
  VoltageL2: { address: 3029, type: float32, units: V, optional: true, multiplied_by: pt }
  VoltageL3: { address: 3031, type: float32, units: V, optional: true, multiplied_by: pt }
  PowerL1: { address: 3053, type: float32, scale: 1000, units: W, optional: true, multiplied_by: ct*pt }
  PowerL2: { address: 3055, type: float32, scale: 1000, units: W, optional: true, multiplied_by: ct*pt }
  PowerL3: { address: 3057, type: float32, scale: 1000, units: W, optional: true, multiplied_by: ct*pt }
  Power: { address: 3059, type: float32, scale: 1000, units: W, multiplied_by: ct*pt }
  ReactivePowerL1: { address: 3061, type: float32, scale: 1000, units: var, optional: true, multiplied_by: ct*pt }
  ReactivePowerL2: { address: 3063, type: float32, scale: 1000, units: var, optional: true, multiplied_by: ct*pt }
  ReactivePowerL3: { address: 3065, type: float32, scale: 1000, units: var, optional: true, multiplied_by: ct*pt }
  ReactivePower: { address: 3067, type: float32, scale: 1000, units: var, multiplied_by: ct*pt }
  ApparentPowerL1: { address: 3069, type: float32, scale: 1000, units: VA, optional: true, multiplied_by: ct*pt }
  ApparentPowerL2: { address: 3071, type: float32, scale: 1000, units: VA, optional: true, multiplied_by: ct*pt }
  ApparentPowerL3: { address: 3073, type: float32, scale: 1000, units: VA, optional: true, multiplied_by: ct*pt }
  ApparentPower: { address: 3075, type: float32, scale: 1000, units: VA, multiplied_by: ct*pt }
  Frequency: { address: 3109, type: float32, units: Hz }
  PowerFactor: { address: 3191, type: float32, optional: true }
  ImportEnergy:
    {
      address: 3203,
      type: int64,
      scale: 0.001,
      units: kWh,
      invalid: [0x8000000000000000],
      multiplied_by: ct*pt,
      counter: true,
    }
  ExportEnergy:
    {
      address: 3207,
      type: int64,
      scale: 0.001,
      units: kWh,
      invalid: [0x8000000000000000],
      multiplied_by: ct*pt,
      counter: true,
    }
  ReactiveImportEnergy:
    {
      address: 3219,
      type: int64,
      scale: 0.001,
      units: kvarh,
      invalid: [0x8000000000000000],
      multiplied_by: ct*pt,
      counter: true,
    }
  ReactiveExportEnergy:
    {
      address: 3223,
      type: int64,
      scale: 0.001,
      units: kvarh,
      invalid: [0x8000000000000000],
      multiplied_by: ct*pt,
      counter: true,
    }
  PowerDemand: { address: 3763, type: float32, scale: 1000, units: W, multiplied_by: ct*pt }
  PeakPowerDemand: { address: 3769, type: float32, scale: 1000, units: W, multiplied_by: ct*pt }
