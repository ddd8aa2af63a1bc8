"""Rows that only add up other rows. Their labels raise the suspicion, and their numbers settle it."""

from __future__ import annotations

import re
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecycle.errors import LifecycleWarning, warn
from lifecycle.tables.cells import Column, short
from lifecycle.tables.dates import is_month, readings
from lifecycle.tables.numerals import plain_number
from lifecycle.tables.roles import Roles
from lifecycle.tables.table import TOTAL

Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]

_SUM = re.compile(r"(?:.{0,30}\W)?(?:(?:sub)?totals?|sum|combined)(?:\W.{0,30})?|all(?: \w+)?", re.IGNORECASE)
_SPAN = re.compile(r"\d.* (?:-|to|through) .*\d|\d(?:–|—|\.\.)\d|^\d{4}-\d{4}$")
_OPENS_WITH_DAY = re.compile(r"\d{1,4}[-/.]\w+[-/.]\d+(?:[ T]\d+:.*)?|\d{1,4}|\d{8}(?: \d{4})?")


class _Cells:
    """The values' numbers, and half of the last digit that each shows. They are read only if needed."""

    def __init__(self, columns: list[Column], decimal: str) -> None:
        self._columns, self._decimal = columns, decimal
        self._read: tuple[Floats, Floats] | None = None

    def _numbers(self) -> tuple[Floats, Floats]:
        if self._read is None:
            numbers, slack = [], []
            for column in self._columns:
                found = [plain_number(text, self._decimal) for text in column.texts]
                numbers.append(np.array(found, dtype=float)[column.codes])
                digits = [len(text.partition(self._decimal)[2][:20]) for text in column.texts]
                slack.append((0.5 * 0.1 ** np.array(digits))[column.codes])
            self._read = np.stack(numbers, axis=1), np.stack(slack, axis=1)
        return self._read

    def summaries(self, rows: NDArray[np.intp], suspect: Mask, means: bool, least: int = 1) -> list[int]:
        """The suspects among `rows` that are the sum, or the mean, of the run above, below, or of all."""
        numbers, slack = self._numbers()
        places, plain = np.flatnonzero(suspect[rows]).tolist(), rows[~suspect[rows]]
        runs = [rows[a + 1 : b] for a, b in pairwise([-1, *places, len(rows)])]

        def follows(row: int, terms: NDArray[np.intp]) -> bool:
            if len(terms) < least:
                return False
            total, count = np.nansum(numbers[terms], axis=0), (~np.isnan(numbers[terms])).sum(axis=0)
            fits = np.isclose(total, numbers[row], rtol=1e-9, atol=0)
            fits |= (slack[row] < 0.5) & (np.abs(total - numbers[row]) <= 2 * slack[row])
            if means:
                fits |= np.abs(total / np.maximum(count, 1) - numbers[row]) <= slack[row] * (1 + 1e-9)
            return bool(fits.any() and (fits | np.isnan(numbers[row])).all())

        return [
            int(rows[place])
            for number, place in enumerate(places)
            if follows(rows[place], runs[number])
            or (len(runs[number + 1]) > 1 and follows(rows[place], runs[number + 1]))
            or (not plain[0] < rows[place] < plain[-1] and follows(rows[place], plain))
        ]


def without_totals(columns: dict[int, Column], roles: Roles, words: list[int], decimal: str) -> Mask:
    """The rows that are data. `words` are columns of text that are not labels, but may say `Total`."""
    cells = _Cells([columns[place] for place in roles.values], decimal)
    keep = np.ones(len(columns[0].codes), dtype=bool)
    keys = [columns[place] for key in roles.keys for place in key.places]
    for key in roles.keys:
        if key.timed:
            keep[_in_place_of_times(columns[key.places[0]], cells, not roles.years)] = False
        elif key.places[0] not in roles.where:
            _doubt_labels(columns[key.places[0]], [c for c in keys if c is not columns[key.places[0]]], cells)
    for place in words:
        keep[_beside_their_terms(columns[place], keys, cells)] = False
    return keep


def _in_place_of_times(column: Column, cells: _Cells, has_years: bool) -> list[int]:
    """Rows such as `Week 20`, `May 2016` among days, or one with no label at all."""
    odd = [text for text in column.texts if not _OPENS_WITH_DAY.fullmatch(text)]
    if not odd:
        return []
    periods = {text for text in odd if is_month(text) or _SPAN.search(text)}
    periods = periods if 2 * column.rows_among(periods).sum() < len(column.codes) else set()
    if any(not moment.dated for text in periods for moment in readings(text).values()):
        periods = {text for text in periods if not readings(text)}  # seasons among years are data
    worded = {text for text in odd if re.search(r"[^\W\d]{2}", text) and not readings(text)}
    worded = {text for text in worded if has_years or not re.fullmatch(r"\W*\w{3,9}\W*\d*|\d+\W*\w+", text)}
    named, blank = column.rows_among(periods | worded), column.rows_among({""} & set(odd))
    if (named | blank).all() or not (named | blank).any():
        return []
    rows = np.arange(len(named))
    found = [row for row in cells.summaries(rows, named | blank, means=True) if named[row]]
    unnamed = [row for row in cells.summaries(rows, named | blank, means=True, least=2) if blank[row]]
    last = np.flatnonzero(~(named | blank))[-1]
    apart = last + 1 < len(rows) and column.lines[last + 1] > column.lines[last] + 1
    below = [row for row in rows[last + 1 :].tolist() if apart and row not in found + unnamed and blank[row]]
    if below:
        _tell(column, below[0], "stands apart below the table, with no year or date, and is left out")
    elif len(unnamed) == 1 and not (apart and unnamed[0] > last):
        _tell(column, unnamed[0], "has no year or date, and is left out as a total or mean of other rows")
    for row in sorted(set(np.flatnonzero(column.rows_among(periods)).tolist()) - set(found))[:1]:
        if readings(column.texts[column.codes[row]]):
            _tell(column, row, "names a period among single days, and is counted as data on its first day")
    return found + unnamed + below


def _groups(keys: list[Column], suspect: Mask) -> list[NDArray[np.intp]]:
    """The sets of rows with the same labels that hold both suspects and others."""
    group = np.zeros(len(suspect), dtype=np.int64)
    for key in keys:
        labels = pd.factorize(np.array(key.texts, dtype=object))[0][key.codes]
        group = pd.factorize(group * len(key.texts) + labels)[0]
    rows = np.flatnonzero(np.isin(group, np.intersect1d(group[suspect], group[~suspect])))
    rows = rows[np.argsort(group[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(group[rows])) + 1) if len(rows) else []


def _beside_their_terms(column: Column, keys: list[Column], cells: _Cells) -> list[int]:
    """Rows such as `2001, Total` beside `2001, Alder`, which `repeated` would count twice."""
    sums, blank = column.rows_where(_SUM.fullmatch), column.rows_among({""} & set(column.texts))
    named = sums | column.rows_where(TOTAL.fullmatch)
    found: list[int] = []
    doubted: list[int] = []
    for rows in _groups(keys, named) if named.any() else ():
        sure = cells.summaries(rows, named, means=False)
        sure += [row for row in cells.summaries(rows, named, means=True, least=2) if row not in sure]
        found += sure
        doubted += [row for row in rows[sums[rows]].tolist() if row not in sure]
    for rows in _groups(keys, blank) if 0 < 2 * blank.sum() < len(blank) else ():
        doubted += cells.summaries(rows, blank, means=False, least=2)
    if doubted:
        _tell(column, doubted[0], "looks like a total of other rows, but is counted as data")
    return found


def _doubt_labels(column: Column, others: list[Column], cells: _Cells) -> None:
    """A total with a label of its own may be wanted, so it stays."""
    sums = column.rows_where(_SUM.fullmatch)
    for rows in _groups(others, sums)[:100] if sums.any() else ():
        for row in cells.summaries(rows, sums, means=False, least=2):
            return _tell(column, row, "is the total of other rows, but is kept as a label beside them")
    return None


def _tell(column: Column, row: int, problem: str) -> None:
    where, at = column.locate(int(column.lines[row]))
    text = column.texts[column.codes[row]]
    subject = f"{short(text)} under {short(column.name)} ({where})" if text else f"The row at {where}"
    remedy = "Choose the rows of data with `where`, or correct the row."
    warn(LifecycleWarning("W632", f"{subject} {problem}.", remedy, at))
