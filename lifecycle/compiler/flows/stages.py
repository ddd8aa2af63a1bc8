"""A stage is the sum of what arrives in it, and its traits are their means."""

import math
from collections.abc import Sequence
from dataclasses import replace

from lifecycle.compiler.checks import not_finite
from lifecycle.compiler.context import Context, whole_run_fault
from lifecycle.compiler.conversion import convert
from lifecycle.compiler.expressions import scope_of
from lifecycle.compiler.flows.amounts import (
    check_count,
    fish,
    opening_count,
    require_whole_count,
    require_within,
)
from lifecycle.compiler.flows.demographic import DemographicDraws, fates_of
from lifecycle.compiler.flows.taking import carried, unit_of
from lifecycle.compiler.values import Value
from lifecycle.model.entries import Edge, Stage
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Check, Node

Inflow = tuple[Edge, str]  # an edge, and `arrived` or `overflowed`


def initial(context: Context, stage: Stage) -> Value:
    assert stage.initial is not None
    count = opening_count(context, stage.initial, stage, 1, f"the initial count of `{stage.name}`")
    return fish(count, stage.unit, stage.dims)


def inflow(context: Context, stage: Stage, inflows: Sequence[Inflow]) -> Value:
    parts = [context.get(f"{edge.name}.{part}").node for edge, part in inflows]
    if stage.initial is not None:
        parts.append(context.get(f"{stage.name}:initial").node)
    total = fish(build.add(*parts), stage.unit, stage.dims)
    if any(edge.delay is not None for edge, _ in inflows):
        # Rates and counts are checked as they enter, which leaves only growth beyond what a number holds.
        last = build.gather(total.node, TIME, context.steps - 1)
        too_large = not_finite(last)
        subject = f"`{stage.name}` at the end of the run"
        context.checks.append(Check(too_large, last, subject, "too large", stage.at, consequence=True))
    return total


def count(context: Context, stage: Stage) -> Value:
    arrived: Value = context.get(f"{stage.name}:inflow")
    if stage.given is None:
        return arrived
    subject = f"the `given` count of `{stage.name}`"
    with context.usage.only_for(0):
        given = convert(context, scope_of(context).read(stage.given), stage.unit, stage.given, subject)
    if given.whole_run:
        raise whole_run_fault(stage.given.text, stage.given.at)
    require_within(context, given, stage.given, stage.name, stage.dims)
    if not math.isnan(given.number or 0):
        require_whole_count(context, given, stage.given, stage.name, stage.dims)
    absent = build.apply("is_missing", given.node)
    check_count(context, build.choose(absent, 0, given.node), subject, stage.given)
    return fish(build.choose(absent, arrived.node, given.node), stage.unit, stage.dims)


def needs_rounding(context: Context, stage: Stage, inflows: Sequence[Inflow]) -> bool:
    """Under demographic chance: whether a fraction of a fish can reach the stage."""
    if fates_of(context, stage.name, stage.unit) is None:
        return False
    if context.chance.demographic_from and any(edge.delay is not None for edge, _ in inflows):
        return True
    units = [unit_of(context, edge) for edge, _ in inflows]
    written = [stage.initial, stage.given, *(edge.in_transit for edge, _ in inflows)]
    return any(term is not None for term in written) or any(unit.scale != 1 for unit in (stage.unit, *units))


def whole_count(context: Context, stage: Stage) -> Value:
    whole = DemographicDraws(context, stage.name, stage.unit).rounded(count(context, stage).node)
    return fish(whole, stage.unit, stage.dims)


def adjusted(context: Context, stage: Stage) -> Value:
    change = build.subtract(context.get(stage.name).node, context.get(f"{stage.name}:inflow").node)
    return fish(change, stage.unit, stage.dims)


def trait(context: Context, stage: Stage, name: str, inflows: Sequence[Inflow]) -> Value:
    usual = stage.traits[name].value
    total = context.get(f"{stage.name}:inflow").node
    mean = _unmixed(context, stage, name, inflows)
    if mean is None:
        sums = [context.get(f"{edge.name}:{part}:{name}").node for edge, part in inflows]
        if stage.initial is not None:
            sums.append(build.multiply(context.get(f"{stage.name}:initial").node, usual))
        mean = build.divide(build.add(*sums), total)
    mean = build.choose(build.apply("equal", total, 0), usual, mean)
    if stage.given is not None or needs_rounding(context, stage, inflows):
        mean = build.choose(build.apply("equal", context.get(stage.name).node, 0), usual, mean)
    # Averaging leaves a rounding error like a conversion's, and the trait may have been converted on its way.
    return replace(fish(mean, stage.traits[name].unit, stage.dims), converted=True)


def _unmixed(context: Context, stage: Stage, name: str, inflows: Sequence[Inflow]) -> Node | None:
    """The trait's value, where each cell's fish all come from one cell in this step and need no averaging."""
    if len(inflows) != 1 or stage.initial is not None:
        return None
    ((edge, part),) = inflows
    if part != "arrived" or edge.delay is not None or edge.advance or edge.name in context.river_edges:
        return None
    route = context.get(f"{edge.name}:route")
    if not route.cells <= set(stage.dims) or any(spread.axes - set(stage.dims) for spread in route.spreads):
        return None
    return carried(context, edge, stage, name)
