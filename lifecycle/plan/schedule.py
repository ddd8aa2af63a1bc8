"""Orders a Plan's nodes into passes over time.

A pass computes its time-free nodes, then steps through the run. Whatever looks across time (a mean over
years, one year's value) belongs to the pass after its operand's. Most models have two: the life cycle,
and its summaries.
"""

from collections.abc import Iterable

from lifecycle.plan.nodes import TIME, Constant, Gather, Input, Iterate, Lag, Node, Plan, Reduce, walk


def looks_across_time(node: Node) -> bool:
    return isinstance(node, Reduce | Gather) and node.axis == TIME


def passes(plan: Plan, roots: Iterable[Node]) -> list[list[Node]]:
    """The nodes that the roots need, by pass, each after its operands."""
    nodes = walk(roots, plan.equations.__getitem__)
    level = dict.fromkeys(nodes, 0)
    most = sum(map(looks_across_time, nodes))
    loop_of: dict[Node, Node] = {
        variable: node for node in nodes if isinstance(node, Iterate) for variable in node.variables
    }
    changed = most > 0
    while changed:
        changed = False
        for node in nodes:
            needs = [level[operand] for operand in node.operands]
            if isinstance(node, Lag):
                needs.append(level[plan.equations[node.name]])
            elif node in loop_of:  # A loop's whole body runs in the loop's own pass.
                needs.append(level[loop_of[node]])
            elif looks_across_time(node) and not isinstance(node.operands[0], Input | Constant):
                needs[0] += 1
            if max(needs, default=0) > level[node]:
                level[node], changed = max(needs), True
                if level[node] > most:
                    raise ValueError("A value depends on a summary of its own whole run.")
    ordered: list[list[Node]] = [[] for _ in range(max(level.values(), default=0) + 1)]
    for node in nodes:
        ordered[level[node]].append(node)
    return ordered
