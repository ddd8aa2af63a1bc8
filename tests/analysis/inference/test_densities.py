"""Each draw's log density against scipy's, and its sampler against its moments."""

import numpy as np
import pytest
from scipy import stats

import lifecycle as lc
from tests.analysis.inference.cases import written

REAL, SHARES, WHOLE = [0.2, 1.7, 3.1], [0.1, 0.5, 0.93], [0, 3, 11]
FAMILIES = {
    "normal(1, 2)": (stats.norm(1, 2), REAL),
    "lognormal(2, 0.5)": (stats.lognorm(0.5, scale=2 * np.exp(-0.125)), REAL),
    "lognormal(median=2, sd=0.5)": (stats.lognorm(0.5, scale=2), REAL),
    "student_t(7, 1, 2)": (stats.t(7, 1, 2), REAL),
    "half_normal(2)": (stats.halfnorm(scale=2), REAL),
    "exponential(2)": (stats.expon(scale=2), REAL),
    "uniform(0, 4)": (stats.uniform(0, 4), REAL),
    "gamma(0.7, 2)": (stats.gamma(0.7, scale=2), REAL),
    "beta(2, 0.6)": (stats.beta(2, 0.6), SHARES),
    "binomial(12, 0.3)": (stats.binom(12, 0.3), WHOLE),
    "poisson(2.5)": (stats.poisson(2.5), WHOLE),
    "negative_binomial(4, 1.5)": (stats.nbinom(1.5, 1.5 / 5.5), WHOLE),
}


def likelihood(draw, data, dims=("year",), **entry):
    graph = {"time": f"1..{len(data)}", "dimensions": {"age": "1..3"}, "observations": {"y": draw}}
    graph["parameters"] = {"y": {"dims": list(dims), "value": written(data), "gaps": "missing", **entry}}
    return float(lc.fit(graph, vary=[], backend="numpy").log_likelihood)


@pytest.mark.parametrize("draw", FAMILIES)
def test_the_log_density_is_scipys(draw):
    family, data = FAMILIES[draw]
    expected = (family.logpmf if data is WHOLE else family.logpdf)(data).sum()
    assert likelihood(draw, [*data, np.nan]) == pytest.approx(expected, abs=1e-11)


def test_the_samplers_have_the_right_distributions_and_means():
    graph = {"time": "1..1", "formulas": {f"d{n}": draw for n, draw in enumerate(FAMILIES)}}
    drawn, means = lc.run(graph, replicates=20_000, seed=1, backend="numpy"), lc.run(graph, backend="numpy")
    for number, (family, points) in enumerate(FAMILIES.values()):
        below = (drawn[f"d{number}"].values.reshape(-1, 1) <= points).mean(axis=0)
        np.testing.assert_allclose(below, family.cdf(points), atol=0.014)  # four standard errors
        assert means[f"d{number}"].item() == pytest.approx(family.mean())


def test_compositions_are_drawn_whole(run):
    formulas = {"p": "dirichlet(age, age)", "n": "multinomial(age, age, 30)"}
    drawn = run(
        {"time": "1..1", "dimensions": {"age": "1..3"}, "formulas": formulas}, replicates=8000, seed=1
    )
    np.testing.assert_allclose(drawn.p.sum("age"), 1)
    assert (drawn.n.sum("age") == 30).all()
    np.testing.assert_allclose(drawn.p.var("replicate")[0], stats.dirichlet([1, 2, 3]).var(), rtol=0.07)
    np.testing.assert_allclose(
        np.cov(drawn.n[0]), stats.multinomial(30, [1 / 6, 1 / 3, 1 / 2]).cov(), atol=0.4
    )


def test_a_composition_with_an_age_missing_is_taken_among_the_others():
    dims, rows = ("year", "age"), np.array([[2, 0, 8], [4, np.nan, 6], [np.nan] * 3])
    counted = stats.multinomial(10, [1 / 6, 1 / 3, 1 / 2]).logpmf(rows[0]) + stats.binom(10, 0.25).logpmf(4)
    assert likelihood("multinomial(age, age)", rows, dims) == pytest.approx(counted)
    assert likelihood("multinomial(age, age, 10)", rows / 10, dims) == pytest.approx(counted)
    shares = stats.dirichlet([1, 2, 3]).logpdf([0.2, 0.3, 0.5]) + stats.beta(1, 3).logpdf(0.4)
    assert likelihood("dirichlet(age, age)", [[0.2, 0.3, 0.5], rows[1]], dims) == pytest.approx(shares)
    with pytest.raises(lc.LifecycleError, match="share and not a count"):
        likelihood("multinomial(age, age)", rows / 10, dims)


def test_correlated_cells_are_one_vector_without_those_that_are_missing():
    matrix = 4 * (0.4 + 0.6 * np.eye(3))
    expected = stats.multivariate_normal([1, 2, 3], matrix).logpdf([0, 1, 5])
    expected += stats.multivariate_normal([1, 3], matrix[1:, 1:]).logpdf([2, 2])
    found = likelihood("normal(age, 2, correlation=0.4)", [[0, 1, 5], [2, np.nan, 2]], ("year", "age"))
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    "draw", ["poisson(1500 fish)", "lognormal(1.5 [thousand fish], 0.2)", "normal(1500 fish, 90 fish)"]
)
def test_densities_count_individuals(draw):
    in_thousands = likelihood(draw, [1.4, 1.62], unit="thousand fish")
    assert in_thousands == pytest.approx(likelihood(draw, [1400, 1620], unit="fish"))


@pytest.mark.parametrize(
    "entry", [{"value": {1: 2, 3: 4}, "gaps": "interpolate"}, {"value": {1: 2, 3: 4, "else": 9}}]
)
def test_what_was_filled_in_is_not_observed(entry):
    assert likelihood("normal(0, 1)", [0] * 3, **entry) == pytest.approx(stats.norm.logpdf([2, 4]).sum())


def test_the_normal_distribution_function_takes_dates(run):
    time = {"first": "2020-06-01", "last": "2020-06-30", "step": "1 day"}
    passed = run({"time": time, "formulas": {"p": "normal_cdf(date, 2020-06-11, 4 day)"}}).p
    np.testing.assert_allclose(passed, stats.norm.cdf(np.arange(30), 10, 4), rtol=1e-12)
