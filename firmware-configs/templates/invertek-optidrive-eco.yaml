description: Invertek Optidrive Eco HVAC and pump drive
map: Optidrive Eco User Guide, version 3.07, section 10.2
checked_against:
  - https://manualshive.com/en/manual/invertek-drives/3-440300-3f12-tn/2085078?page=59 (the maker's table)
  - >-
    github.com/albe873/esphome-modbus-optidriveEco (the line, the status bits, Frequency, Current, Torque, Power,
    HeatSinkTemperature, EnergyKilo and RunHours)
  - >-
    github.com/sledzik1984/esphome_modbus_optidrive_e2, the maker's note AN-ODE-01 for the related E2 (the sign of
    Frequency, and the scale of FrequencyReference)
tried_on_hardware: false
notes: >-
  Each address is the guide's register number less one. The ESPHome configuration uses unit 1, 115200 baud and no
  parity; the guide's pages on the line's settings and its timeout were not opened, so check the drive's own. The energy
  is the sum of EnergyKilo and EnergyMega, the counters that cannot be reset. The guide's table gives EnergyKilo no
  scale, and its 0.1 is the ESPHome configuration's.
settings: { max_gap: 0 }
points:
  StatusWord: { address: 5, type: uint8, byte: low }
  Running: { address: 5, bit: 0 }
  Fault: { address: 5, bit: 1 }
  Hand: { address: 5, bit: 2 }
  Ready: { address: 5, bit: 6 }
  FaultCode: { address: 5, type: uint8, byte: high }
  Frequency: { address: 6, type: int16, scale: 0.1, units: Hz }
  Current: { address: 7, scale: 0.1, units: A }
  Torque: { address: 8, type: int16, scale: 0.1, units: "%" }
  Power: { address: 9, scale: 10, units: W }
  FrequencyReference: { address: 21, type: int16, scale: 0.1, units: Hz }
  DcVoltage: { address: 22, units: V }
  HeatSinkTemperature: { address: 23, type: int16, units: degC }
  EnergyKilo: { address: 31, scale: 0.1, units: kWh }
  EnergyMega: { address: 32, scale: 1000, units: kWh }
  RunHours: { address: 33, units: h, counter: true }
