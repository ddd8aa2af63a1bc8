"""Segmented reductions: the cells along an axis, folded by group. A group is a position, which may be computed.

A sum is a scatter. For the others, the cells are sorted by group and folded by doubling (Hillis and Steele).
"""

from typing import Literal

from lifecycle.plan import build
from lifecycle.plan.nodes import Node

Fold = Literal["add", "multiply", "min", "max"]
NEUTRAL = {"add": 0.0, "multiply": 1.0, "min": float("inf"), "max": float("-inf")}


class Segments:
    """The cells along an axis, sorted by group and then by label."""

    def __init__(self, axis: str, size: int, group: Node) -> None:
        self.axis, self.size, self._places = axis, size, build.positions(axis, size)
        self._rank = build.cumulative(build.constant(1), axis, group, exclusive=True)
        self.group = self.sorted(group)

    def sorted(self, node: Node) -> Node:
        return build.scatter(node, self.axis, self._rank)

    def neighbour(self, node: Node, offset: int, otherwise: float) -> Node:
        """The sorted cell so many places on, if it is in the same group."""
        there = build.add(self._places, offset)
        inside = build.subtract(1, build.apply("outside", there, 0, self.size - 1))
        same = build.apply("equal", build.gather(self.group, self.axis, there), self.group)
        return build.choose(build.multiply(inside, same), build.gather(node, self.axis, there), otherwise)

    def running(self, primitive: Fold, node: Node) -> Node:
        """Each sorted cell, folded with those before it in its group."""
        for level in range((self.size - 1).bit_length()):
            node = build.apply(primitive, self.neighbour(node, -(2**level), NEUTRAL[primitive]), node)
        return node


def folded_into(primitive: Fold, source: Node, axis: str, size: int, group: Node, into: str) -> Node:
    """The cells of each group, folded into its position along `into`. An empty group is neutral."""
    if primitive == "add":
        return build.scatter(source, axis, group, into)
    segments = Segments(axis, size, group)
    is_last = segments.neighbour(build.constant(0), 1, 1)
    totals = build.choose(is_last, segments.running(primitive, segments.sorted(source)), 0)
    filled = build.scatter(is_last, axis, segments.group, into)
    return build.choose(filled, build.scatter(totals, axis, segments.group, into), NEUTRAL[primitive])
