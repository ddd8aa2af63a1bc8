"""A result as a workbook for a person: a sheet for each set of dimensions, a column for each variable."""

from __future__ import annotations

import datetime
import io
import json
import math
import re
import tempfile
import textwrap
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import xlsxwriter
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError
from lifecycle.tables.tidy import arrays_of, label_names, provenance, resolution, spread, texts, unit_of
from lifecycle.tables.windows import TIME

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_CELL, _LONGEST_NAME = 1_048_576, 16_384, 32_767, 31


@dataclass(frozen=True)
class Column:
    heading: list[str]  # a line each
    cells: list[Any]
    is_share: bool = False  # shown in per cent
    decimals: int = 0


@dataclass(frozen=True)
class Block:
    title: str
    keys: list[Column]  # of text
    columns: list[Column]


@dataclass(frozen=True)
class FrontSheet:
    """Tables for reading, one under another, which go before the sheets of data."""

    name: str
    title: str
    blocks: list[Block]
    notes: list[str]

    @property
    def fits(self) -> bool:
        rows = sum(len(block.columns[0].cells) + 6 for block in self.blocks) + len(self.notes)
        return rows < _MOST_ROWS and all(len(b.keys) + len(b.columns) < _MOST_COLUMNS for b in self.blocks)


def write_workbook(dataset: xr.Dataset, path: Path, front: FrontSheet | None = None) -> None:
    groups: dict[frozenset[Hashable], list[xr.DataArray]] = {}
    for variable in arrays_of(dataset):
        groups.setdefault(frozenset(variable.dims), []).append(variable)
    labels = [dataset[name] for name in label_names(dataset)]
    for first, *others in groups.values():
        if first.size >= _MOST_ROWS or len(others) + len(labels) >= _MOST_COLUMNS:
            raise LifecycleError(
                "E653",
                f"`{first.name}` needs a sheet of {first.size + 1:,} rows and {len(others) + 1:,} variables, "
                f"but a sheet holds {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns.",
                "Write .csv, .parquet or .nc instead, or keep fewer results.",
            )
    packed = io.BytesIO()  # so that a full disk raises OSError here, and not XlsxWriter's own error
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:  # Windows keeps open files
        book = _Book(packed, scratch)
        if front and front.fits:
            book.add_front(front)
        for dims, variables in sorted(groups.items(), key=lambda group: -len(group[1])):
            if dims:
                book.add_grid(variables, [label for label in labels if label.dims])
            else:
                single = [*variables, *(label for label in labels if not label.dims)]
                rows = ([str(v.name), *_cells(np.ravel(v.values)), unit_of(v)] for v in single)
                book.add_sheet("values", ["name", "value", "unit"], rows, frozen=1, width=28)
        fixed = {
            str(label.name): f"{label.values} {unit_of(label)}".strip() for label in labels if not label.dims
        }
        rows = ([name, *_pieces(value)] for name, value in (provenance(dataset) | fixed).items())
        book.add_sheet("provenance", ["name", "value"], rows, frozen=1, width=40)
        book.close()
    path.write_bytes(packed.getbuffer())


class _Book:
    def __init__(self, stream: io.BytesIO, scratch: str) -> None:
        self._book = xlsxwriter.Workbook(stream, {"constant_memory": True, "tmpdir": scratch})
        self._header = self._book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"})
        self._date = self._book.add_format({"num_format": "yyyy-mm-dd"})
        self._time = self._book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        self._names = {"history"}  # Excel keeps this one for itself

    def add_front(self, front: FrontSheet) -> None:
        sheet, look = self._book.add_worksheet(front.name), self._book.add_format
        self._names.add(front.name)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        write_text(sheet, 0, 0, front.title, look({"bold": True, "font_size": 14}))
        row, widths = 2, dict[int, int]()
        for block in front.blocks:
            write_text(sheet, row, 0, block.title, look({"bold": True, "font_size": 12}))
            columns, looks = [*block.keys, *block.columns], []
            headings = [[line for line in column.heading if line] for column in columns]
            sheet.set_row(row + 1, 15 * max(map(len, headings)) + 3)
            for place, (column, heading) in enumerate(zip(columns, headings, strict=True)):
                is_key = place < len(block.keys)
                style = {"align": "left" if is_key else "right", "bottom": 1, "bottom_color": "#d9dee4"}
                head = look(style | {"bold": True, "bg_color": "#e8eef4", "text_wrap": True, "valign": "top"})
                write_text(sheet, row + 1, place, "\n".join(heading), head)
                looks.append(look(style if is_key else style | {"num_format": _number_format(column)}))
                widths[place] = max(
                    widths.get(place, 11), *map(len, [*heading, *(column.cells if is_key else ())])
                )
            row += 2
            for cells in zip(*(column.cells for column in columns), strict=True):
                for place, cell in enumerate(cells):
                    if _fits_a_number(cell):
                        sheet.write_number(row, place, cell, looks[place])
                    else:
                        write_text(sheet, row, place, str(cell) if cell == cell else "missing", looks[place])
                row += 1
            row += 1
        for place, line in enumerate(line for note in front.notes for line in textwrap.wrap(note, 110)):
            write_text(sheet, row + place, 0, line, look({"font_color": "#5f6b7a"}))
        for place, width in widths.items():
            sheet.set_column(place, place, min(width + 3, 60))

    def add_grid(self, variables: list[xr.DataArray], labels: list[xr.DataArray]) -> None:
        time_last = sorted(variables[0].dims, key=lambda dim: (dim in TIME) - 2 * (dim == "scenario"))
        variables = [variable.transpose(*time_last) for variable in variables]
        rows = np.arange(variables[0].size)
        labels = sorted(
            labels, key=lambda v: time_last.index(v.name) if v.name in time_last else len(time_last)
        )
        columns = [
            (label, np.ravel(label.values)[places])
            for label in labels
            if (places := spread(label, variables[0], rows)) is not None
        ]
        columns += [(variable, np.ravel(variable.values)) for variable in variables]
        headers = [
            f"{v.name} [{unit_of(v)}]" if unit_of(v) not in ("", "1") else str(v.name) for v, _ in columns
        ]
        cells = zip(*(_cells(values) for _, values in columns), strict=True)
        self.add_sheet("by " + ", ".join(map(str, time_last)), headers, cells, frozen=len(time_last))

    def add_sheet(
        self, title: str, headers: list[str], rows: Iterable[Iterable[Any]], frozen: int, width: int = 12
    ) -> None:
        name = stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", title)[:_LONGEST_NAME].strip()
        while name.lower() in self._names:
            name = f"{stem[: _LONGEST_NAME - 5]} {len(self._names)}"
            stem = stem[:-1]
        self._names.add(name.lower())
        sheet = self._book.add_worksheet(name)
        sheet.freeze_panes(1, frozen)
        for column, header in enumerate(headers):
            sheet.set_column(column, column, min(max(width, len(header) + 2), 60))
            write_text(sheet, 0, column, header, self._header)
        for row, cells in enumerate(rows, 1):
            for column, cell in enumerate(cells):
                self._write(sheet, row, column, cell)

    def _write(self, sheet: Any, row: int, column: int, cell: Any) -> None:
        if isinstance(cell, bool):
            sheet.write_boolean(row, column, cell)
        elif _fits_a_number(cell):
            sheet.write_number(row, column, cell)
        elif isinstance(cell, datetime.date) and cell.year > 1900:
            sheet.write_datetime(
                row, column, cell, self._time if isinstance(cell, datetime.datetime) else self._date
            )
        elif cell not in (None, "") and cell == cell:  # NaN is left blank
            write_text(sheet, row, column, str(cell))

    def close(self) -> None:
        try:
            self._book.close()
        except xlsxwriter.exceptions.XlsxFileError as error:
            raise OSError(str(error)) from None


def _number_format(column: Column) -> str:
    if column.decimals > 6:
        return "0.00E+00"
    return f"#,##0.{'0' * column.decimals}".rstrip(".") + ("%" if column.is_share else "")


def write_text(sheet: Any, row: int, column: int, text: str, *look: Any) -> None:
    """A cell of text. Older XlsxWriters copy `<r>...</r>` into the file as markup, unless it comes in pieces."""
    if text.startswith("<r>") and text.endswith("</r>"):
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *look)
    else:
        sheet.write_string(row, column, text, *look)


def _fits_a_number(cell: Any) -> bool:
    """A long seed or label does not, since a spreadsheet keeps only 15 digits."""
    return (isinstance(cell, float) and math.isfinite(cell)) or (isinstance(cell, int) and abs(cell) < 1e15)


def _cells(values: NDArray[Any]) -> list[Any]:
    if values.dtype.kind == "M":
        return list(values.astype(f"datetime64[{resolution(values)}]").tolist())
    return list(values.tolist()) if values.dtype.kind in "biuf" else texts(values)


def _pieces(value: Any) -> list[Any]:
    """An attribute as cells."""
    if isinstance(value, int | float):
        return [value]
    text = value if isinstance(value, str) else json.dumps(value, default=str)
    return [text[start : start + _LONGEST_CELL] for start in range(0, len(text), _LONGEST_CELL)]
