"""An edge's last step: its fish wait, and arrive."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from lifecycle.compiler.context import Context, Rule
from lifecycle.compiler.conversion import quoted
from lifecycle.compiler.delays import steps_in
from lifecycle.compiler.expressions import scope_of
from lifecycle.compiler.flows.amounts import fish, opening_count, require_within
from lifecycle.compiler.flows.river_cycles import RiverMove, river_move
from lifecycle.compiler.flows.routes import Route
from lifecycle.compiler.flows.taking import Survival, arriving, carried
from lifecycle.compiler.roles import Role
from lifecycle.compiler.values import Value
from lifecycle.errors import LifecycleError
from lifecycle.model.entries import OUTSIDE, Edge
from lifecycle.plan import build
from lifecycle.plan.nodes import Node
from lifecycle.quantities import PURE


@dataclass(frozen=True)
class Wait:
    steps: int
    only: Node | None  # the cells that wait this long, unless all do
    first_arrival: int = 0  # of the edge's slowest fish that leave in the first step


def waits(context: Context, edge: Edge) -> list[Wait]:
    """The edge's delays, shortest first."""
    if edge.delay is None:
        return [Wait(0, None)]
    stages, delay = context.model.stages, scope_of(context).read(edge.delay)
    if edge.source != OUTSIDE:
        require_within(
            context, delay, edge.delay, edge.source, [*stages[edge.source].dims, *stages[edge.target].dims]
        )
    steps = steps_in(context, delay, edge.delay, f"The delay {quoted(edge.delay)}")
    lengths = [int(n) for n in np.unique(steps.counts)]
    return [Wait(n, steps.only(n) if len(lengths) > 1 else None, steps.longest_at_first) for n in lengths]


def in_transit(context: Context, edge: Edge) -> Value:
    """The fish that were already on their way when the run began, dated on arrival."""
    target = context.model.stages[edge.target]
    longest = context.get(f"{edge.name}:waits")[-1].first_arrival
    count: Node = build.constant(0)
    if edge.in_transit is not None:
        subject = f"`in_transit` on `{edge.name}`"
        count = opening_count(context, edge.in_transit, target, min(longest, context.all_steps), subject)
    elif longest > 1 or (longest == 1 and target.initial is None):
        assert edge.delay is not None
        first = "step" if longest == 1 else f"{longest} steps"
        remedy = "Say how many were on their way before the run, with `in_transit:` (which may be 0)"
        remedy += f", or give `{target.name}` an `initial`." if longest == 1 else "."
        message = f"Nothing says what reaches `{target.name}` by `{edge.name}` in the first {first}."
        raise LifecycleError("E409", message, remedy, edge.delay.at)
    return fish(count, target.unit, target.dims)


def _sent(context: Context, edge: Edge, wait: Wait, trait: str | None) -> Node:
    target = context.model.stages[edge.target]
    route: Route = context.get(f"{edge.name}:route")
    alive = context.get(f"{edge.name}:survival").survivors.node
    if wait.only is not None and edge.delay is not None:
        require_within(context, Value(wait.only), edge.delay, edge.target, route.reaches())
    values = carried(context, edge, target, trait) if trait else None
    return build.multiply(route.carry(alive, target.dims, wait.only, values), arriving(context, edge, target))


def arrived(context: Context, edge: Edge, trait: str | None = None) -> Value:
    """The fish that reach the target in each step, or the sum of one of their traits."""
    target = context.model.stages[edge.target]
    if edge.name in context.river_edges:
        name = f"{edge.name}:moved:{trait or ''}"
        placeholder = build.lag(name, target.dims, 0)
        context.rules[name] = Rule(
            partial(_moved, context, edge, placeholder, trait), Role(edge.name, "route"), edge.at
        )
        return fish(placeholder, target.unit, target.dims)
    parts = []
    for wait in context.get(f"{edge.name}:waits"):
        if wait.steps == 0:
            parts.append(_sent(context, edge, wait, trait))
            if edge.delay is not None and not trait:
                name = f"{edge.name}:sent:0"  # for the ledger
                context.equations[name], context.roles[name] = parts[-1], Role(edge.name, "sent")
            continue
        # What is sent may depend on the target itself, so it is worked out afterwards.
        name = f"{edge.name}:sent:{wait.steps}" + (f":{trait}" if trait else "")
        role = Role(edge.name, "sent", trait or "", steps=wait.steps)
        context.rules[name] = Rule(partial(_send, context, edge, wait, trait, name), role, edge.at)
        parts.append(build.lag(name, target.dims, min(wait.steps, context.all_steps), wait.steps))
    if edge.delay is not None:
        early = context.get(f"{edge.name}:in_transit").node
        if edge.in_transit is not None:
            parts.append(build.multiply(early, target.traits[trait].value if trait else 1))
    return fish(build.add(*parts), target.unit, target.dims)


def _moved(context: Context, edge: Edge, placeholder: Node, trait: str | None) -> RiverMove:
    return river_move(context, edge, placeholder, _sent(context, edge, Wait(0, None), trait))


def _send(context: Context, edge: Edge, wait: Wait, trait: str | None, name: str) -> None:
    context.equations[name] = _sent(context, edge, wait, trait)


def _passed(context: Context, edge: Edge) -> Node | None:
    return context.get(f"{edge.name}:route").passed(context.get(f"{edge.name}:survival").survivors.node)


def overflowed(context: Context, edge: Edge, trait: str | None = None) -> Value:
    assert edge.overflow is not None
    stage, passed = context.model.stages[edge.overflow], _passed(context, edge)
    route: Route = context.get(f"{edge.name}:route")
    if passed is None:
        remedy = "`overflow` needs an `advance` along a dimension that has no plus group."
        raise LifecycleError("E407", f"No fish can overflow from `{edge.name}`.", remedy, edge.at)
    values = carried(context, edge, stage, trait) if trait else None
    count = route.overflowing().carry(passed, stage.dims, trait=values)
    return fish(build.multiply(count, arriving(context, edge, stage)), stage.unit, stage.dims)


def died(context: Context, edge: Edge, cause: str | None = None) -> Value:
    """Deaths by source cell: of one cause, or of all, with those that passed a last label."""
    survival: Survival = context.get(f"{edge.name}:survival")
    deaths = (
        list(survival.deaths.values()) if cause is None else [survival.deaths.get(cause, build.constant(0))]
    )
    if cause is None and edge.advance and not edge.overflow and (passed := _passed(context, edge)):
        deaths.append(passed)
    return fish(build.add(*deaths), survival.survivors.unit or PURE, survival.survivors.dims)


def lost_past_the_end(context: Context, edge: Edge) -> Value:
    """The part of `died` that passed a last label."""
    survivors: Value = context.get(f"{edge.name}:survival").survivors
    return fish(_passed(context, edge) or build.constant(0), survivors.unit or PURE, survivors.dims)
