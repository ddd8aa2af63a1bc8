# Harvest rates. Each gives a share of the fish, for an edge's `harvest:`.
functions:
  baranov(F, M):
    doc: The share caught when fishing `F` and natural deaths `M` act together. Both are totals for the step.
    value: ratio(F, F + M, 0) * (1 - exp(-(F + M)))
  escapement_goal(run, goal, floor=0):
    doc: The harvest rate that leaves `goal` fish of the run, but is never below `floor`.
    value: max(floor, 1 - ratio(goal, run, 1))
  ramp(x, lower, upper, floor=0, ceiling=1):
    doc: Is `floor` up to the `lower` limit of `x` and `ceiling` from the `upper` one, with a straight line between.
    value: if(x >= upper, ceiling, if(x <= lower, floor, floor + (ceiling - floor) * ((x - lower) / (upper - lower))))
  mark_selective_catch(encounter_rate, marked, retention=1):
    doc: The share landed, where `marked` is the share with a mark, and `retention` of those that are hooked are kept.
    value: encounter_rate * marked * retention
  mark_selective_deaths(encounter_rate, marked, release_mortality, retention=1):
    doc: The share that is hooked, released and then dies, in the same fishery.
    value: encounter_rate * (1 - marked * retention) * release_mortality
