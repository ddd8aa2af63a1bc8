format: 1
name: winter_run
title: Sacramento River winter-run Chinook
source: >
  Cramer, Daigneault and Teply (2004), Integrated Modeling Framework user's guide: understanding and running the
  winter-run Chinook salmon IMF model (version 1.2)
doc: >
  How many adults return under a given mix of flows, exports, harvest, releases and habitat? Conditions in fresh
  water belong to the brood year, and those at sea to the year of return.

time: {first: 0, last: 25}

dimensions:
  origin: [natural, hatchery]
  age: 2..4

include:
  delta:
    file: parts/delta_survival.yaml
    bind: {flow: freeport_flow, exports: exports, gate: gate, temperature: delta_temperature, turbidity: turbidity}

parameters:
  # Water
  freeport_flow:
    doc: The Sacramento River's flow as smolts enter the Delta. The data are sparse above 35,000 cfs.
    value: 35000 cfs
    range: [6085 cfs, 50800 cfs]
    status: printed
    source: Table 1
  exports:
    doc: Water pumped from the south Delta. The data end at 6,821 cfs, so the default is an extrapolation.
    value: 7500 cfs
    range: [1289 cfs, 7500 cfs]
    status: printed
    source: Table 1; the range is stretched to reach the default
  gate:
    doc: The share of the time that the Delta Cross Channel is open.
    value: 0
    range: [0, 1]
    status: printed
    source: Table 1
  delta_temperature:
    doc: Water temperature as smolts cross the Delta. Colder water than 58 °F is no better.
    value: 58 degF
    range: [58 degF, 76 degF]
    status: printed
    source: Table 1
  turbidity:
    doc: Cloudiness of the Delta's water, which hides smolts.
    value: 8 NTU
    range: [4 NTU, 16 NTU]
    status: printed
    source: Table 1; the range is assumed
  august_temperature:
    doc: August's mean daily maximum at Balls Ferry. The line for egg mortality was fitted from 58 to 62 °F.
    value: 57 degF
    range: [50 degF, 62 degF]
    status: printed
    source: Table 1; the range's low end is assumed

  # Hatchery
  hatchery_release:
    doc: Smolts released from each brood.
    value: 200000 smolt
    range: [0 smolt, 1000000 smolt]
    status: printed
    source: Table 1; the range is assumed
  post_release_survival:
    doc: Of hatchery smolts, just after release.
    value: 0.75
    range: [0.5, 1]
    status: printed
    source: Table 1; the range is assumed
  hatchery_river_survival:
    doc: Of hatchery smolts, from there to the bay.
    value: 0.52
    range: [0.37, 0.76]
    status: printed
    source: Table 1

  # Spawning and rearing
  initial_spawners:
    doc: Adults in the years before the model's own broods have all returned.
    dims: [year]
    unit: fish
    value: {0: 1500, 1: 1000, 2: 2000, 3: 1500, else: missing}
    status: printed
    source: Table 1
  prespawn_survival: {doc: "Of adults, until they spawn.", value: 0.95, range: [0.95, 1], status: printed, source: Table 1}
  female_share:
    doc: Of spawners. Carcass surveys found 0.72 to 0.90.
    value: 0.65
    range: [0.65, 0.9]
    status: printed
    source: Table 1; the range is stretched to reach the default
  eggs_per_female: {doc: Fecundity., value: 3800, unit: egg/fish, range: [3800, 4700], status: printed, source: Table 1}
  egg_survival: {doc: "From egg to fry, in cool water.", value: 0.25, range: [0.22, 0.41], status: printed, source: Table 1}
  harmful_temperature: {doc: No eggs die of heat below it., value: 58.3 degF, status: printed, source: Memorandum 1}
  smolt_capacity:
    doc: The most smolts that the river can rear (the guide's K).
    value: 5.8e6 smolt
    range: [3e6 smolt, 10e6 smolt]
    status: printed
    source: Table 1; the range is assumed
  half_capacity_fry:
    doc: The fry that yield half of that (the guide's H).
    value: 33e6 fry
    range: [20e6 fry, 60e6 fry]
    status: printed
    source: Table 1; the range is assumed
  capacity_multiplier:
    doc: Habitat work that makes room for more smolts, leaving their survival at low density as it is.
    value: 1
    range: [0.5, 2]
    status: printed
    source: Table 1; its place in the equation and its range are assumed
  river_multiplier:
    doc: Habitat work that raises survival from fry to smolt at every density.
    value: 1
    range: [0.5, 2]
    status: printed
    source: Table 1; its place in the equation and its range are assumed

  # Ocean and fisheries
  ocean_entry_survival:
    doc: From the bay to age 2.
    value: 0.04
    range: [0.02, 0.08]
    status: printed
    source: Table 1; the range is assumed
  ocean_harvest_rate:
    doc: The share caught at sea in the season before the run.
    dims: [age]
    value: [0, 0.21, 0.66]
    range: [0, 1]
    status: printed
    source: Table 1
  overwinter_survival:
    doc: "At sea, after the fishery."
    dims: [age]
    value: [0.8, 0.8, 0.8]
    range: [0.6, 0.95]
    status: printed
    source: Table 1; the range is assumed
  maturation_rate:
    doc: The share that leaves the sea to spawn.
    dims: [origin, age]
    value: {natural: [0.08, 0.77, 1], hatchery: [0.08, 0.96, 1]}
    range: [0, 1]
    status: printed
    source: Tables 1 and 7. The text says 0.70 for natural age 3, but the worksheet uses 0.77
  river_harvest_rate:
    doc: The share of returning adults caught in the river. Jacks escape it.
    value: 0.05
    range: [0, 0.18]
    status: printed
    source: Table 1; the range reaches the highest rate on record, in 1971

stages:
  adults: {doc: Ages 3 and 4 that reach the spawning grounds., given: initial_spawners}
  jacks: {doc: Age 2. They do not breed.}
  spawners:
  eggs: {unit: egg}
  fry: {unit: fry}
  smolts: {unit: smolt, doc: Natural smolts that reach the Delta.}
  hatchery_smolts: {unit: smolt}
  bay: {unit: smolt, dims: [origin]}
  ocean: {dims: [origin, age]}
  ocean_catch: {like: ocean}
  overwintered: {like: ocean}
  maturing: {like: ocean}
  river_catch: {dims: [age]}
  escapement: {dims: [age]}

edges:
  adults -> spawners:
    survival: prespawn_survival
  spawners -> eggs:
    doc: The young of hatchery fish count as natural.
    fecundity: female_share * eggs_per_female
  eggs -> fry:
    survival: {incubation: egg_survival, heat: 1 - egg_mortality}
  fry -> smolts:
    survivors: smolts_from(taken)
  smolts -> bay:
    survival: delta_survival
    into: {origin: natural}
  outside -> hatchery_smolts:
    release: hatchery_release
  hatchery_smolts -> bay:
    doc: As in the guide's worksheet, though not its text, Delta survival does not apply.
    survival: {post_release: post_release_survival, river: hatchery_river_survival}
    into: {origin: hatchery}
  bay -> ocean:
    survival: ocean_entry_survival
    into: {age: 2}
    delay: 2 year
    in_transit: 0
  ocean -> ocean_catch:
    harvest: ocean_harvest_rate
  ocean -> overwintered:
    survival: overwinter_survival
  overwintered -> maturing:
    maturation: maturation_rate
  overwintered -> ocean:
    advance: age
    delay: 1 year
    in_transit: 0
  maturing -> river_catch:
    where: age >= 3
    harvest: river_harvest_rate
  maturing -> escapement:
  escapement -> jacks:
    where: age == 2
    share: 1
  escapement -> adults:

functions:
  smolts_from(n): >
    river_multiplier * beverton_holt(n, smolt_capacity / half_capacity_fry, capacity_multiplier * smolt_capacity)
  once_complete(x):
    doc: Missing until the first brood's four-year-olds have returned.
    value: if(elapsed >= 4 year, x, missing)
  by_brood(x, at_age):
    doc: What a brood comes to at an age, dated by the year in which it was spawned.
    value: x[age=at_age, year=year + at_age]

formulas:
  egg_mortality:
    doc: From heat. A line through 39% at 63.5 °F and 80% at 69 °F (Memorandum 1).
    value: >
      if(august_temperature < harmful_temperature, 0,
      clip(0.39 + (0.80 - 0.39) * (august_temperature - 63.5 degF) / (69 degF - 63.5 degF), 0, 1))
  delta_survival: delta.survival
  total_escapement: once_complete(jacks + adults)
  total_catch: once_complete(total(ocean_catch) + total(river_catch))
  total_run: total_escapement + total_catch
  recruits_per_spawner:
    doc: As in the guide, over the same year's adults and not over the parents.
    value: total_run / adults

scenarios:
  defaults: {doc: The guide's worksheet.}
  memo: {doc: Newman's other set of coefficients., delta.coefficients: memo}
  brandes: {doc: Brandes's regression for Delta survival., delta.method: brandes}

studies:
  worksheet:
    doc: Every readable cell of the guide's worksheet (Figure 8), within its printed rounding.
    published:
      title: Figure 8
      file: ../data/winter_run/worksheet_published.csv
      name_column: quantity
      value_column: value
      unit_column: unit
      tolerance: rounding
      calibrated: One number, the level of salinity, was tuned to give the worksheet's Delta survival.
      columns:
        spawners: adults
        female_fraction: female_share
        females: spawners * female_share
        fecundity: eggs_per_female
        egg_to_fry: egg_survival
        egg_temperature_survival: 1 - egg_mortality
        natural_to_bay: bay[origin=natural]
        hatchery_post_release: hatchery_smolts * post_release_survival
        hatchery_to_bay: bay[origin=hatchery]
        harvest_2: ocean_harvest_rate[age=2]
        overwinter_2: overwinter_survival[age=2]
        natural_maturity_2: maturation_rate[origin=natural, age=2]
        natural_recruits_2: by_brood(ocean[origin=natural], 2)
        natural_catch_2: by_brood(ocean_catch[origin=natural], 2)
        natural_overwintered_2: by_brood(overwintered[origin=natural], 2)
        natural_maturing_2: by_brood(maturing[origin=natural], 2)
        hatchery_maturity_2: maturation_rate[origin=hatchery, age=2]
        hatchery_recruits_2: by_brood(ocean[origin=hatchery], 2)
        hatchery_catch_2: by_brood(ocean_catch[origin=hatchery], 2)
        hatchery_overwintered_2: by_brood(overwintered[origin=hatchery], 2)
        hatchery_maturing_2: by_brood(maturing[origin=hatchery], 2)
        escapement_2: by_brood(escapement, 2)
        harvest_3: ocean_harvest_rate[age=3]
        overwinter_3: overwinter_survival[age=3]
        natural_maturity_3: maturation_rate[origin=natural, age=3]
        natural_recruits_3: by_brood(ocean[origin=natural], 3)
        natural_catch_3: by_brood(ocean_catch[origin=natural], 3)
        natural_overwintered_3: by_brood(overwintered[origin=natural], 3)
        natural_maturing_3: by_brood(maturing[origin=natural], 3)
        hatchery_maturity_3: maturation_rate[origin=hatchery, age=3]
        hatchery_recruits_3: by_brood(ocean[origin=hatchery], 3)
        hatchery_catch_3: by_brood(ocean_catch[origin=hatchery], 3)
        hatchery_overwintered_3: by_brood(overwintered[origin=hatchery], 3)
        hatchery_maturing_3: by_brood(maturing[origin=hatchery], 3)
        river_catch_3: by_brood(river_catch, 3)
        escapement_3: by_brood(escapement, 3)
        harvest_4: ocean_harvest_rate[age=4]
        overwinter_4: overwinter_survival[age=4]
        natural_maturity_4: maturation_rate[origin=natural, age=4]
        natural_recruits_4: by_brood(ocean[origin=natural], 4)
        natural_catch_4: by_brood(ocean_catch[origin=natural], 4)
        natural_overwintered_4: by_brood(overwintered[origin=natural], 4)
        natural_maturing_4: by_brood(maturing[origin=natural], 4)
        hatchery_maturity_4: maturation_rate[origin=hatchery, age=4]
        hatchery_recruits_4: by_brood(ocean[origin=hatchery], 4)
        hatchery_catch_4: by_brood(ocean_catch[origin=hatchery], 4)
        hatchery_overwintered_4: by_brood(overwintered[origin=hatchery], 4)
        hatchery_maturing_4: by_brood(maturing[origin=hatchery], 4)
        river_catch_4: by_brood(river_catch, 4)
        escapement_4: by_brood(escapement, 4)
        freshwater_harvest: river_harvest_rate
        spawning_escapement: adults
  delta_flow:
    doc: Delta survival at a low and a high flow, as the text on Figure 21 gives it.
    inputs: {exports: 7200 cfs}
    grid: {freeport_flow: [6085, 15000, 50000]}
    published:
      - title: At 50,000 cfs
        values: {"delta_survival[freeport_flow=50000]": 97%}
        tolerance: as_printed
      - title: At 15,000 cfs
        values: {"delta_survival[freeport_flow=15000]": 80%}
        tolerance: as_printed
        shortfall: &stand_in The guide's equation for salinity is lost, and ours is a stand-in.
      - title: Lowest at 15,000 cfs
        values: {"delta_survival[freeport_flow=15000] < delta_survival[freeport_flow=6085]": true}
        shortfall: *stand_in
  delta_exports_and_gate:
    doc: >
      Delta survival as exports rise and the gate opens, as the text on Figure 21 gives it. Its 9,000 cfs lie
      beyond the regression's data, and get a warning.
    inputs: {freeport_flow: 37000 cfs}
    grid: {exports: [2000, 7200, 9000], gate: [0, 1]}
    published:
      title: Figure 21
      values:
        delta_survival[exports=2000, gate=0]: 0.95
        delta_survival[exports=9000, gate=0]: 0.85
        delta_survival[exports=7200, gate=0]: 0.92
        delta_survival[exports=7200, gate=1]: 0.83
      tolerance: as_printed
      shortfall: The settings in the figure's caption do not give these.
  replacement:
    doc: The spawners that just replace themselves (Figure 17), if recruits are natural two-year-olds after the winter.
    solve:
      unknown: initial_spawners[year=0]
      goal: overwintered[origin=natural, age=2, year=2] == adults[year=0]
      between: [1000, 1000000]
    published:
      title: Figure 17
      values: {"adults[year=0]": 120 thousand fish}
      tolerance: as_printed
      calibrated: The guide does not say at what age it counts recruits. This age was chosen because it gives the figure.
  replacement_by_adults:
    doc: The same, if recruits are the brood's adults on the spawning grounds.
    inputs: {hatchery_release: 0}
    solve:
      unknown: initial_spawners[year=0]
      goal: escapement[age=3, year=3] + escapement[age=4, year=4] == adults[year=0]
      between: [1000, 1000000]
    published:
      title: Figure 17
      values: {"adults[year=0]": 120 thousand fish}
      tolerance: as_printed
      shortfall: The guide's recruits seem to be counted before the fisheries and most deaths at sea.
  maturation_at_2:
    doc: The rate that gives a natural brood the share of jacks among the carcasses of 2001 (Table 7).
    inputs: {hatchery_release: 0}
    solve:
      unknown: maturation_rate[origin=natural, age=2]
      goal: escapement[age=2, year=2] / (escapement[age=3, year=3] + escapement[age=4, year=4]) == 13.1 / (82.8 + 4.1)
    published:
      title: Table 7
      values: {"maturation_rate[origin=natural, age=2]": 8%}
      tolerance: as_printed
      shortfall: &unprinted The guide does not print its cohort analysis. The graph uses the printed rates.
  maturation_at_3:
    doc: The rate that gives it those carcasses' ratio of four-year-olds to three-year-olds.
    inputs: {hatchery_release: 0}
    solve:
      unknown: maturation_rate[origin=natural, age=3]
      goal: escapement[age=4, year=4] / escapement[age=3, year=3] == 4.1 / 82.8
      between: [0.01, 1]
    published:
      title: Table 7
      values: {"maturation_rate[origin=natural, age=3]": 77%}
      tolerance: as_printed
      shortfall: *unprinted
  input_ranking:
    doc: Which inputs decide the number of adults, as each moves over its range? Maturation is held as printed.
    sensitivity:
      of: mean(adults[year=16..25], year)
      method: sobol
      samples: 8192
      seed: 1
      vary:
        - freeport_flow
        - exports
        - gate
        - delta_temperature
        - turbidity
        - august_temperature
        - hatchery_release
        - post_release_survival
        - hatchery_river_survival
        - prespawn_survival
        - female_share
        - eggs_per_female
        - egg_survival
        - smolt_capacity
        - half_capacity_fry
        - ocean_entry_survival
        - overwinter_survival
        - river_harvest_rate
        - "ocean_harvest_rate[age=3]": [0, 0.42]
        - "ocean_harvest_rate[age=4]": [0.32, 1]
    published:
      - title: Table 8, low impacts rank last
        doc: Of the ten factors that have an input here, the two scored low rank below the other eight.
        values:
          ? >
            min(total_order[parameter="ocean_entry_survival"], total_order[parameter="ocean_harvest_rate[age=3]"],
            total_order[parameter="river_harvest_rate"], total_order[parameter="august_temperature"],
            total_order[parameter="smolt_capacity"], total_order[parameter="freeport_flow"],
            total_order[parameter="half_capacity_fry"], total_order[parameter="female_share"])
            > max(total_order[parameter="eggs_per_female"], total_order[parameter="prespawn_survival"])
          : true
      - title: Table 8, high above moderate
        doc: Each factor scored high, against rearing capacity, which leads those scored moderate.
        values:
          total_order[parameter="ocean_entry_survival"] > total_order[parameter="smolt_capacity"]: true
          total_order[parameter="ocean_harvest_rate[age=3]"] > total_order[parameter="smolt_capacity"]: true
          total_order[parameter="river_harvest_rate"] > total_order[parameter="smolt_capacity"]: true
          total_order[parameter="august_temperature"] > total_order[parameter="smolt_capacity"]: true
        shortfall: The guide's scores are qualitative, and ours depend on the inputs' ranges, some of which are assumed.
