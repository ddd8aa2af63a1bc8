"""Unit rules for values. Conversions become constants, or series where the calendar matters."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lifecycle import quantities
from lifecycle.compiler.context import Context
from lifecycle.compiler.values import Value
from lifecycle.errors import LifecycleError, listing
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Constant, Node
from lifecycle.quantities import PURE, Unit, Word, parse_unit
from lifecycle.spec.syntax import Term

# pint's own lengths, which a dated model replaces by each step's.
_MEAN_DAYS = {"month": 365.25 / 12, "year": 365.25}


def quoted(term: Term) -> str:
    text = " ".join(term.text.split())
    return f"`{text if len(text) <= 60 else text[:57] + '...'}`"


def scaled(node: Node, factor: float) -> Node:
    """Dividing by 7 is exact where multiplying by 1/7 is not."""
    inverse = float(quantities.without_noise(1 / factor))
    return (
        build.divide(node, inverse) if inverse > 1 and inverse.is_integer() else build.multiply(node, factor)
    )


def convert(context: Context, value: Value, unit: Unit, term: Term, subject: str = "") -> Value:
    """`subject` is what needs the unit, such as "a survival"."""
    require_number(value, term)
    if value.unit == unit:
        return value
    if value.unit is None and not (unit.is_absolute and value.number == 0):
        return replace(value, unit=unit)
    if value.unit is None or not value.unit.fits(unit):
        raise _misfit(value, unit, term, subject)
    if value.months is not None and unit in map(parse_unit, _MEAN_DAYS):
        factor, _ = parse_unit("month").conversion_to(unit)
        return replace(value, node=scaled(value.months, factor), unit=unit, months=None)
    factor, offset = value.unit.conversion_to(unit)
    timeline, node = context.model.timeline, value.node
    by_calendar = {name: value.unit.power_of(name) - unit.power_of(name) for name in _MEAN_DAYS}
    if timeline.dated and any(by_calendar.values()):
        facts = timeline.calendar()
        lengths = [(facts[f"days_in_{name}"] / _MEAN_DAYS[name]) ** p for name, p in by_calendar.items()]
        factors = quantities.without_noise(factor * np.prod(lengths, axis=0))
        node = build.multiply(node, build.constant(factors, TIME))
    elif isinstance(node, Constant):
        node = build.constant(quantities.convert(node.values, value.unit, unit), *node.axes)
    else:
        node = build.add(scaled(node, factor), offset)
    noisy = value.converted or (node is not value.node and not isinstance(node, Constant))
    return replace(value, node=node, unit=unit, converted=noisy, axis=None, months=None)


def as_stated(value: Value, unit: Unit) -> Unit:
    """The unit that a user states for a value. Kelvins measure differences as well as temperatures."""
    return unit.as_difference() if unit == parse_unit("K") and value.unit and not value.is_absolute else unit


def _misfit(value: Value, unit: Unit, term: Term, subject: str) -> LifecycleError:
    own = value.unit or PURE
    if own.dimensionality == unit.dimensionality:
        remedy = "A temperature is written `12 degC`, and a difference between two `12 delta_degC`."
    elif value.number is not None and not own.powers:
        remedy = f"Write the unit after the number: `{term.text} {_in_expression(unit)}`."
    elif not own.powers:
        remedy = f"Give the parameter its unit, as in `100 {unit}`."
    elif (own * parse_unit("day")).fits(unit):
        remedy = "This is a rate. Multiply it by `step` to get the amount in one step."
    elif not unit.powers:
        remedy = f"Divide by a quantity in {own}, or state the unit of a fit: `magnitude(..., {own})`."
    elif unit.is_absolute or own.is_absolute:
        remedy = "Check the units of the parameters that it uses."
    else:
        remedy = f"Check the units of its terms: a factor in {unit / own} is missing."
    wanted = f"a temperature in {unit}" if unit.is_absolute else unit.describe()
    message = f"{quoted(term)} is {value.describe()}, but {subject or 'it'} must be {wanted}."
    return LifecycleError("E303", message, remedy, term.at)


def _in_expression(unit: Unit) -> str:
    return str(unit) if str(unit).isidentifier() else f"[{unit}]"


def require_number(value: Value, term: Term) -> None:
    if value.labels or value.is_date:
        raise LifecycleError(
            "E305",
            f"{quoted(term)} is {value.describe()}, but a number is needed here.",
            "Compare it, as in `if(origin == natural, 1, 0)`, or select with it, as in `rate[origin=natural]`.",
            term.at,
        )


def refuse_absolute(value: Value, term: Term, action: str) -> None:
    require_number(value, term)
    if value.is_absolute:
        raise LifecycleError(
            "E304",
            f"{quoted(term)} is a temperature, which cannot be {action}: its zero is arbitrary.",
            "Use a difference, as in `(temperature - 0 degC)` or `2 delta_degC`, "
            "or state the unit of a fit: `magnitude(temperature, degC)`.",
            term.at,
        )


def without_multiples(context: Context, value: Value, term: Term) -> Value:
    """Turn `%`, `thousand` and the like into plain numbers, so that no scale is lost with a unit."""
    if value.unit is None or all(word.dimensionality for word, _ in value.unit.powers):
        return value
    return convert(context, value, Unit.of(p for p in value.unit.powers if p[0].dimensionality), term)


def tidied(context: Context, value: Value, term: Term) -> Value:
    """After a product: km times m is in one of them, and day over year is a pure number."""
    if value.unit is None:
        return value
    first: dict[object, Word] = {}
    merged = Unit.of((first.setdefault(word.dimensionality, word), p) for word, p in value.unit.powers)
    return convert(context, value, merged if merged.dimensionality else PURE, term)


def in_whole_months(
    context: Context, factors: Sequence[Value], powers: Sequence[int], terms: Sequence[Term]
) -> list[Value]:
    """In a monthly model, `elapsed / step` counts months. It is not the days so far over this month's days."""
    if all(value.months is None for value in factors):
        return list(factors)
    others = [(v.unit or PURE) ** p for v, p in zip(factors, powers, strict=True) if v.months is None]
    rest = math.prod(others, start=PURE)

    def counted(value: Value, power: int, term: Term) -> Value:
        cancels = next((name for name in ("day", *_MEAN_DAYS) if rest.power_of(name) * power < 0), "day")
        return value if value.months is None else convert(context, value, parse_unit(cancels), term)

    return list(map(counted, factors, powers, terms))


def in_fixed_time(context: Context, value: Value, term: Term) -> Value:
    """Months and years become days before a value leaves the step whose calendar they follow."""
    if (
        value.unit is None
        or not context.model.timeline.dated
        or not any(map(value.unit.power_of, _MEAN_DAYS))
    ):
        return value
    ((day, _),) = parse_unit("day").powers
    fixed = Unit.of((day if word.name in _MEAN_DAYS else word, p) for word, p in value.unit.powers)
    return convert(context, value, fixed, term)


def require_same_labels(context: Context, values: Sequence[Value], term: Term) -> None:
    """No label may drop out of a result unseen."""
    for axis in {axis for value in values for axis in value.subsets}:
        whole = (True,) * context.axes.sizes[axis]
        adapts = [axis not in value.subsets and (value.known or axis == TIME) for value in values]
        held = np.array(
            [
                v.subsets.get(axis, whole)
                for v, free in zip(values, adapts, strict=True)
                if axis in v.dims and not free
            ]
        )
        odd = context.axes.labels[axis][held.any(axis=0) & ~held.all(axis=0)]
        if odd.size:
            name = context.axes.name_of(axis)
            raise LifecycleError(
                "E307",
                f"The terms of {quoted(term)} do not cover the same labels: some lack {name} {listing(odd)}.",
                f"Select the same range of `{name}` in each, or select once, on the result.",
                term.at,
            )


def alike(context: Context, values: Sequence[Value], terms: Sequence[Term]) -> list[Value]:
    """Values that are compared or chosen between, in one unit or among one set of labels."""
    typed = [(value, term) for value, term in zip(values, terms, strict=True) if value.unit is not None]
    if not typed:
        return list(values)
    # A literal converts exactly, and `elapsed` converts by the calendar, so those two give way.
    lead, lead_term = min(typed, key=lambda pair: (pair[0].months is not None, pair[0].number is not None))
    if lead.labels or lead.is_date:
        return _alike_labels(lead, lead_term, values, terms)
    subject = f"to go with {quoted(lead_term)} it"
    return [convert(context, v, lead.unit or PURE, t, subject) for v, t in zip(values, terms, strict=True)]


def _alike_labels(
    lead: Value, lead_term: Term, values: Sequence[Value], terms: Sequence[Term]
) -> list[Value]:
    labels = tuple(dict.fromkeys(label for value in (lead, *values) for label in value.labels))
    same = []
    for value, term in zip(values, terms, strict=True):
        if value.unit is None and value.number != 0:
            same.append(replace(value, labels=labels, is_date=lead.is_date))
        elif (bool(value.labels), value.is_date) == (bool(lead.labels), lead.is_date):
            same.append(replace(value, node=among(value, labels), labels=labels) if labels else value)
        else:
            message = f"{quoted(term)} is {value.describe()}, but {quoted(lead_term)} is {lead.describe()}."
            remedy = "A label that is also a name must be in quotes. A date is written 1987-03-01."
            raise LifecycleError("E305", message, remedy, term.at)
    return same


def in_listed_order(context: Context, value: Value) -> Value:
    """Words are ranked as their dimension or `choices` lists them, not as an expression happens to."""
    if not value.labels or value.labels in context.axes.word_lists:
        return value
    listed = next((words for words in context.axes.word_lists if set(value.labels) <= set(words)), None)
    return value if listed is None else replace(value, node=among(value, listed), labels=listed)


def among(value: Value, labels: Sequence[str]) -> Node:
    """A text value's positions among other labels; -1 where they lack it."""
    where = {label: position for position, label in enumerate(labels)}
    places = np.array([where.get(label, -1) for label in value.labels])
    node = value.node
    if (places == np.arange(len(places))).all():
        return node
    if isinstance(node, Constant) and not np.isnan(node.values).any():
        return build.constant(places[node.values.astype(int)], *node.axes)
    return build.add(
        *(build.multiply(build.apply("equal", node, old), new) for old, new in enumerate(places))
    )
