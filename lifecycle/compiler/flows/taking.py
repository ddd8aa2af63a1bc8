"""An edge's first two steps: it takes fish or gives birth, and they survive."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lifecycle.compiler.checks import ROUNDING, nonzero, overdrawn
from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import convert, quoted, without_multiples
from lifecycle.compiler.expressions import scope_of
from lifecycle.compiler.flows.amounts import (
    check_count,
    check_rate,
    fish,
    in_step,
    masked,
    read_for_cells,
    require_whole_count,
    require_within,
    times,
    unless_empty,
)
from lifecycle.compiler.flows.demographic import fates_of
from lifecycle.compiler.operators import truth
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.values import Value, derived, literal
from lifecycle.errors import LifecycleError, LifecycleWarning
from lifecycle.model.entries import OUTSIDE, Edge, Stage
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Node
from lifecycle.quantities import PURE, Unit
from lifecycle.spec.syntax import Term

SHARES = ("harvest", "maturation", "share")
_DUST = 1e-13  # a remainder this little below nothing, as a share of the stock, is rounding error


@dataclass(frozen=True)
class Survival:
    survivors: Value
    deaths: dict[str, Node]  # by cause


def unit_of(context: Context, edge: Edge) -> Unit:
    """The unit of an edge's fish until they arrive."""
    return context.model.stages[edge.source if edge.takes_fish else edge.target].unit


def arriving(context: Context, edge: Edge, stage: Stage) -> float:
    """What one of the edge's fish counts for in a stage that it reaches: an egg that survives is one fry."""
    unit = unit_of(context, edge)
    if unit.fits(stage.unit):
        return unit.conversion_to(stage.unit)[0]
    if unit.is_count and stage.unit.is_count:
        return unit.scale / stage.unit.scale
    message = f"`{edge.name}` carries {unit}, but `{stage.name}` counts {stage.unit}."
    remedy = "Give both stages a count as their unit, or turn one into the other with `fecundity:`."
    raise LifecycleError("E303", message, remedy, edge.at)


def mask(context: Context, edge: Edge) -> Node | None:
    if edge.where is None:
        return None
    test = truth(context, in_step(context, scope_of(context).read(edge.where), edge.where), edge.where)
    if test.on_fish:
        remedy = (
            f"`where` picks labels. For a threshold on the fish, write `share: if({edge.where.text}, 1, 0)`."
        )
        raise LifecycleError("E405", f"{quoted(edge.where)} depends on the fish.", remedy, edge.where.at)
    if edge.source != OUTSIDE:
        require_within(context, test, edge.where, edge.source, context.model.stages[edge.source].dims)
    if not test.known:
        missing = build.apply("is_missing", test.node)
        context.check(missing, test.node, f"the `where` of `{edge.name}`", "missing", edge.where.at)
    return nonzero(test.node)


def _per_head(scope: Scope, edge: Edge, term: Term, unit: Unit, what: str, count: Node, most: float) -> Value:
    context = scope.context
    where = context.get(f"{edge.name}:where")
    rate = read_for_cells(scope, term, unit, what, count, where)
    require_within(context, rate, term, edge.source, count.dims)
    rate = replace(rate, node=masked(rate.node, where))
    check_rate(context, rate, count, most, f"{what} on `{edge.name}`", term)
    return rate


def _as_count(scope: Scope, edge: Edge, term: Term, unit: Unit, what: str, count: Node) -> Node:
    context = scope.context
    where = context.get(f"{edge.name}:where")
    value = read_for_cells(scope, term, unit, what, count, where)
    require_within(context, value, term, edge.source, count.dims)
    require_whole_count(context, value, term, edge.source, count.dims - {TIME})
    if value.shared_cap and edge.kind == "take" and term is edge.amount:
        message = f"The limit in {quoted(term)} applies to every cell of `{edge.source}` separately."
        remedy = f"To share one quota, write `harvest: min(1, quota / total({edge.source}))`; or say `each`."
        context.warn(LifecycleWarning("W401", message, remedy, value.shared_cap))
    node = value.node
    if value.on_fish:
        # An empty cell sends nothing where its count is 0/0.
        node = build.choose(
            build.apply("is_missing", node), build.apply("multiply_or_zero", count, math.nan), node
        )
    node = masked(node, where)
    check_count(context, node, f"{what} on `{edge.name}`", term)
    return node


def share(context: Context, edge: Edge) -> Value:
    assert edge.amount is not None
    stock = context.get(edge.source).node
    return _per_head(scope_of(context), edge, edge.amount, PURE, f"the {edge.kind}", stock, 1)


def taken(context: Context, edge: Edge) -> Value:
    unit, scope, term = unit_of(context, edge), scope_of(context), edge.amount
    if edge.source == OUTSIDE:
        return _released(context, edge)
    stock = context.get(edge.source)
    if term is None:
        node = masked(context.get(f"{edge.source}:left"), context.get(f"{edge.name}:where"))
    elif edge.kind in SHARES:
        node = times(stock.node, context.get(f"{edge.name}:share"))
    elif edge.kind == "fecundity":
        rate = _per_head(scope, edge, term, unit / stock.unit, "the fecundity", stock.node, math.inf)
        node = times(stock.node, rate)
    else:
        node = _as_count(scope, edge, term, unit, f"the {edge.kind}", stock.node)
    if not edge.takes_fish:
        if fates := fates_of(context, edge.name, unit):
            node = fates.born(build.repeat(node, stock.dims))
        # Births get a node of their own even at one per head, so that an analysis can switch them off.
        node = build.alias(build.repeat(node, stock.dims))
    return fish(node, unit, stock.dims)


def _released(context: Context, edge: Edge) -> Value:
    assert edge.amount is not None
    target, where = context.model.stages[edge.target], context.get(f"{edge.name}:where")
    value = read_for_cells(
        scope_of(context), edge.amount, target.unit, "the release", build.constant(1), where
    )
    placed = {key.name for key, _ in edge.into}
    needed = [] if edge.split else [dim for dim in target.dims if dim not in placed]
    require_whole_count(context, value, edge.amount, target.name, needed, released=True)
    if where is not None:
        require_whole_count(context, value, edge.amount, "where", where.dims - {TIME})
    node = masked(value.node, where)
    check_count(context, node, f"the release on `{edge.name}`", edge.amount)
    if fates := fates_of(context, edge.name, target.unit):
        node = fates.rounded(build.repeat(node, needed))
    return fish(node, target.unit, needed)


def left(context: Context, stage: Stage, edges: Sequence[Edge]) -> Node:
    """What the shares and takes out of a stage leave of it."""
    stock = context.get(stage.name).node
    shares: list[Value] = [context.get(f"{e.name}:share") for e in edges if e.kind in SHARES]
    takes: list[Node] = [context.get(f"{e.name}.taken").node for e in edges if e.kind == "take"]
    unshared = _after_shares(context, stage, stock, shares) if shares else stock
    if not takes:
        return unshared
    limits = [context.get(f"{e.name}:where") for e in edges if e.kind == "take"]
    reached = None if None in limits else nonzero(build.add(*limits))
    rest = build.subtract(unshared, build.add(*takes))
    check_takes(context, stage, rest, reached)
    rest = _without_dust(rest, build.apply("abs", stock))
    return rest if reached is None else build.choose(reached, rest, unshared)


def _after_shares(context: Context, stage: Stage, stock: Node, shares: Sequence[Value]) -> Node:
    shared = derived(build.add(*(rate.node for rate in shares)), PURE, *shares)
    kept = build.subtract(1, shared.node)
    if len(shares) > 1:
        over = unless_empty(build.apply("outside", shared.node, -math.inf, 1 + ROUNDING), shared, stock)
        subject = f"the sum of the shares taken from `{stage.name}`"
        context.check(over, shared.node, subject, "above 1", stage.at)
        kept = _without_dust(kept, 1)
    return times(stock, replace(shared, node=kept))


def _without_dust(rest: Node, whole: build.Operand) -> Node:
    return build.choose(build.apply("outside", rest, build.multiply(whole, -_DUST), 0), rest, 0)


def check_takes(context: Context, stage: Stage, rest: Node, reached: Node | None = None) -> None:
    over = masked(overdrawn(rest, context.get(stage.name).node), reached)
    context.check(over, rest, f"what the takes leave of `{stage.name}`", "below zero", stage.at)


def unclaimed(context: Context, stage: Stage, edges: Sequence[Edge]) -> Value:
    """What no edge takes. At most one may take each cell's remainder."""
    claims: Node = build.constant(0)
    for edge in (edge for edge in edges if edge.kind == "remainder"):
        claims = build.add(claims, context.get(f"{edge.name}:where") or 1)
        twice = build.apply("outside", claims, 0, 1)
        if np.any(context.computed(twice)):
            raise LifecycleError(
                "E406",
                f"`{edge.name}` and an earlier edge both take all that is left of `{stage.name}`.",
                "Give all but one a `share:`, or limit them to different labels with `where:`.",
                edge.at,
            )
        # A run may give the parameters in `where` other values.
        context.check(
            twice, claims, f"the number of edges that take the rest of `{stage.name}`", "above 1", edge.at
        )
    return fish(build.choose(claims, 0, context.get(f"{stage.name}:left")), stage.unit, stage.dims)


def scope_with_taken(context: Context, edge: Edge) -> Scope:
    shown = Term(text="taken", at=edge.at)
    return scope_of(context, taken=without_multiples(context, context.get(f"{edge.name}.taken"), shown))


def survive(context: Context, edge: Edge) -> Survival:
    given: Value = context.get(f"{edge.name}.taken")
    scope, alive, deaths = scope_with_taken(context, edge), given.node, {}
    fates = fates_of(context, edge.name, unit_of(context, edge))
    for cause, term in edge.survival:
        what = f"the survival of {cause}" if cause else "the survival"
        # After a fault, go on to the other causes.
        rate = context.attempt(partial(_per_head, scope, edge, term, PURE, what, alive, 1), literal(0, None))
        before = alive
        alive = fates.some(f"survival {cause}", before, rate.node) if fates else times(before, rate)
        deaths[cause] = build.subtract(before, alive)
    if edge.survivors is not None:
        target = context.model.stages[edge.target]
        count = _as_count(scope, edge, edge.survivors, target.unit, "the survivors", alive)
        before, alive = alive, build.divide(count, arriving(context, edge, target))
        deaths[""] = build.subtract(before, alive)
        over = overdrawn(deaths[""], before)
        context.check(over, count, f"the survivors on `{edge.name}`", "above those taken", edge.survivors.at)
        if fates:
            alive = fates.some("survivors", before, build.divide(alive, before))
            deaths[""] = build.subtract(before, alive)
    return Survival(replace(given, node=build.repeat(alive, given.dims)), deaths)


def trait(context: Context, edge: Edge, stage: Stage, name: str) -> Value | None:
    """What the edge's fish carry into a stage, by source cell; None if they take the stage's own value."""
    unit = stage.traits[name].unit
    for key, term in edge.traits:
        if key.name == name:
            alive = context.get(f"{edge.name}:survival").survivors.node
            where = context.get(f"{edge.name}:where")
            value = read_for_cells(
                scope_with_taken(context, edge), term, unit, f"the trait `{name}`", alive, where
            )
            require_within(context, value, term, stage.name, [*alive.dims, *stage.dims])
            missing = build.apply("multiply_or_zero", nonzero(alive), build.apply("is_missing", value.node))
            context.check(missing, value.node, f"the trait `{name}` on `{edge.name}`", "missing", term.at)
            return value
    if edge.source == OUTSIDE or name not in context.model.stages[edge.source].traits:
        return None
    own = Term(text=f"{edge.source}.{name}", at=edge.at)
    return convert(context, context.get(own.text), unit, own, f"`{stage.name}.{name}`")


def carried(context: Context, edge: Edge, stage: Stage, name: str) -> Node:
    """The trait's value in the edge's fish as they reach a stage."""
    value: Value | None = context.get(f"{edge.name}:trait:{stage.name}.{name}")
    return build.constant(stage.traits[name].value) if value is None else value.node
