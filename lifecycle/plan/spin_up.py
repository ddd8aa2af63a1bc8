"""Spin-up, as a rewrite just before a back end: a longer run, whose inputs repeat and whose outputs start late.

Until then a Plan's time is the run's own, so no tool need know. During the spin-up, a series goes through its
opening steps, repeated if need be. `Lag` and `Opening` count from its start; `Gather` reads it at negative positions.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lifecycle.plan import build
from lifecycle.plan import nodes as n
from lifecycle.plan.groups import NEUTRAL
from lifecycle.plan.nodes import SPIN_UP, TIME, Node, Plan
from lifecycle.plan.rewrite import rewritten

_RUN = "<run>"  # the run's own steps. It comes straight after time, so arrays are laid out as they were


def unfolded(plan: Plan, outputs: Sequence[str]) -> Plan:
    """A Plan with no spin-up, which takes the same arrays and gives the same `outputs`."""
    if not plan.spin_up:
        return plan
    early, steps = plan.spin_up, plan.axes[TIME]
    places = np.concatenate([np.arange(early) % steps, np.arange(steps)])
    clock, repeated = build.constant(np.arange(-early, steps), TIME), build.constant(places, TIME)
    running = build.constant(clock.values >= 0, TIME)
    lagged: dict[str, Node] = {}

    def rule(_: Node, node: Node) -> Node:
        match node:
            case n.Clock():
                return clock
            case n.Constant() if TIME in node.dims:
                return replace(node, values=node.values.take(places, axis=node.axes.index(TIME)))
            case n.Input() if TIME in node.dims:
                return build.gather(replace(node, dims=node.dims - {TIME} | {_RUN}), _RUN, repeated)
            case n.Reduce() if node.axis == TIME and not isinstance(node, n.WholeReduce):
                return replace(
                    node, operands=(build.choose(running, node.operands[0], NEUTRAL[node.primitive]),)
                )
            case n.Gather() if node.axis == TIME:
                return replace(node, operands=(node.operands[0], build.add(node.operands[1], early)))
            case n.Lag():
                lagged[name := f"<with spin-up {node.name}>"] = plan.equations[node.name]
                return replace(node, name=name)
        return node

    wanted = {name: plan.equations[name] for name in outputs}
    new = rewritten(plan.reachable([*wanted.values(), *(check.failed for check in plan.checks)]), rule)
    own = build.constant(np.arange(steps) + early, _RUN)
    equations = {name: new[node] for name, node in lagged.items()}
    for name, node in wanted.items():
        equations[name] = build.gather(new[node], TIME, own) if TIME in node.dims else new[node]
    axes = {TIME: early + steps, _RUN: steps} | {
        a: size for a, size in plan.axes.items() if a not in (TIME, SPIN_UP)
    }
    checks = tuple(replace(check, failed=new[check.failed], value=new[check.failed]) for check in plan.checks)
    return Plan(axes, equations, checks)
