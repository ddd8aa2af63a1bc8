"""`previous`, through which a formula may refer to itself.

What it reads may not be worked out yet. So it assumes a unit and dimensions, from its initial value or
from the attempt before, and reads its argument afterwards; the model is compiled again until the two agree.
"""

from dataclasses import replace

import numpy as np

from lifecycle.compiler.context import Context, Rule
from lifecycle.compiler.conversion import alike, convert, in_fixed_time
from lifecycle.compiler.functions.registry import built_in
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.values import Value, derived, literal
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Node
from lifecycle.quantities import PURE
from lifecycle.spec.syntax import Call, Term


def outline(value: Value) -> tuple[object, ...]:
    """All that `previous` must assume about what it reads."""
    facts = value.unit, value.labels, value.is_date, dict(value.subsets)
    return (value.dims | {TIME}, *facts, value.on_fish, value.whole_run)


@built_in("previous(x, initial, steps=1)")
def _previous(scope: Scope, call: Call, /, x: Term, initial: Term, steps: Term | None = None) -> Value:
    context = scope.context
    count = convert(context, scope.read(steps), PURE, steps, "`steps`") if steps else literal(1)
    lags = context.whole_steps(count, steps or call, "`steps`")
    if not lags.any():
        return scope.read(x)
    with context.only_for(int(lags.max())):
        start = in_fixed_time(context, scope.read(initial), initial)
    site = (*scope.path, id(call))
    assumed = context.guesses.get(site, start)
    name = f"{context.owner}:previous:{context.sites.setdefault(site, len(context.sites))}"

    def read_afterwards() -> None:
        actual = in_fixed_time(context, scope.read(x), x)
        if start.unit is None:
            actual = replace(actual, axis=None, months=None)
        elif start.labels or start.is_date:
            actual = alike(context, (actual, start), (x, initial))[0]
        else:
            actual = convert(context, actual, start.unit, x, "like its initial value, it")
        context.found[site] = assumed, actual, call
        context.equations[name] = build.repeat(actual.node, assumed.dims | {TIME})

    context.rules[name] = Rule(read_afterwards, context.owner, call.at)
    opening = alike(context, (assumed, start), (x, initial))[1]
    if opening.is_absolute and start.unit is None and start.number == 0:
        raise LifecycleError("E304", "A bare 0 is not a temperature.", "Write `0 degC`.", initial.at)
    axes = context.axes.ordered(count.dims)
    cases: list[Node] = []
    for lag in map(int, np.unique(lags)):
        if lag:
            held = min(lag, context.steps)
            case = build.add(build.lag(name, assumed.dims, held, lag), build.opening(opening.node, held))
        else:
            case = alike(context, (assumed, in_fixed_time(context, scope.read(x), x)), (x, x))[1].node
        cases.append(build.choose(build.constant(lags == lag, *axes), case, 0) if axes else case)
    result = derived(build.add(*cases), assumed.unit, assumed, opening)
    return replace(result, labels=opening.labels, is_date=assumed.is_date, known=False, shared_cap=None)


def running_sum(context: Context, node: Node, exclusive: bool) -> Node:
    name = f"{context.owner}:cumulative:{len(context.equations)}"
    before = build.lag(name, node.dims, 1)
    context.equations[name] = build.add(before, node)
    return before if exclusive else context.equations[name]
