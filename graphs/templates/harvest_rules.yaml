# Six stocks in one fishery, and three rules for managing it. The counts are made up.
# `lifecycle sample FILE --last 2024 --out posterior.nc` estimates the stocks from the counts, and
# `lifecycle study FILE rules --uncertainty posterior.nc` then tries each rule on them, in a closed loop.
format: 1
name: harvest_rules
title: Three harvest rules for six stocks in one fishery
doc: How much catch must be given up to keep the weakest stock above its lower benchmark?

time: {first: 1995, last: 2054}

dimensions:
  stock: [Alder, Birch, Cedar, Dogwood, Elm, Fir]

parameters:
  # The choice
  rule:
    choices: [fixed_rate, escapement_goal, weak_stock]
    value: fixed_rate
    doc: Take the cap every year; leave the stocks' summed S_MSY; or also stay within the weakest stock's U_MSY.
  cap: {value: 0.6, range: [0, 0.9], doc: The highest harvest rate that any rule aims at.}
  first_year: {value: 2025, doc: The first year under the rule.}

  # The record
  counted:
    dims: [year, stock]
    unit: fish
    gaps: missing
    value: {file: harvest_rules_example.csv, column: [Alder, Birch, Cedar, Dogwood, Elm, Fir]}
    doc: Spawners, as they were counted.
  past_rate: {dims: [year], gaps: missing, value: {file: harvest_rules_example.csv, column: harvest_rate}}
  usual_run:
    dims: [stock]
    unit: fish
    value: [60000, 40000, 25000, 12000, 6000, 3000]
    doc: A rough guess, for the first four runs and for the prior of `S_max`.

  # What is estimated. These values serve only runs without the posterior.
  productivity:
    dims: [stock]
    value: 3.5
    prior: lognormal(median=3.5, sd=0.6, over=stock)
    doc: Recruits for each spawner, when spawners are few.
  S_max:
    dims: [stock]
    unit: fish
    value: [60000, 40000, 25000, 12000, 6000, 3000]
    prior: lognormal(median=usual_run, sd=0.7, over=stock)
    doc: The spawners that give the most recruits.
  recruit_sd: {value: 0.4, prior: half_normal(0.5), doc: SD of the log of recruits.}

  # What is assumed
  shared_luck: {value: 0.4, range: [0, 0.9], doc: The correlation between the stocks' good and bad broods.}
  count_sd: {value: 0.15, range: [0, 0.5], doc: Error in a count of spawners.}
  forecast_sd: {value: 0.3, range: [0, 1], doc: Error in the forecast of the whole run.}
  outcome_sd: {value: 0.15, range: [0, 0.5], doc: Error between the rate that is aimed at and the one that is taken.}

stages:
  run: {dims: [stock]}
  catch:
  spawners: {dims: [stock]}

edges:
  run -> catch: {harvest: harvest_rate}
  run -> spawners:
  spawners -> run:
    offspring: lognormal(median=ricker(spawners, productivity, 1 / S_max), sd=recruit_sd, over=stock, correlation=shared_luck)
    delay: 4 years
    in_transit: lognormal(median=usual_run, sd=0.6, over=stock)

observations:
  counted: lognormal(median=spawners, sd=count_sd)

formulas:
  # What the managers see: counts with error, up to last year.
  count: if(year < first_year, counted, counted.simulated)
  counted_run: count / (1 - harvest_rate)
  parents: count[year=year - 5]
  log_return: log(counted_run[year=year - 1] / parents)

  # Every fourth year they fit a Ricker curve to all of it.
  refitting: mod(year - first_year, 4) == 0
  fitted_a: if(refitting, exp(running_intercept(log_return, parents)), previous(fitted_a, missing))
  fitted_b: if(refitting, -running_slope(log_return, parents), previous(fitted_b, missing))
  fitted_S_MSY: ricker_smsy(fitted_a, fitted_b)
  goal: {value: 'sum(if(is_missing(fitted_S_MSY), usual_run / 2, fitted_S_MSY), stock)', doc: A stock with no curve keeps a rough goal.}
  safe_rate: lowest(if(fitted_a > 1, ricker_umsy(fitted_a), 0), stock)

  # They set a rate from a forecast, and the fleet takes roughly that.
  forecast: total(run) * lognormal(1, forecast_sd)
  surplus_rate: min(escapement_goal(forecast, goal), cap)
  target_rate: if(rule == "fixed_rate", cap, if(rule == "escapement_goal", surplus_rate, min(surplus_rate, safe_rate)))
  harvest_rate: if(year < first_year, past_rate, min(target_rate * lognormal(1, outcome_sd), 0.95))

  # How it turns out, judged by the truth. A stock that cannot replace itself has no S_gen, and is always at risk.
  S_gen: {value: 'ricker_sgen(productivity, 1 / S_max)', doc: The spawners that grow to S_MSY in one generation.}
  future_spawners: if(year >= first_year, spawners, missing)
  mean_catch: mean(catch, year, weights=year >= first_year)
  closed:
    value: mean(harvest_rate == 0, year, weights=year >= first_year)
    unit: '%'
    doc: The share of years with no fishery.
  risk:
    value: mean(if(is_missing(S_gen), 1, spawners < S_gen), year, weights=year >= first_year)
    unit: '%'
    doc: The share of years in which a stock is below its S_gen.
  weakest_risk: {value: 'highest(risk, stock)', unit: '%'}

studies:
  rules:
    doc: Each rule's catch, closures and risk, beside those of the fixed rate.
    grid: {rule: [fixed_rate, escapement_goal, weak_stock]}
    evaluate:
      of: {catch: mean_catch, weakest_risk: weakest_risk, closed: closed, risk: risk}
      benchmark: {rule: fixed_rate}
      level: 80%
      replicates: 2000
      seed: 1

report:
  inputs: [rule, cap, forecast_sd, outcome_sd]
  outputs: [future_spawners, mean_catch, closed, risk]
  replicates: 500
  below: S_gen
