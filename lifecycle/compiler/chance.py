"""Counter-based random keys, from the replicate, the step's label, the cell's labels and the draw's name.

Nothing here depends on a position or on an order, so an edit elsewhere in a graph changes no draw. Results
under a seed are promised for ever, and so are these keys.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lifecycle.compiler.axes import Axes
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Input, Node

RNG_KEY = "<luck>"  # the kernel's input that stands for the seed and the replicate
PRIOR = ":prior"  # ends the name of the rule that reads a parameter's prior
OBSERVED = ":observed"  # and of one that reads an observation

_BEFORE_ANY_LABEL = 1e10  # so that a spin-up has luck of its own
_LUCK = Input(frozenset(), (), RNG_KEY)


@dataclass(frozen=True)
class Chance:
    """What is left to chance. A Program is compiled for one setting."""

    draws: bool = False
    demographic: bool = False
    sites: bool = False  # each draw is a `Drawn`, and the observations are read
    demographic_from: int = 0  # before this step, counts keep their expected values


NO_CHANCE, WITH_SITES = Chance(), Chance(draws=True, sites=True)


def fingerprint(*words: object) -> float:
    """48 bits, so that a sum of one for each dimension is exact."""
    digest = hashlib.blake2b("\0".join(map(str, words)).encode(), digest_size=6).digest()
    return float(int.from_bytes(digest, "big"))


def key_of(axes: Axes, name: str, dims: Iterable[str]) -> Node:
    """A uniform number in (0, 1) for each cell of `dims`, and for each step if time is among them."""
    luck: Node = _LUCK
    place: Node = build.constant(fingerprint(name))
    for axis in axes.ordered(dims):
        if axis == TIME:
            labels = axes.labels[TIME]
            days = labels.astype("datetime64[D]").astype(np.int64) if labels.dtype.kind == "M" else labels
            early = build.subtract(build.clock(axes.sizes), _BEFORE_ANY_LABEL)
            luck = build.apply("hash", luck, axes.in_spin_up(early, build.constant(days, TIME)))
        else:
            marks = [fingerprint(axis, label) for label in axes.labels[axis].tolist()]
            place = build.add(place, build.constant(marks, axis))
    return build.apply("hash", luck, place)


def by_label(axes: Axes, axis: str) -> list[int]:
    """An axis's positions in an order that does not depend on how its labels were listed."""
    if axis not in axes.labels:
        return list(range(axes.sizes[axis]))
    return np.argsort(axes.labels[axis], kind="stable").tolist()
