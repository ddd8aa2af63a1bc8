"""Rows of text cells: what every format is reduced to before the table is looked for."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterator
from typing import Any

from lifecycle.errors import LifecycleError, Position

Row = list[str]


class Sheet:
    separator = ""
    headed = False  # whether the format itself says that the first row is the header

    def __init__(self, file: str) -> None:
        self.file = file

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Each row with its line number."""
        raise NotImplementedError

    def locate(self, line: int, column: int | None = None) -> tuple[str, Position]:
        """A cell's place, in words and as a Position."""
        raise NotImplementedError

    def fault(self, code: str, message: str, remedy: str) -> LifecycleError:
        return LifecycleError(code, message, remedy, Position(self.file))


def cell_text(value: Any) -> str:
    """A typed cell as text that reads back exactly, under either decimal mark."""
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
        return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    if isinstance(value, datetime.datetime):
        rounded = value.replace(tzinfo=None) + datetime.timedelta(milliseconds=500)
        return rounded.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return str(value)
