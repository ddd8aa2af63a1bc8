"""Centring on the state: the coordinate of a process error becomes the log of the count that it acts on.

Data fix the counts. An error that is left over from them moves with every parameter, along a ridge that is slow
to sample. The change is affine in each cell, given what came before, so it is exact even where the log is not.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Node, Plan, walk
from lifecycle.plan.rewrite import rewrite, substitute
from lifecycle.plan.sites import Drawn
from lifecycle.plan.symbolic import Symbol, call, log, where
from lifecycle.transforms.linearisation import Linearisation


@dataclass(frozen=True, eq=False, repr=False)
class Anchored(Drawn):
    """Its last two operands are an offset and a slope: its coordinate is the offset plus the slope times its own."""

    @property
    def arguments(self) -> list[Any]:
        return [*map(Symbol, self.operands[2:-2])]

    @property
    def line(self) -> tuple[Symbol, Symbol]:
        return Symbol(self.operands[-2]), Symbol(self.operands[-1])


def anchors_of(plan: Plan, sites: Sequence[Drawn], counts: Sequence[Node]) -> dict[Drawn, Node]:
    """For each normal or lognormal site, the first of the `counts` that it feeds cell by cell, within a step."""
    order = {node: place for place, node in enumerate(plan.nodes())}
    feeding = {
        count: set(walk([count])) for count in sorted(set(counts) & order.keys(), key=order.__getitem__)
    }
    found = {}
    for site in sites:
        fed = [count for count, parts in feeding.items() if site in parts and count.dims == site.dims]
        if fed and TIME in site.dims and site.family and site.family.standard and not site.site.other:
            found[site] = min(fed, key=lambda count: len(feeding[count]))
    return found


def anchored(plan: Plan, anchors: Mapping[Drawn, Node]) -> Plan:
    # Each line is taken where all these coordinates are 0, so that none depends on another in the same step.
    origins: dict[Node, Node] = {
        site: build.alias(
            build.repeat(build.constant(bool(site.family and site.family.support == "positive")), site.dims)
        )
        for site in anchors
    }
    lines: dict[Node, tuple[Node, Node]] = {}
    for site, count in anchors.items():
        (offset,) = substitute([log(count).node], origins)
        changes = Linearisation(plan, [offset], [origins[site]], False).forward(
            {origins[site]: build.constant(1)}
        )
        slope = Symbol(changes.get(offset, build.constant(0)))
        useless = call("outside", call("abs", slope), 1e-3, 1e3) + call("outside", offset, -1e3, 1e3)
        lines[site] = where(useless, 0, offset).node, where(useless, 1, slope).node

    def rule(old: Node, node: Node) -> Node:
        if old in lines and isinstance(node, Drawn):
            return Anchored(node.dims, (*node.operands, *lines[old]), node.site)
        return node

    return rewrite(plan, rule)
