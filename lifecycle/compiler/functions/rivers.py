"""Flow accumulation: sums and products along a river network, each one scan over its labels."""

import numpy as np

from lifecycle.compiler.conversion import convert, quoted, refuse_absolute
from lifecycle.compiler.functions.registry import built_in
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.selections import axis_named, require_axis
from lifecycle.compiler.values import Value, derived
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.plan.nodes import Node
from lifecycle.quantities import PURE
from lifecycle.spec.syntax import Call, Term


@built_in("upstream_sum(x, dimension)", "downstream_sum(x, dimension)", "downstream_product(x, dimension)")
def _accumulated(scope: Scope, call: Call, x: Term, dimension: Term, /) -> Value:
    context, axis = scope.context, axis_named(scope, dimension)
    river = context.model.dimensions.get(axis)
    if river is None or not river.downstream:
        remedy = "Under `dimensions:`, say what each of its labels drains to, with `downstream`."
        raise LifecycleError("E306", f"{quoted(dimension)} is not a river network.", remedy, dimension.at)
    value, is_product = scope.read(x), call.function == "downstream_product"
    require_axis(context, value, axis, x)
    if not all(value.subsets.get(axis, ())):
        remedy = f"Leave out the range, and write `if({axis} >= ..., x, {int(is_product)})`."
        raise LifecycleError("E307", f"{quoted(x)} lacks some labels of `{axis}`.", remedy, x.at)
    if is_product:
        value = convert(context, value, PURE, x, f"the argument of `{call.function}`")
    refuse_absolute(value, x, "summed")
    links, pulls = build.constant(river.downstream, axis), call.function != "upstream_sum"
    mouths = build.constant(links.values < 0, axis)

    def with_own(others: Node) -> Node:
        if is_product:
            return build.multiply(value.node, build.choose(mouths, 1, others))
        return build.add(value.node, others)

    others, waves = build.variable(value.dims), np.array(river.waves)
    scan = build.scan(axis, [(others, with_own(others), links)], -waves if pulls else waves, pulls)
    name = context.remember("passed_on")
    context.equations[name] = with_own(build.scanned(scan, 0, name))
    return derived(context.equations[name], value.unit, value)
