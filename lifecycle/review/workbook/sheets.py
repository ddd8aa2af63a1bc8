"""Writes the sheets. Each formula carries the value that numpy gives, so it reads right before a recalculation."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import xlsxwriter

from lifecycle.engine.prepare import Prepared
from lifecycle.plan.interpreter import evaluate
from lifecycle.plan.nodes import TIME, Array
from lifecycle.review.formatting import one_line
from lifecycle.review.quoting import functions_in
from lifecycle.review.single_run import AT_MEANS
from lifecycle.review.workbook import grid as g
from lifecycle.review.workbook.formulas import Printer
from lifecycle.review.workbook.operations import INFINITY, INFINITY_VALUE
from lifecycle.tables.spreadsheet import write_text
from lifecycle.version import __version__

_LONGEST_TEXT, _MOST_LINES = 32_000, 12
_NUMBER = re.compile(r"-?[\d.]+(E[-+]?\d+)?")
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
_SHEETS = {
    g.INPUTS: "Every parameter that does not change with time. Change the yellow cells.",
    g.SERIES: "The parameters that change with time. Change these too.",
    g.MODEL: "Each stage under the edges that feed it, and then the formulas, beside the graph's equations.",
    g.CHECKS: "Counts of impossible rates and numbers, and of inputs outside their range. All should be 0.",
    g.WORKING: "Parts of formulas that are long, or used more than once.",
    g.CHOICES: "The words that a parameter with choices may hold.",
}
_HINTS = (
    "A name in a formula is a row. Where the row runs over time, it means that row's cell in the same column. "
    "An earlier or later step is an ordinary cell reference.",
    "A grey #N/A or #DIV/0! is a missing value, such as a result that is not defined in the first years.",
    "Labels and delays shape the sheets, so they are changed in the graph, and not here.",
)


class Sheets:
    def __init__(self, path: str, prepared: Prepared, printer: Printer) -> None:
        self.prepared, self.printer, self.model = prepared, printer, prepared.model
        self.layout, self.grid = printer.layout, printer.grid
        self.book = xlsxwriter.Workbook(path, {"in_memory": True})
        for name, parameter in self.model.parameters.items():
            if parameter.choices:
                printer.choice_row(name)
        used = {g.INPUTS, g.MODEL, g.CHECKS, *(block.sheet for block in self.grid.blocks)}
        used |= {g.CHOICES} if printer.choices else set()
        self.sheets = {
            name: self.book.add_worksheet(name) for name in ("About", *_SHEETS) if name in used | {"About"}
        }
        self._formats: dict[Any, Any] = {}
        self._widths, self._lines = {("About", 1): 110}, dict[tuple[str, int], int]()
        self._cached: dict[g.Block, Array] = {}

    def style(self, name: str, **more: Any) -> Any:
        key = name, tuple(more.items())
        if key not in self._formats:
            self._formats[key] = self.book.add_format(_STYLES[name] | {"valign": "top"} | more)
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

    def write(self) -> None:
        plan, blocks = self.prepared.program.plan, self.grid.blocks
        nodes = list(dict.fromkeys(block.node for block in blocks))
        values = dict(zip(nodes, evaluate(plan, nodes, self.prepared.fixed), strict=True))
        for block in blocks:
            own = plan.ordered(block.node.dims)
            order = [own.index(axis) for axis in (*block.axes, TIME) if axis in own]
            self._cached[block] = values[block.node].transpose(order).reshape(len(block.names), -1)
        self._frames()
        for block in blocks:
            self._block(block)
        for heading in self.grid.headings:
            self._heading(heading)
        self._choices()
        self._about(self._checks())
        self.book.define_name(INFINITY, f"={INFINITY_VALUE:.0E}")
        self.book.set_properties({"title": one_line(self.model.title or self.model.name)})
        self.book.close()

    def _frames(self) -> None:
        timeline = self.model.timeline
        headers: Mapping[str, tuple[tuple[str, int], ...]] = {
            g.INPUTS: (
                *(
                    ("Input", 44),
                    ("Value", 14),
                    ("Unit", 14),
                    ("Lowest", 11),
                    ("Highest", 11),
                    ("Status", 11),
                ),
                *(("Source", 44), ("Meaning", 60)),
            ),
            g.CHECKS: (("Check", 80), ("Cells that fail", 14), ("Kind", 12)),
            g.CHOICES: (("Input", 36), ("Choice", 24), ("Position", 10)),
            g.SERIES: (("Input", 40), ("Meaning and source", 52), ("Unit", 11), ("Status", 12)),
        }
        by_step = (("Quantity", 50), ("Equation", 52), ("Unit", 11), (f"Any {timeline.name}", 12))
        greyed = self.book.add_format({"font_color": "#b4bcc4"})
        for name, sheet in self.sheets.items():
            sheet.set_landscape()
            if name == "About":
                continue
            for column, (words, width) in enumerate(headers.get(name, by_step)):
                sheet.set_column(column, column, width)
                self._widths[name, column] = width
                self.text(name, 0, column, words, "header")
            sheet.freeze_panes(1, 1)
            sheet.repeat_rows(0)
            if name not in (g.SERIES, g.MODEL, g.WORKING):
                sheet.fit_to_pages(1, 0)
                continue
            last = g.FIRST_STEP_COLUMN + len(timeline) - 1
            sheet.repeat_columns(0)
            sheet.set_print_scale(45)
            sheet.set_column(g.FIRST_STEP_COLUMN, last, 13)
            sheet.conditional_format(
                1, 3, self.grid.claim(name, 0), last, {"type": "errors", "format": greyed}
            )
            for column, label in enumerate(timeline.labels.tolist(), g.FIRST_STEP_COLUMN):
                if timeline.dated:
                    self.text(name, 0, column, label, "header", align="right")
                else:
                    sheet.write_number(0, column, label, self.style("header"))

    def _heading(self, heading: g.Heading) -> None:
        style = "edge" if heading.minor else "heading"
        if not heading.minor:
            self.sheets[heading.sheet].set_row(heading.row, None, self.style(style))
        self.text(heading.sheet, heading.row, 0, heading.text, style)
        self.text(heading.sheet, heading.row, 1, heading.note, style, bold=False)

    def _block(self, block: g.Block) -> None:
        sheet, cached = self.sheets[block.sheet], self._cached[block]
        for index, place in enumerate(block.places()):
            row, is_input = block.top + index, block.style == "input"
            self.book.define_name(block.names[index], block.definition(index))
            style = "formula" if is_input or block.sheet == g.CHECKS else block.style
            self.text(
                block.sheet, row, 0, self.grid.caption(block, place), style, indent=int(style == "flow")
            )
            if is_input:
                self._input(block, row, cached[index], first=not index)
                continue
            if block.sheet != g.CHECKS:
                note = block.note * (not index)
                self.text(block.sheet, row, 1, note, "note", text_wrap=True)
                self.text(block.sheet, row, 2, block.unit, "note")
            look = self.style(style, num_format=_digits(cached[index]))
            for step, (formula, value) in enumerate(
                zip(block.formulas[index], cached[index].tolist(), strict=True)
            ):
                if _NUMBER.fullmatch(formula) and block.sheet == g.WORKING:
                    sheet.write_number(row, block.column + step, float(formula), look)
                else:
                    sheet.write_formula(
                        row, block.column + step, "=" + formula, look, self._shown(block, value)
                    )

    def _shown(self, block: g.Block, value: float) -> float | str:
        if math.isinf(value):
            return math.copysign(INFINITY_VALUE, value) if block.node in self.printer.unbounded else "#DIV/0!"
        return "#N/A" if math.isnan(value) else value

    def _input(self, block: g.Block, row: int, values: Array, first: bool) -> None:
        parameter, sheet = self.model.parameters[block.title], self.sheets[block.sheet]
        locked = parameter.name in self.prepared.program.structural
        style = "formula" if locked else "input"
        for column, value in enumerate(values.tolist(), block.column):
            if not math.isfinite(value):
                formula = "=NA()" if math.isnan(value) else f"={'-' * (value < 0)}{INFINITY}"
                shown = "#N/A" if math.isnan(value) else math.copysign(INFINITY_VALUE, value)
                sheet.write_formula(row, column, formula, self.style(style), shown)
            elif parameter.choices:
                write_text(
                    sheet, row, column, parameter.choices[int(value)], self.style(style, num_format="@")
                )
            else:
                sheet.write_number(row, column, value, self.style(style))
        rule: dict[str, Any] = {}
        if locked:
            rule = {"validate": "custom", "value": "=FALSE", "error_message": _HINTS[-1]}
        elif parameter.choices:
            top = self.printer.choices[parameter.name] + 1
            rule = {
                "validate": "list",
                "source": f"={g.CHOICES}!$B${top}:$B${top + len(parameter.choices) - 1}",
            }
        elif parameter.range and all(map(math.isfinite, parameter.range)):
            rule = {"validate": "decimal", "criteria": "between", "error_type": "warning"}
            rule |= {"minimum": parameter.range[0], "maximum": parameter.range[1]}
            rule |= {"error_message": "This is outside the input's range. The model may not hold there."}
        if rule:
            sheet.data_validation(row, block.column, row, block.column + len(values) - 1, rule)
        doc = f"{parameter.doc} {'It sets a delay, so it is fixed here.' * locked}" * first
        self.text(block.sheet, row, 2, "" if parameter.choices else block.unit, "note")
        self.text(block.sheet, row, 3 if block.timed else 5, parameter.status, "note")
        if block.timed:
            source = f" Source: {parameter.source}" * bool(first and parameter.source)
            self.text(block.sheet, row, 1, doc + source, "note", text_wrap=True)
            return
        for column, bound in enumerate(parameter.range or (), 3):
            if math.isfinite(bound):
                sheet.write_number(row, column, bound, self.style("note"))
        self.text(block.sheet, row, 6, parameter.source * first, "note", text_wrap=True)
        self.text(block.sheet, row, 7, doc, "note", text_wrap=True)

    def _choices(self) -> None:
        for name, top in self.printer.choices.items():
            for position, choice in enumerate(self.model.parameters[name].choices):
                self.text(g.CHOICES, top + position, 0, name)
                write_text(self.sheets[g.CHOICES], top + position, 1, choice)
                self.sheets[g.CHOICES].write_number(top + position, 2, position)

    def _checks(self) -> dict[str, float]:
        """The Plan's own checks, then those of the inputs. Returns the failures of each kind."""
        sheet, totals = self.sheets[g.CHECKS], {"flag": 0.0, "warning": 0.0}

        def add(title: str, formula: str, failures: float, kind: str) -> None:
            row = self.grid.claim(g.CHECKS, 1)
            self.text(g.CHECKS, row, 0, title)
            sheet.write_formula(row, 1, formula, None, failures)
            self.text(g.CHECKS, row, 2, kind, "note")
            totals[kind] += failures

        for check, block in self.layout.checks:
            kind = "warning" if check.advisory else "flag"
            self.text(g.CHECKS, block.top, 2, kind, "note")
            totals[kind] += float(self._cached[block].sum())
        for name, block in self.layout.inputs.items():
            parameter, values = self.model.parameters[name], self._cached[block]
            first = dict.fromkeys((*block.axes, TIME), 0)
            last = {axis: self.grid.axes.sizes[axis] - 1 for axis in first}
            cells = f"{block.sheet}!{block.address(first, True)}:{block.address(last, True)}"
            if not parameter.choices:  # A spreadsheet reads an empty cell as 0.
                filled = f"COUNT({cells})-SUMPRODUCT(ISNA({cells})*1)"
                add(f"{name} is empty, or is not a number", f"={values.size}-{filled}", 0, "flag")
            if name in self.prepared.program.structural and not parameter.choices:
                formula = f"=IF(ABS(SUM({cells})-{float(values.sum())!r})>1E-9,1,0)"
                add(f"{name} sets a delay, and has been changed", formula, 0, "flag")
            if parameter.range and all(map(math.isfinite, parameter.range)):
                low, high = parameter.range
                formula = f'=COUNTIF({cells},"<"&{low!r})+COUNTIF({cells},">"&{high!r})'
                outside = int(((values < low) | (values > high)).sum())
                add(f"{name} is outside its range, {low:g} to {high:g}", formula, outside, "warning")
        red = self.book.add_format({"font_color": "#9c0006", "bg_color": "#ffc7ce"})
        rule = {"type": "cell", "criteria": ">", "value": 0, "format": red}
        sheet.conditional_format(1, 1, self.grid.claim(g.CHECKS, 0), 1, rule)
        self.sheets["About"].conditional_format("B6:B7", dict(rule))
        return totals

    def _about(self, failures: Mapping[str, float]) -> None:
        model, sheet = self.model, self.sheets["About"]
        sheet.hide_gridlines(2)
        sheet.fit_to_pages(1, 0)
        sheet.set_column(0, 0, 22)
        sheet.set_column(1, 1, 110)
        self.text("About", 0, 0, model.title or model.name, "title")
        lines = [
            ("Question", model.doc),
            ("Source", model.source),
            ("", ""),
            ("Flags", ""),
            ("Range warnings", ""),
        ]
        lines += [
            ("", ""),
            *((name, words) for name, words in _SHEETS.items() if name in self.sheets),
            ("", ""),
        ]
        lines += [("Reading it" * (not index), hint) for index, hint in enumerate(_HINTS)]
        lines += [("Chance", AT_MEANS)] * self.prepared.program.has_draws
        lines += [
            ("Function", text) for text in functions_in(model, [*model.edges, *model.formulas, *model.stages])
        ]
        lines += [("", ""), ("Scenario", self.prepared.binding.scenario or "the graph's own values")]
        lines += [("Made from", f"{model.name}, graph {model.digest[:12]}, by lifecycle {__version__}")]
        for row, (label, words) in enumerate(lines, 2):
            self.text("About", row, 0, label, "stage")
            self.text("About", row, 1, words, text_wrap=True)
        last = self.grid.claim(g.CHECKS, 0) + 1
        for row, (kind, count) in enumerate(failures.items(), 5):
            formula = f'=SUMIF({g.CHECKS}!$C$2:$C${last},"{kind}",{g.CHECKS}!$B$2:$B${last})'
            sheet.write_formula(row, 1, formula, self.style("formula", align="left"), count)


def _digits(values: Array) -> str:
    """One format for a row, chosen by its largest number."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    if largest >= 1e11 or 0 < largest < 1e-3:
        return "0.000E+00"
    whole = np.array_equal(values, np.round(values), equal_nan=True)
    return (
        "General"
        if whole and largest < 1e4
        else "#,##0"
        if largest >= 1e4
        else "#,##0.0"
        if largest >= 100
        else "0.0000"
    )
