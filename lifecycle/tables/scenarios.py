"""A spreadsheet of scenarios, one to a row."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np
import pandas as pd

from lifecycle.errors import LifecycleError
from lifecycle.tables.atomic import PathLike
from lifecycle.tables.cells import Column, short
from lifecycle.tables.headers import Header, simplified
from lifecycle.tables.numerals import NumberStyle, read_numbers
from lifecycle.tables.sources import open_table, opened
from lifecycle.tables.table import GRAND_TOTAL
from lifecycle.tables.units import names_no_unit, unit_in_file

_NAMES = ("scenario", "scenario name", "name", "scenarios")
_BLANKS = ("na", "<na>", "n/a", "#n/a", "nan")  # as R, Excel and pandas write them
_REMARKS = ("doc", "note", "notes", "comment", "comments", "description", "remark", "remarks")


def read_scenarios(
    path: PathLike, sheet: str | int | None = None, known: Mapping[str, Sequence[str]] | None = None
) -> pd.DataFrame:
    """A row for each scenario and a column for each parameter, or part of one such as `maturation[age=2]`.

    A cell is a float, or text such as `35000 cfs`, `30%` or `wet`. A blank or `NA` is NaN, for the default.
    `known` maps the model's parameters to their choices, if any; both then match regardless of case.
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
        count = len(columns[0].codes)
        names = list(range(1, count + 1)) if naming is None else _names(columns[naming])
        lines = dict(zip(map(str, names), columns[0].lines.tolist(), strict=True))
        cells: dict[str, list[float | str]] = {}
        places = {}
        for place, header in enumerate(table.headers):
            column = columns[place]
            if place == naming or words[place] in _REMARKS or not (header.text or any(column.texts)):
                continue
            if not header.text:
                raise column.fault("E632", max(column.texts), "has no parameter's name above it", "Add one.")
            key, unit = _key_and_unit(header, known or {})
            if key in cells:
                at = table.sheet.locate(table.header_line, place)[1]
                raise LifecycleError("E632", f"There are two columns for {short(key)}.", "Remove one.", at)
            choices = (known or {}).get(key.partition("[")[0], ())
            with _naming_scenario(lines):
                cells[key] = _cells(column, unit, table.style(place, None, ()), choices)
            places[key] = place
    frame = pd.DataFrame(cells, index=pd.Index(names, name="scenario"))
    # For the engine's errors. As text, since pandas copies `attrs` at every step and saves them as JSON.
    source = {
        "file": table.sheet.file,
        "sheet": getattr(table.sheet, "name", ""),
        "header": table.header_line,
    }
    frame.attrs["scenario_source"] = json.dumps(source | {"lines": lines, "columns": places})
    return frame.iloc[:-1] if _ends_in_totals(frame) else frame


@contextmanager
def _naming_scenario(lines: Mapping[str, int]) -> Iterator[None]:
    try:
        yield
    except LifecycleError as error:
        name = next((name for name, line in lines.items() if line == error.line), None)
        error.message = error.message if name is None else f"In scenario `{name}`, {error.message}"
        if error.code in ("E620", "E622"):  # their usual remedies are keywords, which this table lacks
            error.remedy = "Write the number with a decimal point, if any, and no other separator."
        raise


def _ends_in_totals(frame: pd.DataFrame) -> bool:
    """A last row that is called Total and adds up the others is no scenario."""
    if len(frame) < 3 or not GRAND_TOTAL.fullmatch(str(frame.index[-1])):
        return False
    leading = frame.map(lambda cell: cell.partition(" ")[0].rstrip("%") if isinstance(cell, str) else cell)
    numbers = leading.apply(pd.to_numeric, errors="coerce")
    return bool(np.isclose(numbers.iloc[:-1].sum(), numbers.iloc[-1]).any())


def _as_known(word: str, known: Collection[str]) -> str:
    close = [other for other in known if simplified(other) == simplified(word)]
    return close[0] if len(close) == 1 else word


def _key_and_unit(header: Header, known: Collection[str]) -> tuple[str, str]:
    """`flow_cfs` is a parameter's name here, and `flow[year=2005]` a selection; only brackets hold a unit."""
    key, unit = header.text, header.unit_text if header.name == header.text else ""
    if found := re.fullmatch(r"(.*?\S)\s*(?:\[([^\[\]=]*)\]|\(([^=]*)\))", key[:300]):
        key, unit = found[1], (found[2] or found[3] or "").strip()
    name, bracket, selection = key.partition("[")
    name = "_".join(name.split())
    if name.isupper() and _as_known(name, known).islower():
        selection = re.sub(r"\w+(?= *=)", lambda dim: dim[0].lower(), selection)
    return _as_known(name, known) + bracket + selection, _spelt(unit)


def _spelt(unit: str) -> str:
    """As the engine reads it. What is not known here may be one of the model's own units."""
    if names_no_unit(unit):
        return ""
    known = unit_in_file(unit) if unit != "%" else None
    return unit if known is None else "" if not known.powers else str(known)


def _cells(column: Column, unit: str, style: NumberStyle, choices: Collection[str]) -> list[float | str]:
    numbers, tails = read_numbers(column, style, lenient=True)
    cells: list[float | str] = []
    for place, (text, number) in enumerate(zip(column.texts, numbers.tolist(), strict=True)):
        own = tails.get(place, "")
        if math.isnan(number):
            # `none` may mean 0 and `missing` is a value, so neither is taken for a blank.
            blank = not re.search(r"[\w#]", text) or text.lower() in _BLANKS
            cells.append(math.nan if blank and _as_known(text, choices) not in choices else text)
        elif re.match(r"0\d", text) or (own and not re.search("[,'’$]|\\d \\d", text)):
            cells.append(text)
        elif own or unit:
            suffix = _spelt(own) if own else unit
            cells.append(repr(number).removesuffix(".0") + " " * (suffix != "%") + suffix)
        else:
            cells.append(number)
    cells = [_as_known(cell, choices) if isinstance(cell, str) else cell for cell in cells]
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
