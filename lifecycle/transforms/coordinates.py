"""Reparameterisation: a draw as a function of an unbounded coordinate, in centred or in non-centred form."""

from __future__ import annotations

import math
from dataclasses import dataclass

from lifecycle.plan import build
from lifecycle.plan.cholesky import Cholesky
from lifecycle.plan.distributions import FAMILIES, Point, within
from lifecycle.plan.nodes import Node
from lifecycle.plan.sites import Drawn
from lifecycle.plan.symbolic import Symbol, call, equal, exp, log, symbol, where

_LIMITS = {"positive": (0, math.inf), "unit": (0, 1), "simplex": (0, 1), "whole": (0, math.inf)}


@dataclass(frozen=True)
class Support:
    """An interval, and the bijection onto it: the identity, an exponential or a logistic curve."""

    low: Symbol | None
    high: Symbol | None

    def point(self, c: Symbol) -> tuple[Point, Symbol]:
        """And the log of the Jacobian."""
        low, high = self.low, self.high
        from_zero = low is not None and build.number_in(low.node) == 0
        if low is None:
            return (Point.at(c), symbol(0)) if high is None else (Point.at(high - exp(c)), c)
        if high is None:
            point = Point.at(low + exp(c))
            return (point._replace(log=c) if from_zero else point), c
        logged = log(odds := 1 + exp(-c))
        point = Point.at(low + (high - low) * (1 / odds))
        if from_zero and build.number_in(high.node) == 1:
            point = Point(point.value, -logged, -c - logged)
        return point, log(high - low) - c - 2 * logged

    def coordinate(self, x: Symbol) -> Symbol:
        if self.low is None:
            return x if self.high is None else log(self.high - x)
        return log(x - self.low) if self.high is None else log((x - self.low) / (self.high - x))


def limits_of(drawn: Drawn) -> tuple[float, float]:
    """Those that its family always has."""
    return _LIMITS.get(drawn.family.support if drawn.family else "", (-math.inf, math.inf))


def is_truncated(drawn: Drawn) -> bool:
    (low, high), (least, most) = drawn.site.bounds, limits_of(drawn)
    return low > least or high < most


def support_of(drawn: Drawn) -> Support:
    (low, high), (least, most) = drawn.site.bounds, limits_of(drawn)
    low, high = max(low, least), min(high, most)
    if drawn.family and drawn.family.support == "ends":
        first, last = drawn.arguments
        cut = is_truncated(drawn)
        return Support(call("max", first, low), call("min", last, high)) if cut else Support(first, last)
    return Support(None if low == -math.inf else symbol(low), None if high == math.inf else symbol(high))


def can_be_standardised(drawn: Drawn) -> bool:
    family = drawn.family
    return bool(family and (family.location_scale or family.support == "simplex") and not is_truncated(drawn))


@dataclass(frozen=True)
class Placed:
    value: Symbol
    own: Symbol  # the coordinate in centred form
    standard: Symbol  # and in non-centred form
    log_density: Symbol  # of the coordinate
    log_prior: Symbol  # of the value, for a parameter that is maximised over
    luck: Symbol  # what `from_luck` takes


def placed(drawn: Drawn, u: Symbol, standardised: bool, mask: Node) -> Placed:
    """The draw at the coordinate `u`. Cells outside the `mask` have no part in a correlated vector."""
    family, arguments, support = drawn.family, drawn.arguments, support_of(drawn)
    if family and family.support == "simplex":
        return _composition(drawn, u, standardised)
    if not (family and family.location_scale and can_be_standardised(drawn)):
        point, jacobian = support.point(u)
        prior = family.log_density(point, *arguments) - _log_mass(drawn, support) if family else symbol(0)
        luck = 1 / (1 + exp(-u)) if family and family.support == "ends" else point.value
        return Placed(point.value, u, u, prior + jacobian, prior, luck)
    centre, spread = family.location_scale(*arguments)
    if standardised:
        white = u
        z = Symbol(_factor(drawn, mask).times(where(mask, u, 0).node)) if drawn.site.other else u
        c = centre + spread * z
    else:
        c, z = u, (u - centre) * (1 / spread)
        white, shrink = _whitened(drawn, z, mask)
    point, jacobian = support.point(c)
    if family.standard is None:
        density = family.log_density(point, *arguments) + jacobian + (log(spread) if standardised else 0)
    elif standardised:
        density = within(spread, 0, math.inf, family.standard(white, *arguments))
    else:
        density = family.standard(white, *arguments) - log(spread) - shrink
    return Placed(point.value, c, white, density, density - jacobian, z if family.standard else point.value)


def _composition(drawn: Drawn, u: Symbol, standardised: bool) -> Placed:
    """A Dirichlet vector from the logs of gammas. They mix far better when scaled to add up to about 1."""
    shapes, axis = drawn.arguments
    gamma, arguments = FAMILIES["gamma"], (shapes, 1 / shapes.sum(axis))
    assert gamma.location_scale and drawn.family
    centre, spread = gamma.location_scale(*arguments)
    c = centre + spread * u if standardised else u
    point = Point(exp(c), c, symbol(math.nan))
    density = gamma.log_density(point, *arguments) + c + (log(spread) if standardised else 0)
    shares = point.value / point.value.sum(axis)
    prior = drawn.family.log_density(Point.at(shares), shapes, axis)
    return Placed(shares, c, (c - centre) / spread, density, prior, shares)


def _log_mass(drawn: Drawn, support: Support) -> Symbol:
    """Of the part of a prior that its parameter's range leaves. Without a `cdf`, the caller knows it is constant."""
    cdf = drawn.family and drawn.family.cdf
    if not cdf or not is_truncated(drawn):
        return symbol(0)
    (low, high), (least, most) = drawn.site.bounds, limits_of(drawn)
    below = cdf(support.low, *drawn.arguments) if low > least else symbol(0)
    return log((cdf(support.high, *drawn.arguments) if high < most else 1) - below)


def _factor(drawn: Drawn, mask: Node) -> Cholesky:
    site, matrix = drawn.site, drawn.correlations
    assert matrix is not None
    rows, columns = (build.positions(axis, len(site.order)) for axis in (site.axis, site.other))
    both = Symbol(mask) * build.gather(mask, site.axis, columns)
    return Cholesky.of(where(both, matrix, equal(rows, columns)).node, site.axis, site.other, site.order)


def _whitened(drawn: Drawn, z: Symbol, mask: Node) -> tuple[Symbol, Symbol]:
    return _factor(drawn, mask).solve(where(mask, z, 0).node) if drawn.site.other else (z, symbol(0))


def log_likelihood(drawn: Drawn, datum: Symbol) -> Symbol:
    """Of each cell of the data, which are in the draw's unit or else a composition, and may be missing."""
    family, arguments, site = drawn.family, drawn.arguments, drawn.site
    assert family is not None
    absent, (low, high) = call("is_missing", datum), limits_of(drawn)
    if family.is_composition:
        size = arguments[1] if family.support == "whole" else 1
        datum = datum / where(absent, 0, datum).sum(site.axis) * size
        return where(absent, 0, family.log_density(Point.at(datum), *arguments))
    if family.support == "whole":
        datum = call("round", datum * site.scale)
    if site.other:
        at = placed(drawn, support_of(drawn).coordinate(datum), False, (1 - absent).node)
        return where(absent, 0, at.log_density - (log(datum) if family.support == "positive" else 0))
    ends = arguments if family.support == "ends" else (low, high)
    return where(absent, 0, within(datum, ends[0], ends[1], family.log_density(Point.at(datum), *arguments)))


def from_luck(drawn: Drawn, luck: Symbol) -> Symbol:
    """Normal, lognormal, t and uniform draws are stored standardised, and others by value."""
    family, arguments = drawn.family, drawn.arguments
    if family and family.support == "ends":
        return arguments[0] + (arguments[1] - arguments[0]) * luck
    if family and family.standard and family.location_scale:
        centre, spread = family.location_scale(*arguments)
        return support_of(drawn).point(centre + spread * luck)[0].value
    return luck
