"""Interval arithmetic: a primitive's bounds from its operands'. One with no rule can give anything.

Rounding never reverses the order of two numbers, so arithmetic on the bounds is exact about the rounded results.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lifecycle.plan.nodes import Array
from lifecycle.plan.primitives import PRIMITIVES

_SLACK, _SMALL = (
    1e-9,
    1e-300,
)  # more than a long sum, or a function that is not rounded exactly, can be out by


class Bounds(NamedTuple):
    """Every value lies from `low` to `high`, or else is NaN if it can be `missing`."""

    low: float
    high: float
    missing: bool = False

    @property
    def number(self) -> float | None:
        return self.low if self.low == self.high and not self.missing else None

    @property
    def is_finite(self) -> bool:
        return not self.missing and not self.has_infinity

    @property
    def has_infinity(self) -> bool:
        return self.low == -math.inf or self.high == math.inf

    @property
    def has_zero(self) -> bool:
        return self.low <= 0 <= self.high

    def within(self, other: Bounds) -> bool:
        return other.low <= self.low and self.high <= other.high and self.missing <= other.missing


ANYTHING = Bounds(-math.inf, math.inf, True)
ZERO = Bounds(0.0, 0.0)


def of_number(number: float) -> Bounds:
    return ANYTHING if math.isnan(number) else Bounds(number, number)


def of_array(values: Array) -> Bounds:
    present = values[~np.isnan(values)]
    if not present.size:
        return ANYTHING
    return Bounds(float(present.min()), float(present.max()), present.size < values.size)


def either(a: Bounds, b: Bounds) -> Bounds:
    return Bounds(min(a.low, b.low), max(a.high, b.high), a.missing or b.missing)


def both(a: Bounds, b: Bounds) -> Bounds:
    """For a value that is known to lie within each. Should they not meet, the second holds."""
    low, high = max(a.low, b.low), min(a.high, b.high)
    return Bounds(low, high, a.missing and b.missing) if low <= high else b


def of_sum(each: Bounds, most: int) -> Bounds:
    """Of up to so many values, added in any order."""
    low, high, _ = _loosened(Bounds(min(each.low, 0) * most, max(each.high, 0) * most))
    return Bounds(low, high, each.missing or (low == -math.inf and high == math.inf))


def of_primitive(primitive: str, operands: Sequence[Bounds]) -> Bounds:
    rule = _RULES.get(primitive)
    return rule(*operands) if rule else ANYTHING


def _spanning(corners: Iterable[float], missing: bool) -> Bounds:
    found = list(corners)
    return ANYTHING if any(map(math.isnan, found)) else Bounds(min(found), max(found), missing)


def _loosened(exact: Bounds) -> Bounds:
    """No bound crosses 0, since none of the functions that need this gets a sign wrong."""
    low, high = (
        bound if math.isinf(bound) or not bound else bound + way * (abs(bound) * _SLACK + _SMALL)
        for bound, way in ((exact.low, -1), (exact.high, 1))
    )
    return Bounds(
        max(low, 0.0) if exact.low >= 0 else low, min(high, 0.0) if exact.high <= 0 else high, exact.missing
    )


def _add(a: Bounds, b: Bounds) -> Bounds:
    cancel = (a.high == math.inf and b.low == -math.inf) or (a.low == -math.inf and b.high == math.inf)
    return _spanning([a.low + b.low, a.high + b.high], a.missing or b.missing or cancel)


def _negate(a: Bounds) -> Bounds:
    return Bounds(-a.high, -a.low, a.missing)


def _multiply(a: Bounds, b: Bounds) -> Bounds:
    undefined = (a.has_zero and b.has_infinity) or (b.has_zero and a.has_infinity)
    corners = (x * y if x and y else 0.0 for x in a[:2] for y in b[:2])
    return _spanning(corners, a.missing or b.missing or undefined)


def _multiply_or_zero(weight: Bounds, value: Bounds) -> Bounds:
    if weight.number == 0:
        return ZERO
    undefined = value.has_zero and weight.has_infinity
    return _multiply(weight, value)._replace(missing=weight.missing or value.missing or undefined)


def _divide(a: Bounds, b: Bounds) -> Bounds:
    missing = a.missing or b.missing or (a.has_infinity and b.has_infinity) or (a.has_zero and b.has_zero)
    if b.has_zero:  # which may have either sign
        return ANYTHING._replace(missing=missing)
    return _spanning((x / y for x in a[:2] for y in b[:2]), missing)


def _abs(a: Bounds) -> Bounds:
    return Bounds(max(a.low, -a.high, 0.0), max(a.high, -a.low), a.missing)


def _rising(primitive: str, least: float = -math.inf) -> Callable[[Bounds], Bounds]:
    """For a function that never falls, and is missing below `least`."""

    def rule(a: Bounds) -> Bounds:
        corners = (PRIMITIVES[primitive].of_numbers(max(bound, least)) for bound in a[:2])
        return _spanning(corners, a.missing or a.low < least)

    return rule


def _inexact(rule: Callable[..., Bounds]) -> Callable[..., Bounds]:
    """numpy and the kernel may disagree on where a result overflows, or vanishes."""

    def loose(*operands: Bounds) -> Bounds:
        low, high, missing = _loosened(rule(*operands))
        return Bounds(min(low, 1 / _SMALL), high or _SMALL, missing)

    return loose


def _power(x: Bounds, y: Bounds) -> Bounds:
    if x.low < 0 or (x.low == 0 and y.low < 0):
        return ANYTHING
    corners = (PRIMITIVES["power"].of_numbers(abs(a), b) for a in x[:2] for b in y[:2])
    return _spanning(corners, x.missing or y.missing)


def _truth(surely: bool, never: bool, *operands: Bounds) -> Bounds:
    return Bounds(float(surely), float(not never), any(operand.missing for operand in operands))


def _is_zero(a: Bounds) -> bool:
    return a.low == a.high == 0


def _if(test: Bounds, a: Bounds, b: Bounds) -> Bounds:
    taken = b if _is_zero(test) else either(a, b) if test.has_zero else a
    return taken._replace(missing=taken.missing or test.missing)


def _outside(x: Bounds, low: Bounds, high: Bounds) -> Bounds:
    inside = not (x.missing or low.missing or high.missing) and low.high <= x.low and x.high <= high.low
    return _truth(x.high < low.low or x.low > high.high, inside)


def _wave(a: Bounds) -> Bounds:
    return Bounds(-1.0, 1.0, not a.is_finite)


_RULES: dict[str, Callable[..., Bounds]] = {
    "add": _add,
    "subtract": lambda a, b: _add(a, _negate(b)),
    "negate": _negate,
    "multiply": _multiply,
    "multiply_or_zero": _multiply_or_zero,
    "divide": _divide,
    "abs": _abs,
    "min": lambda a, b: Bounds(min(a.low, b.low), min(a.high, b.high), a.missing or b.missing),
    "max": lambda a, b: Bounds(max(a.low, b.low), max(a.high, b.high), a.missing or b.missing),
    "floor": _rising("floor"),
    "round": _rising("round"),
    "sqrt": _rising("sqrt", 0.0),
    "exp": _inexact(_rising("exp")),
    "log": _inexact(_rising("log", 0.0)),
    "log10": _inexact(_rising("log10", 0.0)),
    "power": _inexact(_power),
    "sin": _wave,
    "cos": _wave,
    "less": lambda a, b: _truth(a.high < b.low, a.low >= b.high, a, b),
    "less_equal": lambda a, b: _truth(a.high <= b.low, a.low > b.high, a, b),
    "equal": lambda a, b: _truth(a.low == a.high == b.low == b.high, a.high < b.low or b.high < a.low, a, b),
    "and": lambda a, b: _truth(not (a.has_zero or b.has_zero), _is_zero(a) or _is_zero(b), a, b),
    "or": lambda a, b: _truth(not (a.has_zero and b.has_zero), _is_zero(a) and _is_zero(b), a, b),
    "not": lambda a: _truth(_is_zero(a), not a.has_zero, a),
    "if": _if,
    "is_missing": lambda a: _truth(False, not a.missing),
    "outside": _outside,
    "if_ahead": lambda value, *_: either(value, ZERO),
    "in_order": lambda *_: _truth(False, False),
}
