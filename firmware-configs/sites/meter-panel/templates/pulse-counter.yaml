# A template of the site's own. Its addresses are only an example: take yours from the device's manual.
description: A counter of two water meters' pulses, at 10 litres a pulse
settings: { order: CDAB }
points:
  ColdWater: { address: 0, type: uint32, scale: 0.01, units: m3, counter: { rollover: 100000 } }
  HotWater: { address: 2, type: uint32, scale: 0.01, units: m3, counter: { rollover: 100000 } }
