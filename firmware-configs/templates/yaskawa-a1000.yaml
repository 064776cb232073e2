description: Yaskawa A1000 drive
map: YASKAWA AC Drive A1000 Technical Manual, SIEP C710616 41H, appendix C
checked_against:
  - github.com/mersonjho/vfd_manuals, public/manuals/YASKAWA/guide/ (the maker's appendix C, and its note TN-012)
  - >-
    https://www.easymanua.ls/yaskawa/a1000-series/manual/96066?p=494 (the maker's edition 27C, for the status bits,
    Speed, WarningCode and OperatingHours). No independent source was found
tried_on_hardware: false
notes: >-
  Factory settings are unit 31, 9600 baud and no parity, with one stop bit. The drive raises CE when it hears nothing
  for 2 s (H5-09), as an alarm or a stop by H5-04, so set H5-05 to 0 on a drive that is only watched. Yaskawa's
  hexadecimal register numbers go on the wire unchanged. The frequencies need o1-03 set to show 0.01 Hz, Voltage needs
  H5-10 at its factory 0, and Speed needs the motor's poles to be set. Current is left out, since its scale depends on
  the size: add address 0x26, with scale 0.01 up to models 2A0040 and 4A0023, 0.1 up to 2A0415 and 4A0675, and 1 above.
  Power (0x27) and torque (0x28) are left out, since the table gives them no scale. OperatingHours moves in tens.
settings: { max_read: 16, max_gap: 0, pause: 5ms }
identify:
  - { address: 0x34, type: string, length: 1, is: ["A0"] }
points:
  FrequencyReference: { address: 0x23, scale: 0.01, units: Hz }
  Frequency: { address: 0x24, scale: 0.01, units: Hz }
  Voltage: { address: 0x25, scale: 0.1, units: V }
  DcVoltage: { address: 0x31, units: V }
  Speed: { address: 0x3E, type: int16, units: rpm }
  StatusWord: { address: 0x4B }
  Running: { address: 0x4B, bit: 0 }
  Ready: { address: 0x4B, bit: 5 }
  Warning: { address: 0x4B, bit: 6 }
  Fault: { address: 0x4B, bit: 7 }
  WarningCode: { address: 0x7F }
  OperatingHours: { address: 0x98, scale: 10, units: h, counter: true }
