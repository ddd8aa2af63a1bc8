"""The individuals against a separate program in C, and the verdicts of docs/models/tuolumne.md."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.bundled import DATA

FOLDER = DATA / "tuolumne"
FRESH = {"replicates": 16, "seed": 101}
MOST = ["MR_122", "MR_245", "MR_489", "MR_979", "MR_uncapped"]
FALL, WINTER, PULSE = slice(1, 4), slice(6, 11), slice(16, 20)


def schedules(name):
    table = pd.read_csv(FOLDER / f"individuals_{name}_flows.csv", index_col="scenario")
    return table.set_axis(pd.RangeIndex(1, 21, name="period"), axis=1)


@pytest.fixture(scope="module")
def model():
    return lc.load("tuolumne_individuals")


def test_every_parameter_says_where_it_is_from_and_the_results_are_those_of_cohorts(model):
    assert [name for name, p in model.parameters.items() if not (p.status and p.source)] == []
    names = list(lc.load("tuolumne").formulas)
    results = names[names.index("water_used") : names.index("peak_emigration_day") + 1]
    assert set(results) <= set(model.formulas)


@pytest.mark.slow
def test_cohorts_may_move_when_they_grow_slowly():
    factor = "(1 - ready_to_smolt) * movement.moving_share(housed * ration / best_ration)"
    written_out = [
        {"name": "swimming_up", "share": f"{factor} * movement.upstream_share"},
        {"name": "swimming_down", "share": f"{factor} * (1 - movement.upstream_share)"},
    ]
    keywords = {"keep": "total_recruits", "backend": "numpy"}
    chosen = lc.run("tuolumne", scenario="slow_growth_moves", **keywords).total_recruits
    expected = lc.run(
        {"extends": "tuolumne", "edges": {"grown -> fry": written_out}}, **keywords
    ).total_recruits
    assert float(chosen) == pytest.approx(float(expected), rel=1e-9)
    assert chosen > 1.1 * 745_674  # without the rule


@pytest.mark.slow
def test_means_match_the_c_on_its_nine_schedules(model):
    flows = schedules("reference")
    keep = ["total_recruits", "spawning_day_mean", "spawning_day_sd", "fry_spawning_day_mean"]
    result = lc.run(model, {"flow": xr.DataArray(flows)}, keep=keep, **FRESH)
    expected = pd.read_csv(FOLDER / "individuals_reference_results.csv", index_col="regime").loc[flows.index]
    assert not result.flagged.any()
    result = result.mean("replicate")
    np.testing.assert_allclose(result.total_recruits, expected["recruits [1]"], rtol=0.03)
    for name, column in zip(keep[1:], ["recruit mean", "recruit SD of", "fry mean"], strict=True):
        np.testing.assert_allclose(result[name], expected[f"{column} spawning day [d]"], atol=1)


@pytest.mark.slow
def test_no_site_is_dug_twice_within_14_days_and_the_back_ends_agree(model):
    keywords = {
        "scenario": "flat_979",
        "keep": ["diggers", "fry.length", "fry"],
        "time": {"last": "1987-01-10"},
    }
    result = lc.run(model, **keywords)
    assert result.diggers.sum() > 1000
    assert result.diggers.rolling(date=14).sum().max() == 1
    xr.testing.assert_allclose(result, lc.run(model, backend="numpy", **keywords), rtol=1e-9)


@pytest.mark.slow
def test_the_optima_reach_97_per_cent_on_fresh_seeds_and_bear_out_the_verdicts(model):
    flows, caps = schedules("found"), [122, 245, 489, 979, 3640, 489, 3640]
    result = lc.study(model, "optima").mean("replicate")  # A miss would warn, and so fail.
    assert (result.water_used <= caps).all()
    assert flows.stack().between(1.42, 150).all()
    most, spread = result.sel(scenario=MOST), result.spawning_day_sd
    assert flows.loc["MR_122", WINTER].mean() > 3 * flows.loc["MR_122", PULSE].mean()
    assert flows.loc[MOST[:4], PULSE].sum(axis=1).is_monotonic_increasing
    assert flows.loc["MR_uncapped", FALL].mean() > 3 * flows.loc[MOST[:4], FALL].mean(axis=1).max()
    assert (np.diff(np.diff(most.total_recruits) / np.diff(most.water_used)) < 0).all()
    assert spread.sel(scenario="MV_489") > spread.sel(scenario="MR_489")
    assert spread.sel(scenario="MV_uncapped") > spread.sel(scenario="MR_uncapped")
