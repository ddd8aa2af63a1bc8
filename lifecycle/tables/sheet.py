"""Rows of text cells: what every format is reduced to before the table is looked for."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

from lifecycle.errors import LifecycleError, Position

Row = list[str]

THOUSANDS_OR_DECIMAL = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


class Sheet:
    separator = ""
    headed = False  # whether the format itself says that the first row is the header
    day_offset = 0  # added to its day numbers, in a workbook that does not count them from 1900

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


@contextmanager
def damaged(path: Path | str, kind: str) -> Iterator[None]:
    """Each library has its own errors for a damaged file, and Rust's panics are not even Exceptions."""
    try:
        yield
    except (LifecycleError, KeyboardInterrupt, SystemExit, GeneratorExit, Warning):
        raise
    except BaseException as error:
        reason = (str(error).splitlines() or [type(error).__name__])[0][:120]
        raise LifecycleError(
            "E602",
            f"The file cannot be read as {kind} ({reason}).",
            "It may be damaged, incomplete or locked with a password. Save or download it again.",
            Position(str(path)),
        ) from None


def cell_text(value: Any) -> str:
    """A typed cell as text that reads back exactly, under either decimal mark."""
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, float | Decimal):
        number = float(value)
        text = str(int(value)) if number.is_integer() and abs(number) < 1e15 else str(value)
        return text + "0" if THOUSANDS_OR_DECIMAL.fullmatch(text) else text
    if isinstance(value, datetime.datetime):
        rounded = value.replace(tzinfo=None) + datetime.timedelta(milliseconds=500)
        return rounded.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value, None) - datetime.datetime.min
    if isinstance(value, datetime.timedelta) and value.days >= 0:  # how calamine gives 24:00
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
