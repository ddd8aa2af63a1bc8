# From escapement, catch and ages to S_MSY with its interval, the chance of 90% of MSY, and next year's forecast.
# The spreadsheet's numbers are simulated from this graph. Put your own in it, and set the first block below.
#   lifecycle sample FILE --keep S_MSY,U_MSY,meets_90,next_run --out posterior.nc --plot posterior.png
format: 1
name: state_space
title: Age-structured Ricker, with error in counts, catch and ages

# Time opens `oldest age` years before the first count, so that the broods behind the first runs exist.
time: {first: 1989, last: 2035}

dimensions:
  age: 4..6                       # total age at return: one for each age column of the spreadsheet
  goal: [10, 15, 20, 25, 30, 35, 40, 50, 60]   # escapements to consider, in thousands

parameters:
  first_count: {value: 1995, doc: The spreadsheet's first year.}
  last_count: {value: 2024, doc: And its last.}
  typical_run: {value: 70000 fish, doc: A rough figure. It centres the priors and the starting values.}
  future_rate: {value: 0.4, range: [0, 1], doc: The harvest rate after the last count.}

  escapement: {dims: [year], unit: fish, gaps: missing, value: {file: state_space_example.csv, column: escapement}}
  harvest: {dims: [year], unit: fish, gaps: missing, value: {file: state_space_example.csv, column: catch}}
  aged:
    doc: How many fish of each age were in the sample of scales. Leave a year without one blank.
    dims: [year, age]
    gaps: missing
    value: {file: state_space_example.csv, column: [age 4, age 5, age 6]}
  escapement_cv: {value: 0.15, doc: "The error of the counts. For one by year, read a column as above."}
  harvest_cv: 0.1

  ln_alpha: {value: 1.5, prior: "normal(1.5, 1)", doc: The log of recruits for each spawner when spawners are few.}
  S_max:
    doc: The spawners that give the most recruits.
    value: 45000 fish
    prior: lognormal(median=typical_run, sd=1)
  sigma: {value: 0.35, prior: "gamma(2, 0.25)", doc: The SD of a brood's luck.}
  phi: {value: 0.3, prior: "uniform(-1, 1)", doc: How much of it carries over to the next brood.}
  ln_early: {value: 0, prior: "normal(0, 1)", doc: "The log of the first broods, over `typical_run`."}
  sigma_early: {value: 0.3, prior: "gamma(3, 0.15)"}
  at_age: {dims: [age], value: [0.25, 0.5, 0.25], prior: "dirichlet(1, age)", doc: A brood's usual shares by age.}
  steadiness: {value: 30, prior: "lognormal(median=30, sd=1)", doc: "The higher, the more alike broods' shares are."}

formulas:
  # The draw is the brood's own size, which samples much faster than its residual would.
  early: year < first_count
  curve: if(early, ln_early, ln_alpha + log(spawners / typical_run) - spawners / S_max)
  step_sd: if(early, sigma_early, if(year == first_count, sigma, sigma * sqrt(1 - phi^2)))
  ln_brood: normal(curve + phi * previous(residual, 0), step_sd)
  residual: if(early, 0, ln_brood - curve)
  brood_ages: dirichlet(steadiness * at_age, age)
  harvest_rate: if(year <= last_count, beta(1, 1), future_rate)

  run: sum(returns, age)
  next_run: {value: "run[year=last_count + 1]", doc: Next year's forecast.}
  U_MSY: if(ln_alpha > 0, ricker_umsy(exp(ln_alpha)), 0)
  S_MSY: U_MSY * S_max
  meets_90:
    doc: Whether holding the escapement at this goal yields at least 90% of MSY, on the median curve.
    value: ln_alpha > 0 and surplus(goal * 1000 fish) >= 0.9 * surplus(S_MSY)

functions:
  surplus(n): ricker(n, exp(ln_alpha), 1 / S_max) - n

stages:
  recruits:
  ocean: {dims: [age]}
  returns: {dims: [age]}
  catch:
  spawners:

edges:
  spawners -> recruits: {offspring: exp(ln_brood) * typical_run}
  recruits -> ocean: {split: brood_ages}
  ocean -> returns: {delay: age * 1 year, in_transit: 0}
  returns -> catch: {harvest: harvest_rate}
  returns -> spawners:

observations:
  escapement: lognormal(median=spawners, sd=sqrt(log(1 + escapement_cv^2)))
  harvest: lognormal(median=catch, sd=sqrt(log(1 + harvest_cv^2)))
  aged: multinomial(returns, age)

studies:
  posterior:
    doc: S_MSY, the chance of 90% of MSY at each goal, and next year's run.
    long: true
    sample: {}
    keep: [S_MSY, U_MSY, meets_90, next_run]
    seed: 1
