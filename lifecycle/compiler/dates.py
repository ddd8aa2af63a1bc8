"""Gregorian arithmetic as Plan nodes, since a date may be computed. A date is the days since the first step."""

from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from lifecycle.plan import build
from lifecycle.plan.build import Operand
from lifecycle.plan.nodes import TIME, Constant, Node
from lifecycle.plan.primitives import PRIMITIVES

_MEAN_MONTH = 146097 / 4800  # days in 400 years, over their months
_ROUNDING = 1e-9


def apply(primitive: str, *operands: Operand) -> Node:
    """Series of constants are worked out at once, so that neither a run nor a workbook does their arithmetic."""
    nodes = [operand if isinstance(operand, Node) else build.constant(operand) for operand in operands]
    known = [node for node in nodes if isinstance(node, Constant) and node.dims <= {TIME}]
    if len(known) < len(nodes):
        return build.apply(primitive, *nodes)
    with np.errstate(all="ignore"):
        values = PRIMITIVES[primitive].numpy(*(node.values for node in known))
    return build.constant(values, *[TIME] * np.ndim(values))


def add(*operands: Operand) -> Node:
    return reduce(partial(apply, "add"), operands, apply("add", 0, 0))


subtract, multiply, divide, choose, _floor = (
    partial(apply, name) for name in ("subtract", "multiply", "divide", "if", "floor")
)


def snapped(node: Node) -> Node:
    """Without the rounding error that would keep it from being whole."""
    whole = apply("round", node)
    return choose(apply("outside", subtract(node, whole), -_ROUNDING, _ROUNDING), node, whole)


@dataclass(frozen=True)
class Calendar:
    """Months are numbered from March of year 0, so that a leap day ends its year."""

    origin: float  # the first step, in days from there

    @staticmethod
    def starting(first: np.datetime64) -> "Calendar":
        return Calendar(float((first - np.datetime64("0000-03-01")).astype(np.int64)))

    def _first_day(self, month: Node) -> Node:
        year = _floor(divide(month, 12))
        leaps = subtract(add(_floor(divide(year, 4)), _floor(divide(year, 400))), _floor(divide(year, 100)))
        within = _floor(divide(add(multiply(subtract(month, multiply(year, 12)), 153), 2), 5))
        return add(multiply(year, 365), leaps, within, -self.origin)

    def _month(self, date: Operand) -> Node:
        # Months start within days of their mean place, so this is the month or the one after.
        late = _floor(divide(add(date, self.origin + 15), _MEAN_MONTH))
        return subtract(late, apply("less", date, self._first_day(late)))

    def _same_day(self, month: Node, day: Node) -> Node:
        """That day of a month, or its last if it is too short."""
        return apply(
            "min",
            add(self._first_day(month), day),
            add(self._first_day(add(month, 1)), -1, apply("mod", day, 1)),
        )

    def later(self, date: Node, months: Node) -> Node:
        """The date so many months on. A fraction is that share of the month which follows."""
        month, months = self._month(date), snapped(months)
        day, whole = subtract(date, self._first_day(month)), _floor(months)
        before, after = (self._same_day(add(month, whole, more), day) for more in (0, 1))
        return snapped(add(before, multiply(subtract(months, whole), subtract(after, before))))

    def periods(self, start: Node, end: Node, months: int) -> Node:
        """How many periods of so many months lie between two dates, by the anniversaries of `start`."""
        month = self._month(start)
        day = subtract(start, self._first_day(month))

        def anniversary(count: Node) -> Node:
            return self._same_day(add(month, multiply(count, months)), day)

        whole = _floor(divide(subtract(self._month(end), month), months))
        whole = subtract(whole, apply("less", end, anniversary(whole)))
        before = anniversary(whole)
        return add(whole, divide(subtract(end, before), subtract(anniversary(add(whole, 1)), before)))
