"""A grid's values as text, which `lc.grid` and the command read alike."""

from __future__ import annotations

import datetime
import re
from contextlib import suppress
from typing import Any

from lifecycle.errors import LifecycleError

_NUMBER = r"[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
_UNIT = r"\s*((?!by\b)[^\d\s.:+-][^:]*?)?\s*"
RANGE = re.compile(rf"({_NUMBER}){_UNIT}\.\.\s*({_NUMBER}){_UNIT}(?:(:|(?<=\s)by\s)\s*({_NUMBER}){_UNIT})?")
_DATES = re.compile(r"(\d{4}-\d\d-\d\d)\s*\.\.\s*(\d{4}-\d\d-\d\d)(?:\s+by\s+(\d+)\s*(day|week)s?)?")
_GROUPED = re.compile(r"(?<![\d.])[1-9]\d{0,2},0\d\d(?![\d.])")


def split(text: str, separator: str) -> list[str]:
    """Split at separators that stand outside any brackets."""
    pieces, depth, start = [], 0, 0
    for place, letter in enumerate(text):
        depth += (letter in "([{") - (letter in ")]}")
        if letter == separator and not depth:
            pieces.append(text[start:place].strip())
            start = place + 1
    return [*pieces, text[start:].strip()]


def sweep(key: str, text: str) -> list[Any]:
    """The values of one parameter: numbers, quantities, choices and ranges, between commas."""
    refuse_grouping(f"the grid of `{key}`", text)
    items = split(without_brackets(text.strip()), ",")
    if not all(items):
        raise LifecycleError(
            "E902", f"The grid of `{key}`, `{text}`, has an empty value.", "Remove the extra comma."
        )
    return [value for item in items for value in (_range(item) if ".." in item else [_plain(item)])]


def without_brackets(text: str) -> str:
    return text[1:-1] if text.startswith("[") and text.endswith("]") else text


def _plain(text: str) -> float | str:
    return float(text) if re.fullmatch(_NUMBER, text) and not re.match(r"0\d", text) else text


def _range(text: str) -> list[Any]:
    """A range, with one unit after any of its numbers: `10%..50%:5` or `1000..5000 by 500 cfs`."""
    from lifecycle.spec.ranges import parse_range

    if match := _DATES.fullmatch(text):
        with suppress(ValueError):
            start, end = map(datetime.date.fromisoformat, match.groups()[:2])
            days = int(match[3] or 1) * (7 if match[4] == "week" else 1)
            if start <= end:
                return [
                    str(start + datetime.timedelta(day)) for day in range(0, (end - start).days + 1, days)
                ]
    elif match := RANGE.fullmatch(text):
        first, first_unit, last, last_unit, how, step, step_unit = match.groups()
        units = {unit for unit in (first_unit, last_unit, step_unit) if unit}
        found = parse_range(f"{first}..{last}" + (f":{step}" if how == ":" else f" by {step}" * bool(how)))
        if found is not None and len(units) <= 1:
            return [f"{value} {''.join(units)}" for value in found] if units else list(found)
    remedy = 'Write 1..5, or 0.6..0.9:4 for four values, or "0..1 by 0.1", all in one unit.'
    raise LifecycleError("E902", f"`{text}` is not a range.", remedy)


def refuse_grouping(where: str, text: str) -> None:
    if grouped := _GROUPED.search(text):
        remedy = f"Commas part the values, so write {grouped[0].replace(',', '')}."
        raise LifecycleError("E902", f"`{grouped[0]}` in {where} would be read as two values.", remedy)
