"""Constant folding: what no live input reaches is worked out once, for a Plan that runs a great many times."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np

from lifecycle.plan import build
from lifecycle.plan.interpreter import evaluate
from lifecycle.plan.nodes import (
    TIME,
    Apply,
    Array,
    Clock,
    Gather,
    Input,
    Lag,
    Node,
    Opening,
    Plan,
    Reduce,
    Repeat,
)
from lifecycle.plan.rewrite import dependents, rewritten
from lifecycle.plan.symbolic import times_or_zero, where

_MOST_CELLS_IN_CODE = 64


def pruned(plan: Plan, outputs: Iterable[str]) -> Plan:
    """Dead-code elimination: these equations and what they read, with no checks."""
    names = list(outputs)
    order = plan.reachable(plan.equations[name] for name in names)
    names += [node.name for node in order if isinstance(node, Lag)]
    inputs = {node.name: node for node in order if isinstance(node, Input)}
    return Plan(plan.axes, {name: plan.equations[name] for name in names}, (), inputs)


def folded(
    plan: Plan, outputs: Collection[str], live: Collection[str], values: Mapping[str, Array]
) -> tuple[Plan, dict[str, Array]]:
    """The Plan, and the values of the inputs that it now has besides the `live` ones."""
    roots = [plan.equations[name] for name in outputs]
    order = plan.reachable(roots)
    sources: list[Node] = [node for node in order if isinstance(node, Input) and node.name in live]
    if plan.spin_up:  # An array holds only the run's own steps, which these do not repeat.
        sources += [node for node in order if isinstance(node, Clock | Lag | Opening)]
    moving = dependents(order, sources, plan)
    edge = [operand for node in order if node in moving for operand in node.operands]
    still = [node for node in dict.fromkeys([*edge, *roots]) if node not in moving]
    known: dict[Node, Node] = {}
    arrays: dict[str, Array] = {}
    for node, array in zip(still, evaluate(plan, still, values), strict=True):
        axes, array = _squeezed(plan.ordered(node.dims), array)
        if TIME in axes or array.size > _MOST_CELLS_IN_CODE:
            arrays[name := f"<known {len(arrays)}>"] = np.ascontiguousarray(array)
            known[node] = Input(frozenset(axes), (), name)
        else:
            known[node] = build.constant(array, *axes)
    new = rewritten(order, lambda old, node: known.get(old) or (_simplified(node) if old in moving else old))
    plan = pruned(
        Plan(plan.axes, {name: new.get(node, node) for name, node in plan.equations.items()}), outputs
    )
    return plan, {name: array for name, array in arrays.items() if name in plan.inputs}


def _squeezed(axes: tuple[str, ...], array: Array) -> tuple[tuple[str, ...], Array]:
    """Without the axes along which it is the same."""
    for place in reversed(range(len(axes))):
        first = array.take([0], place)
        if np.array_equal(np.broadcast_to(first, array.shape), array, equal_nan=True):
            axes, array = axes[:place] + axes[place + 1 :], first.squeeze(place)
    return axes, array


def _simplified(node: Node) -> Node:
    if not isinstance(node, Apply):
        return node
    operands = list(node.operands)
    for place in range(len(operands)):
        while isinstance(operands[place], Repeat):
            operands[place] = operands[place].operands[0]
    if node.primitive == "if":
        return where(*operands).node
    if node.primitive == "multiply_or_zero":
        return operands[0] if build.number_in(operands[1]) == 1 else times_or_zero(*operands).node
    return build.apply(node.primitive, *operands)


def cut_short(plan: Plan, values: Mapping[str, Array], steps: int) -> tuple[Plan, dict[str, Array]]:
    """A folded Plan over its first steps alone, unless it looks across the whole run."""
    order = plan.nodes()
    steps = max([steps, *(node.steps + 1 for node in order if isinstance(node, Lag))])
    across = any(isinstance(node, Gather | Reduce) and node.axis == TIME for node in order)
    if across or plan.spin_up or steps >= plan.axes[TIME]:
        return plan, dict(values)
    values = {
        name: array[:steps] if TIME in plan.inputs[name].dims else array for name, array in values.items()
    }
    return replace(plan, axes={**plan.axes, TIME: steps}), values
