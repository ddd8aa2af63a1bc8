format: 1
name: snake_river
title: Snake River fall Chinook recovery trade-offs
source: Norris, A simple spreadsheet model for evaluating recovery strategies
doc: >
  Given a cut in harvest and a survival upstream, what survival of smolts downstream brings 3,000 spawners
  back in 2017? Five ages, with no density dependence.

time: {first: 1994, last: 2017}

dimensions:
  age: 1..5

parameters:
  harvest_reduction:
    doc: The share by which every harvest rate is cut, from 1994 on.
    value: 0
    range: [0, 1]
    status: printed
    source: Tables 1 and 2, base case
  prespawn_survival:
    doc: Survival of adults from the river fishery to the spawning grounds.
    value: 0.603
    range: [0, 1]
    status: printed
    source: Methods
  downstream_survival:
    doc: Survival of smolts through the dams.
    value: 0.16
    range: [0, 1]
    status: printed
    source: Methods; Table 2 over Table 1 puts it at 0.1603
  ocean_survival:
    dims: [age]
    value: [0.5, 0.6, 0.7, 0.8, 0.9]
    status: printed
    source: Methods, mortality
  ocean_harvest_rate:
    dims: [age]
    value: [0, 0, 0.215, 0.422, 0.368]
    status: printed
    source: Methods, ocean harvest; ages 1 and 2 are absent there, and assumed to be 0
  river_harvest_rate:
    dims: [age]
    value: [0, 0, 0.278, 0.588, 0.678]
    status: printed
    source: Methods, river harvest; ages 1 and 2 are absent there, and assumed to be 0
  maturation_rate:
    dims: [age]
    value: [0, 0.07, 0.21, 0.65, 1]
    status: printed
    source: Methods, maturation; age 1 is absent there, and assumed to be 0
  initial_abundance:
    doc: Fish at the start of 1994, before natural mortality.
    dims: [age]
    unit: fish
    value: [15868, 6839, 1330, 3705, 100]
    status: printed
    source: Methods, ageing
  female_share: {value: 0.583, status: printed, source: "Methods, production"}
  eggs_per_female: {value: 4300 egg/fish, status: printed, source: "Methods, production"}
  egg_survival: {value: 0.20, status: printed, source: "Methods, production"}
  presmolt_survival: {value: 0.25, status: printed, source: "Methods, production"}

stages:
  ocean: {dims: [age], initial: initial_abundance}
  fishable: {dims: [age]}
  ocean_catch: {dims: [age]}
  uncaught: {dims: [age]}
  terminal_run: {dims: [age]}
  river_catch: {dims: [age]}
  escapement: {dims: [age]}
  spawners:
  eggs: {unit: egg}
  smolts: {unit: smolt}

edges:
  ocean -> fishable:
    survival: ocean_survival
  fishable -> ocean_catch:
    harvest: (1 - harvest_reduction) * ocean_harvest_rate
  fishable -> uncaught:
  uncaught -> terminal_run:
    maturation: maturation_rate
  uncaught -> ocean:
    advance: age
    delay: 1 year
  terminal_run -> river_catch:
    harvest: (1 - harvest_reduction) * river_harvest_rate
  terminal_run -> escapement:
  escapement -> spawners:
    doc: Mature two-year-olds leave without spawning.
    where: age >= 3
    survival: prespawn_survival
  spawners -> eggs:
    fecundity: female_share * eggs_per_female
  eggs -> smolts:
    survival: {incubation: egg_survival, rearing: presmolt_survival}
  smolts -> ocean:
    doc: As in the paper, age 1's survival acts here and again at sea.
    survival:
      passage: downstream_survival
      first_year: ocean_survival[age=1]
    into: {age: 1}
    delay: 1 year

formulas:
  final_spawners: spawners[year=2017]  # the paper's target year, however long the run

scenarios:
  printed:
  reconciled:
    doc: Three rates calibrated so that the paper's own tables follow.
    maturation_rate[age=2]: 0.0667
    river_harvest_rate[age=3]: 0.3700
    river_harvest_rate[age=4]: 0.6424

studies:
  table_1:
    doc: The multiple of the base downstream survival that brings 3,000 spawners back in 2017.
    scenario: reconciled
    solve: &recovery
      unknown: downstream_survival
      goal: final_spawners == 3000 fish
      between: [0.01, 2]
    grid: &controls
      harvest_reduction: 0..1 by 0.1
      prespawn_survival: [0.603, 0.7, 0.8, 0.9]
    published:
      title: Table 1
      file: ../data/snake_river/table_1.csv
      columns: &multiplier {multiplier: downstream_survival / 0.1603}
      tolerance: 0.001
      calibrated: &fitted >
        Three rates were fitted to Tables 1 and 2: maturation at age 2, and river harvest at ages 3 and 4.
        The printed rates, which are the graph's own, miss both tables.
  table_2:
    doc: The downstream survival that brings 3,000 spawners back in 2017. Its plot is the paper's Figure 3.
    scenario: reconciled
    solve: *recovery
    grid: *controls
    published: {title: Table 2, file: ../data/snake_river/table_2.csv, tolerance: 0.001, calibrated: *fitted}
  printed_parameters:
    doc: Tables 1 and 2 from the parameters as the paper prints them.
    scenario: printed
    solve: *recovery
    grid: *controls
    published:
      - title: Table 1
        file: ../data/snake_river/table_1.csv
        columns: *multiplier
        tolerance: 0.001
        shortfall: &too_few The printed rates remove fewer fish than the paper's spreadsheet did.
      - {title: Table 2, file: ../data/snake_river/table_2.csv, tolerance: 0.001, shortfall: *too_few}
  base_case:
    doc: With no change, the run dwindles to less than one fish.
    scenario: [printed, reconciled]
    keep: spawners
    reference:
      title: spawners in 1994 and 2017
      values:
        spawners[year=1994, scenario=printed]: 354.5 fish
        spawners[year=1994, scenario=reconciled]: 309.5 fish
        highest(final_spawners, scenario) < 1 fish: true
      tolerance: as_printed
