"""Delays and windows, as whole numbers of steps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifecycle.compiler import dates, spans
from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import convert
from lifecycle.compiler.values import Value, derived
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Array, Node
from lifecycle.quantities import PURE, parse_unit
from lifecycle.spec.syntax import Term


@dataclass(frozen=True)
class Steps:
    """A number of steps for each label. Months in a daily model give one for each date too."""

    counts: Array
    axes: tuple[str, ...]

    def by_label(self, case: Callable[[int], Node]) -> Node:
        cases = {count: case(count) for count in map(int, np.unique(self.counts))}
        if not self.axes:
            return build.add(*cases.values())
        return build.add(*(build.choose(self.only(count), node, 0) for count, node in cases.items()))

    def only(self, count: int) -> Node:
        return build.constant(self.counts == count, *self.axes)

    @property
    def longest_at_first(self) -> int:
        return int((self.counts[0] if TIME in self.axes else self.counts).max())


def steps_in(context: Context, span: Value, term: Term, what: str, direction: int = 1) -> Steps:
    """The steps from each date to the one that lies a span later, or earlier if `direction` is -1."""
    step = parse_unit(context.model.timeline.step)
    own = span.unit if span.unit and span.unit.fits(step) else step
    span = convert(context, span, own, term, "a delay")
    offset = spans.as_offset(context, span, direction)
    if offset is None or offset.months is None:
        node = build.multiply(span.node, own.conversion_to(step)[0])
        return _whole(context, derived(node, PURE, span), term, what)
    days = offset.days or build.constant(0)
    if context.model.timeline.step == "month":
        node = build.add(offset.months, build.multiply(days, parse_unit("day").conversion_to(step)[0]))
        return _whole(context, derived(build.multiply(node, direction), PURE, span), term, what)
    starts = build.constant(context.axes.numbers(TIME), TIME)
    node = dates.subtract(spans.moved(context, starts, offset), starts)
    node = dates.divide(node, direction * step.conversion_to(parse_unit("day"))[0])
    fixed = TIME not in offset.months.dims | days.dims
    return _whole(context, derived(node, PURE, span), term, what, by_calendar=fixed)


def steps_back(context: Context, value: Value, term: Term) -> Steps:
    """A `steps` argument: a number of them, or a length of time."""
    if value.unit and value.unit.fits(parse_unit("day")):
        return steps_in(context, value, term, "`steps`", -1)
    return _whole(context, convert(context, value, PURE, term, "`steps`"), term, "`steps`")


def _whole(context: Context, count: Value, term: Term, what: str, by_calendar: bool = False) -> Steps:
    counts, axes = context.whole_steps(count, term, what, by_calendar), context.axes.ordered(count.dims)
    if TIME in axes and (counts == counts[0]).all():
        return Steps(counts[0], axes[1:])
    return Steps(counts, axes)
