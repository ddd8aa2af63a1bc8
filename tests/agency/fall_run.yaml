# CVPIA's fall-run model (fallRunDSM at f8cdeae, by Peterson, Duarte, Gill and Rodriguez), without its rounding to whole fish.
# The coefficients are that model's. Its data are not in this repository: they lie in ../shared, beside the checkout.
format: 1
name: fall_run
title: Central Valley fall Chinook in 31 watersheds
time: {first: 1979-10-01, last: 1999-09-01, step: 1 month, spin_up: 5 years}

dimensions:
  watershed: {file: ../../../shared/fall_run/inputs/watersheds.csv, column: watershed}
  size: {file: ../../../shared/fall_run/inputs/sizes.csv, column: size}
  place:  # south_delta is the Delta's entry: a tenth label, with no room
    labels: [natal, upper_mid, sutter, lower_mid, yolo, lower, san_joaquin, south_delta, north, south]
    downstream: {upper_mid: lower_mid, sutter: lower_mid, lower_mid: lower, yolo: lower, lower: south_delta,
      san_joaquin: south_delta, south_delta: north}
  origin: [natural, hatchery]
  pool: [southern, other]
  age: 2..4
  run_month: 10..12
  degree: 2..28
  plan: [no_action, one, two, three, four, five, six, seven, eight, nine, ten, eleven, twelve, thirteen]

tables:
  watersheds:
    file: ../../../shared/fall_run/inputs/watersheds.csv
    dims: [watershed]
    columns: {entry: {label_of: place}, delta_route: {choices: [sacramento, calaveras, mokelumne, san_joaquin]},
      south_routed: , seed_adults: fish, seed_hatchery_share: , hatchery_allocation: , removal: , harvest: , stray_south: ,
      stray_other: , scour: , egg_temperature_effect: , predation: , contact_points: , strand_early: , strand_late: ,
      rearing_intercept: , ocean_intercept: , spawning_decay: , rearing_decay: , most_spawning_area: m^2, most_rearing_area: m^2}
  rearing:
    file: ../../../shared/fall_run/inputs/rearing.csv
    dims: [date, watershed]
    gaps: 0
    columns: {temperature: , fry_area: m^2, juvenile_area: m^2, floodplain_area: m^2, weeks_flooded: , share_diverted: , total_diverted: }
  spawning:
    file: ../../../shared/fall_run/inputs/spawning.csv
    dims: [date, watershed]
    gaps: 0
    columns: {spawning_area: m^2, heat_load: {column: degree_days}, natal_flow: , overtopped: }
  system:
    file: ../../../shared/fall_run/inputs/system.csv
    dims: [date]
    gaps: 0
    columns: {sacramento_flow: , freeport_flow: , vernalis_flow: , stockton_flow: , cvp_exports: , swp_exports: ,
      vernalis_temperature: , prisoners_temperature: , sutter_share: , yolo_share: , sutter_area: m^2, yolo_area: m^2,
      north_area: m^2, south_area: m^2, north_temperature: , south_temperature: , south_share_diverted: , south_total_diverted: }
  seasonal: {file: ../../../shared/fall_run/inputs/seasonal.csv, dims: [watershed, month], index: {watershed: watershed, month: month_of_year}, columns: {pulse: , warm_share: }}
  gates: {file: ../../../shared/fall_run/inputs/gates.csv, dims: [month], index: {month: month_of_year}, columns: {days_closed: , share_closed: , days: }}
  growth_tables:
    file: ../../../shared/fall_run/inputs/growth.csv
    dims: [degree, size, to_size]
    index: [degree, size, to_size]
    columns: {channel_table: {column: channel}, floodplain_table: {column: floodplain}}
  sizes:
    file: ../../../shared/fall_run/inputs/sizes.csv
    dims: [size]
    columns: {territory: m^2/fish, mass: g/fish, size_effect: , pulse_level: , pulse_slope: , ocean_effect: }
  plans:
    file: ../../../shared/fall_run/inputs/plans.csv
    dims: [date, plan, watershed]
    index: [year, plan, watershed]
    shift: -3 months  # the column `year` holds water years
    else: 0
    columns: {spawning_units: {column: spawning}, channel_units: {column: channel}, floodplain_units: {column: floodplain},
      survival_units: {column: survival}, no_decay: }

parameters:
  chosen_plan: {label_of: plan, value: no_action}
  detour: {dims: [place], label_of: place, value: {upper_mid: sutter, lower_mid: yolo, south_delta: south, else: missing}}
  rates_of:
    dims: [place]
    label_of: watershed
    value: {upper_mid: Upper-mid Sacramento River, sutter: Sutter Bypass, lower_mid: Lower-mid Sacramento River,
      yolo: Yolo Bypass, lower: Lower Sacramento River, san_joaquin: San Joaquin River, else: missing}
  hatchery_adults: 307650.055 fish
  run_timing: {dims: [run_month], value: [0.2222222, 0.5555556, 0.2222222]}
  return_age: {dims: [age], value: [0.25, 0.5, 0.25]}
  upstream_intercept: 3.0447506941279436
  prespawn_intercept: 0.81973370688671576
  egg_intercept: 2.8456499703024094
  contact_weight: 0.40622596011350531
  share_diverted_weight: 0.11676903754221173
  total_diverted_weight: 0.45522446965879365
  bypass_intercept: -2.9286553560015536
  bypass_passage_intercept: -2.2108364978245261
  delta_intercept: 1.4388322002324747
  delta_contact_weight: -1.8483479018046967
  delta_diverted_weight: -0.64661018136134563
  san_joaquin_intercept: -1.2871349690495975
  bay_survival: 0.358

functions:
  planned(units): if(spinning_up, 0, units[plan=chosen_plan])
  built(units): sum_so_far(if(month == 10, planned(units), 0))
  kept(area, units, amount, decay, most): >
    if(spinning_up, area, min(most, (area + built(units) * amount)
    * if(planned(units) > 0 or planned(no_decay), 1, decay^sum_so_far(month == 10 and not spinning_up and planned(units) == 0))))
  in_heat(score, lethal): if(size == very_large, 1, logistic(score + size_effect) * (1 - lethal) + 0.0001 * lethal)
  bypass(intercept): in_heat(intercept + 0.47 - 0.717 * warm[watershed="Yolo Bypass"], hot[watershed="Yolo Bypass"])
  here(x): if(place == natal, x, x[watershed=rates_of])
  river_only(x): if(place in [natal, upper_mid, lower_mid, lower, san_joaquin], here(x), 0)
  by_place(river, at_sutter, at_yolo, at_north, at_south): >
    if(place == sutter, at_sutter, if(place == yolo, at_yolo, if(place == north, at_north, if(place == south, at_south, river_only(river)))))
  growth(table): table[degree=clip(ceil(if(place >= south_delta, north_temperature, here(temperature))), 2, 28)]

formulas:
  # Adults
  timing: if(month >= 10, run_timing[run_month=month], 0)
  stray_share: logistic(3 - 5.5 - 1.99 * natal_flow - 0.174 * south_routed * days_closed)
  upstream_survival: max(0, logistic(upstream_intercept - 0.26 * warm_share - 0.019 * overtopped) - harvest)
  seed_spawners: seed_adults * (1 - removal) * if(origin == hatchery, seed_hatchery_share, 1 - seed_hatchery_share)
  natural_share: ratio(spawners[origin=natural], escapement, 0)
  gravel: kept(spawning_area, spawning_units, 4046.86 m^2, spawning_decay, most_spawning_area)
  mean_heat_load: >
    heat_load + previous(heat_load, 0) * sum(run_timing[run_month=10..11], run_month)
    + previous(heat_load, 0, steps=2) * run_timing[run_month=10]
  females: escapement * 0.5 * logistic(prespawn_intercept - 0.000669526 * mean_heat_load)
  egg_survival: (1 - scour) * logistic(egg_intercept + 0.533 * natural_share - 0.655 * scour) * egg_temperature_effect

  # Habitat and survival, by watershed
  warm: logistic(-14.32252 + 0.72102 * temperature)
  hot: logistic(-23.1766 + 1.4566 * temperature)
  channel_space: kept(if(month < 4, fry_area, juvenile_area), channel_units, 8093.72 m^2, rearing_decay, most_rearing_area)
  floodplain_space: floodplain_area + if(month in [1, 3] and mod(water_year - 1979, 3) != 0, built(floodplain_units), 0) * 12140.59 m^2
  flooded: weeks_flooded / 4
  base_score: rearing_intercept - 0.717 * warm - 0.122 * predation
  plain_channel_survival: >
    in_heat(base_score - 0.189 * contact_weight * contact_points * predation - 3.51 * share_diverted_weight * share_diverted
    - 0.0021 * total_diverted_weight * total_diverted - 1.939 * if(month < 4, strand_early, strand_late), hot)
  boost: 1 + 0.05 * planned(survival_units)
  floodplain_survival: if(flooded > 0, min(1, boost * plain_channel_survival^(1 - flooded) * in_heat(base_score + 0.47, hot)^flooded), 0)
  pulse_share: logistic(-7.70744 + pulse_level + (0.26579 + pulse_slope) * pulse)

  # The Delta
  north_survival: >
    if(size == very_large, 1, if(north_temperature <= 16.5, 0.42, if(north_temperature < 19.5, 0.42 / 1.55^(north_temperature - 15.5),
    if(north_temperature > 19.5 and north_temperature < 25, 0.035, 0))))
  south_survival: >
    in_heat(delta_intercept - 0.717 * logistic(-18.30017 + 0.96991 * south_temperature) - 0.122
    - 0.189 * delta_contact_weight * 1437 - 3.51 * south_share_diverted
    - 0.0021 * delta_diverted_weight * south_total_diverted, logistic(-157.537 + 6.998 * south_temperature))
  q: (freeport_flow * 35.3147 - 21546.19) / (2 * 14375.9)
  gate_shut: days_closed / days
  into_gate: logistic(-1.48962 - 1.248865 * q)
  entrained: >
    (1 - 0.3512465 * logistic(1.892235 + 2.170375 * q))
    * (gate_shut * (0.2729845 + 0.7270155 * logistic(-2.948145 - 2.911835 * q)) + (1 - gate_shut)
    * (into_gate + (1 - into_gate) * (0.2729845 + 0.7270155 * logistic(-2.948145 - 2.911835 * q - 0.554843))))
  south_passage: >
    min(1, if(delta_route == "sacramento", delta.sacramento, if(delta_route == "calaveras", delta.calaveras,
    if(delta_route == "mokelumne", delta.mokelumne, delta.san_joaquin))))

  # By place
  rears: month != 8 and size <= if(place == natal, medium, large)
  channel_room: by_place(channel_space, sutter_area, yolo_area, north_area, south_area)
  channel_survival: by_place(min(1, boost * plain_channel_survival), bypass(bypass_intercept), bypass(bypass_intercept), north_survival, south_survival)
  detour_share: >
    if(place == south_delta, if(delta_route == "sacramento", entrained, 1),
    if(month == 8, 0, if(place == upper_mid, sutter_share, if(place == lower_mid, yolo_share, 0))))
  passage: >
    if(place in [sutter, yolo], sqrt(bypass(bypass_passage_intercept)), if(place == san_joaquin, logistic(san_joaquin_intercept + size_effect),
    if(place == south, south_passage, if(place in [south_delta, north] or place == lower and month == 8, 1,
    if(sacramento_flow <= 122, 0.03, if(sacramento_flow <= 303, 0.189, 0.508))))))
  competitors: if(place == natal, present, sum(present, watershed))
  on_floodplain: fill(rears * competitors, river_only(floodplain_space), territory, size, by=-territory)
  in_channel: fill(rears * competitors - on_floodplain, channel_room, territory, size, by=-territory)

  # Results
  biomass: sum(sum(chipps * mass, size), date, per=water_year)
  yearly_spawners: sum(escapement, date, per=water_year)
  mean_spawners: mean(sum(yearly_spawners, watershed), water_year)

include:
  delta:
    file: delta_passage.yaml
    bind: {freeport: freeport_flow, vernalis: vernalis_flow, stockton: stockton_flow, cvp: cvp_exports, swp: swp_exports,
      vernalis_heat: vernalis_temperature, prisoners_heat: prisoners_temperature, open: 1 - share_closed}

stages:
  returning: {dims: [watershed]}
  strays: {dims: [pool]}
  homing: {dims: [watershed]}
  holding: {dims: [watershed, origin], initial: 0}
  spawners: {dims: [watershed, origin], given: "if(spinning_up and month == 12, seed_spawners, missing)"}
  escapement: {dims: [watershed]}
  fry: {dims: [watershed]}
  arriving: {dims: [place, watershed, size], initial: 0}
  present: {like: arriving}
  floodplain: {like: arriving}
  channel: {like: arriving}
  leaving: {like: arriving}
  residents: {like: arriving}
  chipps: {dims: [watershed, size]}
  golden_gate: {like: chipps}
  ocean: {dims: [watershed], initial: 0}
  cohort: {dims: [watershed, age, run_month]}

edges:
  returning -> strays: {share: stray_share, into: {pool: 'if(south_routed, "southern", "other")'}}
  returning -> homing:
  strays -> homing: {split: "if(pool == southern, stray_south, stray_other)"}
  homing -> holding: {survival: {upstream: upstream_survival, broodstock: 1 - removal}, into: {origin: natural}}
  outside -> holding: {release: hatchery_adults * hatchery_allocation * timing, survival: upstream_survival, into: {origin: hatchery}}
  holding -> spawners: {share: month == 12}
  holding -> holding: {delay: 1 month}
  spawners -> escapement:
  escapement -> fry:
    offspring: if(month == 12, min(females, running_lowest(gravel, 3) / 9.29 [m^2/fish]) * 5522 * egg_survival, 0)
  fry -> arriving: {into: {place: natal, size: small}, delay: 1 month}
  arriving -> arriving: {share: detour_share, into: {place: detour}}
  arriving -> present:
  present -> floodplain: {share: "ratio(on_floodplain, competitors, 0)"}
  present -> channel: {share: "ratio(in_channel, competitors, 0)"}
  present -> leaving:
  channel -> leaving: {share: river_only(pulse_share)}
  leaving -> arriving:
    - {name: entering, where: place == natal, into: {place: entry}}
    - {name: onward, where: place != natal, survival: passage, advance: place, overflow: chipps}
  channel -> residents: {survival: channel_survival, split: growth(channel_table)}
  floodplain -> residents: {survival: river_only(floodplain_survival), split: growth(floodplain_table)}
  residents -> arriving: {survival: not (place == lower and month == 7), delay: 1 month}  # the source's August slip
  chipps -> golden_gate: {survival: bay_survival}
  golden_gate -> ocean: {survival: "if(month <= 2, 0, logistic(ocean_intercept + 0.35 * (month - 2) + ocean_effect))"}
  ocean -> ocean: {delay: 1 month}
  ocean -> cohort: {share: month == 9, split: return_age * run_timing}
  cohort -> returning: {delay: (12 * (age - 1) + run_month - 9) * 1 month, in_transit: 0}
