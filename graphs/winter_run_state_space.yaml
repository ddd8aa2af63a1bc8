format: 1
name: winter_run_state_space
extends: winter_run_hindcast.yaml
title: Winter-run Chinook with process and counting error, 1968 to 2028
doc: >
  What do the runs of 1972 to 2003 alone say about the rearing curve, once survival at sea varies by brood and the
  counts have error? And what is the risk over the next 25 years, under the conditions of 2003?

time: {first: 1968, last: 2028}

remove: [reconstructed, smolts_from_reconstructed_fry]

parameters:
  observed_run: {gaps: missing}
  egg_mortality: {gaps: hold}
  blocked: {gaps: hold}
  river_harvest_rate: {gaps: hold}
  smolt_capacity:
    prior: lognormal(median=smolt_capacity, sd=1)
    range: [1e5 smolt, 3e8 smolt]
    source: Table 1; the prior is centred there, and its width is assumed
  half_capacity_fry:
    prior: lognormal(median=half_capacity_fry, sd=1)
    range: [5e5 fry, 2e9 fry]
    source: Table 1; the prior is centred there, and its width is assumed
  ocean_sd:
    doc: The SD of the log of a brood's survival from the bay to age 2.
    value: 0.5
    prior: gamma(3, 0.2)
    status: assumed
  ocean_memory: {doc: Its correlation from brood to brood., value: 0.3, prior: "uniform(-1, 1)", status: assumed}
  count_sd: {doc: The SD of the log of a count., value: 0.3, prior: "gamma(6, 0.05)", status: assumed}

edges:
  bay -> ocean:
    survival: ocean_entry_survival * ocean_conditions
  ocean -> ocean_catch:
    harvest: if(year <= 2003, ocean_harvest_rate, ocean_harvest_rate[year=2003])

formulas:
  ocean_conditions: ar1_multiplier(ocean_sd, ocean_memory)
  delta_survival:
    doc: Broods after the record get the mean of its last ten.
    value: if(year <= 2002, recorded_delta_survival, mean(recorded_delta_survival[year=1993..2002], year))
  counted:
    doc: The first four runs are the model's first parents, and so no observations of it.
    value: once_complete(observed_run)
  smolts_per_fry:
    doc: Survival from fry to smolt when fry are few.
    value: smolt_capacity / half_capacity_fry
  lowest_run: lowest(adults[year=2004..2028], year)
  last_run: adults[year=2028]

observations:
  counted: lognormal(median=total_escapement, sd=count_sd)

studies:
  posterior:
    doc: The rearing curve, and the fewest spawning adults in 2004 to 2028.
    long: true
    sample: {}
    keep: [smolts_per_fry, lowest_run, last_run]
    seed: 1
