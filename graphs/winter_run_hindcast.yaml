format: 1
name: winter_run_hindcast
extends: winter_run.yaml
title: Sacramento River winter-run Chinook, 1968 to 2003
doc: >
  Started from the runs of 1968 to 1971 and given each year's conditions, does the model follow the decline and
  recovery that were seen? And which factors made each brood's survival good or bad?

time: {first: 1968, last: 2003}

remove: [august_temperature, harmful_temperature, egg_mortality, initial_spawners]

dimensions:
  season: {labels: [first_peak, march], doc: "Smolts enter the Delta with the winter's first high flow, or in March."}
  factor: [egg_temperature, rearing, delta_passage, ocean_harvest, river_harvest, dam_passage]
  series: [predicted, observed]

include:
  delta:
    file: parts/delta_survival_extrapolated.yaml
    bind:
      flow: freeport_flow
      exports: exports
      gate: gate
      temperature: delta_temperature
      turbidity: turbidity
      observed_salinity: salinity
  reconstructed:
    file: parts/winter_run_reconstruction.yaml

parameters:
  observed_run:
    doc: Jacks and adults. The first four years are the model's first parents.
    dims: [year]
    unit: fish
    value: {file: &record ../data/winter_run/hindcast_inputs.csv, column: observed_run}
    status: printed
    source: The guide's benchmark series; 2003 is from Appendix 3
  egg_mortality:
    doc: From heat.
    dims: [year]
    value: {file: *record, column: egg_mortality}
    range: [0, 1]
    status: printed
    source: The guide's record of egg mortality; 2003 is from Appendix 2
  blocked:
    doc: The share of the run lost at the Red Bluff dam.
    dims: [year]
    value: {file: *record, column: blocked}
    range: [0, 1]
    status: printed
    source: The guide's record of passage; 2003 is from Appendix 3
  river_harvest_rate:
    dims: [year]
    value: {file: *record, column: freshwater_harvest}
    source: The guide's record of river harvest; 2003 is from Appendix 3
  ocean_harvest_rate:
    dims: [age, year]
    value:
      2: 0
      3: {file: *record, column: ocean_harvest_age3, gaps: 0}
      4: {file: *record, column: ocean_harvest_age4, gaps: 0}
    source: Memorandum 2, moved on a year to that of the run. The model has no fish to catch before 1971
  hatchery_release: {value: 0 smolt, status: assumed, source: The guide gives no past releases}

  # The winter of 1990 had no first peak, and the record ends with the brood of 2002.
  freeport_flow:
    dims: [season, year]
    unit: cfs
    value:
      first_peak: {file: &delta ../data/winter_run/delta_conditions.csv, column: peak_flow}
      march: {file: *delta, column: march_flow}
    gaps: missing
    range: [6085 cfs, 78290 cfs]
    source: Table 2; the range is stretched to hold the record
  exports:
    doc: Water pumped from the south Delta. The regression's data end at 6,821 cfs.
    dims: [season, year]
    unit: cfs
    value: {first_peak: {file: *delta, column: peak_exports}, march: {file: *delta, column: march_exports}}
    gaps: missing
    range: [925 cfs, 10855 cfs]
    source: Table 2; the range is stretched to hold the record
  gate:
    dims: [season, year]
    value: {first_peak: {file: *delta, column: peak_gate}, march: {file: *delta, column: march_gate}}
    gaps: missing
    source: Table 2
  salinity:
    doc: At Collinsville.
    dims: [season, year]
    unit: uS/cm
    value: {first_peak: {file: *delta, column: peak_salinity}, march: {file: *delta, column: march_salinity}}
    gaps: missing
    range: [127, 12873]
    status: printed
    source: Table 2; the range is stretched to hold the record
  turbidity: {value: 8.2 NTU, source: "Table 2, in every year; the range is assumed"}

  december_diverted:
    doc: For the comparison with Brandes's regression.
    dims: [year]
    value: {file: &brandes ../data/winter_run/brandes_comparison.csv, column: diverted, gaps: missing}
    status: printed
    source: Memorandum 3
  december_exports:
    doc: For the comparison with Brandes's regression.
    dims: [year]
    unit: cfs
    value: {file: *brandes, column: exports, gaps: missing}
    status: printed
    source: Memorandum 3

stages:
  adults: {given: "if(elapsed < 4 year, observed_run, missing)"}

edges:
  escapement -> jacks:
    survival: {dam: 1 - blocked}
  escapement -> adults:
    survival: {dam: 1 - blocked}

functions:
  anomaly(x): x[year=1972..2003] - mean(x[year=1972..2003], year)
  squared_correlation(x, y): sum(anomaly(x) * anomaly(y), year)^2 / (sum(anomaly(x)^2, year) * sum(anomaly(y)^2, year))
  brood_anomaly(x): x[year=1968..1999] - mean(x[year=1968..1999], year)
  slope(y, x): sum(brood_anomaly(x) * brood_anomaly(y), year) / sum(brood_anomaly(x)^2, year)
  at_age_3(x): x[year=year + 3]
  against_usual(x): x / mean(x[year=1968..2000], year) - 1

formulas:
  run_size:
    doc: Jacks and adults past the Red Bluff dam, as predicted and as observed (Figure 3).
    value: if(series == predicted, total_escapement, once_complete(observed_run))
  recorded_delta_survival: mean(delta.survival, season, skip_missing=true)
  delta_survival:
    doc: A last brood with no record, as that of 2003, is given the one before. It returns after the run ends.
    value: >
      if(year == highest(year, year) and is_missing(recorded_delta_survival),
      previous(delta_survival, missing), recorded_delta_survival)
  brandes_survival: delta.brandes(december_diverted, december_exports)
  r_squared:
    doc: Of the model's escapement and the observed run, 1972 to 2003.
    value: squared_correlation(total_escapement, observed_run)
  smolts_from_reconstructed_fry:
    doc: The guide fitted `smolt_capacity` and `half_capacity_fry` by comparing this with `reconstructed.smolts`.
    value: smolts_from(reconstructed.fry)

  brood_survival:
    doc: Each brood's survival of each factor. For adults, that of its three-year-olds.
    value: >
      if(factor == egg_temperature, 1 - egg_mortality,
      if(factor == rearing, counted_as(smolts, fry) / fry,
      if(factor == delta_passage, delta_survival,
      if(factor == ocean_harvest, 1 - at_age_3(ocean_harvest_rate[age=3]),
      if(factor == river_harvest, 1 - at_age_3(river_harvest_rate),
      1 - at_age_3(blocked))))))
  survival_attribution:
    doc: How far each factor was above or below its mean over the broods of 1968 to 2000 (Figure 4).
    value: against_usual(brood_survival)
  overall_survival_change: against_usual(product(brood_survival, factor))

studies:
  hindcast:
    doc: How closely the model follows the runs of 1972 to 2003.
    published:
      - title: R² against Appendix 3's escapements
        values: {"squared_correlation(total_escapement, reconstructed.count)": 0.74}
        tolerance: as_printed
      - title: R² against the benchmark series
        values: {r_squared: 0.74}
        tolerance: as_printed
        shortfall: The guide does not say which series it used, and other fair readings give 0.67 to 0.79.
    reference:
      - title: R²
        values: {r_squared: 0.767}
        tolerance: as_printed
      - title: Runs
        file: ../data/winter_run/hindcast_reference_calculation.csv
        columns: {parents: adults, predicted_run: total_escapement, delta_survival_of_brood: delta_survival}
        relative_tolerance: 1e-4
  figure_3:
    doc: The predicted run beside the observed one. Its plot is the guide's Figure 3.
    keep: [run_size]
  table_2:
    doc: Delta survival of each brood, which Table 2 works out with the memorandum's coefficients.
    scenario: memo
    published:
      - title: Log-odds at the first peak
        file: &table_2 ../data/winter_run/delta_survival_published.csv
        labels: {brood_year: year}
        columns: {peak_logit: "delta.log_odds[season=first_peak]"}
        tolerance: 0.007
        calibrated: The memorandum's constant and three SDs were inferred from these log-odds.
      - title: March
        file: *table_2
        labels: {brood_year: year}
        columns: {march_survival: "delta.survival[season=march]"}
        tolerance: 0.009
      - title: First peak, and the mean
        file: *table_2
        labels: {brood_year: year}
        columns: {peak_survival: "delta.survival[season=first_peak]", mean_survival: delta_survival}
        tolerance: 0.006
        calibrated: The first peak's survivals follow from the log-odds that were fitted.
  appendix_3_delta:
    doc: Delta survival of the broods of 1968 to 1999, with the main coefficients.
    published:
      file: ../data/winter_run/appendix_3_delta_survival.csv
      labels: {brood_year: year}
      tolerance: 0.006
      calibrated: The main constant was inferred from these survivals, so only their variation is a test.
  fry_reconstruction:
    doc: Appendix 2.
    published:
      file: ../data/winter_run/fry_reconstruction.csv
      labels: {brood_year: year}
      columns: {fry_published: reconstructed.fry}
      tolerance: 0.5
  smolt_reconstruction:
    doc: Appendix 3. It prints Delta survival to two places, which limits the agreement.
    published:
      file: ../data/winter_run/smolt_reconstruction.csv
      labels: {run_year: year}
      columns: {smolts_published: reconstructed.as_smolts}
      relative_tolerance: 0.8%
      calibrated: The share of spawners that carcass counts find, 0.95 from 1996, was inferred from these smolts.
  rearing_refit:
    doc: K and H refitted to the logs of Appendix 3's smolts, for the broods of 1968 to 1999.
    fit:
      vary: [smolt_capacity, half_capacity_fry]
      observed:
        smolts_from_reconstructed_fry:
          {file: ../data/winter_run/smolt_reconstruction.csv, column: smolts_published, index: run_year, shift: -4 years}
      errors: lognormal
    published:
      title: Table 1
      values: {smolt_capacity: 5.8e6 smolt, half_capacity_fry: 33e6 fry}
      tolerance: as_printed
    reference:
      title: Three digits
      values: {smolt_capacity: 5.79e6 smolt, half_capacity_fry: 33.3e6 fry}
      tolerance: as_printed
  density_dependence:
    doc: The slope of log smolts on log fry (Figure 14), for the broods of 1968 to 1999. Below 1, crowding lowers survival.
    keep: [reconstructed.fry, reconstructed.smolts]
    published:
      title: Figure 14
      values: {"slope(log(reconstructed.smolts / 1 smolt), log(reconstructed.fry / 1 fry))": 0.80}
      tolerance: as_printed
  harvest_rates:
    doc: Memorandum 2's rules, against its own tables. Its age-3 rates come from an index that is only plotted.
    keep: [ocean_harvest_rate, river_harvest_rate]
    published:
      - title: Age 4 is 1.54 times age 3
        doc: Both columns are rounded to 0.01, which allows 0.005 + 1.54 × 0.005.
        file: *record
        columns: {ocean_harvest_age4: "1.54 * ocean_harvest_rate[age=3]"}
        tolerance: 0.0127
        shortfall: For the fishery of 2002, the run of 2003, the table does not follow the memorandum's rule.
      - title: River harvest, 1968 to 1975
        values: {"mean(river_harvest_rate[year=1968..1975], year)": 10%}
        tolerance: as_printed
  age_3_recruits:
    doc: Table 5.
    published:
      file: ../data/winter_run/juvenile_abundance_published.csv
      labels: {brood_year: year}
      columns: {age3_recruits: reconstructed.age_3_recruits}
      tolerance: 0.5
  brandes:
    doc: Delta survival of the broods of 1995 to 2002 by Brandes's regression (Memorandum 3).
    published:
      file: ../data/winter_run/brandes_comparison.csv
      labels: {brood_year: year}
      columns: {brandes_survival: brandes_survival}
      tolerance: 0.011
  attribution:
    doc: The span of each period's overall survival, against the mean of 1968 to 2000 (Figure 4).
    keep: [survival_attribution, overall_survival_change]
    published:
      values:
        lowest(overall_survival_change[year=1968..1977], year): -0.8
        highest(overall_survival_change[year=1968..1977], year): -0.3
        lowest(overall_survival_change[year=1978..1991], year): -0.3
        highest(overall_survival_change[year=1978..1991], year): 0.3
        lowest(overall_survival_change[year=1992..2000], year): 0.2
        highest(overall_survival_change[year=1992..2000], year): 1.0
      tolerance: as_printed
      shortfall: The text gives round figures, and does not say how the adults' factors were worked out.
    reference:
      values:
        lowest(overall_survival_change[year=1968..1977], year): -0.84
        highest(overall_survival_change[year=1968..1977], year): -0.27
        lowest(overall_survival_change[year=1978..1991], year): -0.24
        highest(overall_survival_change[year=1978..1991], year): 0.26
        lowest(overall_survival_change[year=1992..2000], year): 0.34
        highest(overall_survival_change[year=1992..2000], year): 0.83
      tolerance: as_printed
