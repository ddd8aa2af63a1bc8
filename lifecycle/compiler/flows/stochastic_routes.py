"""An edge's third step under demographic chance.

Every draw is made by source cell, before any cells merge, so that counts and traits follow the same fish.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from lifecycle.compiler.context import Context
from lifecycle.compiler.flows import routes
from lifecycle.compiler.flows.amounts import masked, times
from lifecycle.compiler.flows.demographic import DemographicDraws, fates_of
from lifecycle.compiler.flows.routes import Route, Spread
from lifecycle.compiler.flows.taking import unit_of
from lifecycle.model.entries import Edge
from lifecycle.plan import build
from lifecycle.plan.nodes import Node


@dataclass(frozen=True)
class _RandomRoute(Route):
    fates: DemographicDraws = field(kw_only=True)
    leg: str = field(kw_only=True, default="split")

    def passed(self, count: Node) -> Node | None:
        share = self._passing()
        return None if build.number_in(share) == 0 else self.fates.some("passing", count, share)

    def overflowing(self) -> Self:
        return replace(super().overflowing(), leg="overflow")

    def _travelled(
        self, count: Node, spreads: Sequence[Spread], kept: set[str], only: Node | None, trait: Node | None
    ) -> Node:
        fates, sizes = self.fates, self.context.axes.sizes
        if (passed := self.passed(count)) is not None:
            count = fates.without(count, passed)
        for spread in sorted(spreads, key=lambda spread: not spread.is_split):
            if spread.is_split:
                count = fates.dealt(self.leg, count, spread.shares.node, sorted(spread.axes))
            else:
                count = times(count, spread.shares)
        # Each part is some fish, with where they land along each dimension that they move along.
        parts: list[tuple[Node, dict[str, Node]]] = [(count, {})]
        for move in sorted((move for move in self.moves if move.amount), key=lambda move: move.axis):
            landing = build.apply("min", self._landing(move), sizes[move.axis] - 1)
            near, before, parts = build.apply("floor", landing), parts, []
            for number, (fish, labels) in enumerate(before):
                far = fates.some(f"advance {move.axis} {number}", fish, build.subtract(landing, near))
                parts.append((fates.without(fish, far), labels | {move.axis: near}))
                parts.append((far, labels | {move.axis: build.add(near, 1)}))
        arrivals = []
        for fish, labels in parts:
            fish = (
                masked(fish, only)
                if trait is None
                else build.apply("multiply_or_zero", masked(fish, only), trait)
            )
            for move in self.moves:
                fish = (
                    build.scatter(fish, move.axis, labels[move.axis])
                    if move.amount
                    else self._moved(fish, move)
                )
            arrivals.append(fish)
        return build.add(*arrivals)


def route(context: Context, edge: Edge) -> Route:
    found, fates = routes.route(context, edge), fates_of(context, edge.name, unit_of(context, edge))
    return (
        _RandomRoute(context, found.cells, found.spreads, found.moves, found.river, fates=fates)
        if fates
        else found
    )
