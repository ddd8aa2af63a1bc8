"""The labels of a table's rows and columns as dimensions, and placing each value at its own."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, LifecycleWarning, Position, warn
from lifecycle.tables.cells import Column, short, unmarked
from lifecycle.tables.clocks import changing_offsets, may_be_repeated_hour, on_one_clock
from lifecycle.tables.dates import read_times
from lifecycle.tables.day_tables import dates_of_cells
from lifecycle.tables.numerals import plain_number
from lifecycle.tables.request import REPEATED, TableRequest
from lifecycle.tables.roles import Key, Roles
from lifecycle.tables.row_times import month_number, times_of
from lifecycle.tables.stray_years import warn_of_stray_years
from lifecycle.tables.table import Table
from lifecycle.tables.tidy import texts
from lifecycle.tables.windows import TIME

_MOST_CELLS = 100_000_000
_NO_NUMBER = re.compile(r"#[A-Z/0]+[!?]?|n/?a|nan", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class TableAxis:
    """A dimension's labels, and each value's place among them."""

    dim: str
    labels: NDArray[Any]
    places: NDArray[np.intp]
    offsets: NDArray[np.float64] | None = None  # each date's hours from UTC, if the clock changes
    guessed: str = ""  # the header, if the column was taken for want of a time

    @staticmethod
    def of(dim: str, labels: NDArray[Any], codes: NDArray[np.intp] | None = None) -> TableAxis:
        """Numbers and dates are sorted; text keeps the file's order."""
        places, distinct = pd.factorize(labels, sort=labels.dtype.kind != "U")
        return TableAxis(
            dim, np.asarray(distinct).astype(labels.dtype), places if codes is None else places[codes]
        )

    def at(self, rows: NDArray[Any]) -> TableAxis:
        return replace(self, places=self.places[rows])


def typed_labels(cells: Sequence[str], decimal: str | None = None) -> NDArray[Any]:
    """Whole numbers or decimals if all are; otherwise text, so that `010` keeps its zero."""
    numbers = [None if re.match(r"0\d", cell) else plain_number(cell, decimal) for cell in cells]
    if any(number is None or not abs(number) < 1e15 for number in numbers):
        bare = [unmarked(cell) for cell in cells]
        return np.array(bare if len(set(bare)) == len(set(cells)) else cells, dtype=str)
    values = np.array(numbers, dtype=np.float64)
    return values.astype(np.int64) if (values == np.round(values)).all() else values


def read_axes(
    table: Table, columns: dict[int, Column], roles: Roles, request: TableRequest, values: NDArray[np.float64]
) -> tuple[list[TableAxis], NDArray[np.bool_]]:
    """The dimensions, time first, and which of the cells, row by row, have a place in them."""
    height, width = values.shape
    row_of, real = np.repeat(np.arange(height), width), np.ones(values.size, dtype=bool)
    axes, joined = [], roles.across == "months"
    for key in roles.keys:
        column = columns[key.places[0]]
        if key.timed:
            times = offsets = None
            if roles.years:
                years = _header_times(table, roles.years, request)
                parts, empty = [columns[place] for place in key.places], np.nan_to_num(values) == 0
                times = dates_of_cells(parts, years, roles.years, request.date_order, empty)
                joined = times is not None
            if times is None:
                times, offsets = _row_times(table, columns, roles, key, request, np.isnan(values))
            real = ~np.isnat(times) if times.dtype.kind == "M" else real
            axis = _time_axis(times[real], None if offsets is None else offsets[row_of])
            places = np.zeros(values.size, dtype=np.intp)
            places[real] = axis.places
            axes.append(replace(axis, places=places))
        elif not (key.guessed and height == 1):
            if "" in column.texts:
                raise column.fault("E631", "", "leaves its row without a label", "Fill it in.")
            decimal = request.decimal or ("," if table.sheet.separator == ";" else ".")
            axis = TableAxis.of(key.dim, typed_labels(column.texts, decimal), column.codes).at(row_of)
            axes.append(replace(axis, guessed=column.name if key.guessed else ""))
    if roles.across and not joined:
        axes.append(_across(table, roles, request).at(np.tile(np.arange(width), height)))
    names = [axis.dim for axis in axes]
    if len(set(names)) < len(names):
        remedy = "Name them apart, as in `index: {year: return year, brood: brood year}`."
        raise LifecycleError("E605", f"Two dimensions have one name: {', '.join(names)}.", remedy)
    return [axis.at(real) for axis in sorted(axes, key=lambda axis: axis.dim not in TIME)], real


def _row_times(
    table: Table,
    columns: dict[int, Column],
    roles: Roles,
    key: Key,
    request: TableRequest,
    blank: NDArray[np.bool_],
) -> tuple[NDArray[Any], NDArray[np.float64] | None]:
    """Each cell's time, and each row's offset from UTC if the clock changes."""
    months = [month_number(label) or 0 for label in roles.labels] if roles.across == "months" else None
    parts = [columns[place] for place in key.places]
    times = times_of(parts, table.headers[key.places[0]], request.date_order, months, blank)
    warn_of_stray_years(read_times(parts[0])[parts[0].codes] if months else times, parts[0])
    if months:
        return times, None
    zones = None if roles.zones is None else columns[roles.zones]
    offsets = changing_offsets(times, parts[-1], zones) if times.dtype.kind == "M" else None
    return np.repeat(times, blank.shape[1]), offsets


def _time_axis(times: NDArray[Any], offsets: NDArray[np.float64] | None = None) -> TableAxis:
    if offsets is None:
        return TableAxis.of("date" if times.dtype.kind == "M" else "year", times)
    _, first, places = np.unique(on_one_clock(times, offsets), return_index=True, return_inverse=True)
    return TableAxis("date", times[first], places, offsets[first])


def _header_times(table: Table, names: list[str], request: TableRequest) -> NDArray[Any]:
    locate = partial(table.sheet.locate, column=None)
    labels = Column(
        "the header", names, np.arange(len(names)), np.full(len(names), table.header_line), locate
    )
    times = read_times(labels, request.date_order)
    warn_of_stray_years(times, labels)
    return times


def _across(table: Table, roles: Roles, request: TableRequest) -> TableAxis:
    if roles.across not in TIME:
        return TableAxis.of(str(roles.across), typed_labels(roles.labels, "."))
    return _time_axis(_header_times(table, roles.labels, request))


def _why_repeated(axes: list[TableAxis], cell: int) -> str:
    for axis in axes:
        if axis.dim == "date" and may_be_repeated_hour(axis.labels[axis.places[cell]]):
            return "If the clocks went back then, give each time its zone, such as PDT or -07:00. "
        if axis.guessed and not any(other.dim in TIME for other in axes):
            return f"No column of years or dates was found, so {short(axis.guessed)} labels the rows. "
    return ""


def gridded(
    values: NDArray[np.float64],
    axes: list[TableAxis],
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
            f"{_why_repeated(axes, later)}"
            "Choose rows with `where`, add the column that tells them apart to `index`, or combine them "
            f"with `repeated`: {', '.join(REPEATED)}.",
            at,
        )
    else:
        groups = pd.Series(values).groupby(cells)
        combined = groups.agg(REPEATED[repeated])
        if repeated == "sum":  # one that lacks a term would be too small
            combined = combined.where(groups.count() == groups.size())
            if (lacking := np.isnan(values) & np.isin(cells, cells[~np.isnan(values)])).any():
                where, at = column.locate(int(lines[np.argmax(lacking)]))
                message = f"The value at {where} is blank, so the sum that it belongs to is missing too."
                remedy = "Write 0 if there were none, or leave the row out with `where`."
                warn(LifecycleWarning("W630", message, remedy, at))
        grid[combined.index.to_numpy()] = combined.to_numpy()
    return grid.reshape(shape)


def warn_of_odd_labels(grid: NDArray[np.float64], axes: list[TableAxis], file: str) -> None:
    """A slip in one row's label makes a label of its own, and leaves a gap where the value belongs."""
    for number, axis in enumerate(axes):
        if axis.labels.dtype.kind == "U" and (problem := _slip(axis, np.moveaxis(grid, number, 0))):
            warn(LifecycleWarning("W631", problem, "If that is a slip, correct the cell.", Position(file)))


def without_slips(label: str) -> str:
    """Without the capitals, full stop and footnote mark in which one row may differ from the rest."""
    return unmarked(label).casefold().rstrip(".")


def _slip(axis: TableAxis, grid: NDArray[np.float64]) -> str | None:
    labels = axis.labels.tolist()
    others = [label for label in labels if not _NO_NUMBER.fullmatch(label)]
    if 0 < len(others) < len(labels) and all(plain_number(label, ".") is not None for label in others):
        odd = next(filter(_NO_NUMBER.fullmatch, labels))
        return f"{short(odd)} is taken as a label of `{axis.dim}`, whose other labels are numbers."
    first: dict[str, int] = {}
    for place, label in enumerate(labels):
        twin = first.setdefault(without_slips(label), place)
        # Labels such as AA and Aa are meant to differ if both have a value in the same place.
        if twin != place and np.isnan(grid[twin] + grid[place]).all():
            return f"{short(labels[twin])} and {short(label)} are taken as two labels of `{axis.dim}`."
    return None
