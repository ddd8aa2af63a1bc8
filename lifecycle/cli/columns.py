"""Plain-text tables."""

from __future__ import annotations

import math
import shutil
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from lifecycle.results.formatting import number, one_line

_GAP = "  "


@dataclass(frozen=True)
class TextColumn:
    heading: Sequence[str]  # a line each: the name, then perhaps a unit
    cells: Sequence[str]
    left: bool = False

    @property
    def width(self) -> int:
        return max(map(len, [*self.heading, *self.cells, ""]))


def screen_width() -> int:
    return max(shutil.get_terminal_size((110, 24)).columns, 40)


def numbers(values: Iterable[float]) -> list[str]:
    """A column's numbers, each to four significant digits or more, with their points in line."""
    values = [float(value) for value in values]
    finite = [value for value in values if math.isfinite(value)]
    sizes = [math.floor(math.log10(abs(value))) for value in finite if value] or [0]
    if max(sizes) - min(sizes) <= 1 and -4 <= min(sizes) <= 9:
        places = max(0, 3 - min(sizes))
        while places and all(round(value, places) == round(value, places - 1) for value in finite):
            places -= 1
        return [f"{value + 0.0:,.{places}f}" if math.isfinite(value) else number(value) for value in values]
    texts = [number(value) for value in values]
    tails = [len(text.lstrip("-,0123456789")) if "." in text else 0 for text in texts]
    longest = max(tails, default=0)
    return [text + " " * (longest - tail) for text, tail in zip(texts, tails, strict=True)]


def fitting(keys: Sequence[TextColumn], columns: Sequence[TextColumn]) -> int:
    """How many of `columns` fit on the screen beside `keys`; at least one."""
    room = screen_width() - sum(key.width + len(_GAP) for key in keys)
    for count, column in enumerate(columns):
        room -= column.width + len(_GAP)
        if room < -len(_GAP):
            return max(count, 1)
    return len(columns)


def table(keys: Sequence[TextColumn], columns: Sequence[TextColumn] = ()) -> str:
    """Columns that do not fit on the screen continue below, with the `keys` repeated."""
    count = fitting(keys, columns)
    shown = [*keys, *columns[:count]]
    depth = max(len(column.heading) for column in shown)
    texts = []
    for column in shown:
        heading = [*column.heading, *[""] * (depth - len(column.heading))]
        lines = [*heading, *["-" * column.width] * bool(depth), *column.cells]
        texts.append(
            [line.ljust(column.width) if column.left else line.rjust(column.width) for line in lines]
        )
    rows = [_GAP.join(row).rstrip() for row in zip(*texts, strict=True)]
    block = "\n".join(row for place, row in enumerate(rows) if row or place >= depth)
    return f"{block}\n\n{table(keys, columns[count:])}" if columns[count:] else block


def text_table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """A table of words, indented. With no headings it is a plain list in columns."""
    columns = [
        TextColumn(headings[place : place + 1], [one_line(word, 90) for word in words], left=True)
        for place, words in enumerate(zip(*rows, strict=True))
    ]
    return textwrap.indent(table([c for c in columns if any(c.cells)]), _GAP) if rows else ""


def paragraph(text: str) -> str:
    return textwrap.fill(one_line(text, 4000), min(screen_width(), 110), break_on_hyphens=False)
