description: Schneider Electric Altivar Process ATV600 pump and fan drives, such as the ATV630
map: ATV600 Communication Parameters, EAV64332 V3.7
checked_against:
  - github.com/anton1n/practicaFulminis, docs/ATV600_Communication_parameters_EAV64332_V3.7.xlsx (the maker's list)
  - github.com/anton1n/practicaFulminis, ATV630Controller.py (StatusWord and Frequency)
  - >-
    A public Python driver, class ATV600, whose repository was not identified (Frequency, both AC voltages,
    DriveThermalLoad, PowerPercent, the address of FaultCode, word order, and that a read may cross unlisted registers)
tried_on_hardware: false
notes: >-
  For RS-485, set a unit in ADD, which is 0 (off) from the factory; the line is 19200 baud, even parity and one stop
  bit. After a Modbus timeout (TTO, 10 s) the drive does what SLL says, which from the factory is to coast to a stop, so
  check both before polling a drive in service. Current (3204) and input power (3294) are left out, since the list gives
  them no fixed scale: compare them with the display and add them to the device's points. The input energy is the sum of
  EnergyKilo, EnergyMega and EnergyGiga, each of which counts to 999 of its unit. RunHours needs the factory word order
  (TWO is HIGH). The status bits are those of the CiA 402 profile, and FaultCode is the last fault.
points:
  StatusWord: { address: 3201 }
  Ready: { address: 3201, bit: 1 }
  Running: { address: 3201, bit: 2 }
  Fault: { address: 3201, bit: 3 }
  Warning: { address: 3201, bit: 7 }
  Frequency: { address: 3202, type: int16, scale: 0.1, units: Hz }
  FrequencyReference: { address: 3203, type: int16, scale: 0.1, units: Hz }
  Torque: { address: 3205, type: int16, scale: 0.1, units: "%" }
  MainsVoltage: { address: 3207, scale: 0.1, units: V }
  Voltage: { address: 3208, units: V }
  DriveThermalLoad: { address: 3209, units: "%" }
  PowerPercent: { address: 3211, type: int16, units: "%" }
  DcVoltage: { address: 3243, scale: 0.1, units: V }
  RunHours: { address: 3274, type: uint32, scale: 0.1, units: h, counter: true }
  FaultCode: { address: 7121 }
  Speed: { address: 8604, type: int16, units: rpm }
  MotorThermalLoad: { address: 9630, units: "%" }
  EnergyKilo: { address: 10627, units: kWh }
  EnergyMega: { address: 10628, scale: 1000, units: kWh }
  EnergyGiga: { address: 10629, scale: 1000000, units: kWh }
