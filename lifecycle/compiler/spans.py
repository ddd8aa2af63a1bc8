"""Lengths of time in a dated model, where a month is no fixed number of days.

A span that starts on a known date, such as `elapsed`, is `Measured` in days, months and years at once. Any other,
such as `3 month`, is an `Offset`, and takes its start from the date or the measured span that it meets.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING

from lifecycle.compiler.dates import Calendar, add, apply, divide, multiply, snapped, subtract
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Node
from lifecycle.quantities import Unit, parse_unit

if TYPE_CHECKING:
    from lifecycle.compiler.context import Context
    from lifecycle.compiler.values import Value

MONTHS_IN = {"month": 1, "year": 12}
_ZERO = build.constant(0)


@dataclass(frozen=True, eq=False)
class Offset:
    """So many months and then so many days. Either is None where the span has none."""

    months: Node | None
    days: Node | None
    of_step: bool = False  # a multiple of `step`, which is as long as each step itself


@dataclass(frozen=True, eq=False)
class Measured:
    start: Node
    count: Callable[[str], Node]  # given `day`, `month` or `year`; only those that are used get written


Span = Offset | Measured


def is_span(context: Context, unit: Unit | None) -> bool:
    if unit is None or len(unit.powers) != 1 or not context.model.timeline.dated:
        return False
    return unit.fits(parse_unit("day"))


def counted_in(unit: Unit | None) -> str:
    """`month`, `year`, or `day` for every unit of fixed length."""
    return next((name for name in MONTHS_IN if unit and unit.power_of(name)), "day")


def span_of(context: Context, value: Value) -> Span | None:
    if value.unit is None or not is_span(context, value.unit):
        return None
    if value.span:
        return value.span
    if (name := counted_in(value.unit)) in MONTHS_IN:
        return Offset(multiply(value.node, MONTHS_IN[name]), None)
    return Offset(None, _rescaled(value.node, value.unit, parse_unit("day")))


def of_step(span: Span | None) -> bool:
    return isinstance(span, Offset) and span.of_step


def in_months_alone(span: Span | None) -> bool:
    """Whether it is a number of months that is the same whenever it starts."""
    return isinstance(span, Offset) and span.days is None and not span.of_step


def _rescaled(node: Node, unit: Unit, wanted: Unit) -> Node:
    if unit.scale < wanted.scale:
        return divide(node, wanted.conversion_to(unit)[0])
    return multiply(node, unit.conversion_to(wanted)[0])


def _calendar(context: Context) -> Calendar:
    return Calendar.starting(context.model.timeline.labels[0])


def moved(context: Context, date: Node, offset: Offset) -> Node:
    if offset.months is not None:
        date = _calendar(context).later(date, offset.months)
    return add(date, offset.days or 0)


def measured(context: Context, start: Node, days: Node) -> Measured:
    def count(name: str) -> Node:
        if name == "day":
            return days
        if name == "year" and context.model.timeline.step == "month":
            return divide(span.count("month"), 12)
        return _calendar(context).periods(start, add(start, days), MONTHS_IN[name])

    span = Measured(start, cache(count))
    return span


def _by_months(context: Context, start: Node, months: Node) -> Measured:
    def count(name: str) -> Node:
        if name == "day":
            return subtract(moved(context, start, Offset(months, None)), start)
        return divide(months, MONTHS_IN[name])

    return Measured(start, cache(count))


def laid_from(context: Context, span: Span, start: Node) -> Measured:
    if isinstance(span, Measured):
        return span
    if span.months is None:
        if not span.of_step:
            return measured(context, start, span.days or _ZERO)
        days = span.days or _ZERO
        return Measured(start, lambda name: divide(days, _own_days(context, name)))
    if span.days is not None:
        return measured(context, start, subtract(moved(context, start, span), start))
    laid, months = _by_months(context, start, span.months), span.months
    if not span.of_step:
        return laid
    own = multiply(months, _own_days(context, "month"))
    return Measured(start, lambda name: own if name == "day" else laid.count(name))


def _own_days(context: Context, name: str) -> build.Operand:
    return 1 if name == "day" else build.constant(context.model.timeline.calendar()[f"days_in_{name}"], TIME)


def _usual_start(context: Context, span: Span, period: str) -> Node:
    """One that changes is a clock, and starts with the run. Another starts with the step's own month or year."""
    if isinstance(span, Measured):
        return span.start
    if period == "day" or any(part and TIME in part.dims for part in (span.months, span.days)):
        return _ZERO
    day = context.model.timeline.calendar()[f"day_of_{period}"]
    return build.constant(context.axes.numbers(TIME) - day + 1, TIME)


def reckoned(context: Context, value: Value, unit: Unit, start: Node | None = None) -> Value:
    """A span in a unit of time, counted on the calendar."""
    span, name = span_of(context, value), counted_in(unit)
    assert span is not None
    period = counted_in(value.unit) if name == "day" else name
    count = laid_from(context, span, start or _usual_start(context, span, period)).count(name)
    node = _rescaled(count, parse_unit(name), unit)
    return replace(value, node=node, unit=unit, span=span, converted=True, axis=None)


def _on_calendar(context: Context, value: Value) -> bool:
    span = span_of(context, value)
    return counted_in(value.unit) != "day" or (isinstance(span, Offset) and span.months is not None)


def meet(context: Context, values: Sequence[Value]) -> bool:
    """Whether these are all spans, or bare zeros, and the calendar matters between them."""
    typed = [value for value in values if value.unit is not None]
    return all(is_span(context, v.unit) for v in typed) and any(_on_calendar(context, v) for v in typed)


def _spans(context: Context, values: Sequence[Value]) -> list[Span | None]:
    return [span_of(context, value) for value in values]


def _first_start(spans: Sequence[Span | None]) -> Node | None:
    return next((span.start for span in spans if isinstance(span, Measured)), None)


def aligned(context: Context, values: Sequence[Value], unit: Unit) -> list[Value]:
    """Spans in one unit, and from one start."""
    values = [_unless_one_step(value) for value in values]
    spans = _spans(context, values)
    start = _first_start(spans)
    if start is None and any(TIME in value.dims for value in values):
        start = _ZERO
    if start is None:
        period = max((counted_in(value.unit) for value in values), key=["day", *MONTHS_IN].index)
        start = _usual_start(context, Offset(None, None), period)
    return [
        replace(value, unit=unit) if span is None else _in_unit(context, value, span, unit, start)
        for value, span in zip(values, spans, strict=True)
    ]


def _unless_one_step(value: Value) -> Value:
    """Many steps, as in `count * step >= 1 year`, do not all have this step's length."""
    few = value.number is not None and abs(value.number) <= (7 if counted_in(value.unit) == "day" else 1)
    return replace(value, span=None) if of_step(value.span) and not few else value


def _in_unit(context: Context, value: Value, span: Span, unit: Unit, start: Node) -> Value:
    return (
        value if value.unit == unit and isinstance(span, Measured) else reckoned(context, value, unit, start)
    )


def comparable(context: Context, values: Sequence[Value]) -> Sequence[Value]:
    """`elapsed >= 1.5 year` holds from the first day of the 19th month."""
    if not meet(context, values):
        return values
    spans = _spans(context, values)
    by_months = any(isinstance(span, Offset) and span.days is None for span in spans)
    return aligned(context, values, parse_unit("month" if by_months else "day"))


def through(context: Context, result: Value, values: Sequence[Value], how: Callable[..., Node]) -> Value:
    """`result`, which is `how` of the nodes of `values`, with the span that the same operation gives.

    `how` must not mind the unit: it scales, adds up, picks or selects.
    """
    spans = _spans(context, values)
    known = [span for span in spans if span]
    if (
        not is_span(context, result.unit)
        or not known
        or not (meet(context, values) or any(v.span for v in values))
    ):
        return replace(result, span=None)
    if (start := _first_start(spans)) is not None:
        laid = [laid_from(context, span, start) if span else None for span in spans]

        def count(name: str) -> Node:
            return how(*(s.count(name) if s else v.node for s, v in zip(laid, values, strict=True)))

        if not start.dims <= result.dims:
            start = build.reduce("min", start, start.dims - result.dims)
        return replace(result, span=Measured(start, cache(count)))

    def part(name: str) -> Node | None:
        if all(getattr(span, name) is None for span in known):
            return None
        return how(
            *((getattr(s, name) or _ZERO) if s else v.node for s, v in zip(spans, values, strict=True))
        )

    return replace(result, span=Offset(part("months"), part("days"), all(map(of_step, known))))


def extreme(context: Context, result: Value, values: Sequence[Value], primitive: str) -> Value:
    """`result`, the `min` or `max` of two values, with the span of whichever it is."""
    if not is_span(context, result.unit):
        return result
    spans = _spans(context, values)
    offsets = [span for span in spans if isinstance(span, Offset)]
    mixed = any(span.months for span in offsets) and any(span.days for span in offsets)
    if _first_start(spans) or not mixed:
        return through(context, result, values, lambda a, b: apply(primitive, a, b))
    first = apply("equal", result.node, values[0].node)
    return through(context, result, values, lambda a, b: build.choose(first, a, b))


def summed(context: Context, result: Value, values: Sequence[Value], primitive: str) -> Value:
    """`result`, the sum or difference of two values, with its span."""
    a, b = _spans(context, values)
    result = through(context, result, values, lambda x, y: apply(primitive, x, y))
    if isinstance(b, Measured) and primitive == "add":
        a, b = b, a
    if not isinstance(a, Measured) or not isinstance(b, Offset) or result.unit is None:
        return result
    span, plain = a, result.span
    if b.months is not None and primitive == "subtract" and not b.of_step:
        # `elapsed - 1 year` is the time since the first anniversary.
        assert isinstance(plain, Measured)
        span = Measured(moved(context, a.start, b), plain.count)
    else:
        if b.months is not None:
            span = _by_months(context, a.start, apply(primitive, a.count("month"), b.months))
        if b.days is not None:
            span = _lengthened(context, span, apply(primitive, span.count("day"), b.days))
    result = replace(result, span=span)
    return reckoned(context, result, result.unit) if meet(context, values) else result  # type: ignore[arg-type]


def _lengthened(context: Context, span: Measured, days: Node) -> Measured:
    """The same span with another end. Twice `elapsed` has twice its months, and keeps that difference."""
    old, new = measured(context, span.start, span.count("day")), measured(context, span.start, days)

    def count(name: str) -> Node:
        if name == "day":
            return days
        return add(new.count(name), subtract(span.count(name), old.count(name)))

    return Measured(span.start, cache(count))


def remainder(context: Context, result: Value, span: Value, period: Value) -> Value:
    """`result`, made into what is left of a span after whole periods: `mod(elapsed, 1 year)` restarts each year."""
    assert result.unit is not None
    a, b = comparable(context, (span, period))
    whole = partial(multiply, apply("floor", snapped(divide(a.node, b.node))))
    passed = through(context, replace(result, node=whole(period.node)), [period], whole)
    span, passed = aligned(context, (span, passed), result.unit)
    return summed(context, replace(result, node=subtract(span.node, passed.node)), (span, passed), "subtract")


def since_the_start(context: Context, value: Value) -> Value:
    """Days that were added up or carried along over the steps are counted from the run's first date."""
    span = span_of(context, replace(value, span=None))
    if not isinstance(span, Offset) or span.days is None:
        return value
    return replace(value, span=measured(context, _ZERO, span.days))


def as_offset(context: Context, value: Value, sign: int = 1) -> Offset | None:
    """What a span does to a date, forwards or back."""
    span = span_of(context, value)
    if span is None:
        return None
    if isinstance(span, Measured):
        by_days = counted_in(value.unit) == "day"
        span = Offset(None, span.count("day")) if by_days else Offset(span.count("month"), None)
    return Offset(*(part and multiply(part, sign) for part in (span.months, span.days)))  # type: ignore[arg-type]
