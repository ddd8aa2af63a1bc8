"""The workbook's look: its styles, and each sheet's columns and header."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from typing import Any

import xlsxwriter

from lifecycle.model.timeline import Timeline
from lifecycle.results.formatting import one_line
from lifecycle.review.workbook import grid as g
from lifecycle.tables.spreadsheet import write_text

_LONGEST_TEXT, _MOST_LINES = 32_000, 12
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16, "font_color": "#12395b"},
    "header": {"bold": True, "font_color": "#ffffff", "bg_color": "#12395b"},
    "heading": {"bold": True, "font_color": "#12395b", "bg_color": "#dfeaf3"},
    "edge": {"italic": True, "font_color": "#12395b"},
    "input": {"font_color": "#0033cc", "bg_color": "#fff8d6", "border": 1, "border_color": "#e5dca8"},
    "stage": {"bold": True},
    "formula": {},
    "flow": {"font_color": "#52606d"},
    "working": {"font_color": "#52606d"},
    "note": {"font_color": "#52606d", "align": "left", "indent": 1},
}
_ABOUT_WIDTHS = (22, 110)
# Headings and widths. The other sheets hold quantities by step.
_COLUMNS = {
    g.INPUTS: {
        "Input": 44,
        "Value": 14,
        "Unit": 14,
        "Lowest": 11,
        "Highest": 11,
        "Status": 11,
        "Source": 44,
        "Meaning": 60,
    },
    g.CHECKS: {"Check": 80, "Cells that fail": 14, "Kind": 12},
    g.CHOICES: {"Input": 36, "Choice": 24, "Position": 10},
    g.SERIES: {"Input": 40, "Meaning and source": 52, "Unit": 11, "Status": 12},
}


class Book:
    def __init__(self, path: str, names: Iterable[str], timeline: Timeline, grid: g.Grid) -> None:
        self.file = xlsxwriter.Workbook(path, {"in_memory": True})
        self.sheets = {name: self.file.add_worksheet(name) for name in names}
        self._formats: dict[Any, Any] = {}
        self._widths: dict[tuple[str, int], int] = {}
        self._lines: dict[tuple[str, int], int] = {}
        by_step = {"Quantity": 50, "Equation": 52, "Unit": 11, f"Any {timeline.name}": 12}
        for name, sheet in self.sheets.items():
            sheet.set_landscape()
            if name == g.ABOUT:
                sheet.hide_gridlines(2)
                self._set_widths(name, _ABOUT_WIDTHS)
            else:
                self._header(name, _COLUMNS.get(name, by_step))
            if name in (g.SERIES, g.MODEL, g.WORKING):
                self._steps(name, timeline, grid.rows_used(name))
            else:
                sheet.fit_to_pages(1, 0)

    def style(self, name: str, **more: Any) -> Any:
        key = name, tuple(more.items())
        if key not in self._formats:
            self._formats[key] = self.file.add_format(_STYLES[name] | {"valign": "top"} | more)
        return self._formats[key]

    def text(
        self, sheet: str, row: int, column: int, words: object, style: str = "formula", **more: Any
    ) -> None:
        """Always as a string, so that `=1+1` stays as it was written."""
        line, look = one_line(words, _LONGEST_TEXT), self.style(style, **more)
        if more.get("text_wrap"):  # LibreOffice does not fit a row to its text
            lines = min(len(textwrap.wrap(line, self._widths[sheet, column])), _MOST_LINES)
            if lines > self._lines.get((sheet, row), 1):
                self._lines[sheet, row] = lines
                self.sheets[sheet].set_row(row, 15 * lines)
        if line:
            write_text(self.sheets[sheet], row, column, line, look)
        elif "bg_color" in _STYLES[style]:
            self.sheets[sheet].write_blank(row, column, None, look)

    def redden_failures(self, sheet: str, first_row: int, last_row: int) -> None:
        red = self.file.add_format({"font_color": "#9c0006", "bg_color": "#ffc7ce"})
        rule = {"type": "cell", "criteria": ">", "value": 0, "format": red}
        self.sheets[sheet].conditional_format(first_row, 1, last_row, 1, rule)

    def _set_widths(self, name: str, widths: Iterable[int]) -> None:
        for column, width in enumerate(widths):
            self.sheets[name].set_column(column, column, width)
            self._widths[name, column] = width

    def _header(self, name: str, columns: dict[str, int]) -> None:
        self._set_widths(name, columns.values())
        for column, words in enumerate(columns):
            self.text(name, 0, column, words, "header")
        self.sheets[name].freeze_panes(1, 1)
        self.sheets[name].repeat_rows(0)

    def _steps(self, name: str, timeline: Timeline, rows: int) -> None:
        sheet, last = self.sheets[name], g.FIRST_STEP_COLUMN + len(timeline) - 1
        sheet.repeat_columns(0)
        sheet.set_print_scale(45)
        sheet.set_column(g.FIRST_STEP_COLUMN, last, 13)
        greyed = self.file.add_format({"font_color": "#b4bcc4"})
        sheet.conditional_format(1, 3, rows, last, {"type": "errors", "format": greyed})
        for column, label in enumerate(timeline.labels.tolist(), g.FIRST_STEP_COLUMN):
            if timeline.dated:
                self.text(name, 0, column, label, "header", align="right")
            else:
                sheet.write_number(0, column, label, self.style("header"))
