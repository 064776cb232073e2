description: Chint DTSU666 and DSSU666 three-phase meters
map: Chint DTSU666.001 and DSSU666.001 User Manual, ZTW0.464.0104 V1 (2023), table 11
checked_against:
  - >-
    github.com/tuanpm2205/3-phase-4-wire-load-monitor-with-DTSU666, Document/DTSU666 DSSU666 User Manual.pdf (the
    maker's document)
  - >-
    github.com/elfabriceu/DTSU666-Modbus, dtsu666_series.pdf (the maker's quick manual of 2016, for the transformer
    ratios)
  - github.com/volkszaehler/mbmd, meters/rs485/dtsu666.go (all but the line voltages and the ratios)
tried_on_hardware: false
notes: >-
  Factory settings are unit 1, 9600 baud, no parity and one stop bit; meters of 2016 start in DL/T 645 and must be
  switched to Modbus. The manual of 2016 has import and export energy at 0x401E and 0x4028; this follows the later
  manual and mbmd. A negative power factor means a capacitive load. On three wires, disregard the phase voltages, the
  phase power factors and the values of L2.
ratios: >-
  The meter sends the values of the secondary side, whatever is set in it. With transformers, give the device ct_ratio
  and pt_ratio. The points CtRatio and VtRatio show what is set in the meter.
points:
  CtRatio: { address: 0x0006, type: int16, interval: 1h }
  VtRatio: { address: 0x0007, type: int16, scale: 0.1, interval: 1h }
  ImportEnergy: { address: 0x101E, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ImportEnergyL1: { address: 0x1020, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ImportEnergyL2: { address: 0x1022, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ImportEnergyL3: { address: 0x1024, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergy: { address: 0x1028, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergyL1: { address: 0x102A, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergyL2: { address: 0x102C, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  ExportEnergyL3: { address: 0x102E, type: float32, units: kWh, multiplied_by: ct*pt, counter: true }
  VoltageL1L2: { address: 0x2000, type: float32, scale: 0.1, units: V, multiplied_by: pt }
  VoltageL2L3: { address: 0x2002, type: float32, scale: 0.1, units: V, multiplied_by: pt }
  VoltageL3L1: { address: 0x2004, type: float32, scale: 0.1, units: V, multiplied_by: pt }
  VoltageL1: { address: 0x2006, type: float32, scale: 0.1, units: V, multiplied_by: pt }
  VoltageL2: { address: 0x2008, type: float32, scale: 0.1, units: V, multiplied_by: pt }
  VoltageL3: { address: 0x200A, type: float32, scale: 0.1, units: V, multiplied_by: pt }
  CurrentL1: { address: 0x200C, type: float32, scale: 0.001, units: A, multiplied_by: ct }
  CurrentL2: { address: 0x200E, type: float32, scale: 0.001, units: A, multiplied_by: ct }
  CurrentL3: { address: 0x2010, type: float32, scale: 0.001, units: A, multiplied_by: ct }
  Power: { address: 0x2012, type: float32, scale: 0.1, units: W, multiplied_by: ct*pt }
  PowerL1: { address: 0x2014, type: float32, scale: 0.1, units: W, multiplied_by: ct*pt }
  PowerL2: { address: 0x2016, type: float32, scale: 0.1, units: W, multiplied_by: ct*pt }
  PowerL3: { address: 0x2018, type: float32, scale: 0.1, units: W, multiplied_by: ct*pt }
  ReactivePower: { address: 0x201A, type: float32, scale: 0.1, units: var, multiplied_by: ct*pt }
  ReactivePowerL1: { address: 0x201C, type: float32, scale: 0.1, units: var, multiplied_by: ct*pt }
  ReactivePowerL2: { address: 0x201E, type: float32, scale: 0.1, units: var, multiplied_by: ct*pt }
  ReactivePowerL3: { address: 0x2020, type: float32, scale: 0.1, units: var, multiplied_by: ct*pt }
  PowerFactor: { address: 0x202A, type: float32, scale: 0.001 }
  PowerFactorL1: { address: 0x202C, type: float32, scale: 0.001 }
  PowerFactorL2: { address: 0x202E, type: float32, scale: 0.001 }
  PowerFactorL3: { address: 0x2030, type: float32, scale: 0.001 }
  Frequency: { address: 0x2044, type: float32, scale: 0.01, units: Hz }
