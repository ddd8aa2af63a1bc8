"""Demographic stochasticity: each fish has a fate of its own, so counts are whole and none is made or lost.

A stage that is not a count, such as a mass, has no individuals and keeps its expected values.
"""

from collections.abc import Sequence

import numpy as np

from lifecycle.compiler.chance import by_label, key_of
from lifecycle.compiler.context import Context
from lifecycle.plan import build
from lifecycle.plan.distributions import rounded_at_random
from lifecycle.plan.nodes import TIME, Node
from lifecycle.quantities import Unit


class DemographicDraws:
    """Draws for the counts of one stage or edge. `what` names a draw among its others."""

    def __init__(self, context: Context, owner: str, unit: Unit, each_step: bool | None = None) -> None:
        """`each_step` is given for a draw that the graph itself asks for, which is random from the first step."""
        self.context, self.owner, self.scale = context, owner, unit.scale
        self.time = set() if each_step is False else {TIME}
        self.first = context.chance.demographic_from if each_step is None else 0

    def _once_begun(self, drawn: Node, expected: Node) -> Node:
        early = build.constant(np.arange(self.context.steps) < self.first, TIME)
        return build.choose(self.context.axes.in_spin_up(1, early), expected, drawn) if self.first else drawn

    def _key(self, what: str, count: Node) -> Node:
        return key_of(self.context.axes, f"{self.owner}:{what}", count.dims | self.time)

    def rounded(self, count: Node) -> Node:
        whole = rounded_at_random(build.multiply(count, self.scale), self._key("rounding", count))
        return self._once_begun(build.divide(whole, self.scale), count)

    def born(self, expected: Node) -> Node:
        born = build.apply("poisson", self._key("births", expected), build.multiply(expected, self.scale))
        return self._once_begun(build.divide(born, self.scale), expected)

    def some(self, what: str, count: Node, share: Node) -> Node:
        """Each of the fish, with the chance `share`."""
        if build.number_in(share) == 1:
            return count
        count = build.repeat(count, share.dims)
        drawn = build.apply("binomial", self._key(what, count), self._heads(count), share)
        return self._once_begun(
            build.divide(drawn, self.scale), build.apply("multiply_or_zero", count, share)
        )

    def without(self, count: Node, part: Node) -> Node:
        """In a unit such as thousands, a plain difference would leave dust."""
        return build.divide(build.subtract(self._heads(count), self._heads(part)), self.scale)

    def _heads(self, count: Node) -> Node:
        if self.scale == 1:
            return count
        heads = build.multiply(count, self.scale)
        return self._once_begun(build.rounding("round", heads), heads)

    def dealt(self, what: str, count: Node, shares: Node, axes: Sequence[str]) -> Node:
        """Each of the fish, to one cell of `axes`."""
        for done, axis in enumerate(axes, 1):
            count = self._dealt_along(f"{what} {axis}", count, build.reduce("add", shares, axes[done:]), axis)
        return count

    def _dealt_along(self, what: str, count: Node, shares: Node, axis: str) -> Node:
        """The labels are halved again and again. The first label of each block holds its fish and its share."""
        order = np.array(by_label(self.context.axes, axis))
        rank, size = np.argsort(order), len(order)

        def shifted(node: Node, steps: int, only: np.ndarray) -> Node:
            source = build.constant(order[np.clip(rank + steps, 0, size - 1)], axis)
            return build.choose(build.constant(only, axis), build.gather(node, axis, source), 0)

        levels = []
        for half in (2**level for level in range((size - 1).bit_length())):
            divides = (rank % (2 * half) == 0) & (rank + half < size)
            later = shifted(shares, half, divides)
            shares = build.add(shares, later)
            levels.append(
                (half, build.choose(build.constant(divides, axis), build.ratio(later, shares, 0), 0))
            )
        count = build.choose(build.constant(rank == 0, axis), count, 0)
        for half, share in reversed(levels):
            moved = self.some(f"{what} {half}", count, share)
            count = build.add(self.without(count, moved), shifted(moved, -half, rank % (2 * half) == half))
        return count


def fates_of(context: Context, owner: str, unit: Unit) -> DemographicDraws | None:
    """None where counts keep their expected values."""
    return DemographicDraws(context, owner, unit) if context.chance.demographic and unit.is_count else None
