"""Tables with the days of the year down the side, and a column for each year."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import LifecycleWarning, warn
from lifecycle.tables.cells import Column
from lifecycle.tables.dates import read_times, readings
from lifecycle.tables.headers import parse_header
from lifecycle.tables.row_times import (
    DAY_OF_WATER_YEAR,
    DAY_OF_YEAR,
    MONTH_COLUMNS,
    is_month_and_day,
    month_and_day,
    month_number,
    part,
)
from lifecycle.tables.windows import CALENDAR_YEAR, ONE_DAY, ONE_MONTH, WATER_YEAR, days, year_of

Numbers = NDArray[np.int64]
_OCTOBER = 1001


def is_day_without_year(text: str) -> bool:
    return bool(month_and_day(text) or month_and_day(_swapped(text)))


def _swapped(text: str) -> str:
    return "-".join(re.split(r"[-/. ]+", text.rstrip("."))[::-1])


def dates_of_cells(
    columns: list[Column], years: Numbers, labels: list[str], order: str | None, empty: NDArray[np.bool_]
) -> NDArray[Any] | None:
    """Each cell's date, row by row, with NaT for an `empty` 29 February. None if the rows have real dates."""
    first = columns[0]
    water = all(re.match(r"wy|water", label, re.IGNORECASE) for label in labels)
    seasons = all(re.search(r"\d{4} ?[-–—/] ?\d\d", label) for label in labels)
    words = parse_header(first.name).words
    numbered = len(columns) == 1 and words not in MONTH_COLUMNS and all(map(str.isdigit, first.texts))
    if words in (*DAY_OF_YEAR, *DAY_OF_WATER_YEAR) or (numbered and max(map(len, first.texts)) < 4):
        day = part(first, "day of the year")
        if words in DAY_OF_WATER_YEAR:
            opening, closing = WATER_YEAR.bounds(years[None, :])
        else:
            earlier = _before_new_year(day, first, told=water or seasons)
            if (water or seasons) and not earlier.any():
                problem = "could count from January or from the start of the season"
                remedy = "Head the column `day of water year`, or give months and days."
                raise first.fault("E624", first.texts[0], problem, remedy)
            opening, closing = CALENDAR_YEAR.bounds(years - earlier[:, None])
    else:
        found = _months_and_days(columns, order)
        if found is None:
            return None
        earlier = found >= _OCTOBER if water else _before_new_year(found, first, told=seasons)
        if seasons and not water and not earlier.any():
            problem = f"could be in either year of `{labels[0]}`"
            raise first.fault("E624", first.texts[0], problem, "Head each column with its calendar year.")
        month, day = np.divmod(found, 100)
        months = ((years - earlier[:, None] - 1970) * 12 + month[:, None] - 1).astype("datetime64[M]")
        opening, closing = days(months), days(months + ONE_MONTH)
    dates = opening + (day[:, None] - 1) * ONE_DAY
    unreal = dates >= closing
    for row, place in np.argwhere(unreal & ~empty)[:1]:
        problem = f"is not a day of {labels[place]}, but has a value for that year"
        text = columns[-1].texts[columns[-1].codes[row]]
        raise columns[-1].only(np.arange(len(day)) == row).fault("E624", text, problem, "Empty that cell.")
    return np.where(unreal, np.datetime64("NaT", "D"), dates).astype("datetime64[s]").ravel()


def _months_and_days(columns: list[Column], order: str | None) -> Numbers | None:
    """831 for 31 August."""
    first = columns[0]
    if len(columns) > 1 or all(map(month_number, first.texts)):
        return 100 * part(first, "month") + (part(columns[1], "day") if len(columns) > 1 else 1)
    if is_month_and_day(first.name, first.texts[0]):
        return part(first, "month and day")
    if is_day_without_year(first.texts[0]):
        both = {"mdy": first.texts, "dmy": list(map(_swapped, first.texts))}
        stated = order or ("dmy" if parse_header(first.name).words in ("dd mm", "day month") else None)
        read = {key: list(map(month_and_day, texts)) for key, texts in both.items()}
        fitting = [read["dmy" if stated == "dmy" else "mdy"]] if stated else list(read.values())
        best = min(fitting, key=lambda found: found.count(None))
        if None in best:
            text = first.texts[best.index(None)]
            raise first.fault("E624", text, "is not a month and day", "Correct the cell.")
        if any(None not in other and other != best for other in fitting):
            remedy = "Say `date_order: mdy` or `date_order: dmy`."
            raise first.fault("E625", first.texts[0], "could have the day or the month first", remedy)
        return np.array(best, dtype=np.int64)[first.codes]
    times = read_times(first, order, serials=not readings(first.texts[0]))[first.codes]
    if times.dtype.kind != "M" or (times != days(times)).any() or np.ptp(times) > 365 * ONE_DAY:
        return None
    if year_of(times).min() > 1904:  # else it is plainly a spreadsheet's own year
        problem = "is taken as a day of each year in the header, and its own year is ignored"
        _doubt(first, problem, "If that is right, write the days without a year, as in `Jun 13`.")
    months = times.astype("datetime64[M]")
    return np.asarray(
        100 * (months.astype(np.int64) % 12 + 1) + (days(times) - days(months)).astype(np.int64) + 1
    )


def _before_new_year(order: Numbers, column: Column, told: bool) -> NDArray[np.bool_]:
    """The rows of a season that come before its new year. A season belongs to the year in which it ends."""
    distinct = order[np.sort(np.unique(order, return_index=True)[1])]
    steps = np.diff(distinct)
    if (steps < 0).sum() > max((steps > 0).sum(), 1):
        distinct, steps = distinct[::-1], -steps[::-1]
    if (steps < 0).sum() != 1 or distinct[-1] > distinct[0]:
        return np.zeros(len(order), dtype=bool)
    if not told:
        problem = "opens a season that crosses the new year, so each column is taken as the year it ends in"
        _doubt(column, problem, "To settle it, head the columns like `WY2020` or `2019-20`.")
    return np.asarray(order >= distinct[0])


def _doubt(column: Column, problem: str, remedy: str) -> None:
    fault = column.fault("W624", column.texts[0], problem, remedy)
    warn(LifecycleWarning("W624", fault.message, remedy, fault.at))
