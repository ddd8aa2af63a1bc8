"""The Tuolumne graph against an unpublished calculation of the same cohort model."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.bundled import DATA, PARTS

FOLDER = DATA / "tuolumne"
REFERENCE = pd.read_csv(FOLDER / "reference_results.csv", index_col="regime")
REGIMES = ["flat_122", "flat_245", "flat_489", "flat_979", "pulse"]
COLUMNS = {
    "water_used": "annual volume [hm^3]",
    "total_eggs": "eggs [1]",
    "total_fry": "fry [1]",
    "total_recruits": "recruits [1]",
    "late_fall_recruits": "late-fall recruits [1]",
    "fry_spawning_day_mean": "fry mean spawning day [d]",
    "fry_spawning_day_sd": "fry SD of spawning day [d]",
    "spawning_day_mean": "recruit mean spawning day [d]",
    "spawning_day_sd": "recruit SD of spawning day [d]",
}


@pytest.fixture(scope="module")
def model():
    return lc.load("tuolumne")


@pytest.fixture(scope="module")
def regimes(model):
    return lc.run(model, scenario=REGIMES, keep=list(COLUMNS))


@pytest.mark.parametrize("name", COLUMNS)
def test_flat_regimes_and_the_pulse(regimes, name):
    expected = REFERENCE.loc[REGIMES, COLUMNS[name]]
    np.testing.assert_allclose(regimes[name], expected, rtol=0.01, atol=0.5 * (name == "late_fall_recruits"))
    assert not regimes.flagged.any()


def test_optimised_schedules(model):
    table = pd.read_csv(FOLDER / "reference_flows.csv", index_col="period").filter(regex="^MR|^MV_floor")
    table.columns = pd.Index([column.split()[0] for column in table], name="regime")
    result = lc.run(model, {"flow": xr.DataArray(table)}, keep=list(COLUMNS))
    for name, column in COLUMNS.items():
        expected = REFERENCE.loc[table.columns, column]
        np.testing.assert_allclose(result[name], expected, rtol=0.02, atol=0.5, err_msg=name)
    assert not result.flagged.any()


def test_assumptions_move_recruits_as_they_should(model):
    changes = {
        "lambda_1 = 2.5 km": ("temperature.mixing_length", 2.5),
        "lambda_1 = 10 km": ("temperature.mixing_length", 10),
        "prey energy 3500 J/g": ("growth.prey_energy", 3500),
        "200 predators per segment": ("predators", 200),
        "fecundity intercept +3200.2": ("fecundity_intercept", 3200.2),
        "mean site quality 1": ("habitat.site_quality", 1),
        "m_0 = 0.2": ("movement.restlessness", 0.2),
        "linear temperature-survival curve": ("survival_shape", 1),
        "14-day cohorts": ("cohort_width", 14),
    }
    rows = pd.DataFrame([{name: value} for name, value in changes.values()])
    rows = rows.fillna({name: float(model.parameters[name].values) for name in rows})
    expected = pd.read_csv(FOLDER / "reference_assumptions.csv", index_col="change").loc[list(changes)]
    result = lc.run(model, rows, scenario="pulse", keep=["total_recruits"])
    np.testing.assert_allclose(result.total_recruits, expected["recruits under pulse [1]"], rtol=0.01)


def test_eggs_are_recruits_deaths_and_fish_left(model):
    deaths = [f"{name}.died" for name in model.edges]
    dusk = ["developed", "grown", "migrating"]
    # On the last day, these leave a dusk stage for another, for the sea, or by dying at the mouth.
    gone = ["emergence.taken", "smolting.taken", "recruits", "swimming_down.died"]
    keep = list(dict.fromkeys(["total_eggs", "total_recruits", *deaths, *dusk, *gone]))
    result = lc.run(model, {"flow": 150}, keep=keep)
    last = result.isel(date=-1)
    left = sum(last[name].sum() for name in dusk) - sum(last[name].sum() for name in gone)
    died = sum(result[name].sum() for name in deaths)
    assert left > 1000
    assert float(result.total_recruits + died + left) == pytest.approx(float(result.total_eggs), rel=1e-12)


@pytest.mark.slow
def test_back_ends_agree(model, regimes):
    plain = lc.run(model, scenario="pulse", keep=list(COLUMNS), backend="numpy")
    for name in COLUMNS:
        assert float(plain[name]) == pytest.approx(float(regimes[name].sel(scenario="pulse")), rel=1e-9)


def test_a_dry_river_has_no_recruits_and_no_flags(model):
    with pytest.warns(lc.LifecycleWarning, match="outside its range"):
        result = lc.run(model, {"flow": 0}, keep=["total_recruits", "peak_emigration_day"])
    assert result.total_recruits == 0
    assert np.isnan(result.peak_emigration_day)
    assert not result.flagged


def test_habitat_peaks_where_the_study_says_and_is_level_beyond_it():
    graph = {
        "time": {"first": 1, "last": 1},
        "include": {"habitat": {"file": str(PARTS / "tuolumne_habitat.yaml")}},
    }
    flows = np.arange(0, 40, 0.25)
    result = lc.run(graph, {"habitat.flow": xr.DataArray(flows, dims="case")}, backend="numpy")
    sites, area = result["habitat.redd_sites"].values, result["habitat.feeding_area"].values
    assert sites[0] == area[0] == 0
    assert 7.5 <= flows[sites.argmax()] <= 9
    assert 3.5 <= flows[area.argmax()] <= 5
    assert np.ptp(sites[flows >= 34]) == np.ptp(area[flows >= 34]) == 0


def test_every_parameter_says_where_it_is_from(model):
    assert [name for name, p in model.parameters.items() if not (p.status and p.source)] == []


@pytest.mark.slow
def test_the_peak_day_counts_from_the_seasons_own_start():
    span = {"first": "1990-10-01", "last": "1991-07-07"}
    found = lc.run("tuolumne", time=span, keep=["peak_emigration_day", "daily_recruits"], backend="numpy")
    assert found.peak_emigration_day == found.daily_recruits.values.argmax() > 0
