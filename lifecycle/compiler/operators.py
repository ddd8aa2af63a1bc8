"""Arithmetic, comparisons and logic, with their unit rules."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import pairwise

from lifecycle.compiler import dates, spans
from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import (
    alike,
    convert,
    in_listed_order,
    on_the_calendar,
    quoted,
    refuse_absolute,
    require_number,
    require_same_labels,
    tidied,
)
from lifecycle.compiler.scope import Argument, Scope
from lifecycle.compiler.values import Value, derived, text_label
from lifecycle.errors import LifecycleError, suggest
from lifecycle.plan import build
from lifecycle.plan.nodes import Node
from lifecycle.quantities import PURE, parse_unit
from lifecycle.spec.syntax import Chain, Items, Number, Term, Unary

_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
CONVERSION_NOISE = 1e-12
_LARGEST_UNIT_POWER = 12


def read_unary(scope: Scope, term: Unary) -> Value:
    if term.operator == "-" and isinstance(term.operand, Number):
        return scope.read(replace(term.operand, value=0 - term.operand.value, text=term.text, at=term.at))
    value = scope.read(term.operand)
    if term.operator == "not":
        return derived(build.apply("not", truth(scope.context, value, term.operand).node), PURE, value)
    if term.operator == "+":
        return value
    refuse_absolute(value, term.operand, "negated")
    negated = partial(build.apply, "negate")
    return spans.through(scope.context, derived(negated(value.node), value.unit, value), [value], negated)


def truth(context: Context, value: Value, term: Term) -> Value:
    if value.labels or value.is_date or (value.unit and value.unit.dimensionality):
        message = f"{quoted(term)} is {value.describe()}, but a test is needed here."
        raise LifecycleError("E305", message, "Compare it with something, as in `x > 0`.", term.at)
    return convert(context, value, PURE, term)


def read_chain(scope: Scope, term: Chain) -> Value:
    context, terms = scope.context, term.operands
    if "in" in term.operators:
        return _membership(scope, term)
    if term.operators[0] in _COMPARISONS:
        return _comparisons(scope, term)
    values = scope.read_all(terms)
    require_same_labels(context, values, term)
    if term.operators[0] in ("^", "**"):
        return _power(context, values, terms, term)
    if term.operators[0] in ("*", "/"):
        values = on_the_calendar(
            context, values, [1, *(1 if o == "*" else -1 for o in term.operators)], terms
        )
    total, so_far = values[0], terms[0]
    for operator, value, operand in zip(term.operators, values[1:], terms[1:], strict=True):
        if operator in ("and", "or"):
            sides = truth(context, total, so_far), truth(context, value, operand)
            total = derived(build.apply(operator, *(side.node for side in sides)), PURE, *sides)
        else:
            combine = _sum if operator in "+-" else product
            total = combine(context, operator, (total, value), (so_far, operand))
        so_far = Term(text=f"{so_far.text} {operator} {operand.text}"[:200], at=term.at)
    return total


def _sum(context: Context, operator: str, values: Sequence[Value], terms: Sequence[Term]) -> Value:
    (a, b), primitive = values, "add" if operator == "+" else "subtract"
    if a.is_date and b.is_date and operator == "-":
        days = derived(dates.subtract(a.node, b.node), parse_unit("day"), a, b)
        return replace(days, span=spans.measured(context, b.node, days.node))
    if b.is_date and operator == "+" and spans.is_span(context, a.unit):
        (b, a), terms = (a, b), terms[::-1]
    if a.is_date:
        offset = spans.as_offset(context, b, 1 if operator == "+" else -1)
        if offset and offset.months:
            return replace(derived(spans.moved(context, a.node, offset), PURE, a, b), is_date=True)
        days = convert(context, b, parse_unit("day"), terms[1], "what moves a date")
        return replace(derived(build.apply(primitive, a.node, days.node), PURE, a, days), is_date=True)
    for value, term in zip(values, terms, strict=True):
        require_number(value, term)
    if b.is_absolute and operator == "+":
        if a.is_absolute:
            refuse_absolute(b, terms[1], "added to another")
        (b, a), terms = (a, b), terms[::-1]
    if a.unit and a.is_absolute and not b.is_absolute and (b.unit or b.number != 0):
        if b.unit == PURE:
            context.misfits.append((b, a.unit, None))  # It may be a temperature as well as a difference.
        b = convert(context, b, a.unit.as_difference(), terms[1], "what changes a temperature")
        return derived(build.apply(primitive, a.node, b.node), a.unit, a, b)
    a, b = alike(context, (a, b), terms)
    node = build.apply(primitive, a.node, b.node)
    # Those that compare as equal differ by nothing. Sums that follow the fish are spared the test, for speed.
    if operator == "-" and any(v.converted and (v.is_absolute or not v.on_fish) for v in (a, b)):
        node = build.choose(_differ(a, b), node, 0)
    return spans.summed(context, derived(node, a.unit and a.unit.as_difference(), a, b), (a, b), primitive)


def product(context: Context, operator: str, values: Sequence[Value], terms: Sequence[Term]) -> Value:
    """Of two values; `operator` is `*` or `/`."""
    for value, term in zip(values, terms, strict=True):
        refuse_absolute(value, term, "multiplied or divided")
    a, b = values
    unit = a.unit and b.unit and (a.unit * b.unit if operator == "*" else a.unit / b.unit)
    apply = partial(build.apply, "multiply" if operator == "*" else "divide")
    result = tidied(context, derived(apply(a.node, b.node), unit, a, b), terms[1])
    if b.unit == PURE:
        return spans.through(context, result, [a], lambda node: apply(node, b.node))
    if a.unit == PURE and operator == "*":
        return spans.through(context, result, [b], lambda node: apply(a.node, node))
    return result


def _power(context: Context, values: Sequence[Value], terms: Sequence[Term], term: Term) -> Value:
    base, exponent = values[0], convert(context, values[1], PURE, terms[1], "an exponent")
    refuse_absolute(base, terms[0], "raised to a power")
    fixed = exponent.number
    if fixed is None or not abs(fixed) <= _LARGEST_UNIT_POWER or (base.unit is None and fixed <= 0):
        kind = "that is not constant" if fixed is None else f"of {fixed:g}"
        base = convert(context, base, PURE, terms[0], f"the base of a power {kind}")
        return derived(build.apply("power", base.node, exponent.node), PURE, base, exponent)
    node = build.multiply(base.node, base.node) if fixed == 2 else build.apply("power", base.node, fixed)
    unit = base.unit and base.unit**fixed
    if unit and any(abs(power) > _LARGEST_UNIT_POWER for _, power in unit.powers):
        remedy = "State the unit of a fit, as in `magnitude(flow, cfs)`."
        raise LifecycleError("E303", f"{quoted(term)} would be in {unit}.", remedy, term.at)
    return derived(node, unit, base)


def _comparisons(scope: Scope, term: Chain) -> Value:
    context, terms = scope.context, term.operands
    # Beside text, `010` or `4 years` is a label and not a number.
    others = iter(scope.read_all([t for t in terms if not isinstance(t, Number)]))
    read = [None if isinstance(t, Number) else next(others) for t in terms]
    textual = any(value and value.labels for value in read)
    values = [
        v or (text_label(t.text) if textual else scope.read(t)) for v, t in zip(read, terms, strict=True)
    ]
    require_same_labels(context, values, term)
    tests = []
    for operator, pair, pair_terms in zip(term.operators, pairwise(values), pairwise(terms), strict=True):
        _require_possible(pair, pair_terms)
        a, b = alike(context, spans.comparable(context, pair), pair_terms)
        if operator not in ("==", "!="):
            a, b = in_listed_order(context, a), in_listed_order(context, b)
        tests.append(_compare(operator, a, b))
    node = tests[0]
    for test in tests[1:]:
        node = build.apply("and", node, test)
    return replace(derived(node, PURE, *values), converted=False, shared_cap=None)


def _membership(scope: Scope, term: Chain) -> Value:
    """`x in [a, b]` is `x == a or x == b`."""
    x, listed = term.operands[:2]
    if len(term.operands) > 2 or not isinstance(listed, Items):
        message = f"{quoted(term)} joins `in` to another operator."
        raise LifecycleError("E120", message, "Put brackets round `x in [a, b]`.", term.at)
    once = Argument(x, scope)  # so that a draw in it is made once
    inner = replace(scope, evaluate=lambda _, part: once.read() if part is x else scope.evaluate(scope, part))
    tests = [
        _comparisons(inner, replace(term, operands=(x, item), operators=("==",))) for item in listed.items
    ]
    return derived(reduce(partial(build.apply, "or"), [test.node for test in tests]), PURE, *tests)


def _require_possible(values: Sequence[Value], terms: Sequence[Term]) -> None:
    for value, term, other, other_term in zip(values, terms, values[::-1], terms[::-1], strict=True):
        if value.labels and value.number == 0 and len(value.labels) == 1 and other.number is None:
            (label,) = value.labels
            if other.labels and label not in other.labels:
                message = f"{quoted(other_term)} is never `{label}`."
                raise LifecycleError("E306", message, suggest(label, other.labels), term.at)


def _differ(left: Value, right: Value) -> Node:
    """By more than a conversion's rounding error."""
    smaller = build.apply("min", build.apply("abs", left.node), build.apply("abs", right.node))
    size = build.add(smaller, 500 * left.is_absolute)
    gap = build.apply("abs", build.subtract(left.node, right.node))
    return build.apply("outside", gap, 0, build.multiply(size, CONVERSION_NOISE))


def _compare(operator: str, left: Value, right: Value) -> Node:
    a, b = (right.node, left.node) if operator in (">", ">=") else (left.node, right.node)
    if left.converted or right.converted:
        a = build.choose(_differ(left, right), a, b)
    if operator in ("==", "!="):
        equal = build.apply("equal", a, b)
        return equal if operator == "==" else build.apply("not", equal)
    return build.apply("less" if operator in ("<", ">") else "less_equal", a, b)
