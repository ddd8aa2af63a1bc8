"""Columns of labels, such as a river's reaches and what each drains to, with the rows that they stand in."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifecycle.errors import LifecycleError, Position
from lifecycle.tables.atomic import PathLike
from lifecycle.tables.axes import typed_labels
from lifecycle.tables.cells import Column
from lifecycle.tables.filters import matching
from lifecycle.tables.request import checked, line_number
from lifecycle.tables.sources import open_table, opened
from lifecycle.tables.table import GRAND_TOTAL

KEYS = ("where", "sheet", "missing", "decimal", "header", "separator", "encoding")
_BLANK = re.compile(r"|NA|#?N/A|NaN|nan|NULL|<NA>")  # `M` or `none` may well be a label


@dataclass(frozen=True)
class LabelColumn:
    """Each row's label, typed as an index's would be, or None."""

    cells: Column
    rows: list[Any]

    def text(self, row: int) -> str:
        return self.cells.texts[self.cells.codes[row]]

    def place(self, row: int) -> str:
        return self.cells.locate(int(self.cells.lines[row]))[0]

    def at(self, row: int) -> Position:
        return self.cells.locate(int(self.cells.lines[row]))[1]

    def fault(self, row: int, code: str, message: str, remedy: str) -> LifecycleError:
        return LifecycleError(code, message, remedy, self.at(row))


def read_labels(path: PathLike, names: Sequence[str], **options: Any) -> list[LabelColumn]:
    """The first column says which rows count. `options` are those of `read_table` that are among `KEYS`."""
    given = dict.fromkeys(["across", "choices", "repeated", "date_order", *KEYS]) | options
    request = checked(list(names), None, given.pop("where"), None, **given)
    with opened(path) as (file, kind):
        if kind == "netcdf":
            raise LifecycleError("E602", "Labels cannot be read from netCDF.", "List them in a CSV file.")
        layout = given["sheet"], line_number(given["header"]), given["encoding"], given["separator"]
        table = open_table(file, kind, request.names, *layout, request)
        places, filters = (
            [table.find(name) for name in names],
            {table.find(n): v for n, v in request.where.items()},
        )
        columns = table.columns([*places, *filters])
        first = columns[places[0]]
        kept = np.ones(len(first.codes), dtype=bool)
        for place, wanted in filters.items():
            kept &= matching(columns[place].name, columns[place].texts, wanted)[columns[place].codes]
        if len(first.texts) > 2 and GRAND_TOTAL.fullmatch(first.texts[first.codes[-1]]):
            kept[-1] &= np.count_nonzero(first.codes == first.codes[-1]) > 1
    decimal = request.decimal or ("," if table.sheet.separator == ";" else ".")
    return [_typed(columns[place].only(kept), request.missing or (), decimal) for place in places]


def _typed(column: Column, codes: Sequence[str], decimal: str) -> LabelColumn:
    texts = [text for text in column.texts if not _BLANK.fullmatch(text) and text.casefold() not in codes]
    typed = dict(zip(texts, typed_labels(texts, decimal).tolist(), strict=True))
    labels = [typed.get(text) for text in column.texts]
    return LabelColumn(column, [labels[code] for code in column.codes.tolist()])
