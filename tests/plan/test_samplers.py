"""The samplers against scipy's distributions, and machine code against numpy."""

import math
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy import special, stats

from lifecycle.backends.llvm.kernel import NativeKernel
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Input, Plan
from lifecycle.plan.sampling import RANDOM, hashed

KEYS = hashed(hashed(1.0, 0.0), np.arange(200_000))
UNLIKELY = 1e-4


@cache
def kernel(primitive, arity, lanes):
    names = "xyz"[:arity]
    plan = Plan({TIME: 1}, {"out": build.apply(primitive, *(Input(frozenset(), (), name) for name in names))})
    return NativeKernel(plan, ["out"], set(names), lanes)


def native(primitive, *operands, lanes=8):
    arrays = [np.array(array, float) for array in np.broadcast_arrays(*operands)]
    out = np.empty(len(arrays[0]))
    inputs = dict(zip("xyz", arrays, strict=False))
    kernel(primitive, len(arrays), lanes)(inputs, {"out": out}, np.zeros(len(out), np.uint8))
    return out


def fit_of_counts(drawn, distribution):
    """The p-value of a chi-squared test, over bins that reach far into both tails."""
    tails = [1e-4, 1e-3, 5e-3]
    edges = np.unique(distribution.ppf([*tails, *np.linspace(0.02, 0.98, 49), *(1 - np.array(tails))]))
    edges = edges[distribution.sf(edges) > 5e-5]
    expected = np.diff([0, *distribution.cdf(edges), 1]) * len(drawn)
    return stats.chisquare(
        np.bincount(np.searchsorted(edges, drawn), minlength=len(expected)), expected
    ).pvalue


@pytest.mark.parametrize(
    ("count", "share"),
    [
        *(
            (1, 0.3),
            (2, 0.5),
            (19, 0.5),
            (20, 0.5),
            (21, 0.52),
            (50, 0.97),
            (100, 0.0999),
            (100, 0.1),
            (1000, 0.3),
        ),
        *((1e6, 2e-5), (1e9, 3e-9), (1e9, 1.1e-8), (1e9, 0.5), (1e9, 0.013), (1e9, 1 - 2e-8)),
    ],
)
def test_binomial_is_exact(count, share):
    drawn = native("binomial", KEYS, count, share)
    assert fit_of_counts(drawn, stats.binom(int(count), share)) > UNLIKELY
    assert drawn.min() >= 0
    assert drawn.max() <= count
    np.testing.assert_array_equal(drawn[:20_000], RANDOM["binomial"](KEYS[:20_000], count, share))


@pytest.mark.parametrize("mean", [0.001, 0.5, 3, 9.999, 10, 14.5, 100, 12345.6, 1e9])
def test_poisson_is_exact(mean):
    drawn = native("poisson", KEYS, mean)
    assert fit_of_counts(drawn, stats.poisson(mean)) > UNLIKELY
    np.testing.assert_array_equal(drawn, np.round(drawn))
    np.testing.assert_array_equal(drawn[:20_000], RANDOM["poisson"](KEYS[:20_000], mean))


@pytest.mark.parametrize("shape", [1, 2.5, 40, 1e12])
def test_gamma_is_exact(shape):
    drawn = native("gamma", KEYS[:50_000], shape)
    expected = stats.gamma(shape) if shape < 1e6 else stats.norm(shape, math.sqrt(shape))
    assert stats.kstest(drawn, expected.cdf).pvalue > UNLIKELY
    np.testing.assert_allclose(drawn, RANDOM["gamma"](KEYS[:50_000], shape), rtol=1e-9)


def test_normal_is_the_quantile_of_its_key():
    keys = np.concatenate([KEYS[:5000], 2.0 ** -np.arange(1, 54), 1 - 2.0 ** -np.arange(1, 54)])
    for drawn in (native("normal", keys), RANDOM["normal"](keys)):
        np.testing.assert_allclose(drawn, special.ndtri(keys), rtol=5e-15, atol=1e-16)


def test_certain_draws():
    nan = math.nan
    counts, shares = np.array([(0, 0.5), (0, nan), (7, 0), (7, 1), (7, 1.5), (7, -1), (7, nan), (nan, 0.5)]).T
    for draw in (native, lambda name, *operands: RANDOM[name](*operands)):
        np.testing.assert_array_equal(draw("binomial", 0.3, counts, shares), [0, 0, 0, 7, 7, 0, nan, nan])
        np.testing.assert_array_equal(draw("poisson", 0.3, np.array([0, -1, nan, 1e40])), [0, 0, nan, 1e40])


@pytest.mark.parametrize(
    ("primitive", "arity"), [("normal", 1), ("poisson", 2), ("gamma", 2), ("binomial", 3)]
)
def test_any_arguments_give_an_answer_that_no_other_lane_affects(primitive, arity):
    odd = [0, -1, 0.3, 1, 2.0**-53, 1 - 2.0**-53, 25, 1e-310, 1e18, 1e300, math.inf, -math.inf, math.nan]
    operands = np.array(list(product(odd, repeat=arity))).T
    np.testing.assert_array_equal(native(primitive, *operands), native(primitive, *operands, lanes=1))
    assert RANDOM[primitive](*operands).shape == operands[0].shape


def test_neighbouring_counters_are_unrelated():
    grid = hashed(hashed(np.arange(400.0)[:, None], 7.0), np.arange(500.0))
    assert np.unique(grid).size == grid.size
    assert stats.kstest(grid.ravel(), "uniform").pvalue > UNLIKELY
    for a, b in ((grid[1:], grid[:-1]), (grid[:, 1:], grid[:, :-1]), (KEYS, hashed(KEYS, 1.0))):
        assert stats.chisquare(np.histogram2d(a.ravel(), b.ravel(), 30)[0].ravel()).pvalue > UNLIKELY


@pytest.mark.parametrize(("low", "high"), [(0.003, 0.0035), (0.2, 0.21), (0.49, 0.51)])
def test_nearby_binomials_share_their_luck(low, high):
    a, b = (native("binomial", KEYS[:5000], 1000, share) for share in (low, high))
    assert np.corrcoef(a, b)[0, 1] > 0.6
