"""Dimensional analysis. Conversions become constants, or series where the calendar matters."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lifecycle import quantities
from lifecycle.compiler import spans
from lifecycle.compiler.context import Context
from lifecycle.compiler.values import Value
from lifecycle.errors import LifecycleError, listing
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Constant, Node
from lifecycle.quantities import PURE, Unit, UnitWord, parse_unit
from lifecycle.spec.syntax import Term

# pint's own lengths, which a dated model replaces by each step's in a rate.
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


def convert(
    context: Context, value: Value, unit: Unit, term: Term, subject: str = "", partner: Value | None = None
) -> Value:
    """`subject` is what needs the unit, such as "a survival"; `partner` is a value that sets it."""
    require_number(value, term)
    if value.unit == unit:
        return value
    if value.unit is None and not (unit.is_absolute and value.number == 0):
        return replace(value, unit=unit)
    if value.unit is None or not value.unit.fits(unit):
        if not _is_rate_of(value.unit or PURE, unit):
            context.misfits.append((value, unit, partner))
        raise _misfit(value, unit, term, subject)
    span = spans.span_of(context, value) if spans.is_span(context, unit) else None
    if span and not spans.of_step(span) and spans.counted_in(value.unit) != spans.counted_in(unit):
        return spans.reckoned(context, value, unit)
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
    return replace(value, node=node, unit=unit, converted=noisy, axis=None, span=span and value.span)


def _is_rate_of(unit: Unit, amount: Unit) -> bool:
    return bool(unit.powers) and (unit * parse_unit("day")).fits(amount)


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
    elif _is_rate_of(own, unit):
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
    first: dict[object, UnitWord] = {}
    merged = Unit.of((first.setdefault(word.dimensionality, word), p) for word, p in value.unit.powers)
    return convert(context, value, merged if merged.dimensionality else PURE, term)


def on_the_calendar(
    context: Context, factors: Sequence[Value], powers: Sequence[int], terms: Sequence[Term]
) -> list[Value]:
    """The factors of a product, with each span in the unit of time that cancels it.

    So `elapsed / 1 month` counts months, and is not the days so far over this month's days.
    """
    values = list(factors)
    found = {i: span for i, value in enumerate(values) if (span := spans.span_of(context, value))}
    rest = PURE
    for i, value in enumerate(values):
        if found and i not in found and value.unit:
            rest *= value.unit ** powers[i]

    def restate(i: int, name: str) -> None:
        if spans.counted_in(values[i].unit) != name:
            values[i] = convert(context, values[i], parse_unit(name), terms[i])

    free = set(found)
    pairs = [(a, b) for a in found for b in found if powers[a] > 0 > powers[b]]
    for above, below in sorted(pairs, key=lambda pair: not all(spans.of_step(found[i]) for i in pair)):
        if not {above, below} <= free:
            continue
        free -= {above, below}
        if isinstance(found[below], spans.Measured):
            name = spans.counted_in(values[above].unit)
            name = spans.counted_in(values[below].unit) if name == "day" else name
        elif spans.of_step(found[above]):
            continue
        else:
            name = spans.counted_in(values[below].unit)
        restate(above, name)
        restate(below, name)
    for i in sorted(free):
        name = next((name for name in _MEAN_DAYS if rest.power_of(name) * powers[i] < 0), "day")
        is_rate = dict(rest.dimensionality).get("[time]", 0) * powers[i] < 0
        if is_rate and (
            isinstance(found[i], spans.Measured) or (name != "day" and spans.in_months_alone(found[i]))
        ):
            restate(i, name)
    return values


def in_fixed_time(context: Context, value: Value, term: Term) -> Value:
    """Months and years become days before a value leaves the step whose calendar they follow.

    A span follows no one step, unless it is `step` itself.
    """
    span = spans.span_of(context, value)
    if span and not spans.of_step(span):
        return value
    value = replace(value, span=None) if spans.counted_in(value.unit) == "day" else value
    if (
        value.unit is None
        or not context.model.timeline.dated
        or not any(map(value.unit.power_of, _MEAN_DAYS))
    ):
        return value
    ((day, _),) = parse_unit("day").powers
    fixed = Unit.of((day if word.name in _MEAN_DAYS else word, p) for word, p in value.unit.powers)
    return replace(convert(context, value, fixed, term), span=None)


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
    monthly = context.model.timeline.step == "month"

    def gives_way(value: Value) -> tuple[bool, bool]:
        """A literal converts exactly, and so does `elapsed` to whole months."""
        return monthly and isinstance(value.span, spans.Measured), value.number is not None

    lead, lead_term = min(typed, key=lambda pair: gives_way(pair[0]))
    if lead.labels or lead.is_date:
        return _alike_labels(lead, lead_term, values, terms)
    if lead.unit and spans.meet(context, values):
        return spans.aligned(context, values, lead.unit)
    subject = f"to go with {quoted(lead_term)} it"
    return [
        convert(context, v, lead.unit or PURE, t, subject, lead) for v, t in zip(values, terms, strict=True)
    ]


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
    if value.labels == labels:
        return value.node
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
