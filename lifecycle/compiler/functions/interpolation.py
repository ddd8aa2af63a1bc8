"""`interpolate`: straight lines between points, level beyond the ends."""

import math

import numpy as np

from lifecycle.compiler.conversion import alike, quoted, require_number
from lifecycle.compiler.functions.lists import read_lists
from lifecycle.compiler.functions.registry import built_in
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.values import Value, derived
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.spec.syntax import Call, Term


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
    node = build.choose(
        beyond, y1, build.add(y0, build.apply("multiply_or_zero", share, build.subtract(y1, y0)))
    )
    return derived(node, heights.unit, heights, knots, point)
