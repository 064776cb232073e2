description: Any SunSpec inverter, meter or battery. The device's own chain of models says which points it has, and where
map: SunSpec information models 1, 101-103, 111-113, 124, 160, 201-204, 211-214, 701, 713, 714 and 802
checked_against:
  - github.com/sunspec/models, json/ (the published models)
  - github.com/sunspec/pysunspec2 (the reference library, as the device)
tried_on_hardware: false
notes: >-
  "plenum status DEVICE" shows the points that a device has, and "plenum templates sunspec --json" all that one can
  have. Signs are the maker's: which way a meter's or a battery's power counts differs between them.
ratios: >-
  They multiply the points that start with Meter, and not those of an inverter, Meter2 or Meter3. For a meter on its
  own, use sunspec-meter. A SunSpec meter normally applies the ratios that are set in it, so ct_ratio or pt_ratio on top
  of that would multiply twice. Give them only where the meter is set to 1:1.
identify:
  - { address: 40000, type: string, length: 2, is: [SunS] }
  - { address: 0, type: string, length: 2, is: [SunS] }
  - { address: 50000, type: string, length: 2, is: [SunS] }
points: {}
