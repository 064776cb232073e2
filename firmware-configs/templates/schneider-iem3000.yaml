description: Schneider Electric Acti9 iEM3000 three-phase meter (iEM3150, 3155, 3250, 3255, 3350, 3355)
map: >-
  Schneider Electric iEM3100 / iEM3200 / iEM3300 series user manual, DOCA0005. Its pages for these registers were not
  opened; the points follow the sources below.
checked_against:
  - github.com/volkszaehler/mbmd, meters/rs485/iem3000.go
  - github.com/nobrega8/mbmap-library, maps/schneider-electric/iem3000.mbmap.json
  - github.com/Gaudi111/iem3155_esphome, iem3155-8266_modbus_esphome.yaml (active power and frequency)
  - http://www.aggsoft.com/serial-data-logger/tutorials/modbus-data-logging/farnell-iem3100-iem3200.htm
  - >-
    http://homeappliance.manualsonline.com/manuals/mfg/schneider_electric/iem3200.html?p=52 and iem3100.html?p=61
    (DOCA0005EN-04, for data types, function 43 and which models lack which counters)
  - >-
    productinfo.schneider-electric.com, iEM3400 / iEM3500 user manual, Read Device Identification (the product code is
    the catalog number)
  - github.com/patthananb/PM2230, datasheet/Public_PM2xxx_PMC Register List_v1001.xls (the maker's no-value markers)
tried_on_hardware: false
notes: >-
  Each address is the manual's register number less one, and power factor is left out because the meter sends it in a
  four-quadrant code. The iEM3150, 3250 and 3350 do not measure ExportEnergy, ApparentPower or anything reactive. The
  opened pages of this manual do not say what those read as; the markers here are the ones that Schneider gives for its
  PM2000, PM5350 and PowerTag, so disregard those points if they show a number.
ratios: >-
  A model that is connected directly needs no ratio. One for transformers applies the ratio that is set in it, so
  ct_ratio or pt_ratio on top of that would multiply twice. Give them only where the meter is set to 1:1.
identify:
  - { vendor: "Schneider*", product: "A9MEM31*" }
  - { vendor: "Schneider*", product: "A9MEM32*" }
  - { vendor: "Schneider*", product: "A9MEM33*" }
points:
  CurrentL1: { address: 2999, type: float32, units: A, optional: true, multiplied_by: ct }
  CurrentL2: { address: 3001, type: float32, units: A, optional: true, multiplied_by: ct }
  CurrentL3: { address: 3003, type: float32, units: A, optional: true, multiplied_by: ct }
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
  ReactivePower: { address: 3067, type: float32, scale: 1000, units: var, optional: true, multiplied_by: ct*pt }
  ApparentPower: { address: 3075, type: float32, scale: 1000, units: VA, optional: true, multiplied_by: ct*pt }
  Frequency: { address: 3109, type: float32, units: Hz }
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
      optional: true,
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
      optional: true,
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
      optional: true,
      multiplied_by: ct*pt,
      counter: true,
    }
  ImportEnergyL1:
    {
      address: 3517,
      type: int64,
      scale: 0.001,
      units: kWh,
      invalid: [0x8000000000000000],
      optional: true,
      multiplied_by: ct*pt,
      counter: true,
    }
  ImportEnergyL2:
    {
      address: 3521,
      type: int64,
      scale: 0.001,
      units: kWh,
      invalid: [0x8000000000000000],
      optional: true,
      multiplied_by: ct*pt,
      counter: true,
    }
  ImportEnergyL3:
    {
      address: 3525,
      type: int64,
      scale: 0.001,
      units: kWh,
      invalid: [0x8000000000000000],
      optional: true,
      multiplied_by: ct*pt,
      counter: true,
    }
