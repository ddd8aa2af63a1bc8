"""Years, dates and seasons as people spell them."""

from __future__ import annotations

import datetime
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, LifecycleWarning, warn
from lifecycle.tables.cells import Column, Numbering, short, unmarked
from lifecycle.tables.windows import MONTHS

DATE_ORDERS = ("mdy", "dmy", "ymd")
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()
ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?", re.ASCII)
_YEAR = re.compile(r"(?:(?:wy|by|cy|fy|yr|year|x)[ _]?)?(-?\d{1,4}|[12][,. ]\d{3})(?:[.,]0+)?(?: ?[a-eprE])?")
_CLOCK = re.compile(
    r"(?:^|[ t_]|, )(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])(?:\.?m\.?)?(?![a-z]))?"
    r" ?(?:z|utc|gmt|[a-z]{1,2}[sd]?t)? ?(?:[+-]\d\d(?::?\d\d)?)?$"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0+|[ t]?(\d\d)(\d\d)(\d\d)?z?)?")
_STATUS = re.compile(r" ?\(?\b(?:prelim|prov|est|partial|draft|final|revised)[a-z]*\.?\)?$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_SEASON = re.compile(r"(?:wy ?)?(\d{4}) ?[-–—/] ?(\d\d|\d{4})")
_LONGEST_DATED_SPAN = 31 * 86400


class Moment(NamedTuple):
    """A year, or the seconds since 1970."""

    dated: bool
    value: int


def _at(year: int, month: int, day: int, seconds: int = 0) -> Moment | None:
    try:
        return Moment(True, (datetime.date(year, month, day).toordinal() - _EPOCH) * 86400 + seconds)
    except (ValueError, OverflowError):
        return None


def _full_year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) < 50 else 1900)
    return int(digits) if len(digits) == 4 else 0


def _seconds(hour: str | None, minute: str | None, second: str | None, half: str | None = None) -> int | None:
    hours, minutes, seconds = (int(part or 0) for part in (hour, minute, second))
    total = (hours % 12 + 12 * (half == "p") if half else hours) * 3600 + minutes * 60 + seconds
    return total if minutes < 60 and seconds < 61 and total <= 86400 else None


def clock_time(text: str) -> int | None:
    """Seconds since midnight, from `14:30`, `2:30 pm` or `1430`."""
    found = _CLOCK.fullmatch(text.lower()) or re.fullmatch(r"(\d\d?)(\d\d)()", text)
    return _seconds(*found.groups()) if found else None


def readings(text: str, seasons: bool = False) -> dict[str, Moment]:
    """What a cell could mean, by order of day, month and year. The key is "" where order plays no part."""
    if len(text) > 80:
        return {}
    text = unmarked(text).lower()
    text = text[1:-1] if text[:1] + text[-1:] == "()" else _STATUS.sub("", text)
    if re.fullmatch(r"[12]\.\d+e\+?0*3", text):  # as MATLAB and numpy save a year
        text = f"{float(text):.10g}"
    if found := _YEAR.fullmatch(text):
        return {"": Moment(False, int(re.sub("[,. ]", "", found[1])))}
    if (found := _SEASON.fullmatch(text)) and (len(found[2]) == 4 or seasons or int(found[2]) > 12):
        first = int(found[1])
        last = int(found[2]) if len(found[2]) == 4 else first + (int(found[2]) - first) % 100
        return {"": Moment(False, last)} if 0 <= last - first <= 1 else {}
    ends = re.split(r" (?:-|to|through) | ?(?:–|—|\.\.) ?|(?<=\d{4})-(?=[a-z]{3,9}\.? \d{4})", text)
    if len(ends) == 2:
        return _span(_dates(ends[0]), _dates(ends[1]))
    return _dates(text)


def _span(first: dict[str, Moment], last: dict[str, Moment]) -> dict[str, Moment]:
    """A season counts in the year it ends in; a week or a month is dated by its first day."""
    found = {}
    for order in first.keys() & last.keys():
        length = last[order].value - first[order].value
        if length >= 0:
            year = datetime.date.fromordinal(min(last[order].value // 86400 + _EPOCH, 3652059)).year
            found[order] = first[order] if length <= _LONGEST_DATED_SPAN else Moment(False, year)
    return found


def _dates(text: str) -> dict[str, Moment]:
    text, seconds = _WEEKDAY.sub("", text), 0
    if found := _COMPACT.fullmatch(text):
        clock = _seconds(found[4], found[5], found[6])
        moment = None if clock is None else _at(int(found[1]), int(found[2]), int(found[3]), clock)
        return {"": moment} if moment else {}
    if found := _CLOCK.search(text) or re.search(r"(?<=[/-]\d{4}) (\d\d)(\d\d)()$", text):
        clock = _seconds(*found.groups())
        if clock is None:
            return {}
        text, seconds = text[: found.start()], clock
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b| of\b", "", text)
    if not re.fullmatch(r"[a-z0-9 ,./年月日_-]+", text) or re.fullmatch(r"\d+[.,]\d+|[\d,]+", text):
        return {}
    words, numbers = re.findall("[a-z]+", text), re.findall("[0-9]+", text)
    options: dict[str, tuple[str, ...]] = {}
    if len(words) == 1 and words[0] in MONTHS:
        month = str(MONTHS[words[0]])
        if len(numbers) == 2:
            year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
            options[""] = (year, month, day)
        elif len(numbers) == 1 and len(numbers[0]) == 4:
            options[""] = (numbers[0], month, "1")
        elif re.fullmatch(r"[a-z]+-\d\d", text):  # a spreadsheet's Jan-20, or else January 20
            options["ymd"] = (numbers[0], month, "1")
    elif words or " " in re.sub(r"[./-] ", "", text.strip()):
        return {}
    elif len(numbers) == 3:
        a, b, c = numbers
        options = {"": (a, b, c)} if len(a) == 4 else {"mdy": (c, a, b), "dmy": (c, b, a)}
        if len(a) == 2 and len(c) <= 2:
            options["ymd"] = (a, b, c)
    elif len(numbers) == 2 and sorted(map(len, numbers)) in ([1, 4], [2, 4]):
        options[""] = (*sorted(numbers, key=len, reverse=True), "1")
    options = {order: parts for order, parts in options.items() if max(map(len, parts[1:])) <= 2}
    moments = {k: _at(_full_year(y), int(m), int(d), seconds) for k, (y, m, d) in options.items()}
    return {order: moment for order, moment in moments.items() if moment}


def is_time(text: str) -> bool:
    """Whether a cell is a date or a likely year, whatever its header says."""
    return any(moment.dated or 1800 <= moment.value <= 2200 for moment in readings(text).values())


def is_month(text: str) -> bool:
    """Whether a cell names a whole month, as `Aug 2020` and `2020-08` do."""
    shape = re.fullmatch(r"[A-Za-z]+\.?[ -]\d{4}|\d{4}[-/](\d\d?|[A-Za-z]+)|\d\d?/\d{4}", text)
    return shape is not None and any(moment.dated for moment in readings(text).values())


def read_times(column: Column, order: str | None = None, serials: bool = False) -> NDArray[Any]:
    """Each of the column's texts as a year, or else each as a datetime64. `serials` are spreadsheet days."""
    texts = column.texts
    if texts and all(map(ISO.fullmatch, texts)):
        with suppress(ValueError):
            return np.array(texts, dtype="datetime64[s]")
    with suppress(LifecycleError):  # the fault is found again below, and shown with its whole cell
        if (times := _days_and_clocks(column, order)) is not None:
            return times
    spans = (_SEASON.fullmatch(unmarked(text).lower()) for text in texts)
    seasons = all(found and (int(found[2]) - int(found[1])) % 100 == 1 for found in spans)
    options = [readings(text, seasons) or serial(text, serials, column.day_offset) for text in texts]
    for text, found in zip(texts, options, strict=True):
        if not found:
            remedy = (
                "Correct the cell: write a year as 2020 and a date as 2020-08-31. If the row is a total, "
                "label it `Total`, or choose the other rows with `where`."
            )
            raise column.fault("E624", text, "is not a year or a date", remedy)
    order = _order(column, options, order)
    moments = [found.get("") or found[order] for found in options]
    dated = sum(moment.dated for moment in moments)
    if 0 < dated < len(moments):
        odd = next(
            text for text, m in zip(texts, moments, strict=True) if m.dated == (2 * dated < len(texts))
        )
        raise column.fault("E624", odd, "is unlike the rest: years and dates are mixed", "Correct the cell.")
    values = np.array([moment.value for moment in moments], dtype=np.int64)
    if not dated and len(values) > 2 and np.median(values) > 1800:
        strays = np.flatnonzero((values < 1000) | (values > 3000))
        if 0 < len(strays) < len(values) / 4:
            raise column.fault("E624", texts[strays[0]], "is far from the other years", "Write it in full.")
    return values.astype("datetime64[s]") if dated else values


def order_shown(texts: list[str], times: NDArray[Any]) -> str | None:
    """The order of day, month and year in which these texts were read as these times."""
    orders = set(DATE_ORDERS)
    for text, time in zip(texts, times.astype(np.int64), strict=True):
        found = readings(text)
        if "" in found or not found:
            return None
        orders &= {order for order, moment in found.items() if moment.value == time}
        if len(orders) < 2:
            break
    return next((order for order in DATE_ORDERS if order in orders), None)


def _days_and_clocks(column: Column, order: str | None) -> NDArray[Any] | None:
    """A logger's stamps all differ, but hold few days and few times of day, which are then read once each."""
    days, clocks = Numbering(), Numbering()
    days.add(text.partition(" ")[0] for text in column.texts)
    clocks.add(text.partition(" ")[2] for text in column.texts)
    seconds = [clock_time(clock) if clock else 0 for clock in clocks.texts]
    if not any(clocks.texts) or None in seconds:
        return None
    dates = read_times(replace(column, texts=days.texts, codes=days.codes[column.codes]), order)
    return dates[days.codes] + np.array(seconds)[clocks.codes] if dates.dtype.kind == "M" else None


def serial(text: str, allowed: bool, offset: int = 0) -> dict[str, Moment]:
    if re.fullmatch(r"(18|19|20)\d\d(0[1-9]|1[0-2])", text):
        return _dates(text + "01")
    if not allowed or not re.fullmatch(r"[1-7]\d{4}([.,]\d+)?", text):
        return {}
    day = float(text.replace(",", ".")) + offset + _SPREADSHEET_EPOCH - _EPOCH
    return {"": Moment(True, round(day * 86400))}


def _order(column: Column, options: list[dict[str, Moment]], stated: str | None) -> str:
    """The one order in which all the column's dates make sense."""
    open_cells = [(text, found) for text, found in zip(column.texts, options, strict=True) if "" not in found]
    possible, witness = [stated] if stated else list(DATE_ORDERS), ""
    for text, found in open_cells:
        left = [order for order in possible if order in found]
        if not left:
            reason = f"as {short(witness)} is" if witness else "as `date_order` says"
            problem = f"is not a date in the order {possible[0]}, {reason}"
            raise column.fault("E625", text, problem, "Write every date in one order.")
        possible, witness = left, text if left != possible else witness
    if not open_cells or stated:
        return possible[0]
    if possible == ["ymd"] and re.match(r"[A-Za-z]", text := open_cells[0][0]):
        if not any(int(cell[-2:]) > 31 for cell, _ in open_cells if cell[-2:].isdigit()):
            remedy = "If the number is the year, say `date_order: ymd`. If it is the day, add the year."
            raise column.fault("E625", text, "could end in a year or a day", remedy)
    elif len(possible) > 1 and "ymd" in possible and not any("-" in text[:6] for text, _ in open_cells):
        possible.remove("ymd")  # few but loggers write 20/03/04 for March 2020
        _doubt_year_last(column, open_cells, possible)
    for text, found in open_cells:
        if len({found[order] for order in possible}) > 1:
            raise _ambiguous(column, text, {order: found[order] for order in possible})
    return possible[0]


def _doubt_year_last(column: Column, cells: list[tuple[str, dict[str, Moment]]], orders: list[str]) -> None:
    """With the year first the rows may follow each other closely, and otherwise leap from year to year."""
    ymd, usual = (np.diff([found[order].value for _, found in cells]) for order in ("ymd", orders[0]))

    def in_order(steps: NDArray[Any]) -> bool:
        return bool(min((steps > 0).sum(), (steps < 0).sum()) <= 0.02 * len(steps))

    if in_order(ymd) and np.abs(ymd).sum() < 0.9 * np.abs(usual).sum():
        text, found = cells[0]
        fault = _ambiguous(column, text, {order: found[order] for order in (*orders, "ymd")})
        if not in_order(usual):
            raise fault
        if all(len({found[order] for order in orders}) == 1 for _, found in cells):
            message = f"{fault.message} The year is taken to be last."
            warn(LifecycleWarning("W625", message, fault.remedy, fault.at))


def _ambiguous(column: Column, text: str, found: dict[str, Moment]) -> LifecycleError:
    meanings = {order: np.datetime64(moment.value // 86400, "D") for order, moment in found.items()}
    remedy = " or ".join(f"`date_order: {order}` for {day}" for order, day in meanings.items())
    return column.fault(
        "E625", text, "could be more than one date, and no other cell settles it", f"Say {remedy}."
    )
