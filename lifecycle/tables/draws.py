"""A table of draws from Stan or JAGS, wide or long, as a column of numbers for each variable."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import LifecycleError
from lifecycle.tables.numerals import read_numbers
from lifecycle.tables.sources import open_table, opened

KEYWORDS = (
    "sheet",
    "header",
    "encoding",
    "separator",
    "decimal",
    "missing",
    "where",
    "column",
    "index",
    "across",
)
_NAMES, _VALUES = ("parameter", "variable", "name", "node", "term", "key"), ("value", "estimate", "sample")
_PLACES = ("chain", "iteration", "iter", "draw")


def read_draws(path: Any, keywords: Mapping[str, Any], is_wanted: Callable[[str], bool]) -> pd.DataFrame:
    """In a wide table, only the columns that are wanted must be numbers."""
    with opened(path) as (file, kind):
        table = open_table(file, kind, (), *map(keywords.get, ("sheet", "header", "encoding", "separator")))
        columns = table.columns(range(len(table.headers)))
        # CmdStan writes remarks below its header and after its last row.
        kept = ~columns[0].rows_where(lambda text: text.startswith("#"))
        headers, cells = [header.text for header in table.headers], {}
        long = _long_layout(headers, keywords)
        for place, name in enumerate(headers):
            column = columns[place].only(kept)
            if name == long[1] if long else is_wanted(name):
                style = table.style(place, keywords.get("decimal"), ())
                cells[name] = read_numbers(column, style)[0][column.codes]
            else:
                cells[name] = np.array(column.texts, dtype=object)[column.codes]
        return as_wide(pd.DataFrame(cells), keywords)


def as_wide(frame: pd.DataFrame, keywords: Mapping[str, Any]) -> pd.DataFrame:
    frame = frame.rename(columns=str)
    for name, wanted in dict(keywords.get("where") or {}).items():
        if name not in frame:
            raise LifecycleError("E559", f"The table of draws has no column `{name}`.", "Mend `where`.")
        frame = frame[frame[name].astype(str).isin([str(each) for each in np.atleast_1d(wanted)])]
    frame = frame.replace(np.atleast_1d(keywords.get("missing", [])).tolist(), np.nan)
    if not (long := _long_layout(list(frame.columns), keywords)):
        return frame
    named = [name for name in np.atleast_1d(keywords.get("index", [])) if name != long[0]]
    places = named or [name for name in frame.columns if name.lower().strip("._") in _PLACES]
    if not places:
        frame, places = frame.assign(**{"<row>": frame.groupby(long[0]).cumcount()}), ["<row>"]
    if not set(places) <= set(frame.columns) or frame.duplicated([*places, long[0]]).any():
        message = f"{' and '.join(f'`{name}`' for name in places)} cannot tell the table's draws apart."
        raise LifecycleError("E559", message, "Name the columns of the chain and the draw in `index`.")
    return frame.pivot(index=places, columns=long[0], values=long[1]).reset_index(drop=True)


def _long_layout(headers: list[str], keywords: Mapping[str, Any]) -> tuple[str, str] | None:
    """The columns of the variables' names and of their values."""

    def among(words: tuple[str, ...], given: Any) -> str | None:
        usual = [name for name in headers if name.lower().strip("._") in words]
        return next(iter([name for name in np.atleast_1d(given) if name in headers] or usual), None)

    index = [
        name for name in np.atleast_1d(keywords.get("index", [])) if name.lower().strip("._") not in _PLACES
    ]
    column = keywords.get("column")
    names, values = (
        among(_NAMES, keywords.get("across", index[-1:])),
        among(_VALUES, column if isinstance(column, str) else []),
    )
    return (names, values) if names and values else None
