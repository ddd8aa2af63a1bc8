"""Traits that hold a label, such as where a group of fish is. They are copied, and never averaged.

An edge carries the label's position as it does any trait, in a sum over its fish. Where all of those have one
label, rounding their mean gives it back exactly; where they do not, the run is flagged.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lifecycle.compiler.checks import nonzero, unless_missing
from lifecycle.compiler.context import Context
from lifecycle.compiler.flows import stages
from lifecycle.compiler.flows.amounts import fish, in_step, require_within
from lifecycle.compiler.flows.routes import Route
from lifecycle.compiler.flows.taking import carried, scope_with_taken
from lifecycle.compiler.selections import place_of
from lifecycle.compiler.values import Value, derived
from lifecycle.model.entries import OUTSIDE, Edge, Stage
from lifecycle.plan import build
from lifecycle.plan.nodes import Node
from lifecycle.quantities import PURE
from lifecycle.spec.syntax import Name

_ROUNDING = 1e-12


def on_edge(context: Context, edge: Edge, stage: Stage, name: str) -> Value | None:
    """The position of the label that the edge's fish carry; None if they take the stage's own."""
    axis, term = stage.traits[name].label_of, next((t for key, t in edge.traits if key.name == name), None)
    if term is None:
        if edge.source == OUTSIDE or name not in context.model.stages[edge.source].traits:
            return None
        term = Name(f"{edge.source}.{name}", text=f"{edge.source}.{name}", at=edge.at)
    alive: Node = context.get(f"{edge.name}:survival").survivors.node
    where, start = context.get(f"{edge.name}:where"), len(context.checks)
    place = place_of(scope_with_taken(context, edge), axis, term)
    label = in_step(context, place.label, term, where is not None)
    require_within(context, label, term, stage.name, [*alive.dims, *stage.dims])
    missing = build.apply("is_missing", label.node)
    context.check(missing, label.node, f"the trait `{name}` on `{edge.name}`", "missing", term.at)
    context.guard_checks(start, nonzero(alive))
    is_copy = context.positions.get((label.node, axis)) is place.position
    return derived(
        place.position if is_copy else build.choose(place.lost, math.nan, place.position), PURE, label
    )


def of_stage(context: Context, stage: Stage, name: str, inflows: Sequence[stages.Inflow]) -> Value:
    trait, mean = stage.traits[name], stages.trait(context, stage, name, inflows)
    position = build.apply("round", mean.node)
    label = _label_at(context, trait.label_of, position)
    context.positions[label, trait.label_of] = position
    texts = context.axes.texts(trait.label_of)
    return replace(mean, node=label, labels=texts, label_of=trait.label_of, converted=False)


def check_merges(context: Context, stage: Stage, name: str, inflows: Sequence[stages.Inflow]) -> None:
    """A rule of its own, since what is sent to a stage may depend on the stage's labels."""
    trait, label = stage.traits[name], context.get(f"{stage.name}.{name}").node
    position = context.positions.get((label, trait.label_of), label)
    mixed = [_mixed_on_the_way(context, stage, name, *inflow) for inflow in inflows]
    mixed.append(_mixed_on_arrival(context, stage, name, inflows, position))
    merged = nonzero(build.add(*mixed))
    subject = f"the number of labels of `{stage.name}.{name}` that meet in one cell"
    context.check(merged, build.constant(2), subject, "more than a cell can hold", trait.at)


def unknown(context: Context, stage: Stage, name: str) -> Value:
    """Stands in after a fault."""
    axis = stage.traits[name].label_of
    return replace(fish(build.constant(0), PURE, stage.dims), labels=context.axes.texts(axis), label_of=axis)


def _label_at(context: Context, axis: str, position: Node) -> Node:
    numbers = context.axes.numbers(axis)
    if np.array_equal(numbers, np.round(numbers[0]) + np.arange(len(numbers))):
        return build.add(position, numbers[0])
    spare = context.axes.spare("label", len(numbers))
    found = build.gather(build.constant(numbers, spare), spare, position)
    return build.choose(build.apply("is_missing", position), math.nan, found)


def _mixed_on_arrival(
    context: Context, stage: Stage, name: str, inflows: Sequence[stages.Inflow], position: Node
) -> Node:
    """Other than 0 where some inflow, however few its fish, has another label than the stage."""
    parts = [
        (context.get(f"{edge.name}.{part}").node, context.get(f"{edge.name}:{part}:{name}").node)
        for edge, part in inflows
    ]
    if stage.initial is not None and stage.initial.text != "0":
        initial = context.get(f"{stage.name}:initial").node
        parts.append((initial, build.multiply(initial, stage.traits[name].value)))
    has_several_waits = any(len(context.get(f"{edge.name}:waits")) > 1 for edge, _ in inflows)
    if len(parts) < 2 and not has_several_waits:
        return build.constant(0)
    differs = []
    for count, total in parts:
        gap = build.apply("abs", build.subtract(total, build.multiply(count, position)))
        differs.append(_exceeds(gap, build.multiply(build.apply("abs", count), 1e-6)))
    # Only where two inflows meet is there anything to compare, and that is seldom.
    meeting = build.add(*(nonzero(count) for count, _ in parts), float(has_several_waits))
    mixed = build.apply("multiply_or_zero", build.apply("outside", meeting, 0, 1), build.add(*differs))
    return build.apply("multiply_or_zero", nonzero(context.get(f"{stage.name}:inflow").node), mixed)


def _mixed_on_the_way(context: Context, stage: Stage, name: str, edge: Edge, part: str) -> Node:
    """Other than 0 where one edge brings together cells with different labels. Each cell counts alike."""
    route: Route = context.get(f"{edge.name}:route")
    position = carried(context, edge, stage, name)
    pooled = (route.reaches() - set(stage.dims)) | (route.cells & set(route.relabelled()))
    if pooled.isdisjoint(position.dims):
        return build.constant(0)
    alive = context.get(f"{edge.name}:survival").survivors.node
    if part == "overflowed":
        route, alive = route.overflowing(), route.passed(alive)
    spreads = []
    for wait in context.get(f"{edge.name}:waits") if part == "arrived" else [None]:
        powers = (None, position, build.multiply(position, position))
        cells, total, squares = (
            route.carry(nonzero(alive), stage.dims, wait and wait.only, p) for p in powers
        )
        nearest = build.apply("round", build.ratio(total, cells, 0))
        about = build.multiply(
            nearest, build.subtract(build.multiply(total, 2), build.multiply(cells, nearest))
        )
        spreads.append(_exceeds(build.subtract(squares, about), build.multiply(squares, _ROUNDING)))
    return build.add(*spreads)


def _exceeds(value: Node, limit: Node) -> Node:
    """A missing value does not: it was flagged where it arose."""
    excess = build.subtract(value, limit)
    return unless_missing(build.apply("outside", excess, -math.inf, 0), excess)
