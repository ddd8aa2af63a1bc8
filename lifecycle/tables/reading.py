"""`read_table`: a column of a user's file as a labelled array."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, LifecycleWarning, Position, suggest, warn
from lifecycle.quantities import Unit
from lifecycle.tables.atomic import PathLike
from lifecycle.tables.cells import Column, is_missing, short, unmarked
from lifecycle.tables.dates import read_times, readings
from lifecycle.tables.headers import parse_header, simplified
from lifecycle.tables.keys import Axis, gridded, month_number, times_of, typed_labels
from lifecycle.tables.netcdf import read_variable
from lifecycle.tables.numerals import (
    code_remedy,
    plain_number,
    read_choices,
    read_numbers,
    suspect_code,
    units_beside,
)
from lifecycle.tables.request import Request, checked, line_number
from lifecycle.tables.roles import TIME, Roles, assign_roles
from lifecycle.tables.sources import open_table, opened
from lifecycle.tables.table import GRAND_TOTAL, TOTAL, Table, is_figure
from lifecycle.tables.units import in_unit, looks_like_unit, unit_in_file

Floats = NDArray[np.float64]


def read_table(
    path: PathLike,
    column: str | Sequence[str] | Mapping[Any, str] | None = None,
    index: str | Sequence[str] | Mapping[str, str | Sequence[str]] | None = None,
    where: Mapping[str, Any] | None = None,
    unit: str | Unit | None = None,
    sheet: str | int | None = None,
    *,
    across: str | None = None,
    choices: Sequence[str] | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    repeated: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> xr.DataArray:
    """Read values from a CSV, TSV, RDB, xlsx, xls, ods, Parquet or netCDF file, with NaN for the missing.

    Args:
        path: The file.
        column: The values' column; or several, as a list or by label, which run along the dimension `across`.
        index: The columns that label the rows, or a mapping from dimension to column. Time becomes `year` or
            `date`, and is looked for if no index is given.
        where: Keeps the rows in which each column has this value, or one of these.
        unit: The unit to convert to, or to assume if the file names none.
        sheet: A workbook's sheet, by name or by number from 1.
        across: The dimension that runs across the header of a wide table.
        choices: Reads words, giving each one's position in this list.
        missing: Codes that mean no value, such as -99. An empty list says that there are none.
        repeated: Combines rows with the same labels: first, last, sum, mean, lowest or highest.
        date_order: `"mdy"`, `"dmy"` or `"ymd"`. This and the rest settle what the file itself does not.
        decimal: `"."` or `","`.
        header: The number of the header's line.
        separator: What parts the columns.
        encoding: The text's encoding, such as `"shift_jis"`.
    """
    with opened(path) as (file, kind):
        request = checked(
            column,
            index,
            where,
            unit,
            across=across,
            choices=choices,
            missing=missing,
            repeated=repeated,
            date_order=date_order,
            decimal=decimal,
        )
        if kind == "netcdf":
            data = _from_netcdf(file, request)
        else:
            table = open_table(file, kind, request.names, sheet, line_number(header), encoding, separator)
            data = _from_table(table, request)
    if unit is not None:
        data.attrs["units"] = str(unit)
    return data


def _from_netcdf(file: Path, request: Request) -> xr.DataArray:
    data = read_variable(file, request)
    values, text = np.array(data.values), data.attrs.pop("units")
    if request.missing is not None:
        values[np.isin(values, [plain_number(code, ".") or np.nan for code in request.missing])] = np.nan
    elif (place := suspect_code(values.ravel(), request.unit)) is not None:
        code = values.ravel()[place]
        raise LifecycleError(
            "E623", f"{code:g} in `{data.name}` looks like a code for missing.", code_remedy(code)
        )
    stated = _stated_unit(text, request, str(file))
    if stated is not None:
        data.attrs["units"] = str(stated)
        values = values if request.unit is None else _converted(values, stated, request.unit, str(data.name))
    return data.copy(data=values)


def _from_table(table: Table, request: Request) -> xr.DataArray:
    roles = assign_roles(table, request)
    key_places = [place for key in roles.keys for place in key.places]
    worded = next((i for i in range(len(table.headers)) if i not in table.figure_columns), roles.values[0])
    units = [] if roles.units is None else [roles.units]
    columns = table.columns([*roles.values, *key_places, *roles.where, *units, worded, 0])
    for place, wanted in roles.where.items():
        rows = _matching(columns[place], wanted)
        columns = {place: column.only(rows) for place, column in columns.items()}
    rows = _data_rows(columns, roles)
    if not rows.any():
        raise table.sheet.fault("E610", "No row has both labels and values.", "Check `index` and `column`.")
    columns = {place: column.only(rows) for place, column in columns.items()}
    values, unit = _values(table, columns, roles, request)
    axes, real = _axes(table, columns, roles, request, np.isnan(values))
    first = columns[(key_places or roles.values)[0]]
    lines = np.repeat(first.lines, len(roles.values))[real]
    grid = gridded(values.ravel()[real], axes, request.repeated, first, lines)
    attrs = {} if unit is None else {"units": str(unit)}
    timed = [table.headers[key.places[0]] for key in roles.keys if key.timed]
    if timed and timed[0].names_water_year and axes[0].dim == "year":
        attrs["years"] = "water"
    name = table.headers[roles.values[0]].name if roles.across is None else None
    return xr.DataArray(grid, coords=[(axis.dim, axis.labels) for axis in axes], name=name, attrs=attrs)


def _matching(column: Column, wanted: list[str]) -> NDArray[np.bool_]:
    """The rows that hold one of the values, whatever its case, footnote marks or spelling as a number."""

    def loose(text: str) -> object:
        number = plain_number(text, ".")
        moment = readings(text).get("") if number is None else None
        return number if number is not None else moment or simplified(unmarked(text))

    spelt = [loose(text) for text in column.texts]
    chosen = np.zeros(len(spelt), dtype=bool)
    for value in wanted:
        sought = loose(value)
        found = np.array([known == sought for known in spelt])
        if not found.any():
            found = np.array([loose(parse_header(text).name) == sought for text in column.texts])
        low, dots, high = (plain_number(part) if part != ".." else part for part in value.partition(".."))
        if dots and isinstance(low, float) and isinstance(high, float):
            found = np.array([isinstance(known, float) and low <= known <= high for known in spelt])
        if not found.any():
            message = f"No row has `{value}` under {short(column.name)}."
            raise LifecycleError("E614", message, suggest(value, filter(None, column.texts[:1000])))
        chosen |= found
    return chosen[column.codes]


def _data_rows(columns: dict[int, Column], roles: Roles) -> NDArray[np.bool_]:
    """Leaves out totals, and headings and notes between the rows, which have no values."""
    empty = np.logical_and.reduce([columns[place].rows_where(is_missing) for place in roles.values])
    keep = np.ones(len(empty), dtype=bool)
    for key in roles.keys:
        column = columns[key.places[0]]
        unsure = (text for text in column.texts if not (text[:1].isdigit() and text[-1].isdigit()))
        words = {t for t in unsure if TOTAL.fullmatch(t) or not (t[:4].isdigit() or is_figure(t))}
        if key.timed or 2 * len(words) < len(column.texts):
            keep &= ~column.rows_where(set(filter(TOTAL.fullmatch, words)).__contains__)
            keep &= ~(empty & column.rows_where(words.__contains__))
        else:
            keep &= ~(empty & column.rows_where("".__eq__))
            last = column.texts[column.codes[-1]]
            if len(column.texts) > 2 and key.places[0] not in roles.where and GRAND_TOTAL.fullmatch(last):
                keep[-1] &= column.rows_where(last.__eq__).sum() > 1
    if roles.keys:  # a totals row may carry its name in another column than the labels
        unlabelled = columns[roles.keys[0].places[0]].rows_where("".__eq__)
        if unlabelled.any():
            for column in columns.values():
                keep &= ~(unlabelled & column.rows_where(TOTAL.fullmatch))
    return keep


def _stated_unit(text: str, request: Request, file: str) -> Unit | None:
    unit = unit_in_file(text, request.unit) if text else None
    if unit is None and request.unit is not None and looks_like_unit(text):
        message = (
            f"The unit {short(text)} is unknown, so the values are taken to be {request.unit.describe()}."
        )
        warn(
            LifecycleWarning(
                "W626",
                message,
                "If they are not, write the unit in the file as a graph would.",
                Position(file),
            )
        )
    return unit


def _converted(values: Floats, source: Unit, target: Unit, name: str) -> Floats:
    try:
        return in_unit(values, source, target)
    except LifecycleError:
        message = f"{short(name)} is {source.describe()} in the file, but should be {target.describe()}."
        raise LifecycleError("E626", message, "Check `column`, `where` and `unit`.") from None


def _values(
    table: Table, columns: dict[int, Column], roles: Roles, request: Request
) -> tuple[Floats, Unit | None]:
    """A column of numbers for each column of values, all in one unit."""
    target, found = request.unit, []
    row_units: list[Unit | None] = []
    if roles.units is not None:
        names = columns[roles.units].texts
        names = [parse_header(name).unit_text for name in names] if roles.units in roles.where else names
        row_units = [_stated_unit(name, request, table.sheet.file) for name in names]
    for place in roles.values:
        column, style = columns[place], table.style(place, request.decimal, request.missing)
        if request.choices is not None:
            found.append(read_choices(column, request.choices, style)[column.codes])
            continue
        said = table.headers[place].unit_text
        stated = _stated_unit(said, request, table.sheet.file)
        likely = stated or next(filter(None, row_units), None) or target
        numbers, tails = read_numbers(column, style, likely)
        values, beside = numbers[column.codes], units_beside(column, tails, likely)
        # A unit beside the number wins over the header's, and that over the row's.
        units, which = [stated], np.zeros(len(values), dtype=np.intp)
        if roles.units is not None and ("unit" in said or not said):
            units, which = list(row_units), np.array(columns[roles.units].codes)
        for unit in dict.fromkeys(beside.values()):
            which[np.isin(column.codes, [code for code, its in beside.items() if its == unit])] = len(units)
            units.append(unit)
        used = np.unique(which[~np.isnan(values)]).tolist()
        bare = [i for i in used if units[i] is None]
        if target is None and bare and len(bare) < len(used) and beside:
            text = column.texts[next(iter(beside))]
            raise column.fault(
                "E626", text, "has a unit, but other cells have none", "Give theirs as `unit`."
            )
        target = target or next(filter(None, [*(units[i] for i in used), stated]), None)
        for i in used:
            if (unit := units[i]) is not None and target is not None:
                values[which == i] = _converted(values[which == i], unit, target, column.name)
        found.append(values)
    return np.stack(found, axis=1), target


def _axes(
    table: Table, columns: dict[int, Column], roles: Roles, request: Request, blank: NDArray[np.bool_]
) -> tuple[list[Axis], NDArray[np.bool_]]:
    """The dimensions, time first, and which of the cells, row by row, have a place in them."""
    height, width = blank.shape
    row_of, real = np.repeat(np.arange(height), width), np.ones(blank.size, dtype=bool)
    months = [month_number(label) or 0 for label in roles.labels] if roles.across == "months" else None
    axes = []
    for key in roles.keys:
        column = columns[key.places[0]]
        if key.timed:
            parts = [columns[place] for place in key.places]
            times = times_of(parts, table.headers[key.places[0]], request.date_order, months, blank)
            times = times if months else times[row_of]
            real = ~np.isnat(times) if times.dtype.kind == "M" else real
            axis = Axis.of("date" if times.dtype.kind == "M" else "year", times[real])
            places = np.zeros(blank.size, dtype=np.intp)
            places[real] = axis.places
            axes.append(Axis(axis.dim, axis.labels, places))
        elif not (key.guessed and height == 1):
            if "" in column.texts:
                raise column.fault("E631", "", "leaves its row without a label", "Fill it in.")
            decimal = request.decimal or ("," if table.sheet.separator == ";" else ".")
            axes.append(Axis.of(key.dim, typed_labels(column.texts, decimal), column.codes).at(row_of))
    if roles.across and not months:
        axes.append(_across(table, roles, request).at(np.tile(np.arange(width), height)))
    names = [axis.dim for axis in axes]
    if len(set(names)) < len(names):
        remedy = "Name them apart, as in `index: {year: return year, brood: brood year}`."
        raise LifecycleError("E605", f"Two dimensions have one name: {', '.join(names)}.", remedy)
    return [axis.at(real) for axis in sorted(axes, key=lambda axis: axis.dim not in TIME)], real


def _across(table: Table, roles: Roles, request: Request) -> Axis:
    if roles.across not in TIME:
        return Axis.of(str(roles.across), typed_labels(roles.labels, "."))
    count = len(roles.labels)
    locate = partial(table.sheet.locate, column=None)
    labels = Column("the header", roles.labels, np.arange(count), np.full(count, table.header_line), locate)
    times = read_times(labels, request.date_order)
    return Axis.of("date" if times.dtype.kind == "M" else "year", times)
