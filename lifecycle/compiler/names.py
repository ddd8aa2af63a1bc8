"""What a word in an expression means."""

import math
import re
from dataclasses import replace

import numpy as np

from lifecycle.compiler import spans
from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import without_multiples
from lifecycle.compiler.scope import Argument, Scope
from lifecycle.compiler.values import Value, literal, text_label
from lifecycle.errors import AlreadyReported, LifecycleError, suggest
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME
from lifecycle.quantities import DATE, EPOCH, PURE, parse_unit
from lifecycle.spec.syntax import Label, Name

CALENDAR = ("year", "month", "day_of_year", "water_year")
_ALWAYS = ("step", "elapsed", "pi", "missing")
_MOST_SUGGESTIONS = 40  # Each looks through every name, and fewer faults than this are printed.


def read_name(scope: Scope, term: Name) -> Value:
    context, name = scope.context, term.name
    if name in scope.names:
        bound = scope.names[name]
        if isinstance(bound, Argument) and bound.scope.periods != scope.periods:
            return replace(bound.scope, periods=scope.periods).read(bound.term)
        return bound.read() if isinstance(bound, Argument) else bound
    if not scope.in_library:
        if name in context.readable:
            value = _numbered(context, _this_months(scope, name))
            return (
                _as_date(context, value, term)
                if value.unit == DATE
                else without_multiples(context, value, term)
            )
        if any(name == faulty or name.startswith(faulty + ".") for faulty in context.model.faulty):
            raise AlreadyReported
    if context.axes.axis_of(name) in context.axes.labels and (
        name in scope.periods or name not in context.axes.periods
    ):
        return labels_of(context, context.axes.axis_of(name))
    if name in _ALWAYS or (name in CALENDAR and context.model.timeline.dated):
        return _built_in(context, name)
    if any(name in listed for listed in context.axes.word_lists):
        return text_label(name)
    if name == "by_chance" and scope.in_library:
        return literal(float(context.chance.draws))
    if name == "spinning_up":
        return Value(context.axes.in_spin_up(1, 0))
    if name in ("true", "false"):
        return literal(float(name == "true"))
    raise LifecycleError("E301", f"Nothing is named `{name}`.", _remedy(scope, name), term.at)


def is_monthly(context: Context, name: str) -> bool:
    """Whether it is a parameter by month of the year."""
    return "month" in context.axes.periods and name in context.shapes and "month" in context.shapes[name].axes


def _this_months(scope: Scope, name: str) -> Value:
    context = scope.context
    value = context.read(name)
    if "month" in scope.periods or not is_monthly(context, name):
        return value
    months = build.constant(context.model.timeline.calendar()["month"] - 1, TIME)
    return replace(value, node=build.gather(value.node, "month", months))


def _numbered(context: Context, value: Value) -> Value:
    """A parameter holds the positions of its labels. If those are numbers, an expression gets the numbers."""
    axis = value.label_of
    if not axis or not value.labels or context.axes.texts(axis):
        return value
    spare = context.axes.spare("label", context.axes.sizes[axis])
    numbers = build.gather(build.constant(context.axes.numbers(axis), spare), spare, value.node)
    node = build.choose(build.apply("is_missing", value.node), math.nan, numbers)
    context.positions[node, axis] = value.node
    return replace(value, node=node, labels=())


def _as_date(context: Context, value: Value, term: Name) -> Value:
    timeline = context.model.timeline
    if not timeline.dated:
        remedy = (
            "Give `time` dates and a `step`, or write the parameter as a number, such as a day of the year."
        )
        raise LifecycleError("E305", f"`{term.name}` is a date, but the model runs by year.", remedy, term.at)
    first = float((timeline.labels[0] - EPOCH).astype(int))
    return replace(value, node=build.subtract(value.node, first), unit=PURE, is_date=True)


def _remedy(scope: Scope, name: str) -> str:
    context = scope.context
    if name in context.model.edges:
        return f"That is an edge. Ask for `{name}.taken`, `{name}.died` or `{name}.arrived`."
    if name in context.model.functions:
        return f"That is a function. Give it arguments: `{name}(...)`."
    if name.endswith((".simulated", ".filled")):
        return f"Say how `{name.rpartition('.')[0]}` is observed, under `observations:`."
    if name == "taken":
        return "`taken` is known only in an edge's `survival`, `survivors` and `traits`; elsewhere, name the edge."
    if name in (*CALENDAR, "date"):
        return "It is known only in a dated model, whose `time` has dates and a `step`."
    if len(context.faults) >= _MOST_SUGGESTIONS:
        return "Check its spelling, or add it under `parameters:` or `formulas:`."
    words = (word for listed in context.axes.word_lists for word in listed)
    known = [*scope.names, *context.readable, *context.model.dimensions, *words, context.axes.time, *_ALWAYS]
    return suggest(name, sorted(known), "Add it under `parameters:` or `formulas:`.")


def labels_of(context: Context, axis: str) -> Value:
    node = build.constant(context.axes.numbers(axis), axis)
    is_date = axis == TIME and context.model.timeline.dated
    return Value(node, labels=context.axes.texts(axis), is_date=is_date, known=True, axis=axis, label_of=axis)


def _built_in(context: Context, name: str) -> Value:
    timeline = context.model.timeline
    if name in ("pi", "missing"):
        return literal(math.pi) if name == "pi" else literal(math.nan, None)
    if name == "step":
        count, unit = (7, "day") if timeline.step == "week" else (1, timeline.step)
        step = literal(count, parse_unit(unit))
        months, days = (step.node, None) if unit == "month" else (None, step.node)
        return replace(step, span=spans.Offset(months, days, of_step=True) if timeline.dated else None)
    if name in CALENDAR:
        return Value(build.constant(timeline.calendar()[name], TIME), known=True)
    times = context.axes.numbers(TIME)
    unit = "day" if timeline.dated else "year"
    elapsed = Value(build.constant(times - times[0], TIME), parse_unit(unit), known=True)
    if timeline.spin_up:
        axis = context.axes.spare("all steps", context.all_steps)
        since = (timeline.labels_at(np.arange(context.all_steps)) - timeline.labels[0]).astype(np.float64)
        steps = build.add(build.clock(context.axes.sizes), timeline.spin_up)
        elapsed = replace(elapsed, node=build.gather(build.constant(since, axis), axis, steps))
    return spans.since_the_start(context, elapsed)


def read_label(context: Context, term: Label) -> Value:
    timeline = context.model.timeline
    if not timeline.dated or not re.fullmatch(r"\d{4}-\d\d-\d\d", term.label):
        return text_label(term.label)
    try:
        days = (np.datetime64(term.label, "D") - timeline.labels[0]).astype(np.float64)
    except ValueError:
        remedy = "Write the year, then the month, then the day."
        raise LifecycleError("E306", f"There is no such date as {term.label}.", remedy, term.at) from None
    return replace(literal(float(days)), is_date=True)
