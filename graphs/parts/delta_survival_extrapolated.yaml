extends: delta_survival.yaml
title: Delta survival, over the conditions of 1968 to 2002
doc: >
  The guide applies Newman's regression to a record that goes well beyond the releases it was fitted to.
  This is the same part, with its ranges widened to hold that record.

parameters:
  flow: {range: [6085 cfs, 78290 cfs]}
  exports: {range: [925 cfs, 10855 cfs], source: Table 1}
  observed_salinity: {range: [127, 12873]}
