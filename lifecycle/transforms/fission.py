"""Loop fission: what is on no cycle through time is worked out for all steps at once, along an ordinary axis.

One scenario has no others to fill the processor's vectors with. This lets its steps fill them.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import networkx as nx

from lifecycle.plan import build
from lifecycle.plan import nodes as n
from lifecycle.plan.interpreter import open_variables
from lifecycle.plan.nodes import TIME, Node, Plan
from lifecycle.plan.rewrite import rebuilt
from lifecycle.plan.symbolic import Symbol, where

STEPS = "<all steps>"


def with_time_as_cells(plan: Plan, outputs: Iterable[str]) -> Plan:
    if plan.spin_up:  # whose steps lie on no axis
        return plan
    count, order = plan.axes[TIME], plan.reachable(plan.equations[name] for name in outputs)
    graph = nx.DiGraph((operand, node) for node in order for operand in node.operands)
    graph.add_edges_from((plan.equations[node.name], node) for node in order if isinstance(node, n.Lag))
    stepwise = {node for part in nx.strongly_connected_components(graph) if len(part) > 1 for node in part}
    inside, steps = open_variables(order), build.positions(STEPS, count)
    stepwise |= {node for node in order if inside[node] or not _can_move(node)}
    made: dict[Node, Node] = {}

    @cache
    def at_once(node: Node) -> Node:
        return build.gather(made[node], TIME, steps) if TIME in made[node].dims else made[node]

    @cache
    def in_turn(node: Node) -> Node:
        return (
            build.gather(made[node], STEPS, build.positions(TIME, count))
            if STEPS in made[node].dims
            else made[node]
        )

    def moved(node: Node) -> Node:
        match node:
            case n.Lag():
                earlier = build.gather(
                    at_once(plan.equations[node.name]), STEPS, build.subtract(steps, node.steps)
                )
                return where(Symbol(steps) < node.steps, 0, earlier).node
            case n.Opening():
                return where(Symbol(steps) < node.steps, at_once(node.operands[0]), 0).node
        node = rebuilt(node, {operand: at_once(operand) for operand in node.operands})
        node = replace(node, dims=node.dims - {TIME} | {STEPS}) if TIME in node.dims else node
        return (
            replace(node, axis=STEPS) if isinstance(node, n.Reduce | n.Gather) and node.axis == TIME else node
        )

    # A `Lag` that is on no cycle comes after what it reads.
    first: dict[Node, list[Node]] = {
        node: [plan.equations[node.name]]
        for node in order
        if isinstance(node, n.Lag) and node not in stepwise
    }
    for node in n.topological_order(order, set(), first):
        if node in stepwise:
            made[node] = rebuilt(node, {operand: in_turn(operand) for operand in node.operands})
        else:
            made[node] = moved(node)
    names = [*outputs, *(node.name for node in stepwise if isinstance(node, n.Lag))]
    equations = {name: in_turn(plan.equations[name]) for name in sorted(names)}
    return replace(plan, axes={**plan.axes, STEPS: count}, equations=equations)


def _can_move(node: Node) -> bool:
    return isinstance(
        node, n.Apply | n.Repeat | n.Reduce | n.Gather | n.Scatter | n.Cumulative | n.Lag | n.Opening
    )
