"""The table of distributions: each one's mean, sampler and log density, for simulation, priors and observations.

Results under a seed are promised for ever, so a sampler's order of operations must not change.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from lifecycle.plan import build
from lifecycle.plan.nodes import Node
from lifecycle.plan.special import LOG_ROOT_TWO_PI, log_gamma, normal_cdf
from lifecycle.plan.symbolic import Symbol, call, exp, log, sqrt, symbol, times_or_zero, where


class Luck(Protocol):
    def key(self, part: str = "") -> Node:
        """A uniform number for each cell. Each `part` has its own."""

    def normal(self) -> Node:
        """A standard normal number for each cell, with the draw's correlation."""

    def dealt(self, count: Node, shares: Node) -> Node:
        """Each of `count` trials, to one label of the draw's axis."""


class Point(NamedTuple):
    """Where a density is taken. A coordinate often gives the logs more cheaply and more exactly."""

    value: Symbol
    log: Symbol
    log_rest: Symbol  # of 1 - value

    @staticmethod
    def at(value: Symbol) -> Point:
        return Point(value, log(value), log(1 - value))


@dataclass(frozen=True)
class Family:
    """Each function takes the draw's arguments last, and after them its axis if it gives a composition."""

    support: Literal["real", "positive", "unit", "ends", "simplex", "whole"]
    mean: Callable[..., Symbol]
    sample: Callable[..., Symbol]
    # By cell. A composition's cells add up to its log density, and those that are missing count for nothing.
    log_density: Callable[..., Symbol]
    # The centre and the spread of the value, of its log or of its logit: roughly, unless there is a `standard`.
    location_scale: Callable[..., tuple[Symbol, Symbol]] | None = None
    standard: Callable[..., Symbol] | None = None  # the log density once those two are taken out
    cdf: Callable[..., Symbol] | None = None
    is_composition: bool = False


def rounded_at_random(count: Node, key: Node) -> Node:
    """To one of the two nearest whole numbers, keeping the mean."""
    whole = build.rounding("floor", count)
    return build.add(whole, build.apply("outside", build.subtract(count, whole), -1, key))


def within(x: Symbol, low: Symbol | float, high: Symbol | float, density: Symbol) -> Symbol:
    return where(call("outside", x, low, high), -math.inf, density)


def _gamma_parts(luck: Luck, shape: Symbol, part: str = "") -> tuple[Symbol, Symbol]:
    """A gamma draw as a factor and the log of another, which for a small shape is too small to hold."""
    small = shape < 1
    drawn = call("gamma", luck.key(part), shape + small)
    if build.number_in(small.node) == 0:
        return drawn, symbol(0)
    return drawn, call("multiply_or_zero", small, log(luck.key(f"{part} small")) / shape)


def _gamma(luck: Luck, shape: Symbol, part: str = "") -> Symbol:
    factor, logged = _gamma_parts(luck, shape, part)
    return factor * exp(logged)


def _beta(luck: Luck, a: Symbol, b: Symbol) -> Symbol:
    (x, x_log), (y, y_log) = _gamma_parts(luck, a, " a"), _gamma_parts(luck, b, " b")
    return x / (x + y * exp(y_log - x_log))


def _dirichlet(luck: Luck, shapes: Symbol, axis: str) -> Symbol:
    factor, logged = _gamma_parts(luck, shapes)
    weights = factor * exp(logged - logged.highest(axis))
    return weights / weights.sum(axis)


def _standard_normal(z: Symbol, *_: Symbol) -> Symbol:
    return -0.5 * z * z - LOG_ROOT_TWO_PI


def _standard_t(z: Symbol, df: Symbol, *_: Symbol) -> Symbol:
    half = 0.5 * (df + 1)
    return log_gamma(half) - log_gamma(0.5 * df) - 0.5 * log(math.pi * df) - half * log(1 + z * z / df)


def _normal(x: Symbol, mean: Symbol, sd: Symbol) -> Symbol:
    return _standard_normal((x - mean) * (1 / sd)) - log(sd)


def _lognormal(
    mean: Callable[..., Symbol], sample: Callable[..., Symbol], log_median: Callable[..., Symbol]
) -> Family:
    return Family(
        "positive",
        mean,
        sample,
        lambda x, centre, sd: _normal(x.log, log_median(centre, sd), sd) - x.log,
        lambda centre, sd: (log_median(centre, sd), sd),
        _standard_normal,
        lambda x, centre, sd: normal_cdf((log(x) - log_median(centre, sd)) / sd),
    )


def _log_spread(shape: Symbol) -> Symbol:
    """Nearly the variance of a gamma draw's log."""
    return (1 + 0.5 / shape) / shape


def _binomial(x: Point, n: Symbol, p: Symbol) -> Symbol:
    ways = log_gamma(n + 1) - log_gamma(x.value + 1) - log_gamma(n - x.value + 1)
    density = ways + times_or_zero(x.value, log(p)) + times_or_zero(n - x.value, log(1 - p))
    return within(p, 0, 1, within(x.value, 0, n, density))


def _negative_binomial(x: Point, mean: Symbol, size: Symbol) -> Symbol:
    ways = log_gamma(x.value + size) - log_gamma(size) - log_gamma(x.value + 1)
    density = ways + times_or_zero(x.value, log(mean / (mean + size))) - size * log(1 + mean / size)
    return within(mean, 0, math.inf, density)


def _composition(x: Point, axis: str, own: Symbol, whole: Callable[..., Symbol]) -> Symbol:
    """`whole` takes a function that sums over the cells that are there. They share its result."""
    absent = call("is_missing", x.value)

    def total(part: Symbol) -> Symbol:
        return where(absent, 0, part).sum(axis)

    return own + whole(total) * (1 / (1 - absent).sum(axis))


def _multinomial(x: Point, weights: Symbol, _: Symbol, axis: str) -> Symbol:
    def whole(total: Callable[[Symbol], Symbol]) -> Symbol:
        return log_gamma((size := total(x.value)) + 1) - times_or_zero(size, log(total(weights)))

    return _composition(x, axis, times_or_zero(x.value, log(weights)) - log_gamma(x.value + 1), whole)


FAMILIES = {
    "normal": Family(
        "real",
        lambda mean, sd: mean,
        lambda luck, mean, sd: mean + sd * luck.normal(),
        lambda x, mean, sd: _normal(x.value, mean, sd),
        lambda mean, sd: (mean, sd),
        _standard_normal,
        lambda x, mean, sd: normal_cdf((x - mean) / sd),
    ),
    "lognormal": _lognormal(
        lambda mean, sd: mean,
        lambda luck, mean, sd: mean * exp(sd * (Symbol(luck.normal()) - sd * 0.5)),
        lambda mean, sd: log(mean) - 0.5 * sd * sd,
    ),
    "lognormal by median": _lognormal(
        lambda median, sd: median * exp(0.5 * sd * sd),
        lambda luck, median, sd: median * exp(sd * luck.normal()),
        lambda median, sd: log(median),
    ),
    "student_t": Family(
        "real",
        lambda df, mean, scale: mean,
        lambda luck, df, mean, scale: (
            mean + scale * luck.normal() / sqrt(2 * _gamma(luck, 0.5 * df, " df") / df)
        ),
        lambda x, df, mean, scale: _standard_t((x.value - mean) / scale, df) - log(scale),
        lambda df, mean, scale: (mean, scale),
        _standard_t,
    ),
    "half_normal": Family(
        "positive",
        lambda sd: sd * math.sqrt(2 / math.pi),
        lambda luck, sd: sd * call("abs", luck.normal()),
        lambda x, sd: _normal(x.value, symbol(0), sd) + math.log(2),
        lambda sd: (log(sd), symbol(1)),
        cdf=lambda x, sd: 2 * normal_cdf(x / sd) - 1,
    ),
    "exponential": Family(
        "positive",
        lambda mean: mean,
        lambda luck, mean: mean * -log(luck.key()),
        lambda x, mean: -x.value / mean - log(mean),
        lambda mean: (log(mean), symbol(1)),
        cdf=lambda x, mean: 1 - exp(-x / mean),
    ),
    "uniform": Family(
        "ends",
        lambda low, high: low + (high - low) * 0.5,
        lambda luck, low, high: low + (high - low) * luck.key(),
        lambda x, low, high: -log(high - low),
        cdf=lambda x, low, high: (x - low) / (high - low),
    ),
    "gamma": Family(
        "positive",
        lambda shape, scale: shape * scale,
        lambda luck, shape, scale: _gamma(luck, shape) * scale,
        lambda x, a, scale: (
            times_or_zero(a - 1, x.log) - x.value * (1 / scale) - (log_gamma(a) + a * log(scale))
        ),
        lambda shape, scale: (log(shape * scale), sqrt(_log_spread(shape))),
    ),
    "beta": Family(
        "unit",
        lambda a, b: a / (a + b),
        _beta,
        lambda x, a, b: (
            times_or_zero(a - 1, x.log)
            + times_or_zero(b - 1, x.log_rest)
            + (log_gamma(a + b) - log_gamma(a) - log_gamma(b))
        ),
        lambda a, b: (log(a / b), sqrt(_log_spread(a) + _log_spread(b))),
    ),
    "dirichlet": Family(
        "simplex",
        lambda shapes, axis: shapes / shapes.sum(axis),
        _dirichlet,
        lambda x, a, axis: _composition(
            x, axis, times_or_zero(a - 1, x.log) - log_gamma(a), lambda total: log_gamma(total(a))
        ),
        is_composition=True,
    ),
    "binomial": Family(
        "whole",
        lambda n, p: n * p,
        lambda luck, n, p: call("binomial", luck.key(), rounded_at_random(n.node, luck.key(" rounding")), p),
        _binomial,
    ),
    "poisson": Family(
        "whole",
        lambda mean: mean,
        lambda luck, mean: call("poisson", luck.key(), mean),
        lambda x, mean: within(
            mean, 0, math.inf, times_or_zero(x.value, log(mean)) - mean - log_gamma(x.value + 1)
        ),
    ),
    "negative_binomial": Family(
        "whole",
        lambda mean, size: mean,
        lambda luck, mean, size: call("poisson", luck.key(), _gamma(luck, size, " rate") * mean / size),
        _negative_binomial,
    ),
    "multinomial": Family(
        "whole",
        lambda weights, size, axis: weights / weights.sum(axis) * size,
        lambda luck, weights, size, axis: Symbol(luck.dealt(size.node, weights.node)),
        _multinomial,
        is_composition=True,
    ),
}
