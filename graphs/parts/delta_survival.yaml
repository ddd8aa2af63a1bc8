format: 1
title: Survival of smolts through the Sacramento-San Joaquin Delta
source: Cramer, Daigneault and Teply (2004), after the regressions of Newman and of Brandes
doc: >
  `survival` is the share of smolts that reach the bay. The ranges are those of the releases to which
  Newman's regression was fitted.

dimensions:
  coefficient_set: [main, memo]

parameters:
  method:
    doc: The guide uses Brandes's regression only as a check on Newman's.
    choices: [newman, brandes]
    value: newman
    status: printed
    source: Table 4; Memorandum 3
  coefficients:
    doc: Which of Newman's two sets to use. The worksheet uses the main one, and Table 2 the memorandum's.
    choices: [main, memo]
    value: main
    status: inferred
    source: Table 4; Memorandum 3

  flow: {value: 35000 cfs, doc: At Freeport., range: [6085 cfs, 50800 cfs], status: printed, source: Table 1}
  exports:
    value: 7500 cfs
    range: [1289 cfs, 7500 cfs]
    status: printed
    source: Table 1. The data end at 6,821 cfs; the range is stretched to reach the guide's default
  gate: {value: 0, doc: The share of the time that the Cross Channel is open., range: [0, 1], status: printed, source: Table 1}
  temperature: {value: 58 degF, range: [58 degF, 76 degF], status: printed, source: Table 1}
  turbidity: {value: 8 NTU, status: printed, source: Table 1}
  observed_salinity:
    doc: At Collinsville. Where it is missing, salinity is worked out from flow.
    unit: uS/cm
    value: missing
    range: [160, 12873]
    status: printed
    source: Table 1
  diverted:
    doc: The share of December's flow that enters the interior Delta. Only Brandes's regression uses it.
    value: 0.235
    range: [0.15, 0.4]
    status: assumed
    source: The mean and range of broods 1995 to 2002 in Memorandum 3

  # Newman's regression, on the log-odds. Each effect is per standard deviation, but for the gate's.
  constant:
    doc: The printed intercept, with the covariates' means, which are not printed.
    dims: [coefficient_set]
    value: [-16.000, -11.809]
    status: inferred
    source: Appendix 3's survivals; Table 2's log-odds
  flow_effect: {dims: [coefficient_set], value: [0.86, 0.56], status: printed, source: &newman "Table 4; Memorandum 3"}
  export_effect: {dims: [coefficient_set], value: [-0.32, -0.21], status: printed, source: *newman}
  salinity_effect: {dims: [coefficient_set], value: [0.35, 0.23], status: printed, source: *newman}
  gate_effect: {dims: [coefficient_set], value: [-0.75, -0.60], status: printed, source: *newman}
  temperature_effect: {dims: [coefficient_set], value: [-0.81, -0.56], status: printed, source: *newman}
  turbidity_effect: {dims: [coefficient_set], value: [0.37, 0.04], status: printed, source: *newman}
  log_flow_sd: {value: 0.45, status: inferred, source: Table 2}
  export_sd: {value: 2140 cfs, status: inferred, source: Table 2}
  salinity_sd: {value: 3760 uS/cm, status: inferred, source: Table 2}
  temperature_sd: {value: 4.75 delta_degF, status: assumed, source: "Recalled from Newman (2003), and not verified"}
  turbidity_sd: {value: 3.7 NTU, status: assumed, source: "Recalled from Newman (2003), and not verified"}

  # The guide's own equation for salinity (Figure 20) is lost. Distrust this one below 15,000 cfs.
  salinity_at_no_flow: {value: 4455 uS/cm, status: calibrated, source: To the worksheet's Delta survival}
  salinity_decay: {value: 0.00005 1/cfs, status: inferred, source: Regressed on Table 2}

  # Brandes's regression
  main_channel_survival: {value: 0.8, status: printed, source: Memorandum 3}
  interior_intercept: {value: 0.4583, status: printed, source: Memorandum 3}
  interior_slope:
    value: -0.00003 1/cfs
    status: corrected
    source: Memorandum 3 prints it as positive, which misses its own table by up to 0.14

functions:
  chosen(effect): effect[coefficient_set=coefficients]
  brandes(diverted, exports): >
    main_channel_survival * (1 - diverted + diverted * (interior_intercept + interior_slope * exports))

formulas:
  salinity: if(is_missing(observed_salinity), salinity_at_no_flow * exp(-salinity_decay * flow), observed_salinity)
  log_odds: >
    chosen(constant)
    + chosen(flow_effect) * log(magnitude(flow, cfs)) / log_flow_sd
    + chosen(export_effect) * exports / export_sd
    + chosen(salinity_effect) * salinity / salinity_sd
    + chosen(gate_effect) * gate
    + chosen(temperature_effect) * max(temperature - 58 degF, 0) / temperature_sd
    + chosen(turbidity_effect) * (turbidity - 8.2 NTU) / turbidity_sd
  survival: if(method == newman, logistic(log_odds), brandes(diverted, exports))
