"""A rolling validation hides later observations from the model, however they reach it."""

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc

YEARS = np.arange(2000, 2016)
COUNTS = np.round(1000 * np.exp(np.random.default_rng(1).normal(0, 0.2, 16).cumsum()))
SHARE = np.random.default_rng(2).uniform(0.2, 0.8, 16)


def series(values, unit="fish"):
    return {"dims": ["year"], "unit": unit, "value": list(values)}


def errors(parameters, given="obs", data=None, more=None, **keywords):
    graph = {
        "time": {"first": 2000, "last": 2015},
        "parameters": {"r": 1, **parameters},
        "stages": {"a": {"given": given, "initial": "100 fish"}},
        "edges": {"a -> a": {"name": "e", "fecundity": "r", "delay": "1 year"}},
    } | (more or {})
    observed = {"e.arrived": pd.Series(COUNTS, YEARS) if data is None else data}
    return lc.validate(graph, "r", observed, horizon=3, min_train=5, backend="numpy", **keywords)


@pytest.mark.parametrize(
    "case",
    [
        {"parameters": {"obs": series(COUNTS)}},
        {"parameters": {"obs": series(COUNTS), "copy": series(COUNTS)}, "data": "copy"},
        {"parameters": {"obs": series(COUNTS / 1000, "1")}, "given": "obs * 1000 fish"},
        {"parameters": {"obs": series(np.log(COUNTS), "1")}, "given": "exp(obs) * 1 fish"},
        {"parameters": {"p": series(COUNTS * SHARE), "q": series(COUNTS * (1 - SHARE))}, "given": "p + q"},
        {"parameters": {"obs": "0 fish"}, "inputs": {"obs": pd.Series(COUNTS, YEARS)}},
        {"parameters": {"obs": "0 fish"}, "inputs": {"obs": pd.Series(COUNTS, YEARS)}, "data": "obs"},
        {
            "parameters": {"obs": "0 fish"},
            "more": {"scenarios": {"s": {"obs": series(COUNTS)}}},
            "scenario": "s",
        },
        {
            "parameters": {
                "obs": series(COUNTS)
                | {"dims": ["year", "age"], "value": np.c_[COUNTS * SHARE, COUNTS * (1 - SHARE)]}
            },
            "more": {"dimensions": {"age": [3, 4]}},
            "given": "sum(obs, age)",
        },
    ],
)
def test_a_forecast_runs_free_from_its_origin(case):
    found = errors(**case)
    years = found.fold.values
    np.testing.assert_allclose(
        found.forecast.sel(year=years), COUNTS[years - 2003] * found.r.values**3, rtol=1e-6
    )


def regression(x, horizon):
    graph = {
        "time": {"first": 2000, "last": 2015},
        "parameters": {"r": 1, "x": series(x)},
        "formulas": {"guess": "r * x"},
    }
    return lc.validate(graph, "r", {"guess": pd.Series(COUNTS, YEARS)}, horizon=horizon, backend="numpy")


def test_a_lagged_copy_is_known_only_as_far_as_its_lag():
    lagged = np.r_[900, 950, COUNTS[:-2]]
    assert regression(lagged, 2).forecasts > 0
    with pytest.raises(lc.LifecycleError, match="E751"):
        regression(lagged, 3)


def test_a_predictor_is_left_alone_and_a_perfect_one_is_reported():
    assert regression(COUNTS * (1 + SHARE / 20), 3).attrs["hidden"] == "[]"
    with pytest.warns(lc.LifecycleWarning, match="W751"):
        assert regression(COUNTS / 2, 3).rmse < 1e-6
