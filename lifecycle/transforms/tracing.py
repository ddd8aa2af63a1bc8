"""Dependence analysis, cell by cell: reverse mode over truth values, so that no slope's size enters into it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from lifecycle.plan import build
from lifecycle.plan import nodes as n
from lifecycle.plan.interpreter import open_variables
from lifecycle.plan.nodes import TIME, Node, Plan
from lifecycle.plan.rewrite import dependents, rewrite
from lifecycle.plan.sites import Drawn, at_the_mean
from lifecycle.plan.symbolic import call, equal, node_in, nonzero, where
from lifecycle.transforms.linearisation import Linearisation, Link
from lifecycle.transforms.vjp import vjp


@dataclass(frozen=True)
class _Reach(Link):
    def scaled(self, change: Node, seen: Callable[[Node], Node] = lambda node: node) -> Node:
        return where(seen(node_in(self.mask)), nonzero(change), 0).node


def traced(
    plan: Plan,
    seeds: Mapping[Node, Node],
    sources: Iterable[Node],
    unknown: Iterable[Node],
    wanted: Mapping[str, Node],
    across_steps: bool = True,
) -> Plan:
    """Adds for each wanted node a value that is not 0 in the cells that the seeded cells depend on.

    Each `if` is resolved whose test has nothing `unknown`. Whether a value is missing is taken at the draws' means.
    """
    order = [node for node in plan.reachable(seeds) if not _is(node, "is_missing")]
    linear = _Dependence(plan, seeds, sources, across_steps, dependents(order, unknown, plan))
    return rewrite(vjp(linear, seeds, wanted), at_the_mean)


def _is(node: Node, primitive: str) -> bool:
    return isinstance(node, n.Apply) and node.primitive == primitive


class _Dependence(Linearisation):
    def __init__(
        self,
        plan: Plan,
        roots: Iterable[Node],
        sources: Iterable[Node],
        across_steps: bool,
        unknown: set[Node],
    ) -> None:
        self.unknown = unknown
        super().__init__(plan, roots, sources, across_steps)

    def links(self, node: Node) -> Sequence[Link]:
        known = [operand not in self.unknown for operand in node.operands]
        match node:
            case n.Apply(primitive="is_missing") | n.Lag():
                return ()
            case n.Apply(primitive="if", operands=(test, a, b)) if known[0]:
                return _Reach(a, mask=nonzero(test) - call("is_missing", test)), _Reach(
                    b, mask=1 - nonzero(test)
                )
            case n.Apply(primitive="multiply" | "multiply_or_zero" | "and", operands=(a, b)) if any(known):
                return [_Reach(b, mask=nonzero(a)) if known[0] else _Reach(a, mask=nonzero(b))]
            case n.Apply(primitive="divide", operands=(a, b)) if known[0]:
                return [_Reach(b, mask=nonzero(a))]
            case n.Apply(primitive="or", operands=(a, b)) if any(known):
                return [_Reach(b, mask=equal(a, 0)) if known[0] else _Reach(a, mask=equal(b, 0))]
            case n.Apply():
                return [_Reach(operand) for operand in node.operands]
            case Drawn():
                return self._whole(node, node.operands[2:], {node.site.axis})
            case n.Repeat() | n.Reduce() | n.Opening():
                return [_Reach(node.operands[0])]
            case n.Gather() | n.Scatter() | n.Cumulative() if all(known[1:]):
                return [_Reach(node.operands[0])]
            case n.Gather():
                return [
                    *self._whole(node, node.operands[:1], {node.axis}),
                    _Reach(node.operands[1], direct=True),
                ]
            case n.Scatter() | n.Cumulative():
                return self._whole(node, node.operands, {node.axis})
            case n.Iterate() | n.Scanned():
                loop = node.scan if isinstance(node, n.Scanned) else node
                parts = n.walk(loop.operands)
                inside = open_variables(parts)
                read = [
                    *loop.operands,
                    *(operand for part in parts if inside[part] for operand in part.operands),
                ]
                return self._whole(
                    node,
                    [part for part in dict.fromkeys(read) if not inside[part]],
                    set() if loop is node else node.dims - {TIME},
                )
        return self._whole(node, node.operands, node.dims - {TIME})

    def _whole(self, node: Node, operands: Iterable[Node], axes: Iterable[str]) -> list[Link]:
        """Each cell depends on all of the operands' cells along `axes`, and along those that it lacks."""
        links: list[Link] = []
        for operand in operands:
            total = build.reduce("add", operand, operand.dims.intersection(axes) | (operand.dims - node.dims))
            self.adopt(total, [operand])
            links.append(_Reach(total, direct=True))
        return links
