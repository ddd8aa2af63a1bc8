"""`where`: which cells hold the values that were asked for."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, suggest
from lifecycle.tables.cells import Column, is_missing, short, unmarked
from lifecycle.tables.dates import ISO, is_month, order_shown, read_times, readings, serial
from lifecycle.tables.headers import Header, parse_header, simplified
from lifecycle.tables.numerals import plain_number
from lifecycle.tables.row_times import MONTH_COLUMNS, is_month_and_day, month_and_day, month_number
from lifecycle.tables.stray_years import warn_of_stray_years
from lifecycle.tables.windows import WATER_YEAR, days

Mask = NDArray[np.bool_]


def is_several(wanted: Sequence[str]) -> bool:
    return len(wanted) > 1 or ".." in wanted[0]


def matching(name: str, texts: Sequence[str], wanted: Sequence[str]) -> Mask:
    """The texts that are one of the values, whatever their case, footnote marks or spelling as a number."""
    if texts and all(map(ISO.fullmatch, texts)):
        return during(name, np.array(texts, dtype="datetime64[s]"), wanted)
    in_year = _place_in_year(name, texts)
    meanings = [in_year(text) or _meaning(text) for text in texts]
    chosen = np.zeros(len(texts), dtype=bool)
    for value in wanted:
        sought = in_year(value) or _meaning(value)
        ends = [end.strip() for end in value.split("..", 1)]
        low, high = (in_year(end) or plain_number(end, ".") for end in (ends[0], ends[-1]))
        if len(ends) == 2 and low is not None and high is not None:
            wraps = low > high and bool(in_year(ends[0]))  # Oct..Mar
            found = [
                isinstance(known, int | float) and (low <= known) + (known <= high) > (not wraps)
                for known in meanings
            ]
        elif sought in meanings:
            found = [known == sought for known in meanings]
        else:
            found = [_meaning(parse_header(text).name) == sought for text in texts]
        if not any(found):
            message = f"No row has `{value}` under {short(name)}."
            raise LifecycleError("E614", message, suggest(value, filter(None, texts[:1000])))
        chosen |= found
    return chosen


def _meaning(text: str) -> object:
    number = plain_number(text, ".")
    if number is not None:
        return number
    # 1-11 is not 11-1.
    return readings(text).get("") or (simplified(unmarked(text)), *re.findall(r"\d+", unmarked(text)))


def _place_in_year(name: str, texts: Sequence[str]) -> Callable[[str], int | None]:
    """Months, and days of the year, are compared by the calendar."""
    if parse_header(name).words in MONTH_COLUMNS:
        return month_number
    if any(is_month_and_day(name, text) for text in texts[:3]):
        return month_and_day
    return lambda text: None


def rows_during(
    column: Column, header: Header, wanted: Sequence[str], order: str | None
) -> tuple[Mask, str | None]:
    """The rows whose time lies in the wanted periods, and the dates' order, which only the others may show."""
    serials = header.holds_serials
    readable = np.ones(len(column.codes), dtype=bool)
    try:
        times = read_times(column, order, serials)
    except LifecycleError:  # totals and notes, which `where` may be there to leave out
        kinds = {
            text: next((m.dated for m in (readings(text, True) or serial(text, serials)).values()), None)
            for text in column.texts
        }
        dated = sum(kind is True for kind in kinds.values()) > sum(kind is False for kind in kinds.values())
        readable = column.rows_where(lambda text: kinds[text] is dated)
        times = read_times(column.only(readable), order, serials)
    known = column.only(readable)
    order = order or (order_shown(known.texts, times) if len(times) else None)
    words = [value for value in wanted if not all(_is_period(end) for end in value.split(".."))]
    chosen = np.zeros(len(readable), dtype=bool)
    if words or not len(times):
        chosen |= matching(column.name, column.texts, words or wanted)[column.codes]
    if periods := [value for value in wanted if value not in words and len(times)]:
        spelt = dict(zip(known.texts, times, strict=True))
        chosen[readable] |= during(column.name, times, periods, order, spelt)[known.codes]
        if not chosen.all():
            warn_of_stray_years(times[known.codes], known, chosen[readable])
    # A mistyped date among the chosen rows must be refused, and not be lost.
    typed = column.rows_where(lambda text: text[:1].isdigit() and not is_missing(text))
    chosen[1:-1] |= (~readable & typed)[1:-1] & chosen[:-2] & chosen[2:] & any(".." in v for v in periods)
    return chosen, order


def _is_period(text: str) -> bool:
    return not text.strip() or bool(readings(text.strip()) or readings(text.strip(), True))


def during(
    name: str,
    times: NDArray[Any],
    wanted: Sequence[str],
    order: str | None = None,
    spelt: dict[str, Any] | None = None,
) -> Mask:
    """The times in any of these years, months, days or ranges of them. `spelt` are the file's own cells."""
    dated, words = times.dtype.kind == "M", parse_header(name).words
    if dated and words in MONTH_COLUMNS and all(month_number(v.partition("..")[0]) for v in wanted):
        months = times.astype("datetime64[M]").astype(np.int64) % 12
        return matching(name, [str(month) for month in range(1, 13)], wanted)[months]
    if dated and parse_header(name).names_water_year and spelt is None:
        times, dated = WATER_YEAR.next_year(days(times)), False
    chosen = np.zeros(len(times), dtype=bool)
    for value in wanted:
        ends = [end.strip() for end in value.split("..", 1)]
        found = np.full(len(times), any(ends))
        for end, compare in ((ends[0], np.greater_equal), (ends[-1], np.less_equal)):
            if end:
                period = _period(end, dated, order, spelt or {})
                found &= False if period is None else compare(times.astype(period.dtype), period)
        if not found.any():
            first, last = (days(end) if dated else end for end in (times.min(), times.max()))
            message = f"No row has `{value}` under {short(name)}."
            raise LifecycleError("E614", message, f"The rows run from {first} to {last}.")
        chosen |= found
    return chosen


def _period(text: str, dated: bool, order: str | None, spelt: dict[str, Any]) -> Any:
    """A year; or, among dates, a datetime64 whose unit is the year, month, day or second that was written."""
    unit = "s" if re.search(r":|\d{8} \d{4}$", text) else "M" if is_month(text) else "D"
    if text in spelt:
        return spelt[text].astype(f"datetime64[{unit}]") if dated else spelt[text]
    options = readings(text, not dated)
    if order in options:
        options = {"": options[order]}
    moments = {moment for key, moment in options.items() if key != "ymd" or len(options) == 1}
    if len(moments) > 1:
        message = f"{short(text)} in `where` could be more than one date."
        raise LifecycleError("E625", message, "Write it like 2020-08-31, or give `date_order`.")
    if not moments or ((moment := moments.pop()).dated and not dated):
        return None
    if not dated:
        return np.int64(moment.value)
    if not moment.dated:
        return np.datetime64(moment.value - 1970, "Y")
    return np.datetime64(moment.value, "s").astype(f"datetime64[{unit}]")
