description: Vacon (Danfoss) 100 FLOW, HVAC and INDUSTRIAL drives
map: >-
  VACON 100 Modbus User Manual, DPD00156D (2016), with the monitoring values of the VACON 100 FLOW Application Manual,
  DPD01083D (2014)
checked_against:
  - github.com/mersonjho/vfd_manuals, public/manuals/VACON/ (both of the maker's documents)
  - >-
    github.com/mugiendii/Grundfos_RSI-Modbus, Core/Inc/vfd.h (the same IDs and scales, in a Grundfos drive, for all
    measured values but FrequencyReference and Energy)
  - >-
    github.com/wirenboard/wb-mqtt-serial, templates/config-vacon10.json (the status bits, FrequencyReference, and that
    an address is the ID less one, in the related Vacon 10)
tried_on_hardware: false
notes: >-
  The line is 9600 baud from the factory; check the parity and stop bits in P5.8.3.1. The communication timeout is 10 s,
  and the FLOW's factory response to it (P3.9.1.6) is to trip, so set the timeout to 0 on a drive that is only watched.
  Values are read by ID, because the process data at 2104 to 2111 can be reassigned; the IDs are those of the FLOW
  application. Current is ID 45, whose scale is the same in all sizes. Power in kW (ID 73) is left out, since its scale
  varies. HeatSinkTemperature is in Fahrenheit if the drive is set to show that. FaultCode is the last fault not yet
  reset. Energy is registers 40211 and 40212 of the manual's table of ranges, less one; no second source has it.
settings: { max_read: 30, max_gap: 0 }
points:
  Frequency: { address: 0, type: int16, scale: 0.01, units: Hz }
  Speed: { address: 1, type: int16, units: rpm }
  Torque: { address: 3, type: int16, scale: 0.1, units: "%" }
  PowerPercent: { address: 4, type: int16, scale: 0.1, units: "%" }
  Voltage: { address: 5, scale: 0.1, units: V }
  DcVoltage: { address: 6, units: V }
  HeatSinkTemperature: { address: 7, type: int16, scale: 0.1, units: degC }
  FrequencyReference: { address: 24, type: int16, scale: 0.01, units: Hz }
  FaultCode: { address: 36 }
  Current: { address: 44, scale: 0.1, units: A }
  StatusWord: { address: 2100 }
  Ready: { address: 2100, bit: 0 }
  Running: { address: 2100, bit: 1 }
  Fault: { address: 2100, bit: 3 }
  Warning: { address: 2100, bit: 4 }
  Energy: { address: 40210, type: float32, units: kWh, counter: true }
