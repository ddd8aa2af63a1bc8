"""Which steps read each label of a parameter, so that the page can give a period its dates."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Container, Mapping
from dataclasses import dataclass

from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Apply, Gather, Input, LoopVariable, Node, Plan, Repeat, walk


@dataclass(frozen=True)
class Reading:
    """One selection, such as `flow[period=...]`, whose label depends on the step alone."""

    parameters: list[str]
    axis: str
    position: Node  # in each step; missing where the selection is not used


def readings_of(plan: Plan) -> list[Reading]:
    nodes, named = walk(plan.equations.values()), set(plan.equations.values())
    users: dict[Node, set[Node]] = defaultdict(set)
    for node in nodes:
        for operand in node.operands:
            users[operand].add(node)
    found = []
    for node in nodes:
        if isinstance(node, Gather) and node.axis != TIME and node.operands[1].dims == {TIME}:
            position = _where_used(node, users, named)
            parameters = _parameters_in(node.operands[0], node.axis)
            if parameters and not any(isinstance(part, LoopVariable) for part in walk([position])):
                found.append(Reading(parameters, node.axis, position))
    return found


def _where_used(selection: Gather, users: Mapping[Node, set[Node]], named: Container[Node]) -> Node:
    """The selected position, less the steps in which an enclosing `if` takes its other branch."""
    node: Node = selection
    position = selection.operands[1]
    while node not in named and len(users[node]) == 1:
        (user,) = users[node]
        if isinstance(user, Apply) and user.primitive == "if":
            test, *branches = user.operands
            if test is not node and test.dims <= {TIME}:
                position = build.choose(test, *(position if each is node else math.nan for each in branches))
        node = user
    return position


def _parameters_in(source: Node, axis: str) -> list[str]:
    """Those whose labels along the axis reach the source unmixed."""
    found, waiting, seen = [], [source], {source}
    while waiting:
        node = waiting.pop()
        if isinstance(node, Input):
            found.append(node.name)
        elif isinstance(node, Apply | Repeat) or (isinstance(node, Gather) and node.axis != axis):
            fresh = [each for each in dict.fromkeys(node.operands) if axis in each.dims and each not in seen]
            seen.update(fresh)
            waiting += fresh
    return found
