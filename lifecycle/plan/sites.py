"""Sample sites: the places where a graph draws, marked in a Plan so that estimation can put other values there."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from lifecycle.errors import Position
from lifecycle.plan.distributions import FAMILIES, Family
from lifecycle.plan.nodes import Node
from lifecycle.plan.symbolic import Symbol


@dataclass(frozen=True)
class Site:
    name: str  # as in the key of its luck, so it outlasts edits elsewhere in the graph
    owner: str  # the entry that a user would look for
    family: str  # in `FAMILIES`, unless it picks from a list or is a parameter without a prior
    text: str = ""
    at: Position | None = None
    axis: str = ""  # of a composition, or of correlated draws
    other: str = ""  # the second axis of the correlations
    order: tuple[int, ...] = ()  # in which those are factorised
    scale: float = 1  # individuals in one unit of a whole number's value; its arguments count individuals
    bounds: tuple[float, float] = (-math.inf, math.inf)  # of an estimated parameter


@dataclass(frozen=True, eq=False, repr=False)
class Drawn(Node):
    """Operands (sampled, mean, *arguments), then the correlations if any. No back end runs it: a rewrite must."""

    site: Site

    @property
    def family(self) -> Family | None:
        return FAMILIES.get(self.site.family)

    @property
    def sampled(self) -> Node:
        return self.operands[0]

    @property
    def mean(self) -> Node:
        return self.operands[1]

    @property
    def correlations(self) -> Node | None:
        return self.operands[-1] if self.site.other else None

    @property
    def arguments(self) -> list[Any]:
        """As its family's functions take them."""
        own = self.operands[2 : -1 if self.site.other else None]
        return [*map(Symbol, own), *([self.site.axis] if self.family and self.family.is_composition else [])]


def sites_in(nodes: Iterable[Node]) -> dict[str, Drawn]:
    return {node.site.name: node for node in nodes if isinstance(node, Drawn)}


def at_the_mean(_: Node, node: Node) -> Node:
    """A rule for `rewrite`."""
    return node.mean if isinstance(node, Drawn) else node


def by_luck(_: Node, node: Node) -> Node:
    """A rule for `rewrite`."""
    return node.sampled if isinstance(node, Drawn) else node
