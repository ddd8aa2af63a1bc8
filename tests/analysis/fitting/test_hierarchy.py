"""Priors that name estimated parameters, against closed forms and scipy's densities."""

import numpy as np
import pytest
from scipy import optimize, stats

import lifecycle as lc


def graph(y, prior, **parameters):
    return {
        "time": {"first": 1, "last": 1},
        "dimensions": {"stock": list("abcdef")[: len(y)]},
        "parameters": {
            "y": {"dims": ["year", "stock"], "value": [y]},
            "theta": {"dims": ["stock"], "value": 0.5, "prior": prior},
            **parameters,
        },
        "formulas": {"guess": "theta + 0 * y", "twice": "2 * mu"},
    }


def fitted(model, vary, error, **keywords):
    return lc.fit(
        model, vary, {"guess": "y"}, standard_errors=error, priors=True, backend="numpy", **keywords
    )


def test_a_shared_mean_through_a_formula():
    fit = fitted(graph([1, 2, 3], "normal(twice, 1)", mu=0), ["mu", "theta"], 1)
    np.testing.assert_allclose(fit.estimate, [1, 1.5, 2, 2.5], rtol=1e-6)
    np.testing.assert_allclose([fit.mu_se, *fit.theta_se], np.sqrt([1 / 6, *[2 / 3] * 3]), rtol=1e-5)


def test_a_priors_own_name_is_still_its_starting_value():
    fit = fitted(graph([1, 2, 3], "normal(theta + mu, 1)", mu=0), ["theta", "mu"], 1)
    np.testing.assert_allclose(fit.estimate, [1.5, 2, 2.5, 1.5], rtol=1e-6)


def test_groups_fitted_apart_have_their_own_means():
    model = graph([1, 2, 3], "normal(mu, 1)", mu={"dims": ["stock"], "value": 0, "prior": "normal(0, 1)"})
    np.testing.assert_allclose(fitted(model, ["mu", "theta"], 1, by="stock").mu, [1 / 3, 2 / 3, 1], rtol=1e-6)


@pytest.mark.parametrize(
    ("family", "density"),
    [
        ("normal", stats.norm),
        ("lognormal", lambda a, b: stats.lognorm(b, scale=a * np.exp(-(b**2) / 2))),
        ("gamma", lambda a, b: stats.gamma(a, scale=b)),
        ("beta", stats.beta),
    ],
)
def test_the_mode_and_its_curvature(family, density):
    y = np.array([0.2, 0.35, 0.4, 0.55, 0.7, 0.8])
    model = graph(y.tolist(), f"{family}(mu, s)", mu=1, s=1)
    fit = fitted(model, ["mu", "s", "theta"], 0.04, inputs={"theta": y})

    def cost(v):
        return ((v[2:] - y) ** 2).sum() / 2 / 0.04**2 - density(*v[:2]).logpdf(v[2:]).sum()

    def slope(v):
        return np.array([cost(v + step) - cost(v - step) for step in 1e-5 * np.eye(8)]) / 2e-5

    best = fit.estimate.values
    covariance = np.linalg.inv(optimize.approx_fprime(best, slope, 1e-5))
    errors = np.sqrt(np.diag(covariance))
    np.testing.assert_allclose(covariance @ slope(best) / errors, 0, atol=1e-4)
    np.testing.assert_allclose(np.sqrt(np.diag(fit.covariance)), errors, rtol=2e-3)


def test_a_spread_that_collapses_is_not_passed_off_as_an_estimate():
    with pytest.warns(lc.LifecycleWarning, match="W73[012]"):
        fitted(graph([1, 1.1, 0.9], "normal(mu, s)", mu=0, s=1), ["mu", "s", "theta"], 1)


def test_moving_ends_are_refused():
    with pytest.raises(lc.LifecycleError, match="E741"):
        fitted(graph([1, 2], "uniform(0, mu)", mu=5), ["mu", "theta"], 1)


def test_draws_follow_the_hierarchy():
    model = graph([1, 2], "normal(twice, 1, over=stock)", mu={"value": 0, "prior": "normal(3, 1)"})
    theta = lc.run(model, replicates=20_000, seed=1, uncertainty=True, backend="numpy").theta
    np.testing.assert_allclose(theta.mean("replicate"), 6, atol=0.06)
    np.testing.assert_allclose(np.cov(theta), [[5, 4], [4, 5]], atol=0.2)
