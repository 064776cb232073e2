description: Any SunSpec meter that stands alone, with no inverter in its chain of models
map: SunSpec information models 1, 201-204 and 211-214
checked_against:
  - github.com/sunspec/models, json/ (the published models)
tried_on_hardware: false
notes: >-
  It reads what the sunspec template reads of such a meter, under the same names, and marks those for the ratios. In a
  chain with an inverter the same names are the inverter's, so use sunspec there.
ratios: >-
  A SunSpec meter normally applies the ratios that are set in it, so ct_ratio or pt_ratio on top of that would multiply
  twice. Give them only where the meter is set to 1:1.
points: {}
