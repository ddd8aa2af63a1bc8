"""Writes the sheets. Each formula carries the value that numpy gives, so it reads right before a recalculation."""

from __future__ import annotations

import math
import re
from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from lifecycle.engine.prepare import Prepared
from lifecycle.model.entries import Parameter
from lifecycle.plan.interpreter import evaluate
from lifecycle.plan.nodes import TIME, Array, Node
from lifecycle.quantities import DATE
from lifecycle.results.formatting import one_line
from lifecycle.review.single_run import AT_MEANS, made_from
from lifecycle.review.source_text import functions_in
from lifecycle.review.workbook import grid as g
from lifecycle.review.workbook.book import Book
from lifecycle.review.workbook.layout import SheetLayout
from lifecycle.review.workbook.operations import INFINITY, INFINITY_VALUE
from lifecycle.tables.spreadsheet import write_text

_NUMBER = re.compile(r"-?[\d.]+(E[-+]?\d+)?")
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


def _values_of(blocks: list[g.RowBlock], prepared: Prepared) -> dict[g.RowBlock, Array]:
    """By row, then step."""
    plan, nodes = prepared.program.plan, list(dict.fromkeys(block.node for block in blocks))
    values, found = dict(zip(nodes, evaluate(plan, nodes, prepared.fixed), strict=True)), {}
    for block in blocks:
        own = plan.ordered(block.node.dims)
        order = [own.index(axis) for axis in (*block.axes, TIME) if axis in own]
        found[block] = values[block.node].transpose(order).reshape(len(block.names), -1)
    return found


class Sheets:
    def __init__(
        self, path: str, prepared: Prepared, layout: SheetLayout, unbounded: Container[Node]
    ) -> None:
        self.prepared, self.model, self.layout, self.grid = prepared, prepared.model, layout, layout.grid
        self._unbounded, self._cached = unbounded, _values_of(self.grid.blocks, prepared)
        used = {g.INPUTS, g.MODEL, g.CHECKS, *(block.sheet for block in self.grid.blocks)}
        used |= {g.CHOICES} if layout.choices else set()
        names = [g.ABOUT, *(name for name in _SHEETS if name in used)]
        self.book = Book(path, names, self.model.timeline, self.grid)
        self.sheets, self.style, self.text = self.book.sheets, self.book.style, self.book.text

    def write(self) -> None:
        for block in self.grid.blocks:
            self._block(block)
        for heading in self.grid.headings:
            self._heading(heading)
        self._choices()
        self._about(self._checks())
        self.book.file.define_name(INFINITY, f"={INFINITY_VALUE:.0E}")
        self.book.file.set_properties({"title": one_line(self.model.title or self.model.name)})
        self.book.file.close()

    def _heading(self, heading: g.Heading) -> None:
        style = "edge" if heading.minor else "heading"
        if not heading.minor:
            self.sheets[heading.sheet].set_row(heading.row, None, self.style(style))
        self.text(heading.sheet, heading.row, 0, heading.text, style)
        self.text(heading.sheet, heading.row, 1, heading.note, style, bold=False)

    def _block(self, block: g.RowBlock) -> None:
        sheet, cached = self.sheets[block.sheet], self._cached[block]
        for index, place in enumerate(block.places()):
            row, is_input = block.top + index, block.style == "input"
            self.book.file.define_name(block.names[index], block.definition(index))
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

    def _shown(self, block: g.RowBlock, value: float) -> float | str:
        if math.isinf(value):
            return math.copysign(INFINITY_VALUE, value) if block.node in self._unbounded else "#DIV/0!"
        return "#N/A" if math.isnan(value) else value

    def _input(self, block: g.RowBlock, row: int, values: Array, first: bool) -> None:
        parameter, sheet = self.model.parameters[block.title], self.sheets[block.sheet]
        locked = parameter.name in self.prepared.program.structural
        style = "formula" if locked else "input"
        look = {"num_format": "yyyy-mm-dd"} if parameter.unit == DATE else {}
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
                sheet.write_number(row, column, value, self.style(style, **look))
        if rule := self._validation(parameter, locked):
            sheet.data_validation(row, block.column, row, block.column + len(values) - 1, rule)
        doc = f"{parameter.doc} {'It sets a delay, so it is fixed here.' * locked}" * first
        self.text(block.sheet, row, 2, "" if parameter.choices or look else block.unit, "note")
        self.text(block.sheet, row, 3 if block.timed else 5, parameter.status, "note")
        if block.timed:
            source = f" Source: {parameter.source}" * bool(first and parameter.source)
            self.text(block.sheet, row, 1, doc + source, "note", text_wrap=True)
            return
        for column, bound in enumerate(parameter.range or (), 3):
            if math.isfinite(bound):
                sheet.write_number(row, column, bound, self.style("note", **look))
        self.text(block.sheet, row, 6, parameter.source * first, "note", text_wrap=True)
        self.text(block.sheet, row, 7, doc, "note", text_wrap=True)

    def _validation(self, parameter: Parameter, locked: bool) -> dict[str, Any]:
        if locked:
            return {"validate": "custom", "value": "=FALSE", "error_message": _HINTS[-1]}
        if parameter.choices:
            return {"validate": "list", "source": "=" + self.layout.choice_cells(parameter.name, "B")}
        if not (ends := _finite_ends(parameter)):
            return {}
        message = "This is outside the input's range. The model may not hold there."
        rule = {"validate": "decimal", "error_type": "warning", "error_message": message}
        if len(ends) == 2:
            return rule | {"criteria": "between", "minimum": ends["<"], "maximum": ends[">"]}
        return rule | (
            {"criteria": ">=", "value": ends["<"]} if "<" in ends else {"criteria": "<=", "value": ends[">"]}
        )

    def _choices(self) -> None:
        for name, top in self.layout.choices.items():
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
            if parameter.range and (ends := _finite_ends(parameter)):
                low, high = parameter.range
                formula = "=" + "+".join(
                    f'COUNTIF({cells},"{beyond}"&{end!r})' for beyond, end in ends.items()
                )
                outside = int(((values < low) | (values > high)).sum())
                add(f"{name} is outside its range, {low:g} to {high:g}", formula, outside, "warning")
        self.book.redden_failures(g.CHECKS, 1, self.grid.rows_used(g.CHECKS))
        return totals

    def _about(self, failures: Mapping[str, float]) -> None:
        model, gap = self.model, ("", "")
        totals = {"Flags": "flag", "Range warnings": "warning"}
        lines = [
            ("Question", model.doc),
            ("Source", model.source),
            gap,
            *((label, "") for label in totals),
            gap,
        ]
        lines += [(name, words) for name, words in _SHEETS.items() if name in self.sheets]
        lines += [gap, *(("Reading it" * (not index), hint) for index, hint in enumerate(_HINTS))]
        lines += [("Chance", AT_MEANS)] * self.prepared.program.has_draws
        lines += [
            ("Function", text) for text in functions_in(model, [*model.edges, *model.formulas, *model.stages])
        ]
        lines += [gap, ("Scenario", self.prepared.binding.scenario or "the graph's own values")]
        lines += [("Made from", made_from(model))]
        self.text(g.ABOUT, 0, 0, model.title or model.name, "title")
        last = self.grid.rows_used(g.CHECKS) + 1
        for row, (label, words) in enumerate(lines, 2):
            self.text(g.ABOUT, row, 0, label, "stage")
            self.text(g.ABOUT, row, 1, words, text_wrap=True)
            if kind := totals.get(label):
                formula = f'=SUMIF({g.CHECKS}!$C$2:$C${last},"{kind}",{g.CHECKS}!$B$2:$B${last})'
                self.sheets[g.ABOUT].write_formula(
                    row, 1, formula, self.style("formula", align="left"), failures[kind]
                )
                self.book.redden_failures(g.ABOUT, row, row)


def _finite_ends(parameter: Parameter) -> dict[str, float]:
    """Its range's ends, each under the sign of a value that lies beyond it."""
    return {sign: end for sign, end in zip("<>", parameter.range or (), strict=False) if math.isfinite(end)}


def _digits(values: Array) -> str:
    """One format for a row, chosen by its largest number."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    if largest >= 1e11 or 0 < largest < 1e-3:
        return "0.000E+00"
    if largest >= 1e4:
        return "#,##0"
    if np.array_equal(values, np.round(values), equal_nan=True):
        return "General"
    return "#,##0.0" if largest >= 100 else "0.0000"
