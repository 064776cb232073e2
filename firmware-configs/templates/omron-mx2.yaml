description: Omron MX2 (3G3MX2) drive
map: Omron MX2 User's Manual, appendix B, sections B-3 and B-4
checked_against:
  - https://www.easymanua.ls/omron/mx2/manual, p=287, 303, 305, 306 and 309 (the maker's pages)
  - https://www.easymanua.ls/omron/sysdrive-mx2-series/manual, p=320 and 324 (another edition, for coils and states)
  - https://www.easymanua.ls/hitachi/wj200-series/manual?p=353 (the same coils in the Hitachi WJ200)
  - >-
    github.com/LinuxCNC/linuxcnc, src/hal/user_comps/wj200_vfd/wj200_vfd.comp (the three coils, Frequency, Current and
    HeatSinkTemperature, in the WJ200)
  - github.com/buildbotics/bbctrl-firmware, src/avr/src/vfd_spindle.c (the low word of Frequency)
  - https://star.ke.st/library/omron-mx2-type-v2-inverter (each register but FaultCode)
tried_on_hardware: false
notes: >-
  Each address is the manual's number less one. The pages on the line's settings and its timeout were not opened, so
  check the drive's own. The Hitachi WJ200 agrees in every point that could be compared. Power is the input power, and
  FaultCode is the cause of the last trip. Energy (0x1012, uint32) is left out, since the sources disagree on its scale.
settings: { max_read: 16 }
points:
  Running: { address: 0x0E, table: coil }
  Ready: { address: 0x10, table: coil }
  Fault: { address: 0x17, table: coil }
  State:
    address: 0x02
    states:
      0: initial
      2: stopped
      3: running
      4: coasting
      5: jogging
      6: DC braking
      7: restarting
      8: tripped
      9: undervoltage
  FaultCode: { address: 0x11 }
  Frequency: { address: 0x1000, type: uint32, scale: 0.01, units: Hz }
  Current: { address: 0x1002, scale: 0.01, units: A }
  Torque: { address: 0x100F, type: int16, units: "%" }
  Voltage: { address: 0x1010, scale: 0.1, units: V }
  Power: { address: 0x1011, scale: 100, units: W }
  RunHours: { address: 0x1014, type: uint32, units: h, counter: true }
  HeatSinkTemperature: { address: 0x1018, type: int16, scale: 0.1, units: degC }
  DcVoltage: { address: 0x1025, scale: 0.1, units: V }
