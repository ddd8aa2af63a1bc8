# Illustrative: no river has these numbers. docs/metapopulation-tutorial.md builds this graph step by step.
format: 1
name: metapopulation
title: Three populations, two hatcheries and one fishery (illustrative)
source: Illustrative. Every number is made up, at a plausible size for ocean-type Chinook.
doc: How much of a hatchery's return can be caught before the weakest natural population is put at risk?

time: {first: 2025, last: 2124}

dimensions:
  population: [upper, middle, lower]
  origin: [natural, hatchery]
  age: 1..5

parameters:
  # The rivers
  eggs_per_spawner: {value: 2000 egg/fish, status: assumed, source: &made_up Illustrative}
  productivity:
    dims: [population]
    unit: smolt/egg
    value: [0.075, 0.09, 0.11]
    prior: lognormal(productivity, 0.1)
    status: assumed
    source: *made_up
    doc: Smolts for each egg in an empty river, at full fitness.
  capacity: {dims: [population], unit: smolt, value: [90000, 300000, 600000], status: assumed, source: *made_up}
  estuary_capacity:
    value: 4000000 smolt
    status: assumed
    source: *made_up
    doc: Shared by the smolts of every population and origin.
  straying:
    dims: [population, to_population]
    value:
      upper: [0.97, 0.02, 0.01]
      middle: [0.005, 0.97, 0.025]
      lower: [0.002, 0.028, 0.97]
    status: assumed
    source: *made_up
    doc: Where the adults of each population spawn.

  # The ocean
  smolt_survival: {dims: [origin], value: [0.03, 0.015], range: [0, 0.1], status: assumed, source: *made_up}
  ocean_survival: {dims: [age], value: [0.6, 0.7, 0.8, 0.9, 0], range: [0, 1], status: assumed, source: *made_up}
  maturation_rate: {dims: [age], value: [0, 0.05, 0.3, 0.7, 1], range: [0, 1], status: assumed, source: *made_up}
  first_ocean: {dims: [age], unit: fish, value: [1000, 600, 400, 220, 60], status: assumed, source: *made_up}
  first_size:
    dims: [population, origin]
    value: {upper: [0.6, 0], middle: [2, 0.7], lower: [5, 2]}
    status: assumed
    source: *made_up
    doc: Each group's first abundance, as a multiple of `first_ocean`.
  ocean_sd: {value: 0.5, range: [0, 1], status: assumed, source: *made_up, doc: SD of the log of smolt survival.}
  ocean_memory:
    value: 0.5
    range: [0, 0.95]
    status: assumed
    source: *made_up
    doc: Its correlation from one year to the next.
  ocean_correlation:
    value: 0.7
    range: [0, 1]
    status: assumed
    source: *made_up
    doc: Its correlation between populations.

  # The hatcheries
  brood_target: {dims: [population], unit: fish, value: [0, 60, 180], status: assumed, source: *made_up}
  brood_mix:
    dims: [origin]
    value: [0.3, 0.7]
    range: [0, 1]
    status: assumed
    source: *made_up
    doc: The share of the target that is sought from each origin.
  brood_limit:
    dims: [origin]
    value: [0.25, 1]
    range: [0, 1]
    status: assumed
    source: *made_up
    doc: The most of a river's adults that may be taken for brood.
  smolts_per_brood: {value: 1200 smolt/fish, status: assumed, source: *made_up}
  spawning_success: {dims: [origin], value: [1, 0.8], range: [0, 1], status: assumed, source: *made_up}

  # The fishery
  top_rate:
    value: 0.5
    range: [0, 0.9]
    status: assumed
    source: *made_up
    doc: The share of the run that is hooked in a good year.
  closing_run:
    value: 500 fish
    status: assumed
    source: *made_up
    doc: Below this run of natural fish, the fishery is closed.
  full_run: {value: 2000 fish, status: assumed, source: *made_up, doc: "From this one, it is fully open."}
  marked: {dims: [origin], value: [0, 0.95], range: [0, 1], status: assumed, source: *made_up}
  release_mortality: {value: 0.25, range: [0, 1], status: assumed, source: *made_up}

  # Ford's model of fitness. The trait is measured in its own SDs, from its optimum in the wild.
  hatchery_optimum: {value: 3, status: assumed, source: *made_up}
  selection_width: {value: 3, status: assumed, source: *made_up}
  heritability: {value: 0.5, range: [0, 1], status: assumed, source: *made_up}

formulas:
  ocean_conditions: ar1_multiplier(ocean_sd, ocean_memory, over=population, correlation=ocean_correlation)
  encounter_rate: ramp(total(returns[origin=natural]), closing_run, full_run, ceiling=top_rate)
  natural_spawners: spawners[origin=natural]
  pHOS: phos(spawners[origin=hatchery], natural_spawners, spawning_success[origin=hatchery])
  pNOB: pnob(broodstock[origin=natural], broodstock[origin=hatchery])
  PNI: pni(pNOB, pHOS)
  fitness: ford_fitness(eggs.domestication, 0, selection_width, 1)
  mean_catch: mean(catch, year)
  mean_spawners: mean(natural_spawners, year)

stages:
  ocean: {dims: [population, origin, age], initial: first_size * first_ocean, traits: {domestication: 0}}
  returns: {like: ocean}
  catch:
  release_deaths:
  escapement: {dims: [population, origin], traits: {domestication: 0}}
  in_river: {like: escapement}
  broodstock: {like: escapement}
  spawners: {like: escapement}
  eggs: {unit: egg, dims: [population], traits: {domestication: 0}}
  smolts: {unit: smolt, dims: [population, origin], traits: {domestication: 0}}

edges:
  ocean -> returns:
    maturation: maturation_rate
  ocean -> ocean:
    survival: ocean_survival
    advance: age
    delay: 1 year
  returns -> catch:
    harvest: mark_selective_catch(encounter_rate, marked)
  returns -> release_deaths:
    harvest: mark_selective_deaths(encounter_rate, marked, release_mortality)
  returns -> escapement:
  escapement -> in_river:
    split: straying
  in_river -> broodstock:
    take: min(brood_target * brood_mix, brood_limit * in_river)
  in_river -> spawners:
  spawners -> eggs:
    fecundity: eggs_per_spawner * spawning_success
  eggs -> smolts:
    survivors: beverton_holt(eggs, productivity * fitness, capacity)
    into: {origin: natural}
    traits:
      domestication: ford_response(eggs.domestication, 0, selection_width, 1, heritability)
  broodstock -> smolts:
    fecundity: smolts_per_brood
    into: {origin: hatchery}
    traits:
      domestication: ford_response(broodstock.domestication, hatchery_optimum, selection_width, 1, heritability)
  smolts -> ocean:
    survival:
      estuary: 1 / (1 + total(smolts) / estuary_capacity)
      first_year: smolt_survival * ocean_conditions
    into: {age: 1}
    delay: 1 year

scenarios:
  baseline:
  no_hatcheries:
    brood_target: 0
  integrated:
    doc: Most of the brood is of natural origin.
    brood_mix: [0.8, 0.2]

studies:
  decision_table:
    doc: The risk to each population, beside the mean catch, as the fishery grows.
    grid: {top_rate: 0..0.8 by 0.2}
    viability:
      of: natural_spawners
      below: 50 fish
      rule: mean
      window: 4
      keep: mean_catch
      replicates: 2000
      seed: 1
      demographic: true
