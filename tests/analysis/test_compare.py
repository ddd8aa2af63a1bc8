import numpy as np
import pytest

import lifecycle as lc

MODEL = lc.load(
    {
        "time": {"first": 2001, "last": 2004},
        "units": ["turtle"],
        "parameters": {"release": "100 turtle", "price": "2 USD/turtle", "water": "50 degF"},
        "formulas": {"adults": "release / 10 * (year - 2000)", "spent": "release * price", "warmth": "water"},
    }
)
BENCHMARK = lc.run(MODEL)


def test_change_per_cent_and_cost():
    trial = lc.run(MODEL, lc.grid(release=[50, 100, 300]))
    found = lc.compare(trial, BENCHMARK, "sum(adults, year)", cost="1000 USD")
    assert found.change.values.tolist() == [-50, 0, 200]
    assert found.percent_change.values.tolist() == [-50, 0, 200]
    np.testing.assert_allclose(found.cost_per_fish, [np.nan, np.nan, 5])
    assert found.release.units == found.change.units == "turtle"


def test_a_cost_that_both_runs_have_counts_by_its_difference():
    found = lc.compare(lc.run(MODEL, {"release": 300}), BENCHMARK, "adults[year=2004]", cost="spent")
    assert (found.cost.item(), found.cost_per_fish.item(), found.cost_per_fish.units) == (
        400,
        5,
        "USD/turtle",
    )


def test_a_cost_for_each_scenario_goes_by_name():
    trial = lc.run("central_valley", scenario=["flow_all", "hatchery"])
    found = lc.compare(
        trial, lc.run("central_valley"), "mean_harvest", {"hatchery": "$2e6", "flow_all": "1e6 USD"}
    )
    np.testing.assert_allclose(found.cost_per_fish, [1e6 / 48_477, 2e6 / 126_128], rtol=1e-3)


def test_temperatures_change_by_a_difference_and_no_per_cent():
    found = lc.compare(lc.run(MODEL, {"water": 59}), BENCHMARK, "warmth")
    assert (found.change.item(), found.change.units) == (9, "delta_degF")
    assert np.isnan(found.percent_change)


def test_runs_that_do_not_line_up_are_refused():
    with pytest.raises(lc.LifecycleError, match=r"E712.*only one has 2005"):
        lc.compare(lc.run(MODEL, time={"last": 2005}), BENCHMARK, "adults")
    with pytest.raises(lc.LifecycleError, match="E712"):
        lc.compare(MODEL, BENCHMARK, "adults")
    with pytest.raises(lc.LifecycleError, match="Did you mean `adults`"):
        lc.compare(BENCHMARK, BENCHMARK, "sum(adlts, year)")
