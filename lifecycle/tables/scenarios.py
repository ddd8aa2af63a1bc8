"""A spreadsheet of scenarios, one to a row."""

from __future__ import annotations

import math
import re

import pandas as pd

from lifecycle.errors import LifecycleError
from lifecycle.tables.atomic import PathLike
from lifecycle.tables.cells import Column, short
from lifecycle.tables.headers import Header
from lifecycle.tables.numerals import NumberStyle, read_numbers
from lifecycle.tables.request import decimal_mark
from lifecycle.tables.sources import open_table, opened
from lifecycle.tables.units import unit_in_file

_NAMES = ("scenario", "scenario name", "name", "scenarios")
_REMARKS = ("doc", "note", "notes", "comment", "comments", "description")


def read_scenarios(
    path: PathLike, sheet: str | int | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """A row for each scenario and a column for each parameter, or part of one such as `maturation[age=2]`.

    A cell is a float, or text such as `35000 cfs`, `30%` or `wet`. A blank one is NaN, for the default.
    """
    with opened(path) as (file, kind):
        if kind == "netcdf":
            raise LifecycleError("E602", "Scenarios cannot be read from netCDF.", "Save them as CSV or xlsx.")
        table = open_table(file, kind, _NAMES, sheet)
        columns = table.columns(range(len(table.headers)))
        words = [header.words if "[" not in header.text else header.text for header in table.headers]
        naming = next((words.index(name) for name in _NAMES if name in words), None)
        if naming is None and not table.headers[0].text and any(columns[0].texts):
            naming = 0
        cells: dict[str, list[float | str]] = {}
        for place, header in enumerate(table.headers):
            column = columns[place]
            if place == naming or words[place] in _REMARKS or not (header.text or any(column.texts)):
                continue
            if not header.text:
                raise column.fault("E632", max(column.texts), "has no parameter's name above it", "Add one.")
            key, unit = _key_and_unit(header)
            if key in cells:
                at = table.sheet.locate(table.header_line, place)[1]
                raise LifecycleError("E632", f"There are two columns for {short(key)}.", "Remove one.", at)
            cells[key] = _cells(column, unit, table.style(place, decimal_mark(decimal), ()))
        count = len(columns[0].codes)
        names = list(range(1, count + 1)) if naming is None else _names(columns[naming])
    return pd.DataFrame(cells, index=pd.Index(names, name="scenario"))


def _key_and_unit(header: Header) -> tuple[str, str]:
    """`flow_cfs` is a parameter's name here, and `flow[year=2005]` a selection; only brackets hold a unit."""
    key, unit = header.text, header.unit_text if header.name == header.text else ""
    if found := re.fullmatch(r"(.*?\S)\s*(?:\[([^\[\]=]*)\]|\(([^=]*)\))", key[:300]):
        key, unit = found[1], (found[2] or found[3] or "").strip()
    name, bracket, selection = key.partition("[")
    return "_".join(name.split()) + bracket + selection, _spelt(unit)


def _spelt(unit: str) -> str:
    """As the engine reads it. What is not known here may be one of the model's own units."""
    known = unit_in_file(unit) if unit and unit != "%" else None
    return unit if known is None else "" if not known.powers else str(known)


def _cells(column: Column, unit: str, style: NumberStyle) -> list[float | str]:
    numbers, tails = read_numbers(column, style, lenient=True)
    cells: list[float | str] = []
    for place, (text, number) in enumerate(zip(column.texts, numbers.tolist(), strict=True)):
        own = tails.get(place, "")
        if math.isnan(number):
            # `none` and `NA` may well be choices, so only what cannot be a word means the default.
            cells.append(text if re.search(r"\w", text) and text.lower() not in ("nan", "n/a") else math.nan)
        elif re.match(r"0\d", text) or (own and not re.search("[,'’$]|\\d \\d", text)):
            cells.append(text)
        elif own or unit:
            suffix = _spelt(own) if own else unit
            cells.append(repr(number).removesuffix(".0") + " " * (suffix != "%") + suffix)
        else:
            cells.append(number)
    return [cells[code] for code in column.codes]


def _names(column: Column) -> list[str]:
    names = [column.texts[code] for code in column.codes]
    if "" in names:
        raise column.fault("E631", "", "leaves its scenario without a name", "Give it one.")
    again = pd.Index(names).duplicated()
    if again.any():
        raise column.only(again).fault(
            "E632", names[again.argmax()], "names a second scenario", "Rename one."
        )
    return names
