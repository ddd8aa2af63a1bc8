"""Inversion and rejection samplers, as pure functions of a key, written once for every back end.

A key is a uniform number in (0, 1). Each sampler's first try rises with its key, so scenarios that share keys
have good and bad luck together. `LaneOperations` gives the few operations that numpy and machine code do differently.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias

# Each is a numpy array, or a vector of machine code.
Real: TypeAlias = Any
Flag: TypeAlias = Any

MIXING = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))  # Stafford's thirteenth mixer: shift, factor
LAST_SHIFT, GOLDEN = 31, 0x9E3779B97F4A7C15
ONE_BITS, BELOW_ONE = 0x3FF << 52, 1 - 2.0**-53

MOST_TRIES = 200  # sound arguments need more with a chance below 1e-100
_LEAST_FOR_REJECTION = 10.0  # the mean from which Hörmann's hats hold
_LARGEST = 1e30  # beyond this mean, chance is lost in rounding

# Wichura (1988), algorithm AS 241: a numerator and a denominator for the middle, the tails and the far tails.
# fmt: off
_MIDDLE = (
    (3.387132872796366608, 133.14166789178437745, 1971.5909503065514427, 13731.693765509461125,
     45921.953931549871457, 67265.770927008700853, 33430.575583588128105, 2509.0809287301226727),
    (1.0, 42.313330701600911252, 687.1870074920579083, 5394.1960214247511077,
     21213.794301586595867, 39307.89580009271061, 28729.085735721942674, 5226.495278852854561),
)
_TAIL = (
    (1.42343711074968357734, 4.6303378461565452959, 5.7694972214606914055, 3.64784832476320460504,
     1.27045825245236838258, 0.24178072517745061177, 0.0227238449892691845833, 7.7454501427834140764e-4),
    (1.0, 2.05319162663775882187, 1.6763848301838038494, 0.68976733498510000455,
     0.14810397642748007459, 0.0151986665636164571966, 5.475938084995344946e-4, 1.05075007164441684324e-9),
)
_FAR_TAIL = (
    (6.6579046435011037772, 5.4637849111641143699, 1.7848265399172913358, 0.29656057182850489123,
     0.026532189526576123093, 0.0012426609473880784386, 2.71155556874348757815e-5, 2.01033439929228813265e-7),
    (1.0, 0.59983220655588793769, 0.13692988092273580531, 0.0148753612908506148525,
     7.868691311456132591e-4, 1.8463183175100546818e-5, 1.4215117583164458887e-7, 2.04426310338993978564e-15),
)
# fmt: on


class LaneOperations(Protocol):
    """Works on many cells at once. A function given to it may read only its own arguments."""

    def apply(self, primitive: str, *operands: Real) -> Real:
        """`hash`, `exp`, `log`, `sqrt`, `floor` or `abs`."""

    def choose(self, test: Flag, a: Real, b: Real) -> Real: ...

    def only(
        self, needed: Flag, compute: Callable[..., Real], given: Sequence[Real], otherwise: Real
    ) -> Real:
        """`compute(cells, *given)` where it is needed."""

    def repeat(
        self, going: Flag, step: Callable[..., tuple[Any, ...]], state: Sequence[Real], given: Sequence[Real]
    ) -> Real:
        """`going, *state = step(cells, round, *state, *given)` for rounds 1, 2... Gives the first of the state."""


def _fraction(x: Real, parts: Sequence[Sequence[float]]) -> Real:
    square = x * x
    sums = []
    for terms in parts:
        a, b, c, d = (x * high + low for low, high in zip(terms[::2], terms[1::2], strict=True))
        sums.append((d * square + c) * (square * square) + (b * square + a))
    return sums[0] / sums[1]


def normal(cells: LaneOperations, key: Real) -> Real:
    """The standard normal's quantile."""
    centred = key - 0.5
    middle = centred * _fraction(0.180625 - centred * centred, _MIDDLE)
    return cells.only(cells.apply("abs", centred) > 0.425, _normal_tail, [key], middle)


def _normal_tail(cells: LaneOperations, key: Real) -> Real:
    root = cells.apply("sqrt", -cells.apply("log", cells.choose(key < 0.5, key, 1.0 - key)))
    size = cells.only(
        root > 5.0, lambda _, r: _fraction(r - 5.0, _FAR_TAIL), [root], _fraction(root - 1.6, _TAIL)
    )
    return cells.choose(key < 0.5, -size, size)


def _log1p(cells: LaneOperations, x: Real) -> Real:
    rounded = x + 1.0
    return cells.apply("log", rounded) + (x - (rounded - 1.0))


def _stirling(cells: LaneOperations, k: Real) -> Real:
    """What log k! exceeds (k + 1/2) log(k + 1) - (k + 1) + log(2 pi) / 2 by."""
    x = 1.0 / (k + 1.0)
    square = x * x
    series = (((square * (-1 / 1680) + 1 / 1260) * square - 1 / 360) * square + 1 / 12) * x
    return cells.choose(k < 1.5, cells.choose(k < 0.5, 0.08106146679532726, 0.04134069595540929), series)


def _search(cells: LaneOperations, key: Real, first: Real, top: Real, slope: Real, going: Flag) -> Real:
    """Inversion, where the chance of k is that of k - 1 times (top / k - slope)."""

    def step(
        _: LaneOperations, k: Real, __: Real, rest: Real, chance: Real, top: Real, slope: Real
    ) -> tuple[Any, ...]:
        chance = chance * (top * (1.0 / k) - slope)
        rest = rest - chance
        return (rest > 0.0) & (chance > 1e-18), k, rest, chance

    return cells.repeat(going & (key > first), step, [0.0, key - first, first], [top, slope])


def binomial(cells: LaneOperations, key: Real, count: Real, share: Real) -> Real:
    """`count` is whole. A share beyond 0..1 acts as the nearer of the two, and of no fish none are drawn."""
    certain = cells.choose(
        (count <= 0.0) | (share <= 0.0), 0.0, count * cells.choose(share >= 1.0, 1.0, share)
    )
    chancy = (count > 0.0) & (count < _LARGEST) & (share > 0.0) & (share < 1.0)
    return cells.only(chancy, _binomial, [key, count, share], certain)


def _binomial(cells: LaneOperations, key: Real, count: Real, share: Real) -> Real:
    mirrored = share > 0.5
    share, key = cells.choose(mirrored, 1.0 - share, share), cells.choose(mirrored, 1.0 - key, key)
    few = count * share < _LEAST_FOR_REJECTION
    drawn = cells.only(few, _few_successes, [key, count, share], 0.0)
    drawn = cells.only(~few, _many_successes, [key, count, share], drawn)
    return cells.choose(mirrored, count - drawn, drawn)


def _few_successes(cells: LaneOperations, key: Real, count: Real, share: Real) -> Real:
    odds, none = share / (1.0 - share), cells.apply("exp", count * _log1p(cells, -share))
    drawn = _search(cells, key, none, (count + 1.0) * odds, odds, count > 0.0)
    return cells.choose(drawn > count, count, drawn)


def _many_successes(cells: LaneOperations, key: Real, count: Real, share: Real) -> Real:
    """Hörmann (1993), The generation of binomial random variates: algorithm BTRS."""
    spread = cells.apply("sqrt", count * share * (1.0 - share))
    b = spread * 2.53 + 1.15
    a, inverse = b * 0.0248 + share * 0.01 - 0.0873, 1.0 / b
    mode = cells.apply("floor", (count + 1.0) * share)
    per_success, per_failure = 1.0 / (mode + 1.0), 1.0 / (count - mode + 1.0)
    tilt = _log1p(cells, ((count + 2.0) * share - (mode + 1.0)) * per_success / (1.0 - share))
    at_mode = _stirling(cells, mode) + _stirling(cells, count - mode)
    hat = [a, b, count * share + 0.5, (inverse * 5.1 + 2.83) * spread]
    return cells.repeat(
        count > 0.0, _binomial_try, [mode, key], [*hat, count, mode, per_success, per_failure, tilt, at_mode]
    )


def _proposal(
    cells: LaneOperations, key: Real, a: Real, b: Real, centre: Real, scale: Real
) -> tuple[Real, Real]:
    """A whole number from the hat, and the log of a height that is uniform beneath the hat there."""
    centred = key - 0.5
    stretch = 1.0 / (0.5 - cells.apply("abs", centred))
    drawn = cells.apply("floor", ((a + a) * stretch + b) * centred + centre)
    return drawn, cells.apply("log", cells.apply("hash", key, 1.0) * scale / (a * stretch * stretch + b))


def _binomial_try(cells: LaneOperations, _: Real, __: Real, key: Real, *given: Real) -> tuple[Any, ...]:
    *hat, count, mode, per_success, per_failure, tilt, at_mode = given
    drawn, height = _proposal(cells, key, *hat)
    gap, failures = drawn - mode, count - drawn
    chance = (
        (gap * tilt + at_mode - _stirling(cells, drawn) - _stirling(cells, failures))
        - (drawn + 0.5) * _log1p(cells, gap * per_success)
        - (failures + 0.5) * _log1p(cells, -gap * per_failure)
    )
    return ~((drawn >= 0.0) & (failures >= 0.0) & (height <= chance)), drawn, cells.apply("hash", key, 2.0)


def poisson(cells: LaneOperations, key: Real, mean: Real) -> Real:
    """A negative mean gives 0."""
    drawn = cells.choose(mean <= 0.0, 0.0, mean)
    drawn = cells.only((mean > 0.0) & (mean < _LEAST_FOR_REJECTION), _few_events, [key, mean], drawn)
    return cells.only((mean >= _LEAST_FOR_REJECTION) & (mean < _LARGEST), _many_events, [key, mean], drawn)


def _few_events(cells: LaneOperations, key: Real, mean: Real) -> Real:
    return _search(cells, key, cells.apply("exp", -mean), mean, 0.0, mean > 0.0)


def _many_events(cells: LaneOperations, key: Real, mean: Real) -> Real:
    """Hörmann (1993), The transformed rejection method for generating Poisson random variables: PTRS."""
    spread = cells.apply("sqrt", mean)
    b = spread * 2.53 + 0.931
    scale = (1.1328 / (b - 3.4) + 1.1239) * spread * math.sqrt(2 * math.pi)
    return cells.repeat(
        mean > 0.0, _poisson_try, [mean, key], [b * 0.02483 - 0.059, b, mean + 0.43, scale, mean]
    )


def _poisson_try(cells: LaneOperations, _: Real, __: Real, key: Real, *given: Real) -> tuple[Any, ...]:
    *hat, mean = given
    drawn, height = _proposal(cells, key, *hat)
    gap = drawn - mean + 1.0
    chance = gap - (drawn + 0.5) * _log1p(cells, gap / mean) - _stirling(cells, drawn)
    return ~((drawn >= 0.0) & (height <= chance)), drawn, cells.apply("hash", key, 2.0)


def gamma(cells: LaneOperations, key: Real, shape: Real) -> Real:
    """Marsaglia and Tsang (2000), with a scale of 1. A shape below 1 is given back as it is."""
    return cells.repeat((shape >= 1.0) & (shape < _LARGEST), _gamma_try, [shape, key], [shape - 1 / 3])


def _gamma_try(cells: LaneOperations, _: Real, __: Real, key: Real, level: Real) -> tuple[Any, ...]:
    z = normal(cells, key)
    rise = z / cells.apply("sqrt", level * 9.0)
    growth = ((rise + 3.0) * rise + 3.0) * rise  # (1 + rise)^3 - 1
    chance = z * z * 0.5 + level * (_log1p(cells, rise) * 3.0 - growth)
    accepted = (rise > -1.0) & (cells.apply("log", cells.apply("hash", key, 1.0)) < chance)
    root = rise + 1.0
    return ~accepted, level * root * root * root, cells.apply("hash", key, 2.0)


SAMPLERS: dict[str, Callable[..., Real]] = {
    "normal": normal,
    "binomial": binomial,
    "poisson": poisson,
    "gamma": gamma,
}
