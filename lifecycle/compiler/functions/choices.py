"""Categorical draws and the bootstrap: `choice`, and `resample` for historical years."""

import math
from dataclasses import replace

import numpy as np

from lifecycle.compiler.chance import by_label
from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import quoted, refuse_absolute, require_same_labels
from lifecycle.compiler.functions.drawing import Draw
from lifecycle.compiler.functions.lists import read_lists
from lifecycle.compiler.functions.registry import built_in
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.selections import axis_named, looking_across_time, require_axis
from lifecycle.compiler.values import Value, literal
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Node
from lifecycle.spec.syntax import Call, Term


@built_in("choice(values, weights, over=dimension)")
def _choice(
    scope: Scope, call: Call, /, values: Term, weights: Term | None = None, *, over: Term | None = None
) -> Value:
    draw = Draw(scope, call, over)
    beside = Value(build.repeat(build.constant(0), draw.axes))
    axis, (options, *odds) = read_lists(scope, call, [values, weights] if weights else [values], beside)
    return _drawn_from(draw, axis, options, odds[0] if odds else literal(1), weights or values)


@built_in("resample(x, dimension, weights=1)")
def _resample(scope: Scope, call: Call, /, x: Term, dimension: Term, *, weights: Term | None = None) -> Value:
    """The draw belongs to the dimension, so every series that is resampled along it is read at the same label."""
    draw, axis = Draw(scope, call, None), axis_named(scope, dimension)
    with looking_across_time(axis == TIME):
        options, *odds = scope.read_all([x, weights] if weights else [x])
    require_same_labels(scope.context, [options, *odds], call)
    require_axis(scope.context, options, axis, x)
    if axis == TIME and options.cut_short:
        remedy = "Keep those steps in the run, or give the history a dimension of its own."
        raise LifecycleError(
            "E306", f"The run lacks some of the steps that {quoted(x)} selects.", remedy, x.at
        )
    draw.name = f"resample {axis}"
    value = _drawn_from(draw, axis, options, odds[0] if odds else literal(1), weights or x, shared=True)
    return replace(value, whole_run=value.whole_run or (value.on_fish and axis == TIME))


def _drawn_from(
    draw: Draw, axis: str, options: Value, odds: Value, term: Term, shared: bool = False
) -> Value:
    context = draw.scope.context
    refuse_absolute(odds, term, "a weight")
    if axis == TIME and odds.number != 1:
        remedy = "Select a range of years instead, or give the history a dimension of its own."
        raise LifecycleError(
            "E552", f"The run's own steps cannot be weighted by {quoted(term)}.", remedy, term.at
        )
    kept = np.array(options.subsets.get(axis, [True] * context.axes.sizes[axis]))
    weight = build.choose(build.constant(kept, axis), odds.node, 0)
    total = build.reduce("add", weight, [axis])
    if odds.number != 1:
        draw.require(build.reduce("min", weight, [axis]), "least weight", "negative", term)
        draw.require(total, "sum of the weights", "not above 0", term)
    own = (options.dims | odds.dims) - {axis}
    draw.dims |= set() if shared else own

    def drawn() -> Node:
        order = [position for position in by_label(context.axes, axis) if kept[position]]
        along = context.axes.spare("option", len(order))
        places = build.constant(order, along)
        if odds.number == 1:
            rank = build.apply("floor", build.multiply(draw.key(), len(order)))
        else:
            reached = build.cumulative(build.gather(weight, axis, places), along, None, exclusive=False)
            mark = build.multiply(draw.key(), build.gather(reached, along, len(order) - 1))
            rank = build.reduce("add", build.apply("less", reached, mark), [along])
        return build.gather(options.node, axis, build.gather(places, along, rank))

    typical = build.divide(
        build.reduce("add", build.apply("multiply_or_zero", weight, options.node), [axis]), total
    )
    if options.labels or options.axis or options.is_date:
        typical = _typical_label(context, axis, options, weight, typical)
    rest = replace(options, subsets={name: held for name, held in options.subsets.items() if name != axis})
    value = draw.result(
        typical, drawn, options, [rest, replace(odds, subsets={})], draw.site(draw.call.function)
    )
    return replace(value, labels=options.labels, is_date=options.is_date)


def _typical_label(context: Context, axis: str, options: Value, weight: Node, mean: Node) -> Node:
    """Labels have no mean: words give the likeliest, and numbers the one nearest to their mean."""
    distance = build.apply("abs", build.subtract(options.node, mean))
    score = weight if options.labels else build.choose(weight, build.apply("negate", distance), -math.inf)
    best = build.apply("equal", score, build.reduce("max", score, [axis]))
    first = build.reduce("min", build.choose(best, context.axes.positions(axis), math.inf), [axis])
    return build.gather(options.node, axis, first)
