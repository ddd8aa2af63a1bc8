"""Data into a parameter: cells pasted from a spreadsheet, or a file. The package's own table reader reads both."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from lifecycle.editor.places import Place
from lifecycle.editor.revision import Revision, refusal
from lifecycle.errors import LifecycleError
from lifecycle.model.model import Model
from lifecycle.quantities import PURE, parse_unit
from lifecycle.results.formatting import counted

_MOST_CELLS = 20_000


def paste(
    revision: Revision, id: str, cells: str, dims: Sequence[str], decimal: str = "", gaps: str = ""
) -> None:
    """Rows run along the first of `dims`, and columns along the second. Either may have its labels."""
    from lifecycle.tables.cells import is_missing
    from lifecycle.tables.table import is_figure

    place, model = revision.place(id), revision.model
    rows = [
        [cell.strip() for cell in row] or [""] for row in csv.reader(io.StringIO(cells.rstrip()), "excel-tab")
    ]
    if not rows or sum(map(len, rows)) > _MOST_CELLS:
        raise refusal(f"Paste from 1 to {_MOST_CELLS:,} cells.", "For more, save them and use a data file.")
    if len(dims) == 1 and len(rows) <= 2 < len(rows[0]) + (len(rows) == 1):  # a row, not a column
        rows = [list(column) for column in zip(*rows, strict=False)]
    across = [str(label) for label in model.labels(dims[1])] if len(dims) > 1 else [""]
    width, count = max(map(len, rows)), len(across)
    if width - count not in (0, 1):
        wanted = f"one for each `{dims[1]}`" if len(dims) > 1 else "one of values"
        raise refusal(
            f"These cells have {counted(width, 'column')}.", f"Paste {wanted}, with or without labels."
        )
    rows = [row + [""] * (width - len(row)) for row in rows]
    top = rows[0][-count:]
    headed = any(not is_figure(cell) and not is_missing(cell) for cell in top)
    headed = headed or (width > count and rows[0][0].lower() in ("", dims[0].lower()))
    headed = headed or (count > 1 and top == across and len(rows) > len(model.labels(dims[0])))
    header, rows = (top, rows[1:]) if headed else ([""] * count, rows)
    if count > 1 and headed:
        if sorted(header) != sorted(across):
            raise refusal(
                f"The header does not have the labels of `{dims[1]}`.", f"They are {', '.join(across)}."
            )
        order, header = [header.index(label) - count for label in across], [""] * count
    else:
        order = list(range(-count, 0))
    unit = _unit_of(model, place)
    read = [_numbers(header[0], [row[column] for row in rows], unit, decimal, headed) for column in order]
    values = [
        list(row) if count > 1 else row[0] for row in zip(*(numbers for numbers, _ in read), strict=True)
    ]
    labels = [row[0] for row in rows] if width > count else None
    _write(revision, place, dims, _by_label(model, dims[0], labels, values), unit or read[0][1], gaps)


def _unit_of(model: Model, place: Place) -> str:
    parameter = model.parameters.get(place.name)
    return str(place.keys.get("unit") or (parameter.unit if parameter and parameter.unit != PURE else ""))


def _read(lines: Sequence[Sequence[str]], **options: Any) -> Any:
    from lifecycle.tables.reading import read_table

    with TemporaryDirectory() as folder:
        path = Path(folder) / "pasted.tsv"
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, "excel-tab").writerows(lines)
        return read_table(path, header=1, separator="\t", **options)


def _numbers(
    header: str, cells: Sequence[str], unit: str, decimal: str, headed: bool
) -> tuple[list[str], str]:
    lines = [("place", header or "value"), *((f"r{row}", cell) for row, cell in enumerate(cells))]
    try:
        data = _read(lines, column=lines[0][1], index="place", unit=unit or None, decimal=decimal or None)
    except LifecycleError as error:
        row = f"Row {error.line - (not headed)}: " if error.line else ""
        remedy = (
            "Choose the decimal mark."
            if "`decimal" in error.remedy
            else "Mend that cell, or use a data file."
        )
        raise LifecycleError(error.code, row + error.message, remedy) from None
    found = dict(zip(data[data.dims[0]].values.tolist(), data.values.tolist(), strict=True))
    values = np.array([found.get(label, np.nan) for label, _ in lines[1:]])
    stated = data.attrs.get("units", "")
    if not unit and stated and str(parse_unit(stated)) == "percent":
        values, stated = values / 100, ""
    return ["missing" if np.isnan(value) else f"{value:.15g}" for value in values], stated


def _by_label(model: Model, dim: str, labels: list[str] | None, values: list[Any]) -> Any:
    """A series is written by its years or dates, so that it stays put when `time` moves."""
    own = [str(label) for label in model.labels(dim)]
    timed = dim == model.timeline.name
    if labels is None and (len(values) > len(own) or (len(values) < len(own) and not timed)):
        message = (
            f"There are {counted(len(values), 'value')}, but `{dim}` has {len(own)}: {own[0]} to {own[-1]}."
        )
        raise refusal(message, "Paste one for each, or paste their labels with them.")
    if labels is None and not timed:
        return values
    if labels and len(set(labels)) < len(labels):
        raise refusal(
            "A label stands in two rows.", "Give each once, or use a data file, which can combine them."
        )
    if labels and timed and not set(labels) <= set(own):
        data = _read(
            [(dim, "row"), *((label, str(row)) for row, label in enumerate(labels))], column="row", missing=[]
        )
        if data.dims != (dim,):
            raise refusal(
                f"The first column does not hold the model's {dim}s.", "Use a data file, with a summary."
            )
        times = data[dim].values.astype("datetime64[D]") if model.timeline.dated else data[dim].values
        return {
            str(time): values[int(row)] for time, row in zip(times, data.values, strict=True) if row == row
        }
    return dict(zip(labels or own, values, strict=False))


def use_file(
    revision: Revision, id: str, value: Mapping[str, Any], dims: Sequence[str], gaps: str = ""
) -> None:
    place = revision.place(id)
    keys = {key: each for key, each in value.items() if each and key != "gaps"}
    _write(revision, place, dims, keys, _unit_of(revision.model, place), gaps)


def _write(revision: Revision, place: Place, dims: Sequence[str], value: Any, unit: str, gaps: str) -> None:
    for key, each in (("dims", list(dims)), ("unit", unit), ("value", value), ("gaps", gaps)):
        revision.set(place, [key], each or None)
