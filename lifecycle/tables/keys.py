"""Rows' labels and dates, and placing each value at its own."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError
from lifecycle.tables.cells import Column, unmarked
from lifecycle.tables.dates import clock_time, read_times
from lifecycle.tables.headers import Header, parse_header
from lifecycle.tables.numerals import plain_number
from lifecycle.tables.request import REPEATED
from lifecycle.tables.tidy import texts
from lifecycle.tables.windows import CALENDAR_YEAR, MONTHS, days

DAY_OF_YEAR = ("doy", "day of year", "yday", "julian day", "jday")
_MOST_CELLS = 100_000_000


@dataclass(frozen=True, eq=False)
class Axis:
    """A dimension's labels, and each value's place among them."""

    dim: str
    labels: NDArray[Any]
    places: NDArray[np.intp]

    @staticmethod
    def of(dim: str, labels: NDArray[Any], codes: NDArray[np.intp] | None = None) -> Axis:
        """Numbers and dates are sorted; text keeps the file's order."""
        places, distinct = pd.factorize(labels, sort=labels.dtype.kind != "U")
        return Axis(
            dim, np.asarray(distinct).astype(labels.dtype), places if codes is None else places[codes]
        )

    def at(self, rows: NDArray[Any]) -> Axis:
        return Axis(self.dim, self.labels, self.places[rows])


def typed_labels(cells: Sequence[str], decimal: str | None = None) -> NDArray[Any]:
    """Whole numbers or decimals if all are; otherwise text, so that `010` keeps its zero."""
    numbers = [None if re.match(r"0\d", cell) else plain_number(cell, decimal) for cell in cells]
    if any(number is None or not abs(number) < 1e15 for number in numbers):
        bare = [unmarked(cell) for cell in cells]
        return np.array(bare if len(set(bare)) == len(set(cells)) else cells, dtype=str)
    values = np.array(numbers, dtype=np.float64)
    return values.astype(np.int64) if (values == np.round(values)).all() else values


def month_number(text: str) -> int | None:
    number = MONTHS.get(unmarked(text).lower().rstrip(".")) or plain_number(text)
    return int(number) if number is not None and number in range(1, 13) else None


def _day_number(text: str, most: int = 31) -> int | None:
    number = plain_number(text)
    return int(number) if number is not None and number in range(1, most + 1) else None


def _month_and_day(text: str) -> int | None:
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
    return bool(ordered) and _month_and_day(cell) is not None


_PARTS: dict[str, Callable[[str], int | None]] = {
    "month": month_number,
    "day": _day_number,
    "month and day": _month_and_day,
    "day of the year": lambda text: _day_number(text, 366),
    "time of day": clock_time,
}


def _part(column: Column, kind: str) -> NDArray[np.int64]:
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
    times = read_times(first, order, serials=header.names_date or header.words == "day")[first.codes]
    if times.dtype.kind == "M":
        if months or len(parts) > 1:
            raise first.fault(
                "E624", first.texts[0], "should be a year", "Name the year's column in `index`."
            )
        return times + _part(parts[0], "time of day") if parts else times
    if not parts and not months:
        return times
    day: Any
    if parts and parse_header(parts[0].name).words in DAY_OF_YEAR:
        return _by_day_of_year(times, parts[0], header, blank)
    if parts and not months and is_month_and_day(parts[0].name, parts[0].texts[0]):
        month, day = np.divmod(_part(parts[0], "month and day")[:, None], 100)
    else:
        month = np.array([months]) if months else _part(parts.pop(0), "month")[:, None]
        day = _part(parts[0], "day")[:, None] if parts else 1
    years = times[:, None] - (header.names_water_year & (month >= 10))
    opening = ((years - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = days(opening) + (day - 1)
    unreal = dates >= days(opening + 1)
    if (wrong := (unreal & ~blank).any(axis=1)).any():
        cell = parts[0].only(np.asarray(wrong))
        raise cell.fault("E624", cell.texts[0], "is past the end of its month", "Correct the cell.")
    return np.asarray(np.where(unreal, np.datetime64("NaT"), dates).astype("datetime64[s]").ravel())


def _by_day_of_year(
    years: NDArray[Any], column: Column, header: Header, blank: NDArray[np.bool_]
) -> NDArray[Any]:
    if header.names_water_year:
        problem = "could count from January or from October"
        raise column.fault("E624", column.texts[0], problem, "Give the calendar year, or a column of dates.")
    opening, closing = CALENDAR_YEAR.bounds(years)
    dates = opening + (_part(column, "day of the year") - 1)
    if (wrong := (dates >= closing) & ~blank.all(axis=1)).any():
        cell = column.only(np.asarray(wrong))
        raise cell.fault("E624", cell.texts[0], "is past the end of its year", "Correct the cell.")
    return np.where(dates >= closing, np.datetime64("NaT"), dates).astype("datetime64[s]")


def gridded(
    values: NDArray[np.float64],
    axes: list[Axis],
    repeated: str | None,
    column: Column,
    lines: NDArray[np.int64],
) -> NDArray[np.float64]:
    shape = [len(axis.labels) for axis in axes]
    if math.prod(shape) > _MOST_CELLS:
        message = f"These labels make {math.prod(shape):,} combinations, which is too many."
        raise LifecycleError("E601", message, "Use fewer columns in `index`, or choose rows with `where`.")
    cells = (
        np.ravel_multi_index([axis.places for axis in axes], shape) if axes else np.zeros(len(values), int)
    )
    grid = np.full(math.prod(shape), np.nan)
    again = pd.Index(cells).duplicated()
    if not again.any():
        grid[cells] = values
    elif repeated is None:
        later = int(np.argmax(again))
        earlier = int(np.argmax(cells == cells[later]))
        key = ", ".join(f"{axis.dim} {texts(axis.labels[axis.places[[later]]])[0]}" for axis in axes)
        (first, _), (second, at) = column.locate(int(lines[earlier])), column.locate(int(lines[later]))
        raise LifecycleError(
            "E630",
            f"There is more than one value{f' for {key}' * bool(key)}: at {first} and at {second}.",
            "Choose rows with `where`, add the column that tells them apart to `index`, or combine them "
            f"with `repeated`: {', '.join(REPEATED)}.",
            at,
        )
    else:
        groups = pd.Series(values).groupby(cells)
        combined = groups.agg(REPEATED[repeated])
        if repeated == "sum":  # one that lacks a term would be too small
            combined = combined.where(groups.count() == groups.size())
        grid[combined.index.to_numpy()] = combined.to_numpy()
    return grid.reshape(shape)
