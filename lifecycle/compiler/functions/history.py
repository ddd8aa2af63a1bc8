"""`previous`, through which a formula may refer to itself.

What it reads may not be worked out yet. So it assumes a unit and dimensions, from its initial value or
from the attempt before, and reads its argument afterwards; the model is compiled again until the two agree.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from lifecycle.compiler import spans
from lifecycle.compiler.checks import merged
from lifecycle.compiler.context import Context, Rule
from lifecycle.compiler.conversion import alike, convert, in_fixed_time
from lifecycle.compiler.delays import Steps, steps_back
from lifecycle.compiler.functions.registry import built_in
from lifecycle.compiler.roles import Role
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.values import Value, derived, literal
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Check, Node
from lifecycle.quantities import parse_unit
from lifecycle.spec.syntax import Call, Term


@dataclass(frozen=True, eq=False)
class _Awaited(Check):
    """Stands for the checks that `rule` will make. An `if` or a `where` limits `failed` to where they matter."""

    rule: str = field(kw_only=True)
    lags: Steps = field(kw_only=True)


def outline(value: Value) -> tuple[object, ...]:
    """All that `previous` must assume about what it reads."""
    facts = value.unit, value.labels, value.label_of, value.is_date, dict(value.subsets)
    return (value.dims | {TIME}, *facts, value.on_fish, value.whole_run, value.converted, value.cut_short)


@built_in("previous(x, initial, steps=1)")
def _previous(scope: Scope, call: Call, /, x: Term, initial: Term, steps: Term | None = None) -> Value:
    context = scope.context
    lags = steps_back(context, scope.read(steps) if steps else literal(1), steps or call)
    if not lags.counts.any():
        return scope.read(x)
    longest, checks_before = min(int(lags.counts.max()), context.all_steps), len(context.checks)
    with context.usage.only_for(longest):
        written = scope.read(initial)
    start = _carried(context, written, initial)
    context.guard_checks(checks_before, build.opening(build.constant(1), longest))
    name, assumed = _read_afterwards(scope, call, x, written, initial)
    context.checks.append(_Awaited(build.constant(1), build.constant(0), name, "", rule=name, lags=lags))
    start = written if spans.in_months_alone(spans.span_of(context, assumed)) else start
    opening = alike(context, (assumed, start), (x, initial))[1]
    if opening.is_absolute and start.unit is None and start.number == 0:
        raise LifecycleError("E304", "A bare 0 is not a temperature.", "Write `0 degC`.", initial.at)

    def case(lag: int) -> Node:
        if not lag:
            return alike(context, (assumed, in_fixed_time(context, scope.read(x), x)), (x, x))[1].node
        held = min(lag, context.all_steps)
        return build.add(build.lag(name, assumed.dims, held, lag), build.opening(opening.node, held))

    result = derived(lags.by_label(case), assumed.unit, assumed, opening)
    result = spans.since_the_start(context, result)
    result = replace(result, labels=opening.labels, is_date=assumed.is_date, label_of=assumed.label_of)
    return replace(result, known=False, shared_cap=None)


def lagged(scope: Scope, site: Term, x: Term, lags: Steps) -> dict[int, Value]:
    """`x` at each of some lags, of which 0 is this step. It has no meaning before the run."""
    context, counts = scope.context, sorted({int(count) for count in lags.counts.flat})
    name, assumed = _read_afterwards(scope, site, x, literal(math.nan, None), x)
    context.checks.append(_Awaited(build.constant(1), build.constant(0), name, "", rule=name, lags=lags))
    values = {lag: replace(assumed, node=build.lag(name, assumed.dims, lag)) for lag in counts if lag}
    if 0 in counts:
        values[0] = alike(context, (assumed, _carried(context, scope.read(x), x)), (x, x))[1]
    return values


def _carried(context: Context, value: Value, term: Term) -> Value:
    """A span is carried in days, counted from the run's first date, as a clock that adds up steps is."""
    value = in_fixed_time(context, value, term)
    if spans.is_span(context, value.unit) and spans.counted_in(value.unit) != "day":
        value = spans.reckoned(context, value, parse_unit("day"), build.constant(0))
    return replace(value, span=None)


def _read_afterwards(scope: Scope, call: Term, x: Term, written: Value, initial: Term) -> tuple[str, Value]:
    """Adds the rule that reads `x`. Gives its name, which its equation shares, and what to assume until then."""
    context, site = scope.context, (*scope.path, id(call))
    name = f"{context.owner}:previous:{context.sites.setdefault(site, len(context.sites))}"
    start = _carried(context, written, initial)
    assumed, reader, steps = context.guesses.get(site, start), context.usage.reader, context.usage.steps

    def read() -> list[Check]:
        checks_before = len(context.checks)
        with context.usage.by(reader, steps):
            actual = scope.read(x)
        # A plain number of months needs no date to start from, and stays as it is.
        typed = [value for value in (written, actual) if value.unit]
        plain = all(spans.in_months_alone(spans.span_of(context, value)) for value in typed)
        if plain and actual.unit and spans.counted_in(actual.unit) != "day":
            actual = convert(context, actual, written.unit or actual.unit, x)
        elif start.unit is None:
            actual = _carried(context, actual, x)
        elif start.labels or start.is_date:
            actual = alike(context, (actual, start), (x, initial))[0]
        else:
            actual = convert(
                context, _carried(context, actual, x), start.unit, x, "like its initial value, it", start
            )
        actual = replace(actual, axis=None, span=None)
        context.found[site] = assumed, actual, call
        context.equations[name] = build.repeat(actual.node, assumed.dims | {TIME})
        return context.take_checks(checks_before)

    context.rules[name] = Rule(read, Role(context.owner, "previous"), call.at)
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
        name = context.remember("check", build.repeat(node, [TIME]), context.rules[awaited.rule].owner)
        return awaited.lags.by_label(
            lambda lag: (
                build.lag(name, node.dims, min(lag, context.all_steps), lag) if lag else build.constant(0)
            )
        )

    if build.number_in(awaited.failed) == 1:
        return check
    if TIME in awaited.failed.dims:
        check = replace(check, failed=delayed(check.failed), value=delayed(check.value))
    return replace(check, failed=build.apply("multiply_or_zero", awaited.failed, check.failed))


def running_sum(context: Context, node: Node, exclusive: bool) -> Node:
    name, node = context.remember("cumulative"), context.axes.in_spin_up(0, node)
    before = build.lag(name, node.dims, 1)
    context.equations[name] = build.add(before, node)
    return before if exclusive else context.equations[name]
