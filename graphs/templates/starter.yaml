# A small salmon life cycle to start from. Its numbers are made up: replace them with your own.
# After each change, `lifecycle check` finds slips, `lifecycle run` gives results and `lifecycle draw` a picture.
# An editor can complete and describe the keys as you type: see `lifecycle help schema`.
format: 1
name: starter
title: A salmon life cycle to start from

# One step a year. For dates: {first: 2025-10-01, last: 2026-09-30, step: 1 day}
time: {first: 2025, last: 2049}

# Labels that stages and parameters may run over. Words work too: origin: [natural, hatchery]
dimensions:
  age: 2..4

# The inputs. Any of them can be changed for one run: --set harvest_rate=40%
# Units are checked, so a capacity in smolts cannot cap eggs.
parameters:
  harvest_rate:
    value: 0.3
    range: [0, 0.9]     # a value outside it gives a warning
    status: assumed     # or printed, corrected, inferred, borrowed, calibrated
    doc: Share of the returning run that is caught.
  eggs_per_spawner: 2000 egg/fish
  productivity: 0.08 smolt/egg
  capacity: 150000 smolt
  smolt_survival: 0.04
  ocean_survival: 0.8
  maturation_rate: {dims: [age], value: [0.05, 0.5, 1]}
  first_ocean: {dims: [age], unit: fish, value: [0, 1400, 500]}
  first_recruits: {dims: [age], unit: fish, value: [2000, 0, 0]}

# Named expressions, which edges may use too. These two sum up the whole run.
formulas:
  mean_catch: mean(catch, year)
  mean_spawners: mean(spawners, year)

# Where fish are counted. A stage holds what arrives in that step, in `fish` unless it has a unit.
stages:
  ocean: {dims: [age], initial: first_ocean}
  returns: {dims: [age]}
  catch:
  spawners:
  eggs: {unit: egg}
  smolts: {unit: smolt}

# How fish move. Whatever no edge takes from a stage dies.
edges:
  ocean -> returns:
    maturation: maturation_rate
  ocean -> ocean:           # with no share of its own, an edge takes the rest
    survival: ocean_survival
    advance: age
    delay: 1 year
  returns -> catch:         # `catch` has no ages, so they are summed
    harvest: harvest_rate
  returns -> spawners:
  spawners -> eggs:
    fecundity: eggs_per_spawner
  eggs -> smolts:           # Beverton-Holt: fewer survive as the river fills
    survivors: productivity * eggs / (1 + productivity * eggs / capacity)
  smolts -> ocean:          # a delay closes the cycle
    survival: smolt_survival
    into: {age: 2}
    delay: 2 years
    in_transit: first_recruits    # what arrives until the first brood does

# Named sets of inputs: --scenario baseline,restored
scenarios:
  baseline:
  restored:
    doc: Twice the rearing habitat.
    capacity: 300000 smolt
  no_fishing:
    harvest_rate: 0
