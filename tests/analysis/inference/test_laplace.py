"""Laplace fits against closed forms, which the method matches exactly where all is linear and normal."""

from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats

import lifecycle as lc
from tests.analysis.inference.cases import DATA, cycle, exact, walk, written

NUMPY = {"backend": "numpy"}
BOTH = {"step_sd": {"value": 0.5, "prior": "gamma(2, 0.25)"}}


def test_the_maximum_and_the_smoothed_states_are_those_of_the_closed_form():
    fit = lc.fit(walk(parameters=BOTH), predict=["x", "y"])
    best = optimize.minimize(lambda p: -exact(*p)[0], [0.3, 0.4], method="Nelder-Mead", tol=1e-9)
    np.testing.assert_allclose(fit.estimate, best.x, rtol=1e-3)
    assert (float(fit.log_likelihood), float(fit.aic)) == pytest.approx(
        (-best.fun, 4 + 2 * best.fun), abs=1e-6
    )
    np.testing.assert_allclose(fit.x, exact(*fit.estimate.values)[1], atol=1e-8)
    assert 0 < fit.step_sd_lower == pytest.approx(float(fit.step_sd**2 / fit.step_sd_upper))
    assert (fit.fit_y_upper > fit.x).all()


def test_standard_errors_take_in_the_parameters_and_later_years_luck():
    fit, spread = lc.fit(walk(), predict="x", **NUMPY), exact(0, drift_sd=1e3)[2]
    assert fit.attrs["latent_cells"] == 10
    np.testing.assert_allclose(fit.x_se[:10], spread[:10], rtol=1e-5)
    np.testing.assert_allclose(fit.x_se[10:], spread[10:], rtol=0.05)  # of 2,000 draws


def test_a_parameter_whose_prior_names_another_is_integrated_out():
    more = {
        "usual": {"value": 0.2, "prior": "normal(0, 1)"},
        "drift": {"value": 0, "prior": "normal(usual, 0.3)"},
    }
    fit = lc.fit(walk(parameters=more), vary=[], **NUMPY)
    assert float(fit.log_likelihood) == pytest.approx(exact(0.2, drift_sd=0.3)[0])


def test_priors_are_added_without_jacobians():
    fit = lc.fit(walk(parameters=BOTH), "step_sd", priors=True, **NUMPY)
    best = optimize.minimize_scalar(
        lambda s: -exact(0, s)[0] - stats.gamma(2, scale=0.25).logpdf(s), (0.3, 0.9)
    )
    assert (float(fit.step_sd), float(fit.log_likelihood)) == pytest.approx((best.x, -best.fun), rel=1e-4)


def test_a_covariates_gaps_are_latent():
    graph = walk(formulas={"x": "2 * flow.filled"}, observations={"flow": "normal(1, 0.5)"})
    graph["parameters"] |= {"flow": {"dims": ["year"], "gaps": "missing", "value": {2001: 0.2}}}
    fit, rest = lc.fit(graph, vary=[], **NUMPY), np.array(DATA[1:])
    expected = stats.norm(1, 0.5).logpdf(0.2) + stats.norm(0.4, 0.4).logpdf(0.3)
    assert fit.attrs["latent_cells"] == 8
    assert float(fit.log_likelihood) == pytest.approx(
        expected + np.nansum(stats.norm(2, 1.16**0.5).logpdf(rest))
    )


@pytest.mark.parametrize(
    ("formula", "cells"),
    [
        ("normal(0, 1)", 9),
        ("previous(normal(0, 1), 0, 3)", 6),
        ("if(year > 2007, normal(0, 1), 0)", 3),
        ("normal(0, if(year > 2002, 1, 0))", 7),
        ("normal(0, 1) * drift", 9),  # whose slope is 0 at the start
        ("normal(0, 1, over=site)[site=2]", 9),
        ("normal(0, 1, over=site, correlation=0.3)[site=2]", 27),
        ("dirichlet(3, site)[site=2]", 27),
        ("if(year > 2010, poisson(3), normal(0, 1))", 9),
        ("mean(normal(0, 1), year)", 14),
    ],
)
def test_latent_cells_are_traced_cell_by_cell(formula, cells):
    graph = walk(formulas={"x": formula}, dimensions={"site": "1..3"})
    assert (
        lc.fit(graph, ["drift"] if "drift" in formula else [], inputs={"drift": 0.5}, **NUMPY).attrs[
            "latent_cells"
        ]
        == cells
    )


def test_a_multiplier_keeps_its_slope_where_its_error_is_0():
    written_out = cycle()
    written_out["edges"]["adults -> young"]["offspring"] = (
        "ricker(adults, exp(ln_a), 1 / 1000 fish) * exp(ar1(sigma, 0.3) - sigma^2 / 2)"
    )
    found = [float(lc.fit(graph, vary=[], **NUMPY).log_likelihood) for graph in (cycle(), written_out)]
    assert found[0] == pytest.approx(found[1])


@pytest.mark.parametrize(
    ("changes", "keywords", "said"),
    [
        ({"formulas": {"x": "poisson(3)"}}, {}, r"E745.*`poisson\(3\)`, in `x`"),
        ({}, {"demographic": True}, "E745 `demographic`"),
        ({"formulas": {"x": "if(is_missing(y), 0, y)"}}, {}, r"E746 How `y\[year=2001\]`"),
        ({"observations": {"y": "lognormal(1, 1)"}}, {}, r"E746 `y\[year=2002\]` is -0.2"),
        ({"observations": {"y": "poisson(1)"}}, {}, "E746.*a count cannot be"),
        ({"observations": {"y": "2 * normal(x, 1)"}}, {}, "E558.*not one draw"),
        ({"observations": {"x": "normal(0, 1)"}}, {}, "E558 `x` is a result"),
        ({"observations": {"y": "normal(site, 1)"}, "dimensions": {"site": "1..2"}}, {}, "E558.*varies by"),
        (
            {"parameters": {"push": {"dims": ["year"], "value": 0, "prior": "normal(0, 1)"}}},
            {},
            "(?s)E743.*over=year",
        ),
        ({"parameters": {"error": {"value": 1, "prior": "2 * beta(1, 1)"}}}, {}, "E743.*`error`"),
        ({}, {"inputs": lc.grid(error=[1, 2])}, "E743.*one scenario"),
        ({}, {"errors": "lognormal"}, "E737 `errors`"),
    ],
)
def test_a_bad_model_is_refused_by_name(changes, keywords, said):
    with pytest.raises(lc.LifecycleError, match=said):
        lc.fit(walk(**changes), **keywords, **NUMPY)


@pytest.mark.parametrize(("turn", "is_cycle"), [("true", True), ("year > 2002", False)])
def test_two_series_may_read_each_other_only_by_turns(turn, is_cycle):
    other = {"z": {"dims": ["year"], "value": 1}}
    each = {"y": "normal(if(year <= 2002, z, 0), 1)", "z": f"normal(if({turn}, y, 0), 1)"}
    fit = partial(lc.fit, walk(parameters=other, observations=each), vary=[], time={"last": 2004}, **NUMPY)
    if is_cycle:
        with pytest.raises(lc.LifecycleError, match=r"E746.*`y` and `z`.*each other's.*`y\[year=2001\]`"):
            fit()
    else:
        expected = stats.norm.logpdf([*DATA[:4], 1, 1, 1, 1], [1, 1, 0, 0, 0, 0, *DATA[2:4]]).sum()
        assert float(fit().log_likelihood) == pytest.approx(expected)


def test_a_cell_may_depend_on_earlier_data():
    graph = walk(observations={"y": "normal(0.5 * previous(y, 0), 1)"})
    fit = lc.fit(graph, vary=[], time={"last": 2004}, **NUMPY)
    expected = stats.norm.logpdf(DATA[:4], 0.5 * np.array([0, *DATA[:3]])).sum()
    assert float(fit.log_likelihood) == pytest.approx(expected)


def test_parameters_that_cannot_be_told_apart_are_named():
    graph = walk(formulas={"x": "normal(previous(x, 0) + drift + twin, step_sd)"}, parameters={"twin": 0})
    with pytest.warns(lc.LifecycleWarning, match="W732 `drift` and `twin`"):
        fit = lc.fit(graph, ["drift", "twin"], **NUMPY)
    assert np.isnan(fit.drift_se)
    with pytest.raises(lc.LifecycleError, match="E556"):
        lc.run(graph, replicates=2, uncertainty=fit)


def test_a_jump_in_a_latent_value_is_pointed_out():
    with pytest.warns(lc.LifecycleWarning, match="W737"):
        lc.fit(walk(observations={"y": "normal(x + (x > 9), error)"}), vary=[], **NUMPY)


def test_each_fold_forecasts_from_earlier_data_alone():
    found = lc.validate(walk(), min_train=7, **NUMPY)
    assert found.fold.values.tolist() == [2009, 2010]
    earlier = walk(parameters={"y": {"dims": ["year"], "gaps": "missing", "value": written(DATA[:9])}})
    assert float(found.forecast.sel(year=2010)) == pytest.approx(
        float(lc.fit(earlier, predict="x", **NUMPY).x[9])
    )
    assert found.forecasts == 2


def test_a_fit_is_saved_and_runs_as_inputs(tmp_path):
    fit = lc.fit(walk(), save=tmp_path / "fitted.yaml", **NUMPY)
    for run in (lc.run(tmp_path / "fitted.yaml", scenario="fitted", **NUMPY), lc.run(walk(), fit, **NUMPY)):
        assert float(run.x[-1]) == pytest.approx(14 * float(fit.drift))
