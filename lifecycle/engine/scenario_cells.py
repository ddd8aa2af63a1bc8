"""Tracing a fault in a table of inputs to its scenario and, if the table was read from a file, its line."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, Position

_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0_]+[!?]?|Err:\d+|#+")


def cell_of(table: pd.DataFrame, key: str, name: Any) -> tuple[str, Position | None]:
    """Words for a scenario's cell, and its place according to the note that `read_scenarios` leaves."""
    words, source = f"In scenario `{name}`", _source(table)
    line = source.get("lines", {}).get(str(name))
    if line is None or key not in source["columns"]:
        return words, None
    if not source["sheet"]:
        return words, Position(source["file"], line)
    return f"{words} of sheet `{source['sheet']}`", Position(source["file"], line, source["columns"][key] + 1)


def _source(table: pd.DataFrame) -> dict[str, Any]:
    return dict(json.loads(table.attrs.get("scenario_source", "{}")))


def traced(
    error: LifecycleError,
    table: pd.DataFrame,
    key: Any,
    names: NDArray[Any],
    read: Callable[[NDArray[Any]], object],
) -> LifecycleError:
    """A column's error, laid at the first cell that `read` refuses or else at the header."""

    def refusal(cells: NDArray[Any]) -> LifecycleError | None:
        try:
            read(cells)
        except LifecycleError as fault:
            return fault
        return None

    cells = table[key].to_numpy()
    if refusal(np.array([np.nan])) is None:
        for row in np.flatnonzero(~table[key].astype(str).duplicated().to_numpy()):
            if fault := refusal(cells[row : row + 1]):
                words, at = cell_of(table, str(key), names[row])
                message, remedy = fault.message.replace("The input `", "the input `", 1), fault.remedy
                if _SPREADSHEET_ERROR.fullmatch(str(cells[row])):
                    message = f"`{key}` is `{cells[row]}`, which a spreadsheet shows in place of a value."
                    remedy = "Correct or recalculate the cell, or empty it to keep the default."
                return LifecycleError(fault.code, f"{words}, {message}", remedy, at)
    if not error.line and (source := _source(table)):
        error.at = Position(source["file"], source["header"])
    return error


def farthest_outside(values: NDArray[Any], limits: tuple[float, float] | None) -> int | None:
    """The place of the value that a warning about the range quotes."""
    if limits is not None and (values < limits[0]).any():
        return int(np.nanargmin(values))
    return int(np.nanargmax(values)) if limits is not None and (values > limits[1]).any() else None
