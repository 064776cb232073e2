description: Siemens SINAMICS G120 drives with Modbus RTU, such as the G120P and G120X
map: SINAMICS G120 Fieldbuses Function Manual, A5E34229197B AE (04/2018, firmware 4.7 SP10), section 5.4
checked_against:
  - The maker's page 134 (tables 5-13 and 5-14), in a public copy of that manual
  - https://manualshive.com/en/manual/siemens/sinamics-g120x/381564?page=252 (the maker's G120X table, to 40344)
  - https://www.easymanua.ls/siemens/sinamics-g120c-dp/manual?p=235 (the maker's status bits, for the G120C)
  - https://www.easymanua.ls/siemens/sinamics-g150/manual/582791?p=401 (the status word at 40110, in the related G150)
  - >-
    github.com/bdring/FluidNC, FluidNC/src/Spindles/VFD/SiemensV20Protocol.cpp before commit f2b308f2 (the numbering and
    the status word, in the related V20). No independent source for the G120 was found
tried_on_hardware: false
notes: >-
  Each address is the manual's number less 40001. The pages on the line's settings and its timeout were not opened, so
  check the drive's own. The maker's ranges end at 163.83 A, 325 Nm, 327.67 kW and 32767 kWh, which a large drive
  passes. Torque is in newton metres. The status bits hold while p2080 has its standard wiring.
settings: { max_gap: 0 }
points:
  StatusWord: { address: 109 }
  Ready: { address: 109, bit: 0 }
  Running: { address: 109, bit: 2 }
  Fault: { address: 109, bit: 3 }
  Warning: { address: 109, bit: 7 }
  SpeedReference: { address: 339, type: int16, units: rpm }
  Speed: { address: 340, type: int16, units: rpm }
  Frequency: { address: 341, type: int16, scale: 0.01, units: Hz }
  Voltage: { address: 342, units: V }
  DcVoltage: { address: 343, units: V }
  Current: { address: 344, scale: 0.01, units: A }
  Torque: { address: 345, type: int16, scale: 0.01, units: Nm }
  Power: { address: 346, type: int16, scale: 10, units: W }
  Energy: { address: 347, units: kWh, counter: true }
  FaultCode: { address: 399 }
  WarningCode: { address: 408 }
