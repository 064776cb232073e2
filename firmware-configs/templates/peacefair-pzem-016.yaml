description: Peacefair PZEM-014 and PZEM-016 single-phase meters
map: Peacefair PZEM-014/016 AC communication module manual (undated), section 2.3
checked_against:
  - github.com/CreasolTech/domoticz-pzem-016, PZEM-016.pdf (the maker's document)
  - github.com/esphome/esphome, esphome/components/pzemac/pzemac.cpp (all but the alarm)
tried_on_hardware: false
notes: >-
  The line is 9600 baud, no parity and one stop bit. No value has a sign and there is one energy counter, so the meter
  cannot tell export from import. That counter's range ends at 9999.99 kWh.
ratios: >-
  The PZEM-016 allows for the transformer that comes with it, so giving its ratio would multiply twice. Give ct_ratio
  only for a further transformer.
settings: { order: CDAB }
points:
  Voltage: { address: 0, table: input, scale: 0.1, units: V, multiplied_by: pt }
  Current: { address: 1, table: input, type: uint32, scale: 0.001, units: A, multiplied_by: ct }
  Power: { address: 3, table: input, type: uint32, scale: 0.1, units: W, multiplied_by: ct*pt }
  ImportEnergy:
    { address: 5, table: input, type: uint32, scale: 0.001, units: kWh, multiplied_by: ct*pt, counter: true }
  Frequency: { address: 7, table: input, scale: 0.1, units: Hz }
  PowerFactor: { address: 8, table: input, scale: 0.01 }
  PowerAlarm: { address: 9, table: input, bit: 0 }
