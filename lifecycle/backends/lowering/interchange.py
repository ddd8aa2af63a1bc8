"""Loop interchange: the axis along which cells need each other least goes innermost, where vectors run."""

import math
from collections.abc import Iterable, Sequence

from lifecycle.plan import nodes as n
from lifecycle.plan.nodes import TIME, Node, Plan


def nested_by_cost(plan: Plan, nodes: Iterable[Node], looped: Sequence[str]) -> list[str]:
    """Time first. An axis's cost is the cells that would have to take turns if it were innermost."""
    costs = dict.fromkeys(looped, 0.0) | {TIME: math.inf}
    for node in nodes:
        in_turn = isinstance(node, n.Reduce | n.Gather | n.Scatter) or (
            isinstance(node, n.Cumulative) and len(node.operands) == 1
        )
        if in_turn and (axis := node.axis) in costs:  # type: ignore[attr-defined]
            dims = node.dims | node.operands[0].dims
            if len(dims.intersection(looped) - {TIME}) > 1:
                costs[axis] += math.prod(plan.shape(node.dims if isinstance(node, n.Gather) else dims))
    return sorted(looped, key=lambda axis: -costs[axis])
