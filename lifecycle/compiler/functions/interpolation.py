"""`interpolate`: straight lines between points, level beyond the ends."""

import math
from collections.abc import Sequence

import numpy as np

from lifecycle.compiler.conversion import alike, quoted, require_number
from lifecycle.compiler.functions.elementwise import one_of
from lifecycle.compiler.functions.registry import built_in
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.values import Value, derived
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME
from lifecycle.spec.syntax import Call, Items, Term


@built_in("interpolate(x, xs, ys)")
def _interpolate(scope: Scope, call: Call, /, x: Term, xs: Term, ys: Term) -> Value:
    context = scope.context
    point = scope.read(x)
    along, (knots, heights) = read_lists(scope, call, (xs, ys), point)
    point, knots = alike(context, (point, knots), (x, xs))
    require_number(heights, ys)
    count = context.axes.sizes[along]
    rise = build.subtract(
        knots.node, build.gather(knots.node, along, build.subtract(context.axes.positions(along), 1))
    )
    disordered = build.apply("outside", rise, 0, math.inf)
    if knots.known and np.any(context.computed(disordered)):
        raise LifecycleError(
            "E302", f"The points {quoted(xs)} do not rise.", "List them from low to high.", xs.at
        )
    if not knots.known:
        context.check(disordered, knots.node, f"the point in {quoted(xs)}", "below the one before it", xs.at)
    passed = build.reduce("add", build.apply("less_equal", knots.node, point.node), [along])
    left = build.clip(build.subtract(passed, 1), 0, max(count - 2, 0))
    x0, x1, y0, y1 = (
        build.gather(v.node, along, i) for v in (knots, heights) for i in (left, build.add(left, 1))
    )
    beyond = build.apply("less_equal", x1, point.node)
    share = build.clip(build.ratio(build.subtract(point.node, x0), build.subtract(x1, x0), 0), 0, 1)
    node = build.choose(beyond, y1, build.add(y0, build.apply("weigh", share, build.subtract(y1, y0))))
    return derived(node, heights.unit, heights, knots, point)


def read_lists(scope: Scope, call: Call, terms: Sequence[Term], beside: Value) -> tuple[str, list[Value]]:
    """Lists of one length, each written out or a value over a dimension, and the axis that they run along."""
    context = scope.context
    written = [scope.written(term) for term in terms]
    arrays = {i: inner.read(term) for i, (inner, term) in enumerate(written) if not isinstance(term, Items)}
    lengths = {len(term.items) for _, term in written if isinstance(term, Items)}
    along = context.axes.spare("item", max(lengths, default=0) or 1)
    if arrays:
        shared = frozenset.intersection(*(value.dims for value in arrays.values())) - beside.dims - {TIME}
        if len(shared) != 1 or any(value.subsets for value in arrays.values()):
            raise LifecycleError(
                "E307",
                f"It is not clear along which dimension the points of {quoted(call)} lie.",
                "Give lists such as `[0 cfs, 500 cfs]`, or whole parameters that share one dimension of their own.",
                call.at,
            )
        (along,) = shared
    if lengths - {context.axes.sizes[along]}:
        message = f"The lists in {quoted(call)} are empty or differ in length."
        raise LifecycleError("E302", message, "Give as many values in each.", call.at)
    return along, [
        _stacked(inner, term, along) if isinstance(term, Items) else arrays[i]
        for i, (inner, term) in enumerate(written)
    ]


def _stacked(scope: Scope, items: Items, axis: str) -> Value:
    values = alike(scope.context, scope.read_all(items.items), items.items)
    numbers = [value.number for value in values]
    if None not in numbers:
        return one_of(build.constant(np.array(numbers), axis), values)
    places = np.arange(len(values))
    cells = [build.choose(build.constant(places == i, axis), value.node, 0) for i, value in enumerate(values)]
    return one_of(build.add(*cells), values)
