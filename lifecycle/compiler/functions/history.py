"""`previous`, through which a formula may refer to itself.

What it reads may not be worked out yet. So it assumes a unit and dimensions, from its initial value or
from the attempt before, and reads its argument afterwards; the model is compiled again until the two agree.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lifecycle.compiler.checks import merged
from lifecycle.compiler.context import Context, Rule
from lifecycle.compiler.conversion import alike, convert, in_fixed_time
from lifecycle.compiler.functions.registry import built_in
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.values import Value, derived, literal
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Array, Check, Node
from lifecycle.quantities import PURE
from lifecycle.spec.syntax import Call, Term


@dataclass(frozen=True)
class _Lags:
    """How many steps back each label reads."""

    steps: Array
    axes: tuple[str, ...]

    def by_label(self, case: Callable[[int], Node]) -> Node:
        cases = {lag: case(lag) for lag in map(int, np.unique(self.steps))}
        if not self.axes:
            return build.add(*cases.values())
        return build.add(
            *(build.choose(build.constant(self.steps == lag, *self.axes), n, 0) for lag, n in cases.items())
        )


@dataclass(frozen=True, eq=False)
class _Awaited(Check):
    """Stands for the checks that `rule` will make. An `if` or a `where` limits `failed` to where they matter."""

    rule: str = field(kw_only=True)
    lags: _Lags = field(kw_only=True)


def outline(value: Value) -> tuple[object, ...]:
    """All that `previous` must assume about what it reads."""
    facts = value.unit, value.labels, value.is_date, dict(value.subsets)
    return (value.dims | {TIME}, *facts, value.on_fish, value.whole_run, value.converted)


@built_in("previous(x, initial, steps=1)")
def _previous(scope: Scope, call: Call, /, x: Term, initial: Term, steps: Term | None = None) -> Value:
    context = scope.context
    count = convert(context, scope.read(steps), PURE, steps, "`steps`") if steps else literal(1)
    lags = _Lags(context.whole_steps(count, steps or call, "`steps`"), context.axes.ordered(count.dims))
    if not lags.steps.any():
        return scope.read(x)
    longest, checks_before = min(int(lags.steps.max()), context.steps), len(context.checks)
    with context.usage.only_for(longest):
        start = in_fixed_time(context, scope.read(initial), initial)
    context.guard_checks(checks_before, build.opening(build.constant(1), longest))
    name, assumed = _read_afterwards(scope, call, x, start, initial)
    context.checks.append(_Awaited(build.constant(1), build.constant(0), name, "", rule=name, lags=lags))
    opening = alike(context, (assumed, start), (x, initial))[1]
    if opening.is_absolute and start.unit is None and start.number == 0:
        raise LifecycleError("E304", "A bare 0 is not a temperature.", "Write `0 degC`.", initial.at)

    def case(lag: int) -> Node:
        if not lag:
            return alike(context, (assumed, in_fixed_time(context, scope.read(x), x)), (x, x))[1].node
        held = min(lag, context.steps)
        return build.add(build.lag(name, assumed.dims, held, lag), build.opening(opening.node, held))

    result = derived(lags.by_label(case), assumed.unit, assumed, opening)
    return replace(result, labels=opening.labels, is_date=assumed.is_date, known=False, shared_cap=None)


def _read_afterwards(scope: Scope, call: Call, x: Term, start: Value, initial: Term) -> tuple[str, Value]:
    """Adds the rule that reads `x`. Gives its name, which its equation shares, and what to assume until then."""
    context, site = scope.context, (*scope.path, id(call))
    name = f"{context.owner}:previous:{context.sites.setdefault(site, len(context.sites))}"
    assumed, reader, steps = context.guesses.get(site, start), context.usage.reader, context.usage.steps

    def read() -> list[Check]:
        checks_before = len(context.checks)
        with context.usage.by(reader, steps):
            actual = in_fixed_time(context, scope.read(x), x)
        if start.unit is None:
            actual = replace(actual, axis=None, months=None)
        elif start.labels or start.is_date:
            actual = alike(context, (actual, start), (x, initial))[0]
        else:
            actual = convert(context, actual, start.unit, x, "like its initial value, it")
        context.found[site] = assumed, actual, call
        context.equations[name] = build.repeat(actual.node, assumed.dims | {TIME})
        return context.take_checks(checks_before)

    context.rules[name] = Rule(read, context.owner, call.at)
    return name, assumed


def settled(context: Context, checks: Sequence[Check]) -> tuple[Check, ...]:
    """Once all rules are worked out: the checks, with those that were awaited filled in."""
    made: dict[str, list[Check]] = {}

    def expanded(check: Check) -> list[Check]:
        if not isinstance(check, _Awaited):
            return [check]
        if check.rule not in made:
            made[check.rule] = merged(part for own in context.results[check.rule] for part in expanded(own))
        return [_where_used(context, own, check) for own in made[check.rule]]

    awaited = merged(check for check in checks if isinstance(check, _Awaited))
    direct = [check for check in checks if not isinstance(check, _Awaited)]
    return (*direct, *(part for check in awaited for part in expanded(check)))


def _where_used(context: Context, check: Check, awaited: _Awaited) -> Check:
    """If the use of a value changes with time, its failure waits for the step that would use it."""

    def delayed(node: Node) -> Node:
        name = f"{context.rules[awaited.rule].owner}:check:{len(context.equations)}"
        context.equations[name] = build.repeat(node, [TIME])
        return awaited.lags.by_label(
            lambda lag: build.lag(name, node.dims, min(lag, context.steps), lag) if lag else build.constant(0)
        )

    if build.number_in(awaited.failed) == 1:
        return check
    if TIME in awaited.failed.dims:
        check = replace(check, failed=delayed(check.failed), value=delayed(check.value))
    return replace(check, failed=build.apply("weigh", awaited.failed, check.failed))


def running_sum(context: Context, node: Node, exclusive: bool) -> Node:
    name = f"{context.owner}:cumulative:{len(context.equations)}"
    before = build.lag(name, node.dims, 1)
    context.equations[name] = build.add(before, node)
    return before if exclusive else context.equations[name]
