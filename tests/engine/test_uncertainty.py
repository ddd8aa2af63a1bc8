import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lifecycle as lc


def with_priors(**parameters):
    return {
        "time": {"first": 2000, "last": 2002},
        "dimensions": {"age": "1..3"},
        "parameters": {
            "flow": {"value": "100 cfs", "prior": "lognormal(200 cfs, 0.3)"},
            "rate": {"dims": ["age"], "value": [1, 2, 3], "prior": "normal(rate + shift, 0.1)"},
            "shift": {"value": 0, "prior": "uniform(-spread, spread)"},
            "spread": 1,
            "kind": {"choices": ["dry", "wet"], "value": "dry", "prior": "choice([wet, dry], [3, 1])"},
            **parameters,
        },
        "formulas": {"f": "flow + 0 * year", "r": "rate", "is_wet": "kind == wet"},
        "scenarios": {"as_is": None, "fixed": {"flow": "7 cfs"}},
    }


def uncertain(spec, inputs=None, replicates=4000, uncertainty=True, **keywords):
    return lc.run(
        spec, inputs, replicates=replicates, seed=1, uncertainty=uncertainty, backend="numpy", **keywords
    )


def test_each_prior_is_drawn_once_for_each_replicate_and_reported():
    result = uncertain(with_priors())
    assert (result.f == result.flow).all()
    assert [result.flow.mean(), np.log(result.flow).std()] == pytest.approx([200, 0.3], rel=0.03)
    np.testing.assert_allclose(np.cov(result.r - result["shift"]), 0.01 * np.eye(3), atol=0.001)
    assert result.is_wet.mean() == pytest.approx(0.75, abs=0.03)
    assert (lc.run(with_priors(), replicates=3, backend="numpy").f == 100).all()


def test_inputs_and_scenarios_win_and_change_no_other_draw():
    free = uncertain(with_priors(), replicates=20)
    result = uncertain(with_priors(), {"rate[age=2]": 9}, 20, scenario=["as_is", "fixed"])
    assert (result.r.sel(age=2) == 9).all()
    assert (result.r.sel(age=3) == free.r.sel(age=3)).all()
    assert (result.f.sel(scenario="fixed") == 7).all()
    assert (result.f.sel(scenario="as_is") == free.f).all()
    assert (uncertain(with_priors(), {"flow": 5}, 20).f == 5).all()


def test_a_prior_follows_a_swept_parameter_with_the_same_luck():
    shift = uncertain(with_priors(), lc.grid(spread=[1, 3]), 20)["shift"]
    np.testing.assert_allclose(shift.sel(spread=3), 3 * shift.sel(spread=1))


@pytest.mark.parametrize(
    ("parameters", "code"),
    [
        ({"flow": {"value": "1 cfs", "prior": "normal(1 fish, 1 fish)"}}, "E303"),
        ({"shift": {"value": 0, "prior": "normal(0, 1, over=age)"}}, "E554"),
        ({"kind": {"choices": ["dry", "wet"], "value": "dry", "prior": "uniform(0, 1)"}}, "E554"),
        ({"spread": {"value": 1, "prior": "lognormal(1, abs(shift))"}}, "E554"),
        ({"spread": -1}, "E550"),
    ],
)
def test_a_prior_that_cannot_be_drawn_is_refused(parameters, code):
    with pytest.raises(lc.LifecycleError, match=code):
        uncertain(with_priors(**parameters), replicates=5)


LINE = {
    "time": {"first": 1, "last": 12},
    "dimensions": {"river": ["x", "y"]},
    "parameters": {"a": {"value": 0}, "b": {"value": 1}},
    "formulas": {"line": "a + b * year"},
    "scenarios": {"steep": {"b": 50}},
}
YEARS = np.arange(1, 13)
DATA = pd.Series(3 + 0.5 * YEARS + np.sin(YEARS * 2), pd.Index(YEARS, name="year"))


@pytest.fixture(scope="module")
def fit():
    return lc.fit(LINE, ["a", "b"], {"line": DATA}, backend="numpy")


def test_having_no_priors_is_pointed_out():
    with pytest.warns(lc.LifecycleWarning, match="W551"):
        uncertain(LINE, replicates=2)


def test_a_fit_is_drawn_with_its_correlation(fit):
    with pytest.warns(lc.LifecycleWarning, match="W504"):
        result = uncertain(LINE, replicates=20_000, uncertainty=fit, scenario="steep")
    np.testing.assert_allclose(np.cov([result.a, result.b]), fit.covariance, rtol=0.04)
    np.testing.assert_allclose([result.a.mean(), result.b.mean()], fit.estimate, rtol=0.01)
    np.testing.assert_allclose(result.line.sel(year=2), result.a + 2 * result.b)
    assert (uncertain(LINE, replicates=7, uncertainty=fit).a == result.a[:7]).all()


def test_fits_made_apart_are_drawn_apart():
    data = xr.concat([DATA.to_xarray(), 2 * DATA.to_xarray()], pd.Index(["x", "y"], name="river"))
    fit = lc.fit(LINE, ["a", "b"], {"line": data}, by="river", backend="numpy")
    slopes = uncertain(LINE, uncertainty=fit).b
    np.testing.assert_allclose(slopes.std("replicate"), fit.b_se, rtol=0.05)
    assert abs(np.corrcoef(slopes)[0, 1]) < 0.06


def test_draws_from_a_fit_stay_within_a_range(fit):
    narrow = {**LINE, "parameters": {"a": 0, "b": {"value": 0.5, "range": [0.4, 0.55]}}}
    with pytest.warns(lc.LifecycleWarning, match="W552"):
        slopes = uncertain(narrow, uncertainty=fit).b
    assert 0.4 < slopes.min() < slopes.max() < 0.55


def test_inputs_win_over_a_fit_and_that_is_pointed_out(fit):
    with pytest.warns(lc.LifecycleWarning, match="W551"):
        result = uncertain(LINE, {"b": 0}, 20, fit)
    assert (result.line == result.a).all()


def test_what_is_not_a_sound_fit_is_refused(fit):
    for bad in (fit[["a"]], fit.assign(covariance=fit.covariance * np.nan), fit.assign(converged=False)):
        with pytest.raises(lc.LifecycleError, match="E556"):
            uncertain(LINE, replicates=2, uncertainty=bad)
