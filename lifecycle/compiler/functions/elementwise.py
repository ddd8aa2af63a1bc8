"""Functions that work cell by cell."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce

from lifecycle.compiler import spans
from lifecycle.compiler.checks import nonzero, unless_missing
from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import (
    alike,
    as_stated,
    convert,
    in_listed_order,
    on_the_calendar,
    quoted,
    refuse_absolute,
    require_number,
    require_same_labels,
    scaled,
)
from lifecycle.compiler.functions.registry import built_in, wrong_arguments
from lifecycle.compiler.operators import CONVERSION_NOISE, product, truth
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.values import Value, derived, one_of
from lifecycle.errors import LifecycleError, located
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME
from lifecycle.plan.primitives import PRIMITIVES
from lifecycle.quantities import PURE, parse_unit
from lifecycle.spec.syntax import Call, Term, UnitName


def _read_comparable(scope: Scope, call: Call, terms: Sequence[Term]) -> list[Value]:
    values = scope.read_all(terms)
    require_same_labels(scope.context, values, call)
    return [in_listed_order(scope.context, value) for value in alike(scope.context, values, terms)]


def _noting_shared_cap(result: Value, caps: Sequence[Value], call: Call) -> Value:
    for cap in caps:
        if cap.unit and cap.unit.is_count and cap.number != 0 and result.dims - cap.dims - {TIME}:
            return replace(result, shared_cap=call.at)
    return result


@built_in("min(a, b, ...)", "max(a, b, ...)")
def _extreme(scope: Scope, call: Call, /, *terms: Term) -> Value:
    if len(terms) < 2:
        over = "lowest" if call.function == "min" else "highest"
        message = f"`{call.function}` compares two or more values, cell by cell."
        raise LifecycleError("E302", message, f"Over a dimension, write `{over}(x, age)`.", call.at)
    values = _read_comparable(scope, call, terms)
    result = reduce(partial(_extreme_of, scope.context, call.function), values)
    return _noting_shared_cap(result, values if call.function == "min" else (), call)


def _extreme_of(context: Context, primitive: str, a: Value, b: Value) -> Value:
    return spans.extreme(context, one_of(build.apply(primitive, a.node, b.node), (a, b)), (a, b), primitive)


@built_in("clip(x, low, high)")
def _clip(scope: Scope, call: Call, /, x: Term, low: Term, high: Term) -> Value:
    values = _read_comparable(scope, call, (x, low, high))
    raised = _extreme_of(scope.context, "max", values[0], values[1])
    return _noting_shared_cap(_extreme_of(scope.context, "min", raised, values[2]), values[2:], call)


@built_in(*(row.usage for row in PRIMITIVES.values() if row.units))
def _primitive(scope: Scope, call: Call, /, *terms: Term) -> Value:
    """Any function whose row says all that there is to say of its units."""
    context, row = scope.context, PRIMITIVES[call.function]
    if len(terms) != len(row.operands):
        raise wrong_arguments(call, row.usage, [])
    values = scope.read_all(terms)
    require_same_labels(context, values, call)
    if row.units == "pure":
        subject = f"the argument of `{row.name}`"
        values = [convert(context, v, PURE, term, subject) for v, term in zip(values, terms, strict=True)]
    else:
        values = alike(context, values, terms)
        refuse_absolute(values[0], terms[0], f"given to `{row.name}`")
    unit = values[0].unit
    if row.name == "mod" and spans.meet(context, values):
        return spans.remainder(context, derived(values[0].node, unit, *values), *values)
    node = build.apply(row.name, *(value.node for value in values))
    result = derived(node, unit**0.5 if unit and row.units == "root" else unit, *values)
    if row.name != "abs":
        return result
    sign = partial(build.choose, build.apply("less", values[0].node, 0))
    return spans.through(context, result, values, lambda part: sign(build.apply("negate", part), part))


@built_in("floor(x)", "ceil(x)", "round(x)")
def _whole(scope: Scope, call: Call, x: Term, /) -> Value:
    value = scope.read(x)
    if value.unit is not None and not value.unit.is_count:
        value = convert(scope.context, value, PURE, x, f"the argument of `{call.function}`, unless a count,")
    upward = call.function == "ceil"
    node = build.subtract(0, value.node) if upward else value.node
    if value.converted and call.function != "round":
        nearest = build.apply("round", node)
        noise = build.multiply(build.apply("abs", nearest), CONVERSION_NOISE)
        node = build.choose(build.apply("outside", build.subtract(nearest, node), 0, noise), node, nearest)
    whole = build.rounding if value.on_fish or (value.unit and value.unit.is_count) else build.apply
    node = build.subtract(0, whole("floor", node)) if upward else whole(call.function, node)
    return replace(derived(node, value.unit, value), converted=False)


@built_in("magnitude(x, unit)")
def _magnitude(scope: Scope, call: Call, x: Term, unit: Term, /) -> Value:
    with located(unit.at):
        stated = parse_unit(
            unit.unit if isinstance(unit, UnitName) else unit.text, scope.context.model.counts
        )
    value = scope.read(x)
    stated = as_stated(value, stated)
    return replace(convert(scope.context, value, stated, x, f"for {quoted(call)} it"), unit=PURE, span=None)


@built_in("counted_as(x, like)")
def _counted_as(scope: Scope, call: Call, /, x: Term, like: Term) -> Value:
    """As many individuals, in the unit of `like`: 100 eggs become 100 fry, or the pure number 100."""
    value, pattern = scope.read_all((x, like))
    if pattern.unit is None:
        return value
    if value.unit and all(unit.is_count or unit == PURE for unit in (value.unit, pattern.unit)):
        require_number(value, x)
        node = scaled(value.node, value.unit.scale / pattern.unit.scale)
        return derived(node, pattern.unit, value)
    return convert(scope.context, value, pattern.unit, x, f"to go with {quoted(like)} it")


@built_in("is_missing(x)")
def _is_missing(scope: Scope, call: Call, x: Term, /) -> Value:
    value = scope.read(x)
    return derived(build.apply("is_missing", value.node), PURE, value)


@built_in("ratio(a, b, when_zero)")
def _ratio(scope: Scope, call: Call, /, a: Term, b: Term, when_zero: Term) -> Value:
    values = scope.read_all((a, b, when_zero))
    require_same_labels(scope.context, values, call)
    divided = product(scope.context, "/", on_the_calendar(scope.context, values[:2], (1, -1), (a, b)), (a, b))
    shown = Term(text=f"{a.text} / {b.text}", at=call.at)
    either = alike(scope.context, (divided, values[2]), (shown, when_zero))
    empty = build.apply("equal", values[1].node, 0)
    return _chosen(scope.context, Value(empty, known=True), either[::-1])


@built_in("if(test, a, b)")
def _if(scope: Scope, call: Call, test: Term, a: Term, b: Term, /) -> Value:
    context = scope.context
    before = len(context.checks)
    marks, read = [], scope.evaluate

    def noting_checks(inner: Scope, term: Term) -> Value:
        marks.append(len(context.checks))
        return read(scope, term)

    values = replace(scope, evaluate=noting_checks).read_all((test, a, b))
    require_same_labels(context, values, call)
    condition = truth(context, values[0], test)
    branches = alike(context, values[1:], (a, b))
    if len(context.checks) > before:
        holds = unless_missing(nonzero(condition.node), condition.node)
        context.guard_checks(marks[1], holds, marks[2])
        context.guard_checks(marks[2], build.subtract(1, nonzero(condition.node)))
    return _chosen(context, condition, branches)


def _chosen(context: Context, test: Value, branches: Sequence[Value]) -> Value:
    choose = partial(build.choose, test.node)
    result = one_of(choose(*(branch.node for branch in branches)), branches, test)
    return spans.through(context, result, branches, choose)
