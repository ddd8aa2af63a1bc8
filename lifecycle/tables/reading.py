"""`read_table`: a column of a user's file as a labelled array."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecycle.quantities import Unit
from lifecycle.tables.atomic import PathLike
from lifecycle.tables.axes import gridded, read_axes, warn_of_odd_labels
from lifecycle.tables.cells import Column, is_missing
from lifecycle.tables.clocks import OFFSET
from lifecycle.tables.filters import during, is_several, matching, rows_during
from lifecycle.tables.netcdf import read_variable
from lifecycle.tables.request import TableRequest, checked, line_number
from lifecycle.tables.roles import Roles, assign_roles
from lifecycle.tables.sources import open_table, opened
from lifecycle.tables.table import GRAND_TOTAL, TOTAL, Table, is_figure
from lifecycle.tables.totals import without_totals
from lifecycle.tables.values import read_values
from lifecycle.tables.windows import TIME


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
    otherwise: float = math.nan,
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
        where: Keeps the rows in which each column has this value, one of these, or one in a range.
        unit: The unit to convert to, or to assume if the file names none.
        sheet: A workbook's sheet, by name or by number from 1.
        across: The dimension that runs across the header of a wide table.
        choices: Reads words, giving each one's position in this list.
        missing: Codes that mean no value, such as -99. An empty list says that there are none.
        repeated: Combines rows with the same labels: first, last, sum, mean, lowest or highest.
        otherwise: The value of a combination of labels that has no row.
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
            data = read_variable(file, request)
        else:
            table = open_table(
                file, kind, request.names, sheet, line_number(header), encoding, separator, request
            )
            data = _from_table(table, request, otherwise)
    if unit is not None:
        data.attrs["units"] = str(unit)
    return data


def _from_table(table: Table, request: TableRequest, otherwise: float) -> xr.DataArray:
    roles = assign_roles(table, request)
    key_places = [place for key in roles.keys for place in key.places]
    words = [i for i in range(len(table.headers)) if i not in table.figure_columns]
    words = words[
        : None if request.repeated else 1
    ]  # any of them may mark a total that would be counted twice
    others = [place for place in (roles.units, roles.zones) if place is not None]
    columns = table.columns([*roles.values, *key_places, *roles.where, *others, *words, 0])
    for place, wanted in sorted(roles.where.items(), key=lambda item: item[0] in roles.timed_where):
        column = columns[place]
        if place in roles.timed_where:
            rows, order = rows_during(column, table.headers[place], wanted, request.date_order)
            request = replace(request, date_order=order) if place in key_places else request
        else:
            rows = matching(column.name, column.texts, wanted)[column.codes]
        columns = {place: column.only(rows) for place, column in columns.items()}
    rows = _data_rows(columns, roles)
    if not rows.any():
        raise table.sheet.fault("E610", "No row has both labels and values.", "Check `index` and `column`.")
    columns = {place: column.only(rows) for place, column in columns.items()}
    words = [place for place in words if place not in (*roles.values, *key_places, *roles.where)]
    decimal = request.decimal or ("," if table.sheet.separator == ";" else ".")
    rows = without_totals(columns, roles, words, decimal)
    columns = {place: column.only(rows) for place, column in columns.items()}
    values, unit = read_values(table, columns, roles, request)
    axes, real = read_axes(table, columns, roles, request, values)
    first = columns[(key_places or roles.values)[0]]
    lines = np.repeat(first.lines, len(roles.values))[real]
    grid = gridded(values.ravel()[real], axes, request.repeated, first, lines)
    warn_of_odd_labels(grid, axes, table.sheet.file)
    if axes and not math.isnan(otherwise):
        has_row = np.zeros(grid.shape, dtype=bool)
        has_row[tuple(axis.places for axis in axes)] = True
        grid[~has_row] = otherwise
    attrs = {} if unit is None else {"units": str(unit)}
    timed = [table.headers[key.places[0]] for key in roles.keys if key.timed]
    if timed and timed[0].names_water_year and axes[0].dim == "year":
        attrs["years"] = "water"
    name = table.headers[roles.values[0]].name if roles.across is None else None
    data = xr.DataArray(grid, coords=[(axis.dim, axis.labels) for axis in axes], name=name, attrs=attrs)
    if axes and axes[0].offsets is not None:
        data.coords[OFFSET] = ("date", axes[0].offsets)
    for named, wanted in roles.when.items():
        if not axes or axes[0].dim not in TIME:
            table.find(named)
        data = _chosen_times(data, named, wanted, request.date_order)
    return data


def _chosen_times(data: xr.DataArray, name: str, wanted: list[str], order: str | None) -> xr.DataArray:
    """`where` on a time that is spread over columns, or runs across the header."""
    dim = data.dims[0]
    places = np.flatnonzero(during(name, data[dim].values, wanted, order))
    single = len(places) == 1 and not is_several(wanted)
    return data.isel({dim: places[0] if single else places}, drop=True)


def _data_rows(columns: dict[int, Column], roles: Roles) -> NDArray[np.bool_]:
    """Leaves out totals, and headings and notes between the rows, which have no values."""
    keep = np.ones(len(columns[0].codes), dtype=bool)
    suspect = ~keep  # rows whose label may be a heading or a note
    for key in roles.keys:
        column = columns[key.places[0]]
        unsure = (text for text in column.texts if not (text[:1].isdigit() and text[-1].isdigit()))
        words = {t for t in unsure if TOTAL.fullmatch(t) or not (t[:4].isdigit() or is_figure(t))}
        if key.timed or 2 * len(words) < len(column.texts):
            keep &= ~column.rows_among(set(filter(TOTAL.fullmatch, words)))
            suspect |= column.rows_among(words)
        else:
            suspect |= column.rows_among({""})
            last = column.texts[column.codes[-1]]
            if len(column.texts) > 2 and key.places[0] not in roles.where and GRAND_TOTAL.fullmatch(last):
                keep[-1] &= column.rows_among({last}).sum() > 1
    keep[suspect] &= ~np.all([columns[i].only(suspect).rows_where(is_missing) for i in roles.values], axis=0)
    if roles.keys and "" in (labels := columns[roles.keys[0].places[0]]).texts:
        unlabelled = labels.rows_among({""})
        for column in columns.values():  # a totals row may carry its name in another column than the labels
            keep[unlabelled] &= ~column.only(unlabelled).rows_where(TOTAL.fullmatch)
    return keep
