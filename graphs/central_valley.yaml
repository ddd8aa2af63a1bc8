format: 1
name: central_valley
title: Central Valley fall Chinook harvest, hatcheries and water
source: >
  Fisher, Hanemann and Keeler (1990), Integrating fishery and water resource management: a biological
  model of a California salmon fishery
doc: >
  The fishery leaves a fixed number of adults and takes the rest. What do more water in spring, a closed
  Cross Channel or more hatchery smolts add to its catch, and how many of the adults are then wild?

time: {first: 1, last: 10}

dimensions:
  origin: [natural, hatchery]
  age: 1..4
  type: [critical, above_normal, wet]

parameters:
  escapement_target:
    doc: The adults that the fishery leaves to return.
    value: 200000 fish
    status: printed
    source: Section 6
  extra_flow:
    doc: Flow from 1 April to 15 May, above that of the year's type. It may be given by `year`, or by `type` of year.
    value: 0 cfs
    range: [0 cfs, 3000 cfs]
    status: printed
    source: Table IV; the range is that of Tables IV to VII, since the regressions' own is not given
  gate:
    doc: Closure of the Delta Cross Channel, from 0 (under a month) to 3 (March to May). By `year` or `type` too.
    value: 0
    range: [0, 3]
    status: printed
    source: Table IV
  year_type:
    dims: [year]
    choices: [critical, above_normal, wet]
    value: {3..4: critical, 5: wet, 9: wet, else: above_normal}
    status: printed
    source: Tables IV to VII
  hatchery_release: {value: 12250000 smolt, status: printed, source: Section 5}
  hatchery_intake:
    doc: Adults taken as broodstock.
    value: 16660 fish
    status: printed
    source: Section 5
  usual_intake:
    doc: The intake that the spawner regressions already allow for.
    value: 16660 fish
    status: printed
    source: Section 5
  initial_abundance:
    doc: Of each origin.
    dims: [age]
    unit: fish
    value: [9800000, 758520, 304725, 38596]
    status: corrected
    source: Table IV, year 1; age 1 reads 980000 in the scan
  maturation_rate:
    dims: [age]
    value: [0, 0.1, 3/7, 1]
    status: inferred
    source: Table IV, the pool and potential escapement of year 1; age 4 is assumed
  bay_survival: {doc: From the bay to the ocean. It is not survival through the Delta., value: 0.8, status: printed, source: Equation 7}
  hatchery_fitness:
    doc: The survival of hatchery smolts, as a multiple of natural smolts'.
    value: 1
    status: printed
    source: Equation 7b
  first_year_survival: {value: 0.0774, status: printed, source: Equation 8}
  yearly_survival:
    value: 0.54
    status: corrected
    source: Equations 9 and 10 print 0.95^12, but the tables use 0.54
  shakers_per_catch:
    doc: Undersized fish that die after release, for each fish landed.
    value: 0.245
    status: printed
    source: Equation 9

  flow_offset: {dims: [type], unit: cfs, value: [0, 4000, 5000], status: printed, source: Appendix}

  # Spawners, in thousands, from the escapement E in fish: a0 + a1 E + a2 E^2.
  a0: {dims: [type], value: [-12.75, -12.93, -9.56], status: printed, source: "Equations A1, A3, A5"}
  a1: {dims: [type], value: [8.047e-4, 8.328e-4, 7.97e-4], status: printed, source: "Equations A1, A3, A5"}
  a2:
    dims: [type]
    value: [7.373e-11, -1.431e-12, 7.50e-11]
    status: corrected
    source: Equations A1, A3, A5; A1 and A5 print minus signs, which do not give the tables

  # Smolts, in thousands, from the flow Q in cfs, the gate code X and the spawners S in thousands.
  b0: {dims: [type], value: [-1234, -502.1, -3995], status: printed, source: &smolts "Equations A2, A4, A6"}
  b1: {dims: [type], value: [0.9425, 0.6693, 1.924], status: printed, source: *smolts}
  b2: {dims: [type], value: [-8.816e-5, -3.574e-5, -1.133e-4], status: printed, source: *smolts}
  b3: {dims: [type], value: [943.4, 565.6, 0], status: printed, source: *smolts}
  b4: {dims: [type], value: [-25.26, -55.74, 0], status: printed, source: *smolts}
  b5: {dims: [type], value: [-0.1969, -0.09562, 0], status: printed, source: *smolts}
  b6: {dims: [type], value: [57.15, 92.88, 44.24], status: printed, source: *smolts}
  b7: {dims: [type], value: [-0.1515, -0.1999, -0.09932], status: printed, source: *smolts}
  b8: {dims: [type], value: [1.764e-3, 1.290e-3, 6.652e-6], status: printed, source: *smolts}
  b9: {dims: [type], value: [3.700, 1.167, 0], status: printed, source: *smolts}

functions:
  this_year(coefficient): coefficient[type=year_type]
  spawner_regression(E): this_year(a0) + this_year(a1) * E + this_year(a2) * E^2
  smolt_regression(Q, X, S): >
    this_year(b0) + this_year(b1) * Q + this_year(b2) * Q^2 + this_year(b3) * X + this_year(b4) * X^2
    + this_year(b5) * Q * X + this_year(b6) * S + this_year(b7) * S^2 + this_year(b8) * Q * S
    + this_year(b9) * X * S

stages:
  ocean: {dims: [origin, age], initial: "each(initial_abundance, origin)", doc: Fish at sea as the year opens.}
  catch: {dims: [origin, age], doc: Fish landed by the ocean fishery.}
  maturing: {dims: [origin, age], doc: Fish that would return this year if there were no fishing.}
  escapement: {dims: [origin], doc: Maturing fish that the fishery leaves.}
  immature: {dims: [origin, age], doc: Fish that would stay at sea this year.}
  shakers: {dims: [origin], doc: Undersized fish that die after release.}
  river: {doc: Adults of both origins that enter the river.}
  natural_smolts:
    unit: smolt
    doc: River-born smolts that reach the bay. Survival through the Delta lies inside the smolt regression.
  bay: {unit: smolt, dims: [origin], doc: "Smolts of both origins in San Pablo Bay, below the Delta."}

edges:
  ocean -> maturing:
    doc: A fixed share of each age matures, the same for both origins (equation 2).
    maturation: maturation_rate
  ocean -> immature:
    doc: The rest do not mature this year.
  maturing -> catch:
    doc: The fishery takes the share that leaves the escapement target, from both origins alike (equation 3).
    harvest: catch_factor
  maturing -> escapement:
    doc: Those not caught leave the sea (equation 4).
  immature -> catch:
    doc: Of the two-year-olds, only those that will mature are large enough to keep.
    where: age >= 3
    harvest: catch_factor
  immature -> shakers:
    doc: As in the paper, each origin loses the shakers of the whole harvest.
    where: age == 2
    take: min(immature, each(shakers_per_catch * harvest, origin, age))
  immature -> ocean:
    doc: Survivors of natural mortality open the next year one age older (equations 8 to 10).
    survival: if(age == 1, first_year_survival, yearly_survival)
    advance: age
    delay: 1 year
  escapement -> river:
    doc: The origins spawn together, and all their young count as natural.
  river -> natural_smolts:
    doc: >
      Two regressions give spawners, then smolts at the bay (equations 5 and 6). Survival in the river and through
      the Delta lies inside the smolt regression, where flow and the gate act. It has no rate of its own.
    offspring: smolt_production
  natural_smolts -> bay:
    doc: None are lost here, since the smolt regression has already counted deaths in the Delta.
    into: {origin: natural}
  outside -> bay:
    doc: Hatchery smolts are trucked past the Delta, so flow and the gate do not affect them.
    release: hatchery_release
    into: {origin: hatchery}
  bay -> ocean:
    doc: This year's smolts are next year's age 1 (equation 7).
    survival: bay_survival * if(origin == hatchery, hatchery_fitness, 1)
    into: {age: 1}
    delay: 1 year

formulas:
  pool:
    doc: Fish that the fishery may take (equation 1).
    value: sum(maturing, age) + sum(if(age >= 3, immature, 0), age)
  potential_escapement:
    doc: Adults that would return if there were no fishing (equation 2).
    value: total(maturing)
  catch_factor:
    doc: The share of the pool that is caught, so that the target escapes (equation 3).
    value: max(0, 1 - ratio(escapement_target, potential_escapement, 1))
  harvest: total(catch)
  natural_share: escapement[origin=natural] / river
  spring_flow: this_year(extra_flow + flow_offset)
  spawners_before_intake: max(0, spawner_regression(magnitude(river, fish))) * 1000 fish
  spawners: max(0, spawners_before_intake - (hatchery_intake - usual_intake))
  smolt_production:
    doc: The paper's tables take the spawners before any extra intake, although its text does not.
    value: >
      max(0, smolt_regression(magnitude(spring_flow, cfs), this_year(each(gate, type)), spawners_before_intake / 1000 fish))
      * 1000 smolt
  mean_harvest: mean(harvest, year)
  mean_natural_share: mean(natural_share, year)

scenarios:
  baseline:
    doc: Table IV.
  flow_critical:
    doc: Table V. More flow and a longer closure, in whichever years `year_type` makes critical.
    extra_flow[type=critical]: 3000 cfs
    gate[type=critical]: 3
  flow_all:
    doc: Table VI. More flow and a longer closure, every year.
    extra_flow: 3000 cfs
    gate: 3
  hatchery:
    doc: Table VII. Half as many hatchery smolts again.
    hatchery_intake: 22660 fish
    hatchery_release: 18250000 smolt

studies:
  tables_4_to_7:
    doc: The paper's four scenarios.
    scenario: [baseline, flow_critical, flow_all, hatchery]
    published:
      - title: Tables IV-VII, counts
        file: ../data/central_valley/tables_4_to_7.csv
        columns:
          natural_pool: pool[origin=natural]
          hatchery_pool: pool[origin=hatchery]
          potential_escapement:
          harvest:
          natural_escapement: escapement[origin=natural]
          hatchery_escapement: escapement[origin=hatchery]
          spawners:
          natural_smolts:
        relative_tolerance: 2e-4
        calibrated: &inferred >
          Maturation at ages 2 and 3 and the yearly survival were each read from one cell of Table IV, and two
          signs were corrected to give its spawners. The other cells are a test.
      - title: Tables IV-VII, factors and shares
        file: ../data/central_valley/tables_4_to_7.csv
        columns: {catch_factor: catch_factor, natural_share: natural_share}
        tolerance: as_printed
      - title: Tables IV-VII, mean harvests
        file: ../data/central_valley/tables_4_to_7_means.csv
        columns: {mean_harvest: mean_harvest}
        relative_tolerance: 2e-4
      - title: Tables IV-VII, mean shares
        file: ../data/central_valley/tables_4_to_7_means.csv
        columns: {mean_natural_share: mean_natural_share}
        tolerance: as_printed
      - title: Table IV, age structure
        file: ../data/central_valley/table_4_age_structure.csv
        at: {scenario: baseline}
        relative_tolerance: 2e-4
        calibrated: *inferred
