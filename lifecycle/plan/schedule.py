"""Scheduling: orders a Plan's nodes into passes over time, by their longest paths.

A pass computes its time-free nodes, then steps through the run. Whatever looks across time (a mean over
years, one year's value) belongs to the pass after its operand's. Most models have two: the life cycle,
and its summaries.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from lifecycle.plan.nodes import TIME, Constant, Gather, Input, Item, Lag, Loop, Node, Plan, Reduce


def looks_across_time(node: Node) -> bool:
    return isinstance(node, Reduce | Gather) and node.axis == TIME


def assign_passes(passes: dict[Item, int], users: Mapping[Item, Sequence[tuple[Item, int]]]) -> None:
    """Raises `passes` until each user's is at least that of what it uses, plus its gap."""
    most = sum(gap for edges in users.values() for _, gap in edges)
    waiting = list(passes)[::-1]
    while waiting:
        item = waiting.pop()
        for user, gap in users.get(item, ()):
            if passes[user] < passes[item] + gap:
                passes[user] = passes[item] + gap
                if passes[user] > most:
                    raise ValueError("A value depends on a summary of its own whole run.")
                waiting.append(user)


def passes(plan: Plan, roots: Iterable[Node]) -> list[list[Node]]:
    """The nodes that the roots need, by pass, each after its operands."""
    nodes = plan.reachable(roots)
    level = dict.fromkeys(nodes, 0)
    users: dict[Node, list[tuple[Node, int]]] = defaultdict(list)
    for node in nodes if any(map(looks_across_time, nodes)) else ():
        for number, operand in enumerate(node.operands):
            waits = not number and looks_across_time(node) and not isinstance(operand, Input | Constant)
            users[operand].append((node, int(waits)))
        if isinstance(node, Lag):
            users[plan.equations[node.name]].append((node, 0))
        elif isinstance(node, Loop):  # A loop's whole body runs in the loop's own pass.
            users[node] += [(variable, 0) for variable in node.variables if variable in level]
    assign_passes(level, users)
    ordered: list[list[Node]] = [[] for _ in range(max(level.values(), default=0) + 1)]
    for node in nodes:
        ordered[level[node]].append(node)
    return ordered
