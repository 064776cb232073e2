description: Siemens SINAMICS V20 drive
map: SINAMICS V20 Operating Instructions, A5E03728167 (07/2012), section 6.2
checked_against:
  - https://manualslib.com/manual/1665684/Siemens-Sinamics-V20-Series.html?page=112 (the maker's table, to 40030)
  - >-
    https://manualshive.com/en/manual/siemens/sinamics-v20-series/378245, pages 109, 111 and 115 (the maker's pages on
    the line, limits and the timeout)
  - A public Python driver, class SinamicV20, whose repository was not identified (each register, and its scale)
  - github.com/ghaworth/sinamics-v20-controller, src/v20_registers.rs (Frequency and Speed)
  - >-
    github.com/bdring/FluidNC, FluidNC/src/Spindles/VFD/SiemensV20Protocol.cpp before commit f2b308f2 (the status word's
    address and bits, for which the maker's page was not opened)
tried_on_hardware: false
notes: >-
  Set P2023 to 2 for Modbus and cycle the power. The 2012 edition has unit 1, 38400 baud, even parity and one stop bit,
  with the timeout (P2014) off. Each address is the manual's number less 40001. Torque is in newton metres, and the
  range of Energy ends at 32767 kWh.
points:
  Frequency: { address: 23, type: int16, scale: 0.01, units: Hz }
  Speed: { address: 24, type: int16, units: rpm }
  Current: { address: 25, scale: 0.01, units: A }
  Torque: { address: 26, type: int16, scale: 0.01, units: Nm }
  Power: { address: 27, type: int16, scale: 10, units: W }
  Energy: { address: 28, units: kWh, counter: true }
  DcVoltage: { address: 29, units: V }
  StatusWord: { address: 109 }
  Ready: { address: 109, bit: 0 }
  Running: { address: 109, bit: 2 }
  Fault: { address: 109, bit: 3 }
  Warning: { address: 109, bit: 7 }
