# A whole basin to start from, with barriers, stressors and possible projects. Its numbers are made up.
# The river is in the workbook: replace the rows of its five sheets with your own, and leave this file as it is.
# `lifecycle draw --view network --of spawners` shows the river, and `lifecycle run --scenario all_projects` what they bring.
format: 1
name: basin
title: A basin of reaches, barriers and projects

time: {first: 2025, last: 2064, spin_up: 60 years}    # so that the fish start from a steady state

dimensions:
  reach: {file: basin.xlsx, sheet: reaches, column: id, names: name, downstream: flows_to}
  stream: {file: basin.xlsx, sheet: reaches}
  barrier: {file: basin.xlsx, sheet: barriers, names: name}
  stressor: {file: basin.xlsx, sheet: curves}
  point: {file: basin.xlsx, sheet: curves}
  project: {file: basin.xlsx, sheet: projects, names: name}

# Each column is a parameter.
tables:
  reaches:
    file: basin.xlsx
    sheet: reaches
    dims: [reach]
    index: {reach: id}
    columns:
      length: km
      rearing_area: m^2
      spawning_area: m^2
      stream_of: {column: stream, label_of: stream}
  barriers:
    file: basin.xlsx
    sheet: barriers
    dims: [barrier]
    columns:
      barrier_reach: {column: reach, label_of: reach, doc: The barrier stands at the foot of this reach.}
      passage: {range: [0, 1], doc: Share of adults that get past.}
  curves:
    file: basin.xlsx
    sheet: curves
    dims: [stressor, point]
    else: missing       # a curve may have fewer points than another
    columns:
      curve_level: {column: level}
      curve_survival: {column: survival, range: [0, 1]}
      acts_on: {dims: [stressor], repeated: first, choices: [eggs, fry, adults], else: }
  projects:
    file: basin.xlsx
    sheet: projects
    dims: [project]
    columns:
      cost: USD
      opens: {column: barrier, label_of: barrier, doc: The barrier that it makes wholly passable.}
      project_reach: {column: reach, label_of: reach}
      added_area: {unit: m^2, gaps: 0}
      eases: {column: stressor, label_of: stressor}
      change: {gaps: 0, doc: Added to that stressor's level in its reach.}

parameters:
  level:
    dims: [reach, stressor]
    value: {file: basin.xlsx, sheet: stressors, index: {reach: id}}
    doc: Each stressor in each reach, on the scale of its curve.
  fund: {dims: [project], choices: [no, yes], value: no}
  budget: 2 million USD
  built_in: {value: 2026, doc: The first year in which funded projects act.}
  redd_area: {value: 6 m^2/fish, doc: 'Gravel for each spawner, of either sex.'}
  eggs_per_spawner: 1250 egg/fish
  egg_survival: {value: 0.35, range: [0, 1]}
  fry_density: {value: 0.9 fry/m^2, doc: The most fry that a reach holds.}
  drift_survival: {value: 0.9, range: [0, 1], doc: Of fry that find no room and move on; for each km.}
  rearing_survival: {value: 0.3, range: [0, 1]}
  migration_survival: {value: 0.995, range: [0, 1], doc: Of smolts; for each km to the sea.}
  ocean_survival: {value: 0.07, range: [0.01, 0.15]}
  harvest_rate: {value: 0.2, range: [0, 0.9]}
  stray_rate: {value: 0.1, range: [0, 1]}

functions:
  survival_of(stage): product(if(acts_on == stage, response, 1), stressor)

formulas:
  # What the funded projects change
  acting: fund == yes and year >= built_in and not spinning_up
  passable: if(sum(acting, project, into=opens) > 0, 1, passage)
  room: fry_density * (rearing_area + sum(acting * added_area, project, into=project_reach))
  stress: level + sum(acting * change, project, into=[project_reach, eases])

  # Stressor-response curves. A short one goes on level from its last point.
  last_level: highest(curve_level, point, skip_missing=true)
  last_survival: sum(curve_survival * (curve_level == last_level), point, skip_missing=true)
  response: >
    interpolate(stress, if(is_missing(curve_level), last_level + point, curve_level),
    if(is_missing(curve_level), last_survival, curve_survival))

  # Along the river
  access: downstream_product(product(passable, barrier, into=barrier_reach), reach)
  distance: downstream_sum(length, reach)
  most_spawners: spawning_area / redd_area

  # Results
  spawners_by_stream: sum(spawners, reach, into=stream_of)
  all_spawners: sum(spawners, reach)
  final_spawners: mean(all_spawners[year=2055..2064], year)
  gain: {value: 'final_spawners - all_spawners[year=2025]', doc: Spawners at the end less those before any project.}
  total_cost: sum(if(fund == yes, cost, 0), project)

stages:
  returns: {dims: [reach], doc: Adults bound for the reach that they reared in.}
  catch:
  strays:
  homing: {dims: [reach]}
  spawners: {dims: [reach]}
  eggs: {dims: [reach], unit: egg}
  passing: {dims: [reach], unit: fry, doc: All the fry that emerge in a reach or drift into it.}
  settled: {dims: [reach], unit: fry}
  swept_out: {unit: fry, doc: Fry that reach the sea without finding room.}
  smolts: {dims: [reach], unit: smolt}

edges:
  returns -> catch: {harvest: harvest_rate}
  returns -> strays: {share: (1 - harvest_rate) * stray_rate}
  returns -> homing:
  strays -> homing: {split: 'spawning_area / sum(spawning_area, reach)'}
  homing -> spawners:
    survival: {barriers: access, stress: survival_of("adults")}
  spawners -> eggs:
    offspring: eggs_per_spawner * min(spawners, most_spawners)
  eggs -> passing:
    survival: {natural: egg_survival, stress: survival_of("eggs")}
  passing -> settled:
    take: min(passing, room)
  passing -> passing:       # the rest move down a reach, and try again in the same year
    survival: drift_survival ^ (length / 1 km)
    advance: reach
    overflow: swept_out
  settled -> smolts:
    survival: {natural: rearing_survival, stress: survival_of("fry")}
  smolts -> returns:
    survival:
      migration: migration_survival ^ (distance / 1 km)
      ocean: ocean_survival
    delay: 3 years
    in_transit: most_spawners

scenarios:
  baseline:
  all_projects:
    fund: yes

report:
  inputs: [fund, harvest_rate, ocean_survival]
  outputs: [all_spawners, gain, total_cost]
