"""The cost of a series' misfit, its negative log likelihood, with residuals and slopes scaled to match it.

A size of error that is not known takes its best value at each point of the search, so it is no unknown.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlogy

from lifecycle.analysis.fitting.search import Mask
from lifecycle.analysis.fitting.series import Series
from lifecycle.plan.nodes import Array

_EPSILON = np.finfo(float).eps
_MOST_CORRELATION = 0.999


@dataclass(frozen=True)
class Misfit:
    cost: Array  # by fit; it leaves out what no parameter changes
    residuals: Array  # by fit and point: independent, of variance one, and 0 where not used
    scaled: Callable[[Array], Array]  # the model's slopes, by fit, unknown and point, to the residuals'
    spread: Array  # by fit: the estimated SD of an error, or 1
    rounding: Array  # by fit: the squared length of the residuals' rounding error


class AR1Errors:
    """Links each observation to the one before it, for errors that follow AR(1)."""

    def __init__(self, used: Mask, steps: int, close_gaps: bool) -> None:
        self.shape = len(used), steps, used.shape[1] // steps
        order, present = np.arange(steps)[:, None], used.reshape(self.shape)
        latest = np.maximum.accumulate(np.where(present, order, -1), axis=1)
        before = np.concatenate([np.full_like(latest[:, :1], -1), latest[:, :-1]], axis=1)
        linked = present & (before >= 0)
        self.gaps = np.where(linked, 1 if close_gaps else order - before, 0).reshape(used.shape)
        self.before = (np.maximum(before, 0) * self.shape[2] + np.arange(self.shape[2])).reshape(used.shape)

    def earlier(self, values: Array) -> Array:
        before, linked = (
            np.expand_dims(a, tuple(range(1, values.ndim - 1))) for a in (self.before, self.gaps)
        )
        return np.where(linked, np.take_along_axis(values, before, axis=-1), 0)

    def carried(self, correlation: Array) -> Array:
        return np.where(self.gaps, correlation[:, None] ** self.gaps, 0)

    def whitened(self, values: Array, correlation: Array) -> Array:
        """Prais and Winsten's transform, scaled to keep the errors' variance."""
        carried = np.expand_dims(self.carried(correlation), tuple(range(1, values.ndim - 1)))
        return (values - carried * self.earlier(values)) / np.sqrt(1 - carried**2)

    def lag_one(self, errors: Array) -> Array:
        return np.nan_to_num((errors * self.earlier(errors)).sum(axis=1) / (errors**2).sum(axis=1))

    def durbin_watson(self, errors: Array) -> Array:
        changes = np.where(self.gaps, errors - self.earlier(errors), 0)
        return np.where(self.gaps.any(axis=1), (changes**2).sum(axis=1) / (errors**2).sum(axis=1), np.nan)

    def likeliest(self, errors: Array, points: Array, free_spread: bool) -> Array:
        """The correlation with the greatest exact likelihood: finer and finer grids, then a parabola."""
        earlier, gaps = self.earlier(errors), np.unique(self.gaps)
        sums = [
            [(term * (self.gaps == gap)).sum(axis=1)[:, None] for gap in gaps]
            for term in (errors**2, errors * earlier, earlier**2, np.ones_like(errors))
        ]

        def cost(correlation: Array) -> Array:
            squares = logs = np.zeros_like(correlation)
            for gap, own, crossed, before, count in zip(gaps, *sums, strict=True):
                carried = correlation**gap * (gap > 0)
                squares = squares + (own - 2 * carried * crossed + carried**2 * before) / (1 - carried**2)
                logs = logs + count * np.log1p(-(carried**2))
            return logs + (points[:, None] * np.log(squares) if free_spread else squares)

        best, every = np.zeros(len(errors)), np.arange(len(errors))
        for width in (1, 0.1, 0.01, 0.001):
            grid = np.clip(
                best[:, None] + width * np.linspace(1, -1, 21), -_MOST_CORRELATION, _MOST_CORRELATION
            )
            best = grid[every, cost(grid).argmin(axis=1)]
        left, middle, right = cost(best[:, None] + [-1e-4, 0, 1e-4]).T
        shift = np.clip(np.nan_to_num((left - right) / (2 * (left - 2 * middle + right))), -1, 1)
        known = np.isfinite(middle) & self.gaps.any(axis=1)
        return np.where(known, np.clip(best + 1e-4 * shift, -_MOST_CORRELATION, _MOST_CORRELATION), 0)


def on_scale(series: Series, values: Array) -> Array:
    """Values on the scale where errors add."""
    return np.log(values) if series.kind == "lognormal" else values


def heads(series: Series) -> float:
    """Poisson errors count individuals, even if the unit is thousands."""
    return series.unit.scale if series.kind == "poisson" and series.unit.is_count else 1.0


def is_possible(series: Series, data: Array, model: Array) -> Mask:
    if series.kind == "normal":
        return np.isfinite(model)
    return np.isfinite(model) & ((model > 0) | ((model == 0) & (data == 0)))


def errors_of(series: Series, data: Array, sizes: Array | float, used: Mask, model: Array) -> Array:
    return np.where(used, (on_scale(series, data) - on_scale(series, model)) / sizes, 0)


def misfit(
    series: Series,
    data: Array,
    sizes: Array | float,
    used: Mask,
    model: Array,
    memory: AR1Errors | None,
    correlation: Array,
) -> Misfit:
    if not series.is_gaussian:
        return _counted(series, data, used, model)
    errors = errors_of(series, data, sizes, used, model)
    weights = np.where(used, 1 / (sizes * (model if series.kind == "lognormal" else 1)), 0)
    size = np.abs(on_scale(series, data)) + (series.kind == "lognormal")
    rounding = (np.where(used, _EPSILON * size / sizes, 0) ** 2).sum(axis=1) + 1e-300
    cost = np.zeros(len(data))
    if memory:
        errors = memory.whitened(errors, correlation)
        cost = np.log1p(-(memory.carried(correlation) ** 2)).sum(axis=1) / 2
    squares, points = (errors**2).sum(axis=1), np.maximum(used.sum(axis=1), 1)
    if series.has_free_spread:
        spread = np.sqrt((squares + rounding) / points)
        cost = cost + used.sum(axis=1) * (np.log(spread) + 0.5)
    else:
        spread, cost = np.ones(len(data)), cost + squares / 2

    def scaled(slopes: Array) -> Array:
        slopes = np.where(used[:, None], slopes * weights[:, None], 0)
        return (memory.whitened(slopes, correlation) if memory else slopes) / spread[:, None, None]

    return Misfit(cost, errors / spread[:, None], scaled, spread, rounding / spread**2)


def expected(series: Series, data: Array, used: Mask, model: Array) -> Array:
    """The counts that the model expects. A composition is taken among the labels that were observed."""
    model = np.where(used, model, 0)
    if series.kind == "poisson":
        return model * heads(series)
    return np.where(used, model / series.totals(model) * series.totals(np.where(used, data, 0)), 0)


def _counted(series: Series, data: Array, used: Mask, model: Array) -> Misfit:
    counts, means = np.where(used, data, 0) * heads(series), expected(series, data, used, model)
    # Half the deviance, written so that large counts keep their digits.
    excess = np.where(counts > 0, (means - counts) / counts, 0)
    logs = np.where(excess > -0.5, np.log1p(excess), np.log(means / counts))
    costs = np.where(counts > 0, counts * (excess - logs), means)
    cost = np.where((used & ~is_possible(series, data, model)).any(axis=1), np.inf, costs.sum(axis=1))
    weights = np.where(means > 0, 1 / np.sqrt(means), 0)

    def scaled(slopes: Array) -> Array:
        slopes = np.where(used[:, None], slopes, 0)
        if series.kind == "poisson":
            return slopes * (heads(series) * weights)[:, None]
        total, sample = (series.totals(np.where(used, values, 0))[:, None] for values in (model, data))
        shares = (slopes * sample - means[:, None] * series.totals(slopes)) / total
        # What changes every label alike leaves only rounding error here.
        real = np.abs(shares) > 1e-8 * np.abs(slopes * sample / total)
        return np.where(used[:, None] & real, shares * weights[:, None], 0)

    rounding = _EPSILON**2 * (counts + used).sum(axis=1)
    return Misfit(cost, (counts - means) * weights, scaled, np.ones(len(data)), rounding)


def constant_cost(series: Series, data: Array, sizes: Array | float, used: Mask) -> Array:
    """The rest of the negative log likelihood, so that fits with different kinds of error compare."""
    if series.is_gaussian:
        terms = np.log(math.sqrt(2 * math.pi) * sizes * (data if series.kind == "lognormal" else 1))
        return np.where(used, terms, 0).sum(axis=1)

    def stirling(counts: Array) -> Array:
        return gammaln(counts + 1) - xlogy(counts, counts) + counts

    counts = np.where(used, data, 0) * heads(series)
    cost = stirling(counts).sum(axis=1)
    if series.kind == "multinomial":
        cost -= stirling(series.totals(counts)).sum(axis=1) / series.shape[series.shares_axis]
    return cost


def information(series: Series, used: Mask) -> Array:
    """How many points each observation is worth. A composition's shares sum to one, so it loses one."""
    if series.kind != "multinomial":
        return used.astype(float)
    return np.where(used, 1 - 1 / np.maximum(series.totals(used.astype(float)), 1), 0)


def free_points(series: Series, used: Mask) -> Array:
    return np.round(information(series, used).sum(axis=1))
