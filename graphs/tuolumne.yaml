format: 1
name: tuolumne
title: Seasonal flows for Tuolumne River Chinook salmon
source: >
  Jager and Rose (2003), Designing optimal flow patterns for fall Chinook salmon in a Central Valley,
  California, river
doc: >
  When should a dam release a year's water, to produce the most smolts or the widest spread of spawning dates
  among them? One season by day and river segment. The paper follows individuals; this version follows weekly
  cohorts, with no chance, and `tuolumne_individuals` follows the paper.

time: {first: 1986-10-01, last: 1987-07-07, step: 1 day}

dimensions:
  period: {labels: 1..20, doc: Fortnights from 1 October.}
  run: [fall, late_fall]
  segment: {labels: 0..51, doc: From the dam to the mouth.}
  cohort: {labels: 1..29, doc: The week of spawning. The last also holds any later spawners.}

include:
  temperature:
    file: parts/river_temperature.yaml
    bind: {flow: daily_flow, distance: (segment + 0.5) * segment_length}
  habitat:
    file: parts/tuolumne_habitat.yaml
    bind: {flow: daily_flow, length: segment_length}
  growth:
    file: parts/chinook_growth.yaml
    bind: {temperature: temperature.water}
  movement:
    file: parts/juvenile_movement.yaml
    bind: {flow: daily_flow, temperature: temperature.water, lethal_temperature: lethal_temperature}

parameters:
  flow:
    doc: The release from the dam. The default spreads 489 hm³ evenly.
    dims: [period]
    unit: m^3/s
    value: 19.78
    range: [1.42, 150]
    status: assumed
    source: The decision that the paper optimises; the bounds are assumed
  water_cap:
    doc: The most water that a search may use in the year. The default is more than `flow` can release.
    value: 3640 hm^3
    status: assumed
    source: The paper tries 122, 245, 489 and 979 hm³, and no cap
  recruit_floor:
    doc: The fewest recruits that a search for spread may leave.
    value: 0 fish
    status: assumed
    source: The paper has none. Without one, the widest spread comes from killing the middle of the run
  summer_flow: {value: 1.42 m^3/s, doc: From 8 July to 30 September., status: printed, source: Text}
  segment_length: {value: 1.609 km, status: printed, source: Text}
  cohort_width: {value: 7 day, range: [7 day, 14 day], status: assumed, source: The paper has no cohorts}

  # Spawning
  escapement: {value: 5000 fish, doc: Adults of both runs., status: printed, source: "Table 2, N_esc"}
  late_fall_share: {value: 327/5000, range: [0, 1], status: printed, source: "Text; Table 2 rounds P_late to 0.07"}
  first_arrival:
    doc: The day of the year (1 October; 1 January).
    dims: [run]
    value: [274, 1]
    status: printed
    source: Table 2, UP_min
  peak_arrival:
    doc: The day of the year (27 October; 1 March).
    dims: [run]
    value: [300, 60]
    status: printed
    source: Table 2, UP_peak
  last_arrival:
    doc: The day of the year (22 December; 20 April).
    dims: [run]
    value: [356, 110]
    status: printed
    source: Table 2, UP_max
  least_spawning_flow: {value: 0.5 m^3/s, status: printed, source: "Table 2, F_spawn"}
  warmest_spawning: {value: 17.8 degC, doc: At the mouth., status: printed, source: "Table 2, T_spawn"}
  female_share: {value: 0.44, range: [0, 1], status: printed, source: "Table 2, S_rat"}
  spawner_length: {value: 688 mm, status: printed, source: "Table 2, the mean of L_s"}
  fecundity_slope: {value: 109.4 egg/fish/cm, status: printed, source: "Table 2, b_fec"}
  fecundity_intercept:
    value: -3200.2 egg/fish
    status: corrected
    source: Table 2, a_fec, appears without its minus sign, which would give 10,727 eggs a female
  spawning_segments: {value: 25, status: printed, source: "Table 2, L_segsp, 40.5 km"}

  # Eggs and alevins
  dug_up_share:
    doc: The share of a redd's eggs lost when its site is dug again.
    value: 0.125
    range: [0, 1]
    status: printed
    source: Table 2, P_pock
  worst_site_survival:
    doc: For one day, at the worst usable site.
    value: 0.9997
    range: [0, 1]
    status: printed
    source: Table 2, S_min
  egg_degree_days: {value: 500 delta_degC*day, doc: From laying to hatching., status: printed, source: "Table 2, DD_eggs"}
  alevin_degree_days: {value: 395.8 delta_degC*day, doc: From hatching to emergence., status: printed, source: "Table 2, DD_alv"}
  best_for_eggs: {value: 8 degC, status: printed, source: Text}
  best_for_alevins: {value: 5 degC, status: printed, source: Text}
  coldest_redd: {value: 0 degC, doc: None survive here., status: printed, source: Text}
  warmest_redd: {value: 17.2 degC, doc: None survive here., status: printed, source: Text}
  survival_shape:
    doc: How survival in redds falls away from the best temperature. 1 is a line, 2 a parabola.
    value: 2
    range: [1, 2]
    status: assumed
    source: The paper gives only the curve's top and ends
  slow_below: {value: 5 degC, doc: Redds develop more slowly in colder water., status: printed, source: Text}
  slow_rate: {value: 0.5, doc: What a degree-day counts for there., status: printed, source: Text}

  # Fry and smolts
  emergence_length: {value: 35 mm, range: [30 mm, 40 mm], status: assumed, source: The middle of the paper's range}
  lethal_temperature: {value: 25 degC, status: printed, source: "Table 2, T_ULT"}
  predators: {value: 50, doc: In each segment., range: [0, 200], status: assumed, source: The paper's are not printed}
  capture_rate: {value: 0.0001 1/day, doc: Per predator and juvenile., status: printed, source: "Table 2, P_cap"}
  predator_appetite:
    doc: The most that one predator eats.
    value: 1 fish/day
    status: assumed
    source: Equation 6, read as a risk to each fish, kills nearly all; the usual form of a type II response replaces it
  territory_at_1_cm:
    value: 0.00148 m^2/fry
    status: corrected
    source: Table 2, A_terr. Equation 4 says mm, which would give a new fry 16 m²
  territory_exponent: {value: 2.61, status: printed, source: "Table 2, B_terr"}
  best_ration: {value: 0.6, doc: At the best station., range: [0, 1], status: printed, source: "Table 2, P_max"}
  worst_ration: {value: 0.08, doc: At the worst station., range: [0, 1], status: printed, source: "Table 2, P_min"}
  fry_movement:
    doc: Whether fry move only for lack of a station, or also more often the poorer their ration is.
    choices: [no_station, slow_growth]
    value: no_station
    status: assumed
    source: The paper says that slower growth makes fry move more often, and gives no formula
  smolt_degree_days: {value: 1082 delta_degC*day, doc: From emergence to smolting., status: printed, source: "Table 2, DD_smo"}
  smolt_length: {value: 70 mm, doc: The shortest smolt., status: printed, source: "Table 2, L_min"}

stages:
  waiting: {dims: [run], initial: 0, doc: Adults that have arrived and not yet spawned.}
  spawners: {dims: [run]}
  new_eggs: {unit: egg, dims: [segment]}
  redds:
    doc: Eggs and alevins in the gravel at dawn. Their degree-days tell which they are.
    unit: egg
    dims: [segment, cohort]
    initial: 0
    traits:
      degree_days: {value: 0 delta_degC*day, doc: Since laying.}
      worst_site: {value: 0 redd, doc: The cohort's redds lie evenly from the best site to the one of this rank.}
  incubating: {like: redds, doc: After the day's spawning.}
  developed: {like: redds, doc: At dusk.}
  fry:
    unit: fry
    dims: [segment, cohort]
    initial: 0
    traits:
      degree_days: {value: 0 delta_degC*day, doc: Since emergence.}
      weight: 1 g
      length: 35 mm
  feeding: {like: fry, doc: Fry that live to compete for a station.}
  grown: {like: fry, doc: "At dusk, before they move."}
  smolts: {unit: smolt, dims: [segment, cohort], initial: 0}
  migrating: {like: smolts, doc: With the day's new smolts.}
  recruits: {dims: [cohort], doc: Smolts that pass the mouth.}

edges:
  outside -> waiting:
    release: escapement * if(run == fall, 1 - late_fall_share, late_fall_share) * arriving_share
  waiting -> spawners:
    share: if(daily_flow >= least_spawning_flow and temperature.water[segment=highest(segment, segment)] <= warmest_spawning, 1, 0)
  waiting -> waiting:
    delay: 1 day
  spawners -> new_eggs:
    fecundity: female_share * (fecundity_intercept + fecundity_slope * spawner_length)
    split: spawning_share

  new_eggs -> incubating:
    doc: Females of the same day dig up one another's redds too.
    survival: {superimposition: "if(digging < 1e-6, 1 - digging / 2, (1 - exp(-digging)) / digging)"}
    into: {cohort: spawning_cohort}
    traits: {worst_site: habitat.redd_sites}
  redds -> incubating:
    survival:
      dewatering_and_scour: min(1, habitat.redd_sites / redds.worst_site)
      superimposition: exp(-digging)
    traits: {worst_site: "min(redds.worst_site, habitat.redd_sites)"}
  incubating -> developed:
    survival:
      poor_site: 1 - incubating.worst_site * ratio((1 - worst_site_survival) / 2, habitat.redd_sites, 0)
      temperature: if(incubating.degree_days < egg_degree_days, egg_survival, alevin_survival)
    traits: {degree_days: incubating.degree_days + redd_warmth}
  developed -> fry:
    name: emergence
    share: if(developed.degree_days >= egg_degree_days + alevin_degree_days, 1, 0)
    traits: {degree_days: 0, weight: growth.weight_at(emergence_length), length: emergence_length}
  developed -> redds:
    delay: 1 day

  fry -> feeding:
    survival: &juvenile_survival
      heat: if(temperature.water > lethal_temperature, 0, 1)
      predation: 1 - predation_risk
  feeding -> grown:
    traits:
      degree_days: feeding.degree_days + warmth
      weight: new_weight
      length: max(feeding.length, growth.length_at(new_weight))
  grown -> migrating:
    name: smolting
    share: ready_to_smolt
  grown -> fry:
    - name: swimming_up
      share: (1 - ready_to_smolt) * movement.moving_share(content(housed)) * movement.upstream_share
      advance: {segment: -movement.fry_upstream / segment_length}
      delay: 1 day
    - name: swimming_down
      doc: Fry that pass the mouth die.
      share: (1 - ready_to_smolt) * movement.moving_share(content(housed)) * (1 - movement.upstream_share)
      advance: {segment: movement.fry_downstream / segment_length}
      delay: 1 day
    - name: staying
      delay: 1 day

  smolts -> migrating:
    survival: *juvenile_survival
  migrating -> smolts:
    advance: {segment: movement.smolt_downstream / segment_length}
    overflow: recruits
    delay: 1 day

functions:
  season_day(day_number):
    doc: The time from 1 October to a day of the year.
    value: if(day_number > 230, day_number - 274, day_number + 91) * 1 day
  arrived_by(time): triangular_cdf(time, season_day(first_arrival), season_day(peak_arrival), season_day(last_arrival))
  redd_survival(best, degree_days):
    doc: One day's part of a whole stage's survival at today's temperature.
    value: >
      max(0, 1 - ((temperature.water - best) / (if(temperature.water > best, warmest_redd, coldest_redd) - best))^survival_shape)
      ^(redd_warmth / degree_days)
  content(housed):
    doc: The share of fry that have no reason to leave.
    value: if(fry_movement == slow_growth, housed * ration / best_ration, housed)
  spawning_mean(counts): mean(cohort_day, cohort, weights=counts)
  spawning_sd(counts):
    doc: The spread between cohorts and within them.
    value: sqrt(max(0, mean(cohort_day_squared, cohort, weights=counts) - spawning_mean(counts)^2))

formulas:
  daily_flow: if(elapsed < 280 day, flow[period=floor(elapsed / 14 day) + 1], summer_flow)

  # Spawning
  arriving_share:
    doc: Any that arrive before the season are there on its first day.
    value: arrived_by(elapsed + step / 2) - previous(arrived_by(elapsed + step / 2), 0)
  spawning_share:
    doc: Spawning thins out in a straight line from the dam.
    value: max(0, 2 * (spawning_segments - segment) - 1) / sum(max(0, 2 * (spawning_segments - segment) - 1), segment)
  spawning_cohort: min(floor(elapsed / cohort_width) + 1, highest(cohort, cohort))
  digging:
    doc: The rate at which today's females destroy eggs.
    value: dug_up_share * ratio(total(spawners) * female_share * spawning_share * 1 [redd/fish], habitat.redd_sites, 0)

  # Eggs and alevins
  warmth: (temperature.water - 0 degC) * step
  redd_warmth: if(temperature.water < slow_below, slow_rate, 1) * warmth
  egg_survival: redd_survival(best_for_eggs, egg_degree_days)
  alevin_survival: redd_survival(best_for_alevins, alevin_degree_days)

  # Fry and smolts
  juveniles: counted_as(sum(fry, cohort), 1 fish) + counted_as(sum(smolts, cohort), 1 fish)
  predation_risk: capture_rate * predators * step / (1 + capture_rate * juveniles / predator_appetite)
  area_wanted: feeding * territory_at_1_cm * magnitude(feeding.length, cm)^territory_exponent
  area_taken:
    doc: By longer fry, which choose first. Lengths are rounded, so that a tie always goes to the earlier cohort.
    value: cumulative(area_wanted, cohort, by=-round(feeding.length / 1e-6 mm), exclusive=true)
  housed:
    doc: The share of fry that find a station. The others do not grow.
    value: clip(ratio(habitat.feeding_area - area_taken, area_wanted, 0), 0, 1)
  ration:
    doc: It falls from the best station to the worst.
    value: best_ration - (best_ration - worst_ration) * min(1, (area_taken + housed * area_wanted / 2) / habitat.feeding_area)
  new_weight: feeding.weight + housed * growth.gain(feeding.weight, ration) * step
  ready_to_smolt: grown.degree_days >= smolt_degree_days and grown.length >= smolt_length

  # Each cohort's parents. Days count from 1 October.
  parents: if(cohort == spawning_cohort, total(spawners), 0)
  cohort_day: mean(elapsed, date, weights=parents)
  cohort_day_squared: mean(elapsed^2, date, weights=parents)
  cohort_late_fall_share: ratio(sum(if(cohort == spawning_cohort, spawners[run=late_fall], 0), date), sum(parents, date), 0)
  cohort_fry: sum(emergence.arrived, segment, date)
  cohort_recruits: sum(recruits, date)

  # Results
  water_used:
    doc: Over the whole year.
    value: sum(flow * 14 day, period) + summer_flow * 85 day
    unit: hm^3
  total_eggs: sum(new_eggs, segment, date)
  total_fry: total(cohort_fry)
  total_recruits:
    doc: Smolts that leave the river by 7 July.
    value: total(cohort_recruits)
  late_fall_recruits: total(cohort_recruits * cohort_late_fall_share)
  egg_to_fry_mortality: 1 - counted_as(total_fry, total_eggs) / total_eggs
  fry_to_smolt_mortality:
    doc: Fish still in the river on 7 July count as lost.
    value: 1 - counted_as(total_recruits, total_fry) / total_fry
  spawning_day_mean: {value: spawning_mean(cohort_recruits), doc: Of the recruits' parents.}
  spawning_day_sd: {value: spawning_sd(cohort_recruits), doc: Of the recruits' parents.}
  fry_spawning_day_mean: spawning_mean(cohort_fry)
  fry_spawning_day_sd: spawning_sd(cohort_fry)
  last_successful_spawning:
    doc: The spawning day of the last cohort that yields 100 recruits.
    value: highest(if(cohort_recruits >= 100 fish, cohort_day, missing), cohort, skip_missing=true)
  daily_recruits: total(recruits)
  peak_emigration_day: if(total_recruits > 0, label_of_highest(daily_recruits, date) - lowest(date, date), missing)

report:
  inputs: [flow]
  outputs: [total_recruits, water_used]

scenarios:
  flat_122: {flow: 4.61, doc: 122 hm³ spread evenly.}
  flat_245: {flow: 9.7, doc: 245 hm³ spread evenly.}
  flat_489: {flow: 19.78, doc: 489 hm³ spread evenly.}
  flat_979: {flow: 40.04, doc: 979 hm³ spread evenly.}
  pulse:
    doc: 418 hm³, with a pulse from late April to early June.
    flow: {1..11: 8.5, 12..15: 4, 16: 45, 17: 65, 18: 115, 19..20: 1.42}
  slow_growth_moves:
    doc: Fry on a poor ration move more often, as in `tuolumne_individuals`.
    fry_movement: slow_growth

studies:
  reference_regimes:
    doc: Four steady flows and a spring pulse, against a separate calculation of the same cohort model.
    scenario: [flat_122, flat_245, flat_489, flat_979, pulse]
    keep: [water_used, total_eggs, total_fry, total_recruits, spawning_day_mean, spawning_day_sd]
    reference:
      file: ../data/tuolumne/reference_results.csv
      labels: {regime: scenario}
      where: {regime: [flat_122, flat_245, flat_489, flat_979, pulse]}
      columns:
        annual volume: water_used
        eggs: counted_as(total_eggs, 1)
        fry: counted_as(total_fry, 1)
        recruits: counted_as(total_recruits, 1)
        fry mean spawning day: fry_spawning_day_mean
        fry SD of spawning day: fry_spawning_day_sd
        recruit mean spawning day: spawning_day_mean
        recruit SD of spawning day: spawning_day_sd
      relative_tolerance: 2%
  table_2:
    doc: >
      The paper's sensitivity analysis, at a steady 9.7 m³/s: 5,000 Latin-hypercube samples, with each parameter
      normal around its value with an SD of 1% of it.
    long: true
    scenario: flat_245
    sensitivity:
      of: [total_recruits, peak_emigration_day]
      method: regression
      samples: 5000
      cv: 1%
      seed: 1
      vary: [
        worst_site_survival, "last_arrival[run=fall]", lethal_temperature, "first_arrival[run=fall]",
        movement.fry_travel_time, escapement, smolt_degree_days, territory_exponent, "peak_arrival[run=fall]",
        dug_up_share, movement.cool_upstream_share, movement.smolt_travel_time, movement.river_size_ratio,
        habitat.redd_area, territory_at_1_cm, temperature.flow_exponent, movement.flow_effect,
        least_spawning_flow, temperature.mixing_length, worst_ration, best_ration, female_share,
        movement.avoided_temperature, warmest_spawning]
    reference:
      - title: 2,000 samples of 11, recruits
        file: ../data/tuolumne/paper_table2_sensitivity.csv
        where: {in graph: "yes"}
        at: {output: total_recruits}
        columns: {reference coefficient for recruits: coefficient}
        tolerance: 0.05
      - title: 2,000 samples of 11, peak day
        file: ../data/tuolumne/paper_table2_sensitivity.csv
        where: {in graph: "yes"}
        at: {output: peak_emigration_day}
        columns: {reference coefficient for peak day: coefficient}
        tolerance: 0.05
    published:
      - title: Table 2, recruits
        file: ../data/tuolumne/paper_table2_sensitivity.csv
        where: {in graph: "yes"}
        at: {output: total_recruits}
        columns: {paper coefficient for recruits: coefficient}
        tolerance: 0.05
        shortfall: The paper used the flows of 1986–87, which it does not print, and follows individuals.
      - title: Table 2, peak day
        file: ../data/tuolumne/paper_table2_sensitivity.csv
        where: {in graph: "yes"}
        at: {output: peak_emigration_day}
        columns: {paper coefficient for peak day: coefficient}
        tolerance: 0.05
        shortfall: The paper used the flows of 1986–87, which it does not print, and follows individuals.
  most_recruits:
    doc: The flows that give the most recruits, under four caps on the year's water and under none.
    long: true
    scenarios: {file: ../data/tuolumne/caps.csv}
    optimize: {vary: flow, maximize: total_recruits, subject_to: water_used <= water_cap, evaluations: 4000, seed: 0}
    reference:
      title: The reference schedules
      file: ../data/tuolumne/reference_targets.csv
      where: {objective: MR}
      columns: {recruits: total_recruits}
      side: at_least
      relative_tolerance: 3%
    published:
      title: Table 3
      file: ../data/tuolumne/paper_table3.csv
      where: {objective: MR}
      columns: &table_3
        recruits: counted_as(total_recruits, 1)
        late-fall recruits: counted_as(late_fall_recruits, 1)
        fry mean spawning day: fry_spawning_day_mean
        fry SD of spawning day: fry_spawning_day_sd
        recruit mean spawning day: spawning_day_mean
        recruit SD of spawning day: spawning_day_sd
      relative_tolerance: 5%
      calibrated: The mixing length and the prey's energy were aimed at this table's recruits under 489 hm³.
      shortfall: &unprinted The paper follows individuals, and does not print its habitat, its predators or how often fry move.
  widest_spread:
    doc: >
      The flows that give recruits the widest spread of spawning dates, under 489 hm³ and under no cap, with at
      least as many recruits as the paper's two schedules for spread.
    long: true
    scenarios: {file: ../data/tuolumne/caps_and_floors.csv}
    optimize:
      vary: flow
      maximize: spawning_day_sd
      subject_to: [water_used <= water_cap, total_recruits >= recruit_floor]
      evaluations: 12000
      seed: 0
    reference:
      title: The reference schedules
      file: ../data/tuolumne/reference_targets.csv
      where: {objective: MV}
      columns: {recruit SD of spawning day: spawning_day_sd}
      side: at_least
      relative_tolerance: 3%
    published:
      title: Table 3
      file: ../data/tuolumne/paper_table3.csv
      where: {objective: MV}
      columns: *table_3
      relative_tolerance: 5%
      calibrated: The table's own recruits are the search's floors.
      shortfall: *unprinted
  front:
    doc: >
      The trade-off between recruits, their spread of spawning dates, and water. The floor is the fewest
      recruits in the paper's Table 3.
    long: true
    optimize:
      vary: flow
      maximize: [total_recruits, spawning_day_sd]
      minimize: water_used
      subject_to: total_recruits >= 664300 fish
      evaluations: 12000
      population: 96
      seed: 0
    reference:
      - title: The end with most recruits
        values: {"highest(total_recruits, solution)": 3291991 fish}
        side: at_least
        relative_tolerance: 3%
      - title: Most recruits under each cap
        values:
          highest(if(water_used <= 122 hm^3, total_recruits, 0), solution): 834146 fish
          highest(if(water_used <= 245 hm^3, total_recruits, 0), solution): 1316909 fish
          highest(if(water_used <= 489 hm^3, total_recruits, 0), solution): 1900191 fish
          highest(if(water_used <= 979 hm^3, total_recruits, 0), solution): 2560775 fish
        side: at_least
        relative_tolerance: 3%
        shortfall: The front spreads its runs over 96 schedules, so each is rougher than a search for one.
