"""Selection by a label, a range or an expression."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from lifecycle.compiler import spans
from lifecycle.compiler.checks import unless_missing
from lifecycle.compiler.context import Context, Needs
from lifecycle.compiler.conversion import among, convert, in_fixed_time, quoted
from lifecycle.compiler.functions.history import lagged
from lifecycle.compiler.lookback import is_in_the_loop, offsets
from lifecycle.compiler.names import CALENDAR, is_monthly
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.slots import gather_first, slots_among
from lifecycle.compiler.values import Value, one_of, text_label
from lifecycle.errors import AlreadyReported, LifecycleError, LifecycleWarning, listing, suggest
from lifecycle.model.timeline import YEARS, Timeline
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Array, Node
from lifecycle.quantities import PURE
from lifecycle.spec.syntax import Label, Name, Number, Selection, Span, Term

_NEAR = 1e-9
_MOST_COMPARED = 32  # labels, that a computed one is compared with in turn


@dataclass(frozen=True)
class LabelPosition:
    """Where a label lies along an axis."""

    label: Value
    position: Node
    lost: Node  # 1 where the label is missing or is not the axis's


def axis_named(scope: Scope, term: Term) -> str:
    scope, term = scope.written(term)
    axes = scope.context.axes
    if isinstance(term, Name) and axes.axis_of(term.name) in axes.labels:
        return axes.axis_of(term.name)
    if term.text in scope.context.model.faulty:
        raise AlreadyReported
    remedy = suggest(term.text, [*scope.context.model.dimensions, axes.time])
    raise LifecycleError("E306", f"{quoted(term)} is not a dimension.", remedy, term.at)


def require_axis(context: Context, value: Value, axis: str, term: Term) -> None:
    """Everything has a value in each step, but only its own dimensions."""
    if axis != TIME and axis not in value.dims:
        own = context.axes.named(value.dims - {TIME})
        remedy = f"It runs over {own}." if own else "It is a single number in each step."
        remedy += f" To repeat it for each label, write `each(..., {axis})`."
        raise LifecycleError("E307", f"{quoted(term)} has no dimension `{axis}`.", remedy, term.at)


@contextmanager
def looking_across_time(looks: bool) -> Iterator[None]:
    """Lets a cycle through a summary of the run be reported as what it is."""
    try:
        yield
    except Needs as needs:
        needs.across_time |= looks
        raise


def read_selection(scope: Scope, term: Selection) -> Value:
    context = scope.context
    by_calendar = CALENDAR if context.model.timeline.dated else ()
    axes = [TIME if key.name in by_calendar else axis_named(scope, key) for key, _ in term.choices]
    if axes.count(TIME) == 1 and (earlier := _looking_back(scope, term, axes)):
        return earlier
    keys = {key.name for key, _ in term.choices}
    twelve = "month" in keys and is_monthly(context, getattr(scope.written(term.operand)[1], "name", ""))
    with looking_across_time(TIME in axes):
        value = replace(scope, periods=scope.periods - keys | ({"month"} if twelve else set())).read(
            term.operand
        )
    # A value that has a dimension for the calendar's months or years is selected along that.
    axes = [
        key.name if key.name in value.dims else axis
        for axis, (key, _) in zip(axes, term.choices, strict=True)
    ]
    if TIME in axes:
        value = replace(in_fixed_time(context, value, term), whole_run=value.whole_run or value.on_fish)
    return _selected(scope, term, value, list(zip(axes, term.choices, strict=True)))


def _looking_back(scope: Scope, term: Selection, axes: list[str]) -> Value | None:
    """A selection of earlier steps within the life cycle, as a delay."""
    context, (key, choice) = scope.context, term.choices[axes.index(TIME)]
    if key.name != context.axes.time or isinstance(choice, Span) or not is_in_the_loop(scope, term.operand):
        return None
    place = place_of(scope, TIME, choice)
    if not (lags := offsets(context, place.label, place.position, place.lost, choice)):
        return None
    others = [(axis, pair) for axis, pair in zip(axes, term.choices, strict=True) if axis != TIME]
    cases = {
        lag: _selected(scope, term, value, others)
        for lag, value in lagged(scope, term, term.operand, lags).items()
    }
    node = build.choose(place.lost, math.nan, lags.by_label(lambda lag: cases[lag].node))
    return replace(one_of(node, [*cases.values()]), known=False, shared_cap=None)


def _selected(
    scope: Scope, term: Selection, value: Value, choices: list[tuple[str, tuple[Name, Term]]]
) -> Value:
    context = scope.context
    by_calendar = CALENDAR if context.model.timeline.dated else ()
    places: dict[str, LabelPosition] = {}
    for axis, (key, choice) in choices:
        require_axis(context, value, axis, term.operand)
        if axis in places:
            raise LifecycleError("E306", f"`{key.name}` is selected twice.", "Keep one of the two.", key.at)
        if key.name in by_calendar and axis == TIME:
            value = _narrowed(context, value, TIME, *_in_calendar(scope, key.name, choice))
        elif isinstance(choice, Span):
            value = _narrowed(context, value, axis, *_in_span(scope, axis, choice))
        else:
            places[axis] = place_of(scope, axis, choice)
    return _picked(context, value, places)


def _picked(context: Context, value: Value, places: dict[str, LabelPosition]) -> Value:
    pick = partial(_gathered, context, places)
    subsets = {axis: kept for axis, kept in value.subsets.items() if axis not in places}
    rest = replace(value, subsets=subsets, cut_short=value.cut_short and TIME not in places)
    result = one_of(pick(value.node), [rest], *(place.label for place in places.values()))
    return spans.through(context, result, [value], pick)


def _gathered(context: Context, places: dict[str, LabelPosition], node: Node) -> Node:
    """Computed labels are read at the result's cells, so each axis is first set aside under a spare name."""
    crossed = any(
        axis in place.position.dims for axis in places for other, place in places.items() if other != axis
    )
    held = {axis: axis for axis in places}
    for axis in places if crossed else ():
        if axis != TIME:
            held[axis] = context.axes.spare(axis, context.axes.sizes[axis])
            node = context.axes.renamed(node, axis, held[axis])
    # A label that varies with time belongs to the result's step, so it is applied after time is selected.
    for axis in sorted(places, key=lambda a: 1 if a == TIME else 2 * (TIME in places[a].position.dims)):
        position = places[axis].position
        slots = frozenset(slots_among(context.model, position.dims) if axis != TIME else ())
        node = gather_first(node, held[axis], position, slots)
    for place in places.values():
        if build.number_in(place.lost) != 0:
            node = build.choose(place.lost, math.nan, node)
    return node


def _narrowed(context: Context, value: Value, axis: str, kept: NDArray[np.bool_], cut_short: bool) -> Value:
    kept = kept & np.array(value.subsets.get(axis, True))
    narrow = partial(build.choose, build.constant(kept, axis), b=math.nan)
    subsets = {**value.subsets, axis: tuple(kept.tolist())}
    result = replace(
        value, node=narrow(value.node), subsets=subsets, axis=None, cut_short=value.cut_short or cut_short
    )
    return spans.through(context, result, [value], narrow)


def _ends(scope: Scope, axis: str | None, choice: Term) -> list[float]:
    ends = []
    for term in (choice.first, choice.last) if isinstance(choice, Span) else (choice, choice):
        number = (scope.read(term) if axis is None else _label_along(scope, axis, term)).number
        if number is None:
            remedy = "For limits that vary, use a test: `if(age >= youngest, n, 0)`."
            raise LifecycleError("E306", f"{quoted(term)} must be a label, written out.", remedy, term.at)
        ends.append(number)
    return ends


def _in_span(scope: Scope, axis: str, span: Span) -> tuple[NDArray[np.bool_], bool]:
    """The labels in a range, and whether a moved run lacks some."""
    context = scope.context
    first, last = _ends(scope, axis, span)
    numbers = context.axes.numbers(axis)
    if axis == TIME:
        within = numbers[0] <= first <= last <= _last_moment(context)
        if not within and (first > last or not context.model.timeline.moved):
            raise _no_such_label(context, axis, span)
        return (numbers >= first) & (numbers <= last), not within
    start, stop = (int(_position(context, axis, n, t)) for n, t in ((first, span.first), (last, span.last)))
    if start > stop:
        raise LifecycleError("E306", f"{quoted(span)} runs backwards.", "Swap its ends.", span.at)
    return (np.arange(len(numbers)) >= start) & (np.arange(len(numbers)) <= stop), False


def _last_moment(context: Context) -> float:
    timeline = context.model.timeline
    days = 7 if timeline.step == "week" else 1
    if timeline.step == "month":
        days = timeline.calendar()["days_in_month"][-1]
    return float(context.axes.numbers(TIME)[-1] + days - 1)


def _in_calendar(scope: Scope, name: str, choice: Term) -> tuple[NDArray[np.bool_], bool]:
    """The steps in some years, months or days of the year, and whether a moved run lacks some."""
    timeline = scope.context.model.timeline
    first, last = _ends(scope, None, choice)
    recurs = name in ("month", "day_of_year")

    def chosen(steps: Timeline) -> NDArray[np.bool_]:
        facts = steps.calendar()[name]
        return (
            (facts >= first) | (facts <= last)
            if recurs and first > last
            else (facts >= first) & (facts <= last)
        )

    kept, run = chosen(timeline), f"The run is {timeline.labels[0]}..{timeline.labels[-1]}."
    if not kept.any() and not timeline.moved:
        raise LifecycleError("E306", f"No step has {name} {choice.text}.", run, choice.at)
    if recurs:
        return kept, not kept.any()
    years = timeline.calendar()[name]
    dates = [steps.labels[chosen(steps)] for steps in timeline.earlier if steps.dated]
    lacks = first < years[0] or last > years[-1]
    lost = any(own.size and not timeline.covers(own[0], own[-1]) for own in dates)
    if (lacks or lost) and not timeline.moved:
        message = f"The run has only part of {name} {choice.text}, and the rest is left out."
        remedy = f"{run} Lengthen it, or select by `date` the steps that you mean."
        scope.context.warn(LifecycleWarning("W301", message, remedy, choice.at))
    return kept, bool(timeline.moved and (lacks or lost or not kept.any()))


def _label_along(scope: Scope, axis: str, term: Term) -> Value:
    """A term read as labels of an axis, in the form of `Axes.numbers`."""
    context = scope.context
    texts = context.axes.texts(axis)
    if texts:
        inner, written = scope.written(term)
        bare = isinstance(written, Name) and not (
            written.name in context.readable or written.name in inner.names
        )
        unknown = bare and context.axes.axis_of(written.text) not in context.axes.labels
        if unknown and written.text in context.model.faulty:
            raise AlreadyReported
        is_word = isinstance(written, Number) or (unknown and written.text != "missing")
        value = text_label(written.text) if is_word else scope.read(term)
        if not value.labels:
            remedy = f'A label that is also a name must be in quotes: "{term.text}".'
            remedy = remedy if term.text in texts else suggest(term.text, texts)
            message = f"{quoted(term)} is {value.describe()}, not a label of `{axis}`."
            raise LifecycleError("E305", message, remedy, term.at)
        return replace(value, node=among(value, texts), labels=texts)
    value = scope.read(term)
    if value.labels and isinstance(term, Label):
        raise _no_such_label(context, axis, term)
    if axis == TIME and context.model.timeline.dated:
        if not value.is_date:
            raise LifecycleError(
                "E305", f"{quoted(term)} is not a date.", "Write one as 1987-03-01.", term.at
            )
        return value
    return convert(context, value, PURE, term, f"a label of `{context.axes.name_of(axis)}`")


def place_of(scope: Scope, axis: str, term: Term) -> LabelPosition:
    """A label that is written out must exist. A computed one is flagged, or is missing if it is a time."""
    label = _label_along(scope, axis, term)
    return place_among(scope.context, axis, label, term)


def place_among(context: Context, axis: str, label: Value, term: Term) -> LabelPosition:
    if label.labels and label.labels != (texts := context.axes.texts(axis)):
        label = replace(label, node=among(label, texts), labels=texts)
    if known := context.positions.get((label.node, axis)):
        return LabelPosition(label, known, build.apply("is_missing", known))
    if label.number is not None:
        if axis == TIME and context.model.timeline.moved and label.number not in context.axes.numbers(axis):
            return LabelPosition(label, build.constant(0), build.constant(1))
        return LabelPosition(
            label, build.constant(_position(context, axis, label.number, term)), build.constant(0)
        )
    numbers = context.axes.numbers(axis)
    gaps = np.diff(numbers)
    if len(numbers) == 1 or np.allclose(gaps, gaps[0], rtol=_NEAR, atol=0):
        exact = build.divide(build.subtract(label.node, numbers[0]), gaps[0] if len(gaps) else 1)
        position = build.clip(build.apply("round", exact), 0, len(numbers) - 1)
        lost = build.apply("outside", build.subtract(exact, position), -_NEAR, _NEAR)
    elif len(numbers) > _MOST_COMPARED:
        position, lost = _searched(context, numbers, label.node)
    else:
        spare = context.axes.spare("label", len(numbers))
        differs = build.apply(
            "outside", build.subtract(label.node, build.constant(numbers, spare)), -_NEAR, _NEAR
        )
        position = build.reduce("add", build.choose(differs, 0, context.axes.positions(spare)), [spare])
        lost = build.reduce("min", differs, [spare])
    if axis != TIME and axis not in context.axes.periods.keys() & YEARS:
        wrong = unless_missing(lost, label.node)
        context.check(wrong, label.node, f"the label {quoted(term)}", f"not one of `{axis}`'s", term.at)
    return LabelPosition(label, position, lost)


def _searched(context: Context, numbers: Array, label: Node) -> tuple[Node, Node]:
    """A binary search among uneven numbers: the label's position, and 1 where it has none."""
    spare, order = context.axes.spare("label", len(numbers)), np.argsort(numbers)
    rising = build.constant(numbers[order], spare)
    found: Node = build.constant(0)
    for level in reversed(range((len(numbers) - 1).bit_length())):
        further = build.add(found, 2**level)
        beyond = build.apply(
            "outside", build.subtract(build.gather(rising, spare, further), label), -math.inf, _NEAR
        )
        found = build.choose(beyond, found, further)
    lost = build.apply("outside", build.subtract(build.gather(rising, spare, found), label), -_NEAR, _NEAR)
    return build.gather(build.constant(order, spare), spare, found), lost


def _position(context: Context, axis: str, number: float, term: Term) -> float:
    (matches,) = np.nonzero(np.abs(context.axes.numbers(axis) - number) <= _NEAR)
    if not matches.size:
        raise _no_such_label(context, axis, term)
    return float(matches[0])


def _no_such_label(context: Context, axis: str, term: Term) -> LifecycleError:
    labels, texts = context.axes.labels[axis], context.axes.texts(axis)
    if texts:
        remedy = suggest(term.text.strip("\"'"), texts)
    elif axis == TIME:
        remedy = f"The run is {labels[0]}..{labels[-1]}, by {context.model.timeline.step}."
    else:
        remedy = f"Its labels are {listing(labels)}."
    return LifecycleError("E306", f"`{context.axes.name_of(axis)}` has no {quoted(term)}.", remedy, term.at)
