description: Fuji Electric FRENIC-Eco, FRENIC-Multi and FRENIC-MEGA drives
map: User's Manual for RS-485 Communications Card, MEH448d (2009), chapters 3 and 5
checked_against:
  - >-
    github.com/mersonjho/vfd_manuals, public/manuals/FRENIC/ (the maker's manual, filed as FRENIC-MEGA-User-Manual.pdf,
    and the FRENIC-Eco's parameter list for its factory settings)
  - >-
    https://manualarchiveguide.com/manuals/GE-AF-300-P11-User-Manual-5096431?page=138 (GE's table of the same M codes,
    for the addresses and formats of M05 to M21)
tried_on_hardware: false
notes: >-
  Set y10 to 0 for Modbus RTU. The Eco's factory settings are unit 1, 19200 baud, no parity and two stop bits, with the
  detection of a silent master (y08) off. An address is the group (M is 0x08, W is 0x0F) and then the code's number.
  Power (input) and Energy have four digits and a power of ten in one register, so a large Energy moves in large steps.
  Current in amperes is left out, since its scale depends on the size: add address 0x0F05, with scale 0.01 up to 22 kW
  and 0.1 from 30 kW. CurrentPercent is of the drive's rating. FaultCode is the last fault.
settings: { max_read: 50 }
points:
  FrequencyReference: { address: 0x0805, scale: 0.01, units: Hz }
  Torque: { address: 0x0807, type: int16, scale: 0.01, units: "%" }
  Frequency: { address: 0x0809, scale: 0.01, units: Hz }
  CurrentPercent: { address: 0x080B, scale: 0.01, units: "%" }
  Voltage: { address: 0x080C, scale: 0.1, units: V }
  StatusWord: { address: 0x080E }
  RunningForward: { address: 0x080E, bit: 0 }
  RunningReverse: { address: 0x080E, bit: 1 }
  Fault: { address: 0x080E, bit: 11 }
  FaultCode: { address: 0x0810 }
  OperatingHours: { address: 0x0814, units: h, counter: true }
  DcVoltage: { address: 0x0815, units: V }
  HeatSinkTemperature: { address: 0x083E, units: degC }
  Ready: { address: 0x0846, bit: 2 }
  Power: { address: 0x0F15, bits: 0-13, scale: 10, scale_exponent: PowerScale, units: W }
  PowerScale: { address: 0x0F15, bits: 14-15 }
  Energy: { address: 0x0F51, bits: 0-13, scale: 0.1, scale_exponent: EnergyScale, units: kWh, counter: true }
  EnergyScale: { address: 0x0F51, bits: 14-15 }
