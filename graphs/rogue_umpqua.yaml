format: 1
name: rogue_umpqua
title: Rogue and Umpqua spring Chinook forecasts
source: >
  Botkin, Sobel, Simpson, Cummins and Talbot (2000), Environmental Variation and Population Change: Forecasting
  Spring Chinook Runs in Two Oregon Coastal Rivers
doc: >
  Can November's low flow, with hatchery releases or the troll catch, forecast adult returns? Eighteen
  regressions, one for each river, stock and lead. A forecast is missing where a predictor is.

# The run reaches far past the records, so that a year added to them needs no change here.
time: {first: 1972, last: 2040}

dimensions:
  river: [Rogue, Umpqua]
  stock: [wild, hatchery, total]
  lead: [4 years, 3 years, 3 months]

parameters:
  returns:
    doc: Adults counted at Gold Ray Dam (Rogue) and Winchester Dam (North Umpqua).
    dims: [river, stock, year]
    unit: fish
    gaps: missing
    value:
      Rogue:
        file: ../data/rogue_umpqua/records.csv
        column: {wild: Rogue wild, hatchery: Rogue hatchery, total: Rogue total}
      Umpqua:
        file: ../data/rogue_umpqua/records.csv
        column: {wild: Umpqua wild, hatchery: Umpqua hatchery, total: Umpqua total}
    status: printed
    source: Tables 1R and 1U
  flow:
    doc: November's lowest daily discharge, by the year in which it was measured.
    dims: [year, river]
    unit: cfs
    gaps: missing
    value: {file: ../data/rogue_umpqua/records.csv, column: {Rogue: Rogue flow, Umpqua: Umpqua flow}}
    status: printed
    source: Tables 1R and 1U, which list it three years later
  releases:
    doc: Hatchery smolts, by the year of their release. The Umpqua's records before 1978 were lost.
    dims: [year, river]
    unit: smolt
    gaps: missing
    value: {file: ../data/rogue_umpqua/records.csv, column: {Rogue: Rogue releases, Umpqua: Umpqua releases}}
    status: printed
    source: Tables 1R and 1U, which list them three years later
  troll_catch:
    doc: The ocean troll catch, by the year in which it was taken.
    dims: [year]
    unit: fish
    gaps: missing
    value: {file: ../data/rogue_umpqua/records.csv, column: troll catch}
    status: printed
    source: Tables 1R and 1U
  flow_slope:
    dims: [river, stock, lead]
    unit: thousand fish/cfs
    value: {file: ../data/rogue_umpqua/table3_equations.csv, column: flow slope}
    status: printed
    source: Tables 3R and 3U
  other_slope:
    doc: Adults for each smolt released or, at three months, for each fish in the troll catch.
    dims: [river, stock, lead]
    value: {file: ../data/rogue_umpqua/table3_equations.csv, column: other slope}
    status: corrected
    source: Tables 3R and 3U; Umpqua wild at 4 years is printed with a minus sign
  constant:
    dims: [river, stock, lead]
    unit: thousand fish
    value: {file: ../data/rogue_umpqua/table3_equations.csv, column: constant}
    status: printed
    source: Tables 3R and 3U
  lag:
    doc: Years from the flow, and from the release, to the return.
    dims: [lead]
    value: [4, 3, 3]
    status: printed
    source: Tables 3R and 3U

formulas:
  forecast:
    value: flow_slope * flow[year=year - lag] + other_slope * other_predictor + constant
    unit: fish
  other_predictor: if(lead == "3 months", troll_catch, releases[year=year - lag] * 1 [fish/smolt])

studies:
  published_equations:
    doc: The paper's coefficients, applied to its own records.
    keep: [forecast]
    reference:
      file: ../data/rogue_umpqua/reference_published_fit.csv
      columns:
        1992 forecast: forecast[year=1992]
        1992 observed: returns[year=1992]
        RMSE: sqrt(mean((forecast - returns)^2, year, skip_missing=true))
        centred R2: >
          1 - sum((forecast - returns)^2, year, skip_missing=true)
          / sum((returns - mean(returns + 0 * forecast, year, skip_missing=true))^2 + 0 * forecast^2, year, skip_missing=true)
      relative_tolerance: 5e-5

  refit:
    doc: Every equation refitted by least squares to the records as they stand, and the forecasts that follow.
    fit:
      vary: [flow_slope, other_slope, constant]
      observed: {forecast: returns}
      by: [river, stock, lead]
      predict: forecast

  jackknife_ols:
    doc: Ordinary least squares with each year left out in turn. It does not give the paper's tables.
    validate:
      method: jackknife
      vary: [flow_slope, other_slope, constant]
      observed: {forecast: returns}
      by: [river, stock, lead]
    reference:
      file: ../data/rogue_umpqua/reference_jackknife.csv
      where: {method: ols}
      columns:
        median flow slope: flow_slope_median
        median other slope: other_slope_median
        flow slope min: flow_slope_lowest
        flow slope max: flow_slope_highest
        other slope min: other_slope_lowest
        other slope max: other_slope_highest
        forecast error SD: error_sd
        cases: forecasts
        uncentred R2 min: lowest(uncentred_r_squared, fold, skip_missing=true)
        uncentred R2 max: highest(uncentred_r_squared, fold, skip_missing=true)
        median constant: constant_median
        centred R2 min: lowest(r_squared, fold, skip_missing=true)
        centred R2 max: highest(r_squared, fold, skip_missing=true)
      relative_tolerance: 5e-5
    published:
      - &flow_signs
        title: Abstract, positive flow slopes
        doc: Of the 174 fits at three and four years.
        values:
          sum(if(lead == "3 months", 0, flow_slope > 0), fold, river, stock, lead, skip_missing=true): 173
        tolerance: 0
        shortfall: &estimation The paper's estimation cannot be reproduced.
      - &four_year_signs
        title: Rogue wild, 4 years, negative slopes
        doc: Fits in which more hatchery smolts go with fewer wild adults.
        at: {river: Rogue, stock: wild, lead: 4 years}
        values: {"sum(other_slope < 0, fold, skip_missing=true)": 17}
        tolerance: 0
      - &three_year_signs
        title: Rogue wild, 3 years, negative slopes
        doc: Fits in which more hatchery smolts go with fewer wild adults.
        at: {river: Rogue, stock: wild, lead: 3 years}
        values: {"sum(other_slope < 0, fold, skip_missing=true)": 15}
        tolerance: 0
        shortfall: The sign is reversed here, and with it half of the paper's case against hatcheries.

  jackknife_reconstructed:
    doc: >
      The nearest that we come to the paper's estimation: one Prais-Winsten pass without a constant, with the
      correlation taken from a first fit that has one.
    inputs: {constant: 0}
    validate:
      method: jackknife
      vary: [flow_slope, other_slope]
      observed: {forecast: returns}
      by: [river, stock, lead]
      ar1: prais_winsten
      rho_from: [constant]
    reference:
      file: ../data/rogue_umpqua/reference_jackknife.csv
      where: {method: reconstructed}
      columns:
        median flow slope: flow_slope_median
        median other slope: other_slope_median
        flow slope min: flow_slope_lowest
        flow slope max: flow_slope_highest
        other slope min: other_slope_lowest
        other slope max: other_slope_highest
        forecast error SD: error_sd
        cases: forecasts
        uncentred R2 min: lowest(uncentred_r_squared, fold, skip_missing=true)
        uncentred R2 max: highest(uncentred_r_squared, fold, skip_missing=true)
        centred R2 min: lowest(whitened_r_squared, fold, skip_missing=true)
        centred R2 max: highest(whitened_r_squared, fold, skip_missing=true)
      relative_tolerance: 5e-5
    published:
      - title: Table 2, cases
        file: &table_2 ../data/rogue_umpqua/table2_jackknife.csv
        columns: {cases: forecasts}
        tolerance: 0
      - title: Table 3, flow slopes at 3 months
        file: ../data/rogue_umpqua/table3_equations.csv
        where: {lead: 3 months}
        columns: {flow slope: flow_slope_median}
        relative_tolerance: 14%
        calibrated: &chosen The method was chosen from several hundred by its likeness to the three-month slopes and R².
      - title: Table 3, troll slopes
        file: ../data/rogue_umpqua/table3_equations.csv
        where: {lead: 3 months}
        columns: {other slope: other_slope_median}
        relative_tolerance: 2%
        calibrated: *chosen
      - title: Table 3, slopes at long leads
        file: ../data/rogue_umpqua/table3_equations.csv
        where: {lead: [4 years, 3 years]}
        columns: {flow slope: flow_slope_median, other slope: other_slope_median}
        relative_tolerance: 14%
        shortfall: The releases that the paper analysed seem to differ from those in its Table 1.
      - *flow_signs
      - *four_year_signs
      - *three_year_signs
      - title: Positive flow slopes at 3 years
        at: {lead: 3 years}
        values: {"sum(flow_slope > 0, fold, river, stock, skip_missing=true)": 90}
        tolerance: 0
      - title: Table 2, signs in its footnotes
        values:
          sum(other_slope[river=Rogue, stock=hatchery, lead="4 years"] < 0, fold, skip_missing=true): 1
          sum(flow_slope[river=Umpqua, stock=hatchery, lead="4 years"] < 0, fold, skip_missing=true): 1
          sum(other_slope[river=Rogue, stock="total", lead="4 years"] > 0, fold, skip_missing=true): 1
          sum(other_slope[river=Umpqua, stock=hatchery, lead="3 years"] < 0, fold, skip_missing=true): 1
          sum(flow_slope[river=Rogue, stock=hatchery, lead="3 months"] < 0, fold, skip_missing=true): 1
          sum(flow_slope[river=Rogue, stock="total", lead="3 months"] < 0, fold, skip_missing=true): 1
        tolerance: 0
        shortfall: *estimation
      - title: Abstract, ranges of R²
        values:
          lowest(uncentred_r_squared[lead="3 years"], fold, river, stock, skip_missing=true): 0.60
          highest(uncentred_r_squared[lead="3 years"], fold, river, stock, skip_missing=true): 0.98
          lowest(uncentred_r_squared[lead="4 years"], fold, river, stock, skip_missing=true): 0.50
          highest(uncentred_r_squared[lead="4 years"], fold, river, stock, skip_missing=true): 0.96
        tolerance: as_printed
        shortfall: *estimation
      # Table 2's ranges are a histogram's limits, so each fit need only lie inside them.
      - title: Table 2, lowest flow slopes
        file: *table_2
        columns: {flow slope low: flow_slope_lowest}
        side: at_least
        tolerance: as_printed
        shortfall: *estimation
      - title: Table 2, highest flow slopes
        file: *table_2
        columns: {flow slope high: flow_slope_highest}
        side: at_most
        tolerance: as_printed
        shortfall: *estimation
      - title: Table 2, lowest other slopes
        file: *table_2
        columns: {other slope low: other_slope_lowest}
        side: at_least
        tolerance: as_printed
        shortfall: *estimation
      - title: Table 2, highest other slopes
        file: *table_2
        columns: {other slope high: other_slope_highest}
        side: at_most
        tolerance: as_printed
        shortfall: *estimation
      - title: Table 2, lowest R²
        file: *table_2
        calibrated: *chosen
        columns: {R2 low: "lowest(uncentred_r_squared, fold, skip_missing=true)"}
        side: at_least
        tolerance: as_printed
        shortfall: *estimation
      - title: Table 2, highest R²
        file: *table_2
        calibrated: *chosen
        columns: {R2 high: "highest(uncentred_r_squared, fold, skip_missing=true)"}
        side: at_most
        tolerance: as_printed
        shortfall: *estimation
      - title: Table 2, error SDs
        file: *table_2
        columns: {forecast error SD: error_sd}
        tolerance: as_printed
        shortfall: *estimation

  skill:
    doc: Each year forecast by least squares from the returns that were known at its lead.
    validate:
      method: rolling
      horizon: {4 years: 4, 3 years: 3, 3 months: 1}
      min_train: 6
      vary: [flow_slope, other_slope, constant]
      observed: {forecast: returns}
      by: [river, stock, lead]
    reference:
      file: ../data/rogue_umpqua/reference_skill.csv
      columns:
        forecasts: forecasts
        RMSE ols: rmse
        RMSE last known: last_known_rmse
        RMSE running mean: running_mean_rmse
      relative_tolerance: 5e-5

  skill_reconstructed:
    doc: The same test of the reconstructed estimation, whose slopes are medians over a jackknife.
    inputs: {constant: 0}
    validate:
      method: rolling
      horizon: {4 years: 4, 3 years: 3, 3 months: 1}
      min_train: 6
      vary: [flow_slope, other_slope]
      observed: {forecast: returns}
      by: [river, stock, lead]
      ar1: prais_winsten
      rho_from: [constant]
      jackknife_median: true
    reference:
      file: ../data/rogue_umpqua/reference_skill.csv
      columns: {RMSE reconstructed: rmse}
      relative_tolerance: 5e-5
