"""A row's time, which may be spread over columns: year, month and day, or date and time of day."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.tables.cells import Column, unmarked
from lifecycle.tables.dates import clock_time, read_times
from lifecycle.tables.headers import Header, parse_header
from lifecycle.tables.numerals import plain_number
from lifecycle.tables.windows import CALENDAR_YEAR, MONTHS, ONE_DAY, ONE_MONTH, WATER_YEAR, days

DAY_OF_YEAR = ("doy", "day of year", "day of the year", "yday", "julian day", "jday", "julian", "ordinal day")
DAY_OF_WATER_YEAR = ("dowy", "day of water year", "water year day", "water day", "wy day", "wyday")
MONTH_COLUMNS, DAY_COLUMNS = ("month", "mon", "mo", "mm"), ("day", "dd", "dy", "day of month")


def month_number(text: str) -> int | None:
    number = MONTHS.get(unmarked(text).lower().rstrip(".")) or plain_number(text)
    return int(number) if number is not None and number in range(1, 13) else None


def _day_number(text: str, most: int = 31) -> int | None:
    number = plain_number(text)
    return int(number) if number is not None and number in range(1, most + 1) else None


def month_and_day(text: str) -> int | None:
    """831 for `8-31`, `Aug 31` or `31-Aug`."""
    parts = re.split(r"[-/. ]+", text)
    if len(parts) != 2:
        return None
    month, day = parts[::-1] if parts[1].isalpha() else parts
    numbers = month_number(month), _day_number(day)
    return numbers[0] * 100 + numbers[1] if numbers[0] and numbers[1] else None


def is_month_and_day(header: str, cell: str) -> bool:
    """Only a month's name, or a header such as `mm-dd`, says which of the two comes first."""
    ordered = parse_header(header).words in ("mm dd", "month day", "mmdd") or re.search("[A-Za-z]", cell)
    return bool(ordered) and month_and_day(cell) is not None


_PARTS: dict[str, Callable[[str], int | None]] = {
    "month": month_number,
    "day": _day_number,
    "month and day": month_and_day,
    "day of the year": lambda text: _day_number(text, 366),
    "time of day": clock_time,
}


def part(column: Column, kind: str) -> NDArray[np.int64]:
    numbers = [_PARTS[kind](text) for text in column.texts]
    if None in numbers:
        raise column.fault("E624", column.texts[numbers.index(None)], f"is not a {kind}", "Correct the cell.")
    return np.array(numbers, dtype=np.int64)[column.codes]


def times_of(
    columns: list[Column],
    header: Header,
    order: str | None,
    months: list[int] | None,
    blank: NDArray[np.bool_],
) -> NDArray[Any]:
    """Each row's year or date. With `months` across the header, each cell's: NaT for a blank 30 February."""
    first, *parts = columns
    times = read_times(first, order, serials=header.holds_serials)[first.codes]
    if times.dtype.kind == "M":
        if months or len(parts) > 1:
            raise first.fault(
                "E624", first.texts[0], "should be a year", "Name the year's column in `index`."
            )
        return times + part(parts[0], "time of day") if parts else times
    if not parts and not months:
        return times
    day: Any
    if parts and parse_header(parts[0].name).words in (*DAY_OF_YEAR, *DAY_OF_WATER_YEAR):
        return _by_day_of_year(times, parts[0], header, blank)
    if parts and not months and is_month_and_day(parts[0].name, parts[0].texts[0]):
        month, day = np.divmod(part(parts[0], "month and day")[:, None], 100)
    else:
        month = np.array([months]) if months else part(parts.pop(0), "month")[:, None]
        day = part(parts[0], "day")[:, None] if parts else 1
    years = times[:, None] - (header.names_water_year & (month >= 10))
    opening = ((years - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = days(opening) + (day - 1) * ONE_DAY
    unreal = dates >= days(opening + ONE_MONTH)
    if (wrong := (unreal & ~blank).any(axis=1)).any():
        cell = parts[0].only(np.asarray(wrong))
        raise cell.fault("E624", cell.texts[0], "is past the end of its month", "Correct the cell.")
    return np.asarray(np.where(unreal, np.datetime64("NaT", "D"), dates).astype("datetime64[s]").ravel())


def _by_day_of_year(
    years: NDArray[Any], column: Column, header: Header, blank: NDArray[np.bool_]
) -> NDArray[Any]:
    from_october = parse_header(column.name).words in DAY_OF_WATER_YEAR
    if header.names_water_year != from_october:
        problem = "could count from January or from October"
        raise column.fault("E624", column.texts[0], problem, "Give the calendar year, or a column of dates.")
    opening, closing = (WATER_YEAR if from_october else CALENDAR_YEAR).bounds(years)
    dates = opening + (part(column, "day of the year") - 1) * ONE_DAY
    if (wrong := (dates >= closing) & ~blank.all(axis=1)).any():
        cell = column.only(np.asarray(wrong))
        raise cell.fault("E624", cell.texts[0], "is past the end of its year", "Correct the cell.")
    return np.where(dates >= closing, np.datetime64("NaT", "D"), dates).astype("datetime64[s]")
