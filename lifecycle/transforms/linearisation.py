"""Linearisation: a node's change as a linear map of its operands'. `jvp` applies the maps; `vjp` transposes them.

A node's change is the sum of its links' changes, passed through its own operation if that moves or adds up cells.
A change of 0 contributes 0 whatever its factor, since a branch that is not taken may hold log(0) or a missing value.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from lifecycle.plan import build
from lifecycle.plan import nodes as n
from lifecycle.plan.nodes import Node, Plan
from lifecycle.plan.rewrite import dependents, substitute
from lifecycle.plan.symbolic import Operand, Symbol, equal, node_in, nonzero, times_or_zero, where
from lifecycle.transforms.partials import DISCARDING, EXPECTED, PARTIALS


@dataclass(frozen=True)
class Link:
    operand: Node
    factor: Operand = 1
    mask: Operand = 1  # 0 where the operand is discarded
    direct: bool = False  # it goes around the node's own moving of cells; for reverse mode alone

    def scaled(self, change: Node, seen: Callable[[Node], Node] = lambda node: node) -> Node:
        """`seen` gives a value of the run as the change's own pass over time sees it."""
        factor, mask = (seen(node_in(part)) for part in (self.factor, self.mask))
        number = build.number_in(factor)
        if number is None or not math.isfinite(number):
            scaled = times_or_zero(change, factor)
        else:
            scaled = -Symbol(change) if number == -1 else times_or_zero(number, change)
        return where(mask, scaled, 0).node


@dataclass(eq=False)
class Step:
    """A node that changes with the sources."""

    node: Node
    links: Sequence[Link] = ()
    operands: Sequence[Step] = ()


@dataclass(frozen=True)
class SolvedScan:
    """A scan's body at its solution, which is `held` still. Its tangent and adjoint are scans that are linear."""

    scan: n.Scan
    held: Sequence[Node]
    sent: Sequence[Node]
    body: Linearisation  # from `held` to `sent`

    def tangent(self, changes: Mapping[Node, Node]) -> n.Scan:
        """Given how `sent` changes while the solution is held."""
        scan, variables = self.scan, [build.variable(node.dims) for node in self.held]
        within = self.body.forward(dict(zip(self.held, variables, strict=True)))
        sent = [build.add(changes.get(node, 0), within.get(node, 0)) for node in self.sent]
        return build.scan(
            scan.axis, list(zip(variables, sent, scan.links, strict=True)), scan.waves, scan.pulls
        )


class Linearisation:
    """`steps` are those between the sources and the roots, each after its operands."""

    def __init__(
        self, plan: Plan, roots: Iterable[Node], sources: Iterable[Node], across_steps: bool = True
    ) -> None:
        self.plan, self.sources, roots = plan, set(sources), list(roots)
        lagged = plan.equations.__getitem__ if across_steps else None
        order = n.walk(roots, lagged, self.sources)
        self.active = dependents(order, self.sources, plan if across_steps else None)
        self._solved: dict[Node, SolvedScan] = {}
        made: dict[Node, Step] = {}
        waiting = [root for root in roots if root in self.active]
        for node in waiting:  # which grows
            if node not in made:
                links = () if node in self.sources else self.links(node)
                made[node] = Step(node, [link for link in links if link.operand in self.active])
                waiting += [link.operand for link in made[node].links]
                waiting += [plan.equations[node.name]] if isinstance(node, n.Lag) else []
        for step in made.values():
            step.operands = [made[link.operand] for link in step.links]
        self.steps = n.topological_order(made.values(), set())

    def links(self, node: Node) -> Sequence[Link]:
        match node:
            case n.Apply(primitive="if", operands=(test, a, b)):
                return Link(a, mask=nonzero(test)), Link(b, mask=1 - nonzero(test))
            case n.Apply(primitive=name) if name in PARTIALS:
                partials = PARTIALS[name](Symbol(node), *map(Symbol, node.operands))
                return [
                    Link(operand, partial, nonzero(partial) if place in DISCARDING.get(name, ()) else 1)
                    for place, (operand, partial) in enumerate(zip(node.operands, partials, strict=True))
                    if partial is not None
                ]
            case n.Reduce(primitive="min" | "max", operands=(source,)):
                tied = equal(source, node)
                return [Link(source, 1 / tied.sum(node.axis), nonzero(tied))]
            case n.Reduce(primitive="multiply", operands=(source,)):
                return [Link(source, _product_of_the_others(source, node.axis))]
            case n.Scan():
                return [Link(sent) for sent in self.solved(node).sent]
            case n.Scanned():
                return [Link(node.scan)]
            case n.Iterate():
                residual, slope = self.implicit(node)
                return [Link(residual, -1 / Symbol(slope))]
            case n.Repeat() | n.Reduce() | n.Gather() | n.Scatter() | n.Cumulative() | n.Opening():
                return [Link(node.operands[0])]
            case n.Apply() | n.Lag():
                return ()
        raise TypeError(f"No rule differentiates a {type(node).__name__}.")

    def implicit(self, root: n.Iterate) -> tuple[Node, Node]:
        """The implicit-function rule: the function at its zero, which is held still, and its slope there."""
        if root.zero is None:
            raise TypeError("No rule differentiates a loop that is not a search for a zero.")
        trial, value = (root.operands[place] for place in root.zero)
        held = build.alias(root)
        (residual,) = substitute([value], {trial: held})
        self.adopt(residual, [held])
        slopes = Linearisation(self.plan, [residual], [held], across_steps=False).forward(
            {held: build.constant(1)}
        )
        return residual, slopes.get(residual, build.constant(0))

    def adopt(self, node: Node, known: Iterable[Node]) -> None:
        """Takes in a node that a rule has made."""
        order = n.walk([node], known=known)
        self.active |= dependents(order, self.active.intersection(o for part in order for o in part.operands))

    def solved(self, scan: n.Scan) -> SolvedScan:
        if scan not in self._solved:
            held = [build.alias(build.scanned(scan, number)) for number in range(len(scan.variables))]
            sent = substitute(scan.sent, dict(zip(scan.variables, held, strict=True)))
            order = n.walk(sent, known=held)
            self.active |= dependents(
                order, self.active.intersection(o for node in order for o in node.operands)
            )
            self._solved[scan] = SolvedScan(
                scan, held, sent, Linearisation(self.plan, sent, held, across_steps=False)
            )
        return self._solved[scan]

    def forward(
        self, seeds: dict[Node, Node], lag: Callable[[n.Lag], Node] | None = None
    ) -> dict[Node, Node]:
        """Each node's change, unless it has none. It may lack axes along which it is the same."""
        changes = dict(seeds)
        for step in self.steps:
            node = step.node
            parts = [link.scaled(changes[link.operand]) for link in step.links if link.operand in changes]
            if isinstance(node, n.Lag) and lag:
                changes[node] = lag(node)
            elif isinstance(node, n.Scan) and parts:
                changes[node] = self.solved(node).tangent(changes)
            elif parts:
                changes[node] = _moved(node, build.add(*parts))
        return changes


class ThroughRounding(Linearisation):
    def links(self, node: Node) -> Sequence[Link]:
        is_drawn = isinstance(node, n.Apply) and node.primitive in ("binomial", "poisson")
        if not isinstance(node, n.Apply) or not (is_drawn or isinstance(node, n.Rounding)):
            return super().links(node)
        partials = EXPECTED[node.primitive](Symbol(node), *map(Symbol, node.operands))
        return [
            Link(operand, by) for operand, by in zip(node.operands, partials, strict=True) if by is not None
        ]


def _moved(node: Node, change: Node) -> Node:
    match node:
        case n.Scanned() if isinstance(change, n.Scan):
            return build.scanned(change, node.number)
        case n.WholeReduce():
            return build.reduce_with_spin_up("add", change)
        case n.Reduce():
            return build.reduce("add", change, [node.axis])
        case n.Gather():
            return build.gather(change, node.axis, node.operands[1])
        case n.Scatter():
            return build.scatter(
                build.repeat(change, node.operands[0].dims), node.axis, node.operands[1], node.into
            )
        case n.Cumulative():
            key, group = (*node.operands[1:], None, None)[:2]
            return build.cumulative(change, node.axis, key, node.exclusive, group, node.groups)
        case n.Opening():
            return build.opening(change, node.steps)
    return change


def _product_of_the_others(factors: Node, axis: str) -> Symbol:
    zero = equal(factors, 0)
    others = where(zero, 1, factors)
    return where(zero.sum(axis) - zero, 0, Symbol(build.reduce("multiply", others.node, [axis])) / others)
