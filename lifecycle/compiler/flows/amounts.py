"""Reads the rates and counts that stages and edges are given, and checks them."""

import math
from collections.abc import Iterable
from dataclasses import replace

from lifecycle.compiler.checks import LARGEST, ROUNDING, nonzero
from lifecycle.compiler.context import Context, whole_run_fault
from lifecycle.compiler.conversion import convert, quoted
from lifecycle.compiler.expressions import scope_of
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.slots import slots_among
from lifecycle.compiler.values import Value
from lifecycle.errors import LifecycleError, listing
from lifecycle.model.entries import Stage
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Node
from lifecycle.quantities import Unit
from lifecycle.spec.syntax import Term


def fish(node: Node, unit: Unit, dims: Iterable[str]) -> Value:
    return Value(build.repeat(node, [TIME, *dims]), unit, on_fish=True)


def unknown_fish(stage: Stage) -> Value:
    """Stands in for a count that a fault has made unknown."""
    return fish(build.constant(math.nan), stage.unit, stage.dims)


def in_step(context: Context, value: Value, term: Term, partial: bool = False) -> Value:
    """A value that the run may depend on. It may cover only some labels if the edge does too."""
    if value.whole_run:
        raise whole_run_fault(term.text, term.at)
    for axis, kept in () if partial else value.subsets.items():
        if not all(kept):
            name, labels = context.axes.name_of(axis), context.axes.labels[axis]
            lacking = listing(label for label, held in zip(labels, kept, strict=True) if not held)
            remedy = f"Limit the edge with `where:`, or leave out the range and write `if({name} >= ..., value, 0)`."
            raise LifecycleError(
                "E307", f"{quoted(term)} has no value for {name} {lacking}.", remedy, term.at
            )
    return value


def require_within(context: Context, value: Value, term: Term, stage: str, dims: Iterable[str]) -> None:
    if extra := value.dims - {TIME, *dims}:
        named = context.axes.named(extra)
        raise LifecycleError(
            "E403",
            f"{quoted(term)} varies by {named}, but `{stage}` does not.",
            f"Add {named} to the `dims` of `{stage}`, select one label, or take a `sum` or `mean`.",
            term.at,
        )


def require_whole_count(
    context: Context, value: Value, term: Term, stage: str, dims: Iterable[str], released: bool = False
) -> None:
    if (lacking := set(dims) - value.dims) and value.number != 0:
        axes = context.axes.ordered(lacking)
        names, lead = ", ".join(axes), "Give"
        if released:
            places = ", ".join(f"{axis}: {context.axes.labels[axis][0]}" for axis in axes)
            lead = f"Say where they go, as in `into: {{{places}}}`. Otherwise give"
        raise LifecycleError(
            "E404",
            f"{quoted(term)} does not vary by {context.axes.named(lacking)}, as `{stage}` does. "
            "Repeating it for each label would multiply the fish.",
            f"{lead} a count for each label, or write `each({term.text}, {names})` if each gets that many.",
            term.at,
        )


def masked(node: Node, mask: Node | None) -> Node:
    return node if mask is None else build.choose(mask, node, 0)


def read_for_cells(
    scope: Scope, term: Term, unit: Unit, subject: str, count: Node, mask: Node | None
) -> Value:
    """An expression on an edge, which is 0, and raises no flag, in the cells that do not matter."""
    context, start = scope.context, len(scope.context.checks)
    value = convert(context, in_step(context, scope.read(term), term, mask is not None), unit, term, subject)
    if TIME in value.dims and slots_among(context.model, value.dims & count.dims):
        value = replace(value, on_fish=True)  # An empty slot makes no draw, and raises no flag.
    if mask is not None:
        context.guard_checks(start, nonzero(mask))
    if value.on_fish:
        context.guard_checks(start, nonzero(count))
    return value


def times(count: Node, rate: Value) -> Node:
    """A rate that depends on the fish may be 0/0 where there are none."""
    return (
        build.apply("multiply_or_zero", count, rate.node)
        if rate.on_fish
        else build.multiply(count, rate.node)
    )


def unless_empty(failed: Node, rate: Value, count: Node) -> Node:
    """A rate that depends on the fish raises no flag where there are none."""
    return build.apply("multiply_or_zero", nonzero(count), failed) if rate.on_fish else failed


def check_rate(context: Context, rate: Value, count: Node, most: float, subject: str, term: Term) -> None:
    failed = build.apply("outside", rate.node, -ROUNDING, min(most + ROUNDING, LARGEST))
    failed = unless_empty(failed, rate, count)
    context.check(failed, rate.node, subject, "outside 0..1" if most == 1 else "negative or missing", term.at)


def check_count(context: Context, count: Node, subject: str, term: Term) -> None:
    context.check(
        build.apply("outside", count, -ROUNDING, LARGEST), count, subject, "negative or missing", term.at
    )


def opening_count(context: Context, term: Term, stage: Stage, steps: int, subject: str) -> Node:
    """`initial` or `in_transit`: fish that are added to a stage in each of the first steps."""
    start = len(context.checks)
    with context.usage.only_for(steps):
        value = in_step(context, scope_of(context).read(term), term)
    context.guard_checks(start, build.opening(build.constant(1), steps))
    value = convert(context, value, stage.unit, term, subject)
    require_within(context, value, term, stage.name, stage.dims)
    require_whole_count(context, value, term, stage.name, stage.dims)
    count = build.opening(value.node, steps)
    check_count(context, count if TIME in value.dims else value.node, subject, term)
    return count
