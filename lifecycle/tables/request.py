"""`read_table`'s keywords, checked. They may come from Python, or as text from a graph."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lifecycle.errors import LifecycleError, suggest
from lifecycle.quantities import Unit
from lifecycle.tables.cells import tidy
from lifecycle.tables.dates import DATE_ORDERS
from lifecycle.tables.sheet import cell_text
from lifecycle.tables.units import as_unit

REPEATED = {"first": "first", "last": "last", "sum": "sum", "mean": "mean", "lowest": "min", "highest": "max"}


@dataclass(frozen=True)
class TableRequest:
    columns: dict[str, str] | None  # label to column
    several: bool  # whether the columns are labels of a dimension
    index: list[tuple[str | None, list[str]]]  # each dimension's name, if stated, and its columns
    has_index: bool
    where: dict[str, list[str]]
    unit: Unit | None
    across: str | None
    choices: Sequence[str] | None
    missing: tuple[str, ...] | None
    decimal: str | None
    date_order: str | None
    repeated: str | None

    @property
    def names(self) -> list[str]:
        return [
            *(self.columns or {}).values(),
            *(name for _, names in self.index for name in names),
            *self.where,
        ]


def _texts(value: Any) -> list[str]:
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [text for item in value for text in _texts(item)]
    return [tidy(cell_text(value))]


def _choice(
    keyword: str, value: Any, allowed: Iterable[str], synonyms: Mapping[str, str | None]
) -> str | None:
    word = None if value is None else str(value).strip().lower()
    word = synonyms.get(word, word) if word is not None else None
    if word is not None and word not in allowed:
        raise LifecycleError("E605", f"`{keyword}` cannot be `{value}`.", suggest(word, allowed))
    return word


def line_number(header: Any) -> int | None:
    if header is not None and not re.fullmatch(r"[1-9]\d{0,8}(\.0)?", str(header)):
        raise LifecycleError("E605", f"`header` cannot be `{header}`.", "Give a line's number, from 1.")
    return None if header is None else int(float(header))


def _dimensions(index: Any) -> list[tuple[str | None, list[str]]]:
    """A list may state the dimensions of some columns, as in `[{cohort: brood}, date]`."""
    if isinstance(index, Mapping):
        return [(str(dim), _texts(names)) for dim, names in index.items()]
    if isinstance(index, list):
        return [pair for item in index for pair in _dimensions(item)]
    return [(None, [name]) for name in _texts(index)] if index is not None else []


def checked(column: Any, index: Any, where: Any, unit: Any, **options: Any) -> TableRequest:
    if where is not None and not isinstance(where, Mapping):
        raise LifecycleError("E605", "`where` maps columns to values.", "Write one like `{river: Rogue}`.")
    if isinstance(column, Mapping):
        columns = {str(label): _texts(name)[0] for label, name in column.items() if _texts(name)}
    else:
        columns = {name: name for name in _texts(column)} if column is not None else {}
    dims = _dimensions(index)
    filters = {str(key): _texts(value) for key, value in (where or {}).items()}
    if (column is not None and not columns) or not all([*(names for _, names in dims), *filters.values()]):
        raise LifecycleError("E605", "An empty list chooses nothing.", "Name at least one column or value.")
    missing, choices, across = options["missing"], options["choices"], options["across"]
    return TableRequest(
        columns=columns or None,
        several=isinstance(column, Iterable) and not isinstance(column, str | bytes),
        index=dims,
        has_index=index is not None,
        where=filters,
        unit=None if unit is None else as_unit(unit),
        across=None if across is None else str(across),
        choices=None if choices is None else _texts(choices),
        missing=None if missing is None else tuple(text.casefold() for text in _texts(missing)),
        decimal=_choice("decimal", options["decimal"], (".", ","), {"point": ".", "comma": ","}),
        date_order=_choice("date_order", options["date_order"], DATE_ORDERS, {}),
        repeated=_choice(
            "repeated", options["repeated"], REPEATED, {"min": "lowest", "max": "highest", "error": None}
        ),
    )
