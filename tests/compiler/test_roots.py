import numpy as np
import pytest
from scipy.optimize import brentq

import lifecycle as lc

both = pytest.mark.parametrize("backend", ["native", "numpy"])


def formulas(**written):
    return {
        "time": {"first": 2000, "last": 2002},
        "dimensions": {"age": "1..3"},
        "parameters": {"k": 2, "by_age": {"dims": ["age"], "value": [1, 4, 9]}, "flow": "300 cfs"},
        "functions": {"cube(x)": "x * x * x"},
        "formulas": written,
    }


FISHERY = {
    "time": {"first": 2000, "last": 2004},
    "dimensions": {"age": "1..3"},
    "parameters": {
        "quota": "200 fish",
        "selectivity": {"dims": ["age"], "value": [0.2, 0.7, 1]},
        "first": {"dims": ["age"], "unit": "fish", "value": [3000, 2000, 1000]},
    },
    "formulas": {"effort": "root(F, sum(baranov(F * selectivity, 0.2) * ocean, age) - quota, 0, 5)"},
    "stages": {"ocean": {"dims": ["age"], "initial": "first"}, "catch": None},
    "edges": {
        "ocean -> catch": {"harvest": "baranov(effort * selectivity, 0.2)"},
        "ocean -> ocean": {"survival": 0.8, "delay": "1 year"},
    },
}


@both
def test_a_fishery_meets_its_quota_in_every_year_and_scenario(backend):
    quotas = [0, 1e-6, 50, 200, 400]
    result = lc.run(FISHERY, lc.grid(quota=quotas), backend=backend)
    np.testing.assert_allclose(result.catch, np.tile(quotas, (5, 1)), rtol=1e-12)
    assert not result.flagged.any()
    s, n = np.array([0.2, 0.7, 1]), np.array([3000, 2000, 1000])
    expected = brentq(
        lambda f: (f * s / (f * s + 0.2) * (1 - np.exp(-f * s - 0.2))) @ n - 200, 0, 5, xtol=1e-15
    )
    assert result.effort.sel(year=2000, quota=200) == pytest.approx(expected, rel=1e-12)


@both
@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("root(x, x^2 - by_age, 0, 10)", [1, 2, 3]),
        ("root(x, x^2 - year + 1999, 10, 0)", np.sqrt([1, 2, 3])),
        ("root(x, cube(x), -1, 2)", 0),
        ("root(x, x, 0, 1)", 0),
        ("root(k, k - 5, 0, 5)", 5),
        ("root(x, log(x) + 20, 0, 1)", np.exp(-20)),
        ("root(x, exp(x) - 1e100, -700, 700)", np.log(1e100)),
        ("root(x, min(x, 3) + max(x - 8, 0) - 4, 0, 100)", 9),
        ("root(q, q - flow / k, 0, 1000 cfs)", 150),
        ("root(t, t - 50 degF, 0 degC, 30 degC)", 10),
        ("root(x, root(y, y^2 - x, 0, 100) - by_age, 0, 500)", [1, 16, 81]),
        ("root(x, sum(root(y, y * by_age - x, 0, 100), age) - 49, 0, 90)", 36),
        ("root(x, interpolate(x, [0, 1, 2], [0, 10, 30]) - 20, 0, 2)", 1.5),
        ("root(x, x - previous(r, 0) - 1, 0, 10)", [1, 2, 3]),
        ("root(x, x - missing, 0, 1)", np.nan),
    ],
)
def test_known_roots(expression, expected, backend):
    result = lc.run(formulas(r=expression), backend=backend)
    np.testing.assert_allclose(result.r, expected, rtol=1e-13, atol=1e-25)
    assert not result.flagged


@both
@pytest.mark.parametrize(
    ("expression", "value", "words"),
    [
        ("root(x, x - 10 * k, 0, 5)", 5, "is -15, which is the nearest that it comes to 0 at either bound"),
        ("root(x, if(x < k, -1, 1), 0, 5)", 2, "jumps across 0"),
        ("root(x, sqrt(x - k) - 1, 0, 5)", np.nan, "at a bound, is missing"),
    ],
)
def test_no_root_is_flagged(expression, value, words, backend):
    with pytest.warns(lc.LifecycleWarning, match=words):
        result = lc.run(formulas(r=expression), backend=backend)
    assert result.flagged
    np.testing.assert_allclose(result.r, value)


def test_a_root_in_the_branch_not_taken_raises_no_flag():
    assert not lc.run(formulas(r="if(k > 5, root(x, x - 10 * k, 0, 5), 0)")).flagged


@both
def test_a_draw_stays_the_same_through_the_search(backend):
    plain, found = (
        lc.run(formulas(r=text), replicates=20, seed=1, backend=backend).r
        for text in ("uniform(1, 2)", "root(x, x - uniform(1, 2), 0, 5)")
    )
    np.testing.assert_allclose(found, plain, rtol=1e-14)


@pytest.mark.parametrize(
    "expression",
    [
        "root(2 * x, x, 0, 1)",
        "root(x, k - 1, 0, 1)",
        "root(x, sum(x * by_age, age) - by_age, 0, 1)",
        "root(x, sum(x * year, year) - 1, 0, 1)",
        "root(x, x + previous(x, 0) - 1, 0, 1)",
        "root(x, x + cumulative(x, year) - 1, 0, 1)",
    ],
)
def test_a_root_that_cannot_be_searched_for_is_refused(expression):
    with pytest.raises(lc.LifecycleError) as caught:
        lc.load(formulas(r=expression))
    assert caught.value.code == "E553"
