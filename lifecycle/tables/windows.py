"""Parts of a year, such as `Aug 1..Aug 31`, and the calendar arithmetic they need."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError

TIME = ("year", "date")  # the names that a dimension of time may have
_MONTH_NAMES = "january february march april may june july august september october november december"
MONTHS = {
    spelling: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for spelling in (name, name[:3])
} | {"sept": 9}
_LONGEST = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_NAMED = {"water year": "oct..sep", "calendar year": "jan..dec", "year": "jan..dec"}

Dates = NDArray[Any]
ONE_DAY, ONE_MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")  # numpy deprecates adding bare numbers


@dataclass(frozen=True)
class Window:
    """From one (month, day) to another, both included. It belongs to the year in which it ends."""

    first: tuple[int, int]
    last: tuple[int, int]

    def bounds(self, years: NDArray[np.int64]) -> tuple[Dates, Dates]:
        """Each year's first day, and the day after its last."""
        opening = _month(years - (self.first > self.last), self.first[0])
        closing = _month(years, self.last[0])
        return (
            np.minimum(days(opening) + (self.first[1] - 1) * ONE_DAY, days(opening + ONE_MONTH)),
            np.minimum(days(closing) + self.last[1] * ONE_DAY, days(closing + ONE_MONTH)),
        )

    def next_year(self, dates: Dates) -> NDArray[np.int64]:
        """The year of the window that holds each date, or else of the next to open."""
        years = year_of(dates)
        return years + (dates >= self.bounds(years)[1])


CALENDAR_YEAR = Window((1, 1), (12, 31))
WATER_YEAR = Window((10, 1), (9, 30))


def parse_window(text: str) -> Window:
    spelt = " ".join(str(text)[:80].lower().replace("_", " ").split())
    spelt = _NAMED.get(spelt, spelt)
    ends = re.split(r"\.\.+|[–—]| to | through | - ", spelt)
    if len(ends) == 1 and spelt.count("-") == 1 and len(re.findall("[a-z]+", spelt)) == 2:
        ends = spelt.split("-")
    first, last = _month_and_day(ends[0], closing=False), _month_and_day(ends[-1], closing=True)
    if len(ends) > 2 or not first or not last:
        raise LifecycleError(
            "E640",
            f"`{str(text)[:80]}` is not a part of the year.",
            "Write one like `Aug 1..Aug 31`, `November`, `Oct..Mar` or `water year`.",
        )
    return Window(first, last)


def _month_and_day(text: str, closing: bool) -> tuple[int, int] | None:
    found = re.fullmatch(r"(\d\d?)?[ -]*([a-z]+)\.?[ -]*(\d\d?)?", text.strip())
    if not found or found[2] not in MONTHS or (found[1] and found[3]):
        return None
    month = MONTHS[found[2]]
    day = int(found[1] or found[3] or (_LONGEST[month - 1] if closing else 1))
    return (month, day) if 1 <= day <= _LONGEST[month - 1] else None


def _month(years: NDArray[np.int64], month: int) -> Dates:
    return ((years - 1970) * 12 + (month - 1)).astype("datetime64[M]")


def days(dates: Dates) -> Dates:
    return dates.astype("datetime64[D]")


def year_of(dates: Dates) -> NDArray[np.int64]:
    return dates.astype("datetime64[Y]").astype(np.int64) + 1970


def add_months(dates: Dates, months: Any) -> Dates:
    """The same day of another month, or that month's last day."""
    month = dates.astype("datetime64[M]")
    other = month + months * ONE_MONTH
    return np.minimum(days(other) + (dates - days(month)), days(other + ONE_MONTH) - ONE_DAY)
