"""Graph rewriting: the one way in which a Plan becomes another."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from lifecycle.plan import build
from lifecycle.plan.nodes import Check, Input, Lag, Loop, Node, Plan, walk

# Given a node, and then the same over its rewritten operands. It must keep the node's axes, or some of them.
Rule = Callable[[Node, Node], Node]


def rewrite(
    plan: Plan,
    rule: Rule | None = None,
    outputs: Mapping[str, Node] | None = None,
    checks: Iterable[Check] | None = None,
    inputs: Iterable[Input] = (),
) -> Plan:
    """The Plan with more `outputs` and `inputs`, with other `checks`, and with `rule` applied to every node."""
    plan = Plan(
        plan.axes,
        {**plan.equations, **(outputs or {})},
        plan.checks if checks is None else tuple(checks),
        {**plan.inputs, **{node.name: node for node in inputs}},
    )
    if rule is None:
        return plan
    new = rewritten(plan.nodes(), rule)
    checks = (replace(check, failed=new[check.failed], value=new[check.value]) for check in plan.checks)
    return Plan(
        plan.axes, {name: new[node] for name, node in plan.equations.items()}, tuple(checks), plan.inputs
    )


def rewritten(order: Sequence[Node], rule: Rule) -> dict[Node, Node]:
    """What becomes of each node. They come after their operands."""
    new: dict[Node, Node] = {}
    for node in order:
        new[node] = build.repeat(rule(node, rebuilt(node, new)), node.dims)
    return new


def rebuilt(node: Node, new: Mapping[Node, Node]) -> Node:
    """The same operation on the `new` operands. A loop that changes needs `new` variables too."""
    operands = tuple(new.get(operand, operand) for operand in node.operands)
    if operands == node.operands:
        return node
    if isinstance(node, Loop):
        variables: Any = tuple(new.get(variable, variable) for variable in node.variables)
        return replace(node, operands=operands, variables=variables)
    return replace(node, operands=operands)


def dependents(order: Sequence[Node], sources: Iterable[Node], plan: Plan | None = None) -> set[Node]:
    """The sources and the nodes that change with them; with a `plan`, in later steps too.

    All of a loop does, if any of it does.
    """
    users: dict[Node, list[Node]] = defaultdict(list)
    for node in order:
        for operand in (plan.equations[node.name],) if plan and isinstance(node, Lag) else node.operands:
            users[operand].append(node)
        if isinstance(node, Loop):
            users[node] += node.variables
    found = set(sources)
    waiting = list(found)
    while waiting:
        fresh = set(users[waiting.pop()]) - found
        found |= fresh
        waiting += fresh
    return found


def substitute(roots: Sequence[Node], values: Mapping[Node, Node]) -> list[Node]:
    """Copies of the roots, within one step, with other values for some nodes. The originals stay usable."""
    new = substitution(roots, values)
    return [new.get(node, node) for node in roots]


def substitution(roots: Sequence[Node], values: Mapping[Node, Node]) -> dict[Node, Node]:
    """The same copies, with those of every node between, by their originals."""
    order = walk(roots, known=values)
    new = {node: build.repeat(value, node.dims) for node, value in values.items()}
    changing = dependents(order, values)
    loops = [node for node in order if node in changing and isinstance(node, Loop)]
    new |= {variable: replace(variable) for loop in loops for variable in loop.variables}
    for node in order:
        if node in changing and node not in new:
            new[node] = rebuilt(node, new)
    return new
