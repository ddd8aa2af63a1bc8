"""Running summaries, against pandas' rolling windows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lifecycle as lc


def graph(values, formulas, unit="1", **parameters):
    series = {
        "dims": ["year"],
        "unit": unit,
        "gaps": "missing",
        "value": ["missing" if v != v else v for v in values],
    }
    return {
        "time": {"first": 1, "last": len(values)},
        "parameters": {"x": series, **parameters},
        "formulas": formulas,
    }


@pytest.mark.parametrize("width", [1, 2, 7, 16, 45, 200])
def test_a_window_holds_only_its_own_values(width):
    values = np.random.default_rng(width).uniform(1, 2, 180)
    values[[3, 60, 70]] = np.nan, 1e300, 1e18
    folds = {"mean": np.mean, "sum": np.sum, "lowest": np.min, "highest": np.max}
    folds["geometric_mean"] = lambda window: np.exp(np.log(window).mean())
    result = lc.run(
        graph(values.tolist(), {f: f"running_{f}(x, n)" for f in folds}, n=width), backend="numpy"
    )
    for name, fold in folds.items():
        assert_allclose(result[name], pd.Series(values).rolling(width).apply(fold, raw=True), rtol=1e-13)


def test_an_infinity_leaves_the_window(run):
    assert_array_equal(
        run(graph([1, 0, 1, 1], {"m": "running_mean(5 / x, 2)"})).m, [np.nan, np.inf, np.inf, 5]
    )


def test_temperatures_have_a_mean_but_no_sum(run):
    result = run(graph([50, 59, 68], {"m": {"value": "running_mean(x, 2)", "unit": "degC"}}, "degF"))
    assert_allclose(result.m, [np.nan, 12.5, 17.5])
    with pytest.raises(lc.LifecycleError, match="cannot be summed"):
        lc.load(graph([50], {"m": "running_sum(x, 2)"}, "degF"))


def test_each_label_may_have_its_own_window(run):
    model = graph([1, 2, 4], {"m": "running_sum(x, age)"}) | {"dimensions": {"age": "1..2"}}
    assert_array_equal(run(model).m, [[1, np.nan], [2, 3], [4, 6]])


def test_a_graph_s_own_function_wins():
    assert (
        lc.run(
            graph([1], {"m": "running_sum(3)"}) | {"functions": {"running_sum(a)": "2 * a"}}, backend="numpy"
        ).m
        == 6
    )


def test_an_empty_window_is_refused():
    with pytest.raises(lc.LifecycleError, match="is empty"):
        lc.load(graph([1], {"m": "running_mean(x, 0)"}))
