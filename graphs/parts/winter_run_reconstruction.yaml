format: 1
title: Winter-run fry and smolts, worked out from counts of spawners
source: Cramer, Daigneault and Teply (2004), Appendices 2 and 3
doc: >
  `fry` goes forward from each brood's parents, and `smolts` back from the adults it gave. Each appendix has its
  own counts and rates, which differ a little from the hindcast's. They are used as printed.

parameters:
  female_share: {value: 0.65, status: printed, source: Appendix 2}
  eggs_per_female: {value: 3800 egg/fish, status: printed, source: Appendix 2}
  egg_survival: {value: 0.25, status: printed, source: Appendix 2}
  parents:
    dims: [year]
    unit: fish
    value: {file: &fry ../../data/winter_run/fry_reconstruction.csv, column: spawners}
    status: printed
    source: Appendix 2
  prespawn_survival: {dims: [year], value: {file: *fry, column: prespawn_survival}, status: printed, source: Appendix 2}
  heat_survival: {dims: [year], value: {file: *fry, column: egg_temperature_survival}, status: printed, source: Appendix 2}

  # By the year of the run.
  count:
    doc: Spawners of all ages.
    dims: [year]
    unit: fish
    value: {file: &smolts ../../data/winter_run/smolt_reconstruction.csv, column: spawners, index: run_year}
    status: printed
    source: Appendix 3
  counted_share:
    doc: From 1996 the counts are of carcasses, and miss those that die before spawning.
    dims: [year]
    value: {1968..1995: 1, else: 0.95}
    status: inferred
    source: Appendix 3's smolts
  hatchery_share: {dims: [year], value: {file: *smolts, column: hatchery_fraction, index: run_year}, status: printed, source: Appendix 3}
  blocked: {dims: [year], value: {file: *smolts, column: blocked, index: run_year}, status: printed, source: Appendix 3}
  age_2_share: {dims: [year], value: {file: *smolts, column: age2_share, index: run_year}, status: printed, source: Appendix 3}
  age_3_share: {dims: [year], value: {file: *smolts, column: age3_share, index: run_year}, status: printed, source: Appendix 3}
  age_4_share: {dims: [year], value: {file: *smolts, column: age4_share, index: run_year}, status: printed, source: Appendix 3}
  river_harvest: {dims: [year], value: {file: *smolts, column: freshwater_harvest, index: run_year}, status: printed, source: Appendix 3}
  age_3_harvest: {dims: [year], value: {file: *smolts, column: ocean_harvest_age3, index: run_year}, status: printed, source: Appendix 3}
  age_4_harvest: {dims: [year], value: {file: *smolts, column: ocean_harvest_age4, index: run_year}, status: printed, source: Appendix 3}
  delta_survival:
    doc: Of the brood that is four years old.
    dims: [year]
    value: {file: *smolts, column: delta_survival, index: run_year, gaps: missing}
    status: printed
    source: Appendix 3
  overwinter_survival: {value: 0.8, status: printed, source: Appendix 3}
  ocean_entry_survival: {value: 0.04, status: printed, source: Appendix 3}

formulas:
  fry:
    doc: By brood year.
    value: counted_as(parents * prespawn_survival * female_share * eggs_per_female * egg_survival * heat_survival, 1 fry)

  # The brood that is four years old in each year, as it was at each age before the fishery.
  natural_run: count * (1 - hatchery_share) / (1 - blocked) / counted_share
  at_age_4: natural_run * age_4_share / (1 - river_harvest) / (overwinter_survival * (1 - age_4_harvest))
  at_age_3: >
    (previous(natural_run * age_3_share / (1 - river_harvest), missing) + at_age_4)
    / (overwinter_survival * (1 - previous(age_3_harvest, missing)))
  at_age_2: (previous(natural_run * age_2_share, missing, steps=2) + at_age_3) / overwinter_survival
  as_smolts: counted_as(at_age_2 / (ocean_entry_survival * delta_survival), 1 smolt)

  smolts: {doc: By brood year., value: "as_smolts[year=year + 4]"}
  age_3_recruits: {doc: "By brood year, as in Table 5.", value: "overwinter_survival * at_age_3[year=year + 4]"}
