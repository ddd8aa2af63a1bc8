format: 1
name: tuolumne_individuals
title: Seasonal flows for Tuolumne River Chinook salmon, by individual
doc: >
  The river, parameters and results of `tuolumne`, with individuals as in the paper. Each slot holds one female, then
  her redd, and then her brood, which moves as one group.

extends: tuolumne.yaml
remove: [
  cohort, cohort_width, emergence_length, slow_growth_moves,
  waiting, spawners, new_eggs, redds, incubating, developed, fry, feeding, grown, smolts, migrating, recruits,
  arrived_by, arriving_share, spawning_share, spawning_cohort, digging,
  parents, cohort_day, cohort_day_squared, cohort_late_fall_share, cohort_fry, cohort_recruits]

dimensions:
  female: {slots: 2200}
  site:
    labels: 1..3000
    doc: Sites for redds. The best of each spawning segment come first, then the second best, and so on.

parameters:
  fry_movement: slow_growth
  growth.prey_energy:
    value: 4150 J/g
    source: Aimed at the 1.78 million recruits under 489 hm³ in Table 3 of Jager and Rose (2003)
  spawner_length_sd: {value: 74 mm, status: printed, source: "Table 2, the SD of L_s"}
  shortest_spawner: {value: 400 mm, status: printed, source: "Table 2, L_s,min"}
  longest_spawner: {value: 1400 mm, status: printed, source: "Table 2, L_s,max"}
  guarding:
    doc: How long a female keeps others off her site, counting the day that she spawns.
    value: 14 day
    range: [1 day, 60 day]
    status: printed
    source: Table 2, S_wait. That others then wait, and choose again, is assumed
  egg_pockets: {value: 8, doc: In a redd., status: assumed, source: "So that P_pock is one pocket"}
  shortest_fry: {value: 30 mm, doc: At emergence., status: printed, source: Text}
  longest_fry: {value: 40 mm, doc: At emergence., status: printed, source: Text}

stages:
  waiting:
    doc: Females that have not yet spawned.
    dims: [female]
    initial: 0
    traits: {arrival: {value: 0 day, doc: The day on which she reaches the river.}}
  searching: {dims: [female], traits: {site: {label_of: site}}, doc: Females that try a site today.}
  spawners: {like: searching}
  new_eggs: {like: searching, unit: egg}
  redds:
    doc: Eggs and alevins in the gravel at dawn. Their degree-days tell which they are.
    unit: egg
    dims: [female]
    initial: 0
    traits:
      site: {label_of: site}
      degree_days: {value: 0 delta_degC*day, doc: Since laying.}
  incubating: {like: redds, doc: After the day's spawning.}
  developed: {like: redds, doc: At dusk.}
  fry:
    unit: fry
    dims: [female]
    initial: 0
    traits:
      place: {label_of: segment}
      degree_days: {value: 0 delta_degC*day, doc: Since emergence.}
      weight: 1 g
      length: 35 mm
  feeding: {like: fry, doc: Fry that live to compete for a station.}
  grown: {like: fry, doc: "At dusk, before they move."}
  smolts: {unit: smolt, dims: [female], initial: 0, traits: {place: {label_of: segment}}}
  migrating: {like: smolts, doc: With the day's new smolts.}
  recruits: {dims: [female], doc: Smolts that pass the mouth.}

edges:
  outside -> waiting:
    release: if(elapsed == 0 and female <= slots_used, females_in_a_slot, 0)
    traits: {arrival: "arrival_day(uniform(0, 1, over=female))[run=if(female <= fall_slots, fall, late_fall)]"}
  waiting -> searching:
    share: if(may_spawn and waiting.arrival < elapsed + step / 2, 1, 0)
    traits:
      site: 1 + floor(spawning_segments * (1 - sqrt(uniform(0, 1)))) + segments_used * floor(sites * uniform(0, 1))
  waiting -> waiting:
    delay: 1 day
  searching -> spawners:
    doc: The first to try a site gets it, unless it is still guarded.
    share: >
      if(elapsed >= guarded_until[site=searching.site]
      and cumulative(searching, female, within=searching.site, exclusive=true) == 0, 1, 0)
  searching -> waiting:
    delay: 1 day
  spawners -> new_eggs:
    fecundity: >
      fecundity_intercept
      + fecundity_slope * clip(normal(spawner_length, spawner_length_sd), shortest_spawner, longest_spawner)

  new_eggs -> incubating:
  redds -> incubating:
    survival:
      superimposition: if(diggers[site=redds.site] > 0, 1 - binomial(egg_pockets, dug_up_share) / egg_pockets, 1)
  incubating -> developed:
    survival:
      dewatering_and_scour: if(better_sites < sites, 1, 0)
      poor_site: 1 - (1 - worst_site_survival) * better_sites / max(1, sites - 1)
      temperature: if(incubating.degree_days < egg_degree_days, egg_survival, alevin_survival)[segment=home]
    traits: {degree_days: "incubating.degree_days + redd_warmth[segment=home]"}
  developed -> fry:
    name: emergence
    share: if(developed.degree_days >= egg_degree_days + alevin_degree_days, 1, 0)
    traits: {place: home, degree_days: 0, weight: growth.weight_at(first_length), length: first_length}
  developed -> redds:
    delay: 1 day

  fry -> feeding:
    survival:
      heat: heat_survival[segment=fry.place]
      predation: 1 - predation_risk[segment=fry.place]
  feeding -> grown:
    traits:
      degree_days: feeding.degree_days + warmth[segment=feeding.place]
      weight: new_weight
      length: max(feeding.length, growth.length_at(new_weight))
  grown -> migrating:
    name: smolting
    share: ready_to_smolt
  grown -> fry:
    name: swimming
    survival: {washed_out: "if(fry_goal > mouth, 0, 1)"}
    traits: {place: "max(fry_goal, 0)"}
    delay: 1 day

  smolts -> migrating:
    survival:
      heat: heat_survival[segment=smolts.place]
      predation: 1 - predation_risk[segment=smolts.place]
  migrating -> recruits:
    share: if(smolt_goal > mouth, 1, 0)
  migrating -> smolts:
    traits: {place: smolt_goal}
    delay: 1 day

functions:
  arrival_day(u): triangular_quantile(u, season_day(first_arrival), season_day(peak_arrival), season_day(last_arrival))
  triangular_quantile(u, first, peak, last): >
    if(u * (last - first) < peak - first,
    first + sqrt(u * (last - first) * (peak - first)), last - sqrt((1 - u) * (last - first) * (last - peak)))
  segments_in(distance):
    doc: One of the two nearest whole numbers, so that the mean is kept.
    value: floor(distance / segment_length + uniform(0, 1, over=female))
  spawning_mean(counts): mean(spawning_day, female, weights=counts)
  spawning_sd(counts):
    doc:
    value: sd(spawning_day, female, weights=counts)

formulas:
  mouth: highest(segment, segment)

  # Spawning
  females: round(escapement * female_share / 1 fish) * 1 fish
  slots_used: min(females / 1 fish, highest(female, female))
  females_in_a_slot:
    doc: More than one, if there are too few slots. They then share a redd.
    value: ratio(females, slots_used, 0)
  fall_slots: round(slots_used * (1 - late_fall_share))
  sites: {value: round(habitat.redd_sites / 1 redd), doc: In each segment.}
  segments_used: ceil(spawning_segments)
  may_spawn: daily_flow >= least_spawning_flow and temperature.water[segment=mouth] <= warmest_spawning and sites >= 1
  diggers: sum(spawners, female, into=spawners.site)
  guarded_until: previous(if(diggers > 0, elapsed + guarding, guarded_until), 0 day)

  # Eggs and alevins
  better_sites: {value: floor((incubating.site - 1) / segments_used), doc: In the redd's segment.}
  home: {value: incubating.site - 1 - segments_used * better_sites, doc: The redd's segment.}
  first_length: uniform(shortest_fry, longest_fry, over=female)

  # Fry and smolts
  juveniles: counted_as(sum(fry, female, into=fry.place), 1 fish) + counted_as(sum(smolts, female, into=smolts.place), 1 fish)
  heat_survival: if(temperature.water > lethal_temperature, 0, 1)
  area_taken:
    doc: By longer fry in the same segment, which choose first.
    value: cumulative(area_wanted, female, by=-feeding.length, within=feeding.place, exclusive=true)
  new_weight: feeding.weight + housed * growth.gain(feeding.weight, ration)[segment=feeding.place] * step
  fry_goal: >
    grown.place + if(uniform(0, 1, over=female) >= movement.moving_share(content(housed))[segment=grown.place], 0,
    if(uniform(0, 1, over=female) < movement.upstream_share[segment=grown.place],
    -segments_in(movement.fry_upstream), segments_in(movement.fry_downstream)))
  smolt_goal: migrating.place + segments_in(movement.smolt_downstream)

  # Each female's season. Days count from 1 October.
  spawning_day: ratio(sum(spawners * elapsed, date), sum(spawners, date), 0)
  brood_fry: sum(emergence.arrived, date)
  brood_recruits: sum(recruits, date)

  # Results
  total_eggs: sum(new_eggs, female, date)
  total_fry: total(brood_fry)
  total_recruits: total(brood_recruits)
  late_fall_recruits: total(if(female > fall_slots, brood_recruits, 0))
  spawning_day_mean: spawning_mean(brood_recruits)
  spawning_day_sd: spawning_sd(brood_recruits)
  fry_spawning_day_mean: spawning_mean(brood_fry)
  fry_spawning_day_sd: spawning_sd(brood_fry)
  first_successful_spawning: lowest(if(brood_recruits > 0, spawning_day, missing), female, skip_missing=true)
  last_successful_spawning:
    doc: The spawning day of the last redd that yields recruits.
    value: highest(if(brood_recruits > 0, spawning_day, missing), female, skip_missing=true)

studies:
  reference_regimes:
    doc: Four steady flows and a spring pulse, against means over 100 seeds of a separate program in C.
    long: true
    scenario: [flat_122, flat_245, flat_489, flat_979, pulse]
    replicates: 16
    seed: 101
    keep: [total_recruits, spawning_day_mean, spawning_day_sd]
    reference:
      - title: Recruits
        file: ../data/tuolumne/individuals_reference_results.csv
        labels: {regime: scenario}
        where: {regime: [flat_122, flat_245, flat_489, flat_979, pulse]}
        columns: {recruits: "counted_as(mean(total_recruits, replicate), 1)"}
        relative_tolerance: 3%
      - title: Spawning days
        file: ../data/tuolumne/individuals_reference_results.csv
        labels: {regime: scenario}
        where: {regime: [flat_122, flat_245, flat_489, flat_979, pulse]}
        columns:
          recruit mean spawning day: mean(spawning_day_mean, replicate)
          recruit SD of spawning day: mean(spawning_day_sd, replicate)
        tolerance: 1 day
  most_recruits:
    doc: Searches for the flows that give the most recruits, under four caps and under none, on one shared luck.
    long: true
    scenarios: {file: ../data/tuolumne/caps.csv}
    optimize: {vary: flow, maximize: total_recruits, subject_to: water_used <= water_cap, evaluations: 2000, seed: 0}
  widest_spread:
    doc: Searches for the widest spread of spawning dates, with at least the recruits of the paper's schedules for spread.
    long: true
    scenarios: {file: ../data/tuolumne/caps_and_floors.csv}
    optimize:
      vary: flow
      maximize: spawning_day_sd
      subject_to: [water_used <= water_cap, total_recruits >= recruit_floor]
      evaluations: 2000
      seed: 0
  optima:
    doc: The seven schedules that were found, on seeds that no search saw. It gives Table 3, and Figures 3 to 7.
    long: true
    scenarios: {file: ../data/tuolumne/individuals_found_flows.csv}
    replicates: 16
    seed: 101
    keep: [
      daily_flow, temperature.water, water_used, total_recruits, late_fall_recruits, egg_to_fry_mortality,
      fry_to_smolt_mortality, spawning_day_mean, spawning_day_sd, fry_spawning_day_mean, fry_spawning_day_sd,
      first_successful_spawning, last_successful_spawning]
    reference:
      - title: The reference schedules for recruits
        file: ../data/tuolumne/individuals_reference_results.csv
        labels: {regime: scenario}
        where: {regime: [MR_122, MR_245, MR_489, MR_979, MR_uncapped]}
        columns: {recruits: "counted_as(mean(total_recruits, replicate), 1)"}
        side: at_least
        relative_tolerance: 3%
      - title: The wider of the two reference schedules for spread
        values:
          mean(spawning_day_sd[scenario=MV_489], replicate): 20.08 day
          mean(spawning_day_sd[scenario=MV_uncapped], replicate): 24.68 day
        side: at_least
        relative_tolerance: 3%
    published:
      title: Table 3
      file: ../data/tuolumne/paper_table3.csv
      labels: {regime: scenario}
      columns:
        recruits: counted_as(mean(total_recruits, replicate), 1)
        late-fall recruits: counted_as(mean(late_fall_recruits, replicate), 1)
        fry mean spawning day: mean(fry_spawning_day_mean, replicate)
        fry SD of spawning day: mean(fry_spawning_day_sd, replicate)
        recruit mean spawning day: mean(spawning_day_mean, replicate)
        recruit SD of spawning day: mean(spawning_day_sd, replicate)
      relative_tolerance: 5%
      calibrated: The mixing length and the prey's energy were aimed at the recruits under 489 hm³. Those for spread are floors.
      shortfall: The paper does not print its habitat, its predators or how often fry move.
  table_2:
    doc: The paper's sensitivity analysis, at a steady 9.7 m³/s and on one shared luck, with a tenth of its 5,000 samples.
    long: true
    scenario: flat_245
    sensitivity:
      of: [total_recruits, peak_emigration_day]
      method: regression
      samples: 500
      cv: 1%
      seed: 1
      vary: [
        worst_site_survival, "last_arrival[run=fall]", lethal_temperature, "first_arrival[run=fall]",
        movement.fry_travel_time, escapement, smolt_degree_days, territory_exponent, "peak_arrival[run=fall]",
        dug_up_share, movement.cool_upstream_share, movement.smolt_travel_time, movement.river_size_ratio,
        habitat.redd_area, territory_at_1_cm, temperature.flow_exponent, movement.flow_effect,
        least_spawning_flow, temperature.mixing_length, worst_ration, best_ration, female_share,
        movement.avoided_temperature, warmest_spawning]
    published:
      - title: Table 2, recruits
        file: ../data/tuolumne/paper_table2_sensitivity.csv
        where: {in graph: "yes"}
        at: {output: total_recruits}
        columns: {paper coefficient for recruits: coefficient}
        tolerance: 0.05
        shortfall: The paper used the flows of 1986–87, which it does not print.
      - title: Table 2, peak day
        file: ../data/tuolumne/paper_table2_sensitivity.csv
        where: {in graph: "yes"}
        at: {output: peak_emigration_day}
        columns: {paper coefficient for peak day: coefficient}
        tolerance: 0.05
        shortfall: The paper used the flows of 1986–87, which it does not print.
