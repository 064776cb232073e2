description: Schneider Electric PowerTag energy sensor (63 A, 250 A, 630 A) behind an Acti9 PowerTag Link
map: Schneider Electric Acti9 PowerTag Link User Manual, DOCA0157EN-01 (07/2019), chapter 12
checked_against:
  - >-
    github.com/OpenEMS/openems, io.openems.edge.meter.schneider.acti9.smartlink/doc/DOCA0157EN-01.pdf (the maker's
    document)
  - >-
    github.com/OpenEMS/openems, MeterSchneiderActi9SmartlinkImpl.java (current, phase voltage, active and reactive
    power, frequency, import and export energy)
  - github.com/Breina/PowerTagGateway, schneider_modbus.py (addresses of every point, and the product code)
tried_on_hardware: false
notes: >-
  Make one device for each sensor, with the gateway's host and the unit that the gateway gave the sensor. The 63 A
  sensors have only TotalEnergy, which is import plus export; the 250 A and 630 A sensors have ImportEnergy and
  ExportEnergy instead, and add ReactivePower, Frequency and Temperature. PowerTagGateway reads import and export energy
  here only on a Smartlink, and from registers above 5000 on a PowerTag Link or Panel Server. This edition lists none of
  those, and later editions were not opened, so compare the energy with the gateway's web page. Power factor is left out
  because the table does not say how its sign is coded.
ratios: >-
  The sensor measures the whole current, and needs no ratio. One given on top of that would multiply twice.
identify:
  - { address: 31024, is: [41, 42, 43, 44, 45, 46, 81, 82, 83, 84, 85, 86, 87, 88, 89, 92, 93, 94, 95] }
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
  PowerL1: { address: 3053, type: float32, units: W, optional: true, multiplied_by: ct*pt }
  PowerL2: { address: 3055, type: float32, units: W, optional: true, multiplied_by: ct*pt }
  PowerL3: { address: 3057, type: float32, units: W, optional: true, multiplied_by: ct*pt }
  Power: { address: 3059, type: float32, units: W, multiplied_by: ct*pt }
  ReactivePower: { address: 3067, type: float32, units: var, optional: true, multiplied_by: ct*pt }
  ApparentPower: { address: 3075, type: float32, units: VA, optional: true, multiplied_by: ct*pt }
  Frequency: { address: 3109, type: float32, units: Hz, optional: true }
  Temperature: { address: 3131, type: float32, units: degC, optional: true }
  TotalEnergy:
    {
      address: 3203,
      type: int64,
      scale: 0.001,
      units: kWh,
      invalid: [0x8000000000000000],
      optional: true,
      multiplied_by: ct*pt,
      counter: true,
    }
  ImportEnergy:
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
  ExportEnergy:
    {
      address: 3211,
      type: int64,
      scale: 0.001,
      units: kWh,
      invalid: [0x8000000000000000],
      optional: true,
      multiplied_by: ct*pt,
      counter: true,
    }
