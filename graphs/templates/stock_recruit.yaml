# From escapement, catch and ages to a brood table, a Ricker curve and next year's forecast.
# The spreadsheet's numbers are made up. Put your own in it, or name your own file (CSV or xlsx) below.
# Then run each study:  lifecycle study FILE brood_table, and ricker, siblings, forecast and skill.
format: 1
name: stock_recruit
title: Brood table, Ricker fit and sibling forecast

# Wide enough for any record, so that adding a year to the spreadsheet needs no change here.
time: {first: 1940, last: 2050}

dimensions:
  age: 3..6          # total age at return: one for each age column of the spreadsheet
  older_age: 4..6    # the same without the youngest: the ages that have younger siblings

parameters:
  escapement:
    doc: Spawners, by the year of their return.
    dims: [year]
    unit: fish
    gaps: missing
    value: {file: stock_recruit_example.csv, column: escapement}
  catch:
    dims: [year]
    unit: fish
    gaps: missing
    value: {file: stock_recruit_example.csv, column: catch}
  age_share:
    doc: The run's ages, as shares, percentages or numbers of fish aged. An age that was not seen is 0, not blank.
    dims: [year, age]
    gaps: missing
    value: {file: stock_recruit_example.csv, column: [age 3, age 4, age 5, age 6]}

  # The studies estimate the rest. These values are only where their searches start.
  alpha: {value: 3, range: [0.01, 1000], doc: Recruits for each spawner when spawners are few.}
  beta: {value: 1e-6 /fish, range: [0 /fish, 1 /fish], doc: Recruits are most at 1 / beta spawners.}
  sibling_intercept: {dims: [older_age], value: 0 fish}
  sibling_slope: {dims: [older_age], value: 1}
  run_intercept: 0 fish
  run_slope: {dims: [older_age], value: 1}

formulas:
  total_run: escapement + catch
  returns: total_run * age_share / sum(age_share, age)

  # The brood table. Here `year` is the year of spawning, and a brood is missing until all its ages are back.
  spawners: escapement
  brood: returns[year=year + age]
  recruits: sum(brood, age)
  recruits_per_spawner: recruits / spawners

  # The Ricker curve, and the exact harvest rate and spawners that give the most catch on it.
  ricker_recruits: ricker(spawners, alpha, beta)
  U_MSY: if(alpha > 1, root(u, max(alpha, 1) * (1 - u) - exp(u), 0, 1), 0)
  S_MSY: {value: U_MSY / beta, unit: fish}
  MSY: {value: S_MSY * U_MSY / (1 - U_MSY), unit: fish}

  # A brood's return at one age foretells its return a year older.
  older_returns: returns[age=older_age]
  younger_siblings: returns[year=year - 1, age=older_age - 1]
  sibling_forecast: sibling_intercept + sibling_slope * younger_siblings
  run_forecast: run_intercept + sum(run_slope * younger_siblings, older_age)

studies:
  brood_table:
    doc: Each year's spawners, and the returns that they gave.
    keep: [spawners, brood, recruits, recruits_per_spawner]
  ricker:
    doc: The Ricker curve through the complete broods, and its reference points.
    fit:
      vary: [alpha, beta]
      observed: {ricker_recruits: recruits}
      errors: lognormal
      predict: [S_MSY, U_MSY, MSY]
  siblings:
    doc: Next year's return at each age, from this year's at the age before.
    fit:
      vary: [sibling_intercept, sibling_slope]
      observed: {sibling_forecast: older_returns}
      by: older_age
      predict: sibling_forecast
  forecast:
    doc: Next year's whole run, from this year's return at each age but the oldest.
    fit:
      vary: [run_intercept, run_slope]
      observed: {run_forecast: total_run}
      predict: run_forecast
  skill:
    doc: How that forecast would have done in past years.
    validate:
      vary: [run_intercept, run_slope]
      observed: {run_forecast: total_run}
      min_train: 10
