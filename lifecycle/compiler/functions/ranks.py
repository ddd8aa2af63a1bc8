"""Order statistics. A cell's rank is a running sum of ones in the order of the values."""

import math
from collections.abc import Sequence

import numpy as np

from lifecycle.compiler.axes import Axes
from lifecycle.plan import build
from lifecycle.plan.build import add, apply, choose, multiply, subtract
from lifecycle.plan.nodes import TIME, Node


def quantile(axes: Axes, over: Sequence[str], counted: Node, share: Node, x: Node) -> Node:
    """Of the `counted` cells, between the two nearest ranks: Hyndman and Fan's type 7, which numpy and R use."""
    (x, counted), axis = _along_one_axis(axes, over, choose(counted, x, math.nan), counted)

    def total(node: Node) -> Node:
        return build.reduce("add", node, [axis])

    rank = build.cumulative(build.constant(1), axis, build.repeat(x, [axis]), exclusive=True)
    count = total(counted)
    place = multiply(share, subtract(count, 1))
    below = apply("floor", place)
    part = subtract(place, below)
    low, high = (
        total(apply("multiply_or_zero", apply("equal", rank, at), x)) for at in (below, add(below, 1))
    )
    between = choose(apply("equal", part, 0), low, add(low, multiply(part, subtract(high, low))))
    between = choose(apply("outside", apply("abs", low), 0, np.finfo(float).max), low, between)
    unknown = add(
        total(multiply(counted, apply("is_missing", x))),
        apply("equal", count, 0),
        apply("outside", share, 0, 1),
    )
    return choose(unknown, math.nan, between)


def _along_one_axis(axes: Axes, over: Sequence[str], *nodes: Node) -> tuple[Sequence[Node], str]:
    """A running sum has one axis, which is never time."""
    if len(over) == 1 and over[0] != TIME:
        return nodes, over[0]
    shape = [axes.sizes[axis] for axis in over]
    flat = axes.spare("rank", math.prod(shape))
    for axis, places in zip(over, np.indices(shape), strict=True):
        index = build.constant(places.ravel(), flat)
        nodes = tuple(build.gather(node, axis, index) for node in nodes)
    return nodes, flat
