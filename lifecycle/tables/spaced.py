"""Text whose columns are lined up with spaces, where an empty cell leaves no mark but its place."""

from __future__ import annotations

import re

from lifecycle.tables.delimited import TextSheet
from lifecycle.tables.sheet import Row


def _spans(text: str) -> list[tuple[int, int]]:
    return [found.span() for found in re.finditer(r"\S+", text.expandtabs())]


class Ruler:
    """Puts the cells of short rows, asked for in order, under those of a full row."""

    def __init__(self, sheet: TextSheet, full: str) -> None:
        self._lines = enumerate(sheet.lines(), 1)
        spans = _spans(full) if "  " in full.strip() and '"' not in full else []
        self._starts = {start: place for place, (start, _) in enumerate(spans)}
        self._ends = {end: place for place, (_, end) in enumerate(spans)}

    def placed(self, line: int, row: Row) -> Row | None:
        """None unless each cell begins or ends just where one of the full row's does."""
        spans = _spans(next((text for number, text in self._lines if number == line), ""))
        cells = [""] * len(self._starts)
        if len(spans) != len(row):
            return None
        for cell, (start, end) in zip(row, spans, strict=True):
            places = {self._ends.get(end), self._starts.get(start)} - {None}
            place = places.pop() if len(places) == 1 else None
            if place is None or cells[place]:
                return None
            cells[place] = cell
        return cells
