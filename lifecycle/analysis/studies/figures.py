"""The figures that a claim holds, from a wide table, a long table or the graph itself."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifecycle.analysis.studies.claims import AS_PRINTED, Claim, is_truth
from lifecycle.errors import LifecycleError, Position, listing, located, suggest
from lifecycle.quantities import PURE, convert, parse_unit
from lifecycle.spec.grammar import expression_in
from lifecycle.spec.nodes import Map, Scalar, YamlNode
from lifecycle.spec.syntax import Name, Number, Term, Unary
from lifecycle.tables.cells import Column
from lifecycle.tables.dates import read_times
from lifecycle.tables.headers import simplified
from lifecycle.tables.numerals import read_numbers
from lifecycle.tables.sources import open_table, opened
from lifecycle.tables.table import Table


@dataclass(frozen=True)
class FigureLabel:
    text: str
    unit: str
    at: Position | None


@dataclass(frozen=True)
class Figure:
    name: str
    term: Term
    value: float
    unit: str  # as the table spells it
    labels: Mapping[str, FigureLabel]
    tolerance: float  # in the figure's unit, unless it has its own
    tolerance_unit: str
    relative_tolerance: float
    at: Position | None


@dataclass
class Figures:
    found: list[Figure] = field(default_factory=list)
    blank: int = 0
    unused: list[str] = field(default_factory=list)  # columns of numbers that nothing was named for


def figures_of(claim: Claim, names: Collection[str], dims: Mapping[str, Any]) -> Figures:
    """`names` are what a header may stand for, and `dims` has the dtype of each dimension's labels."""
    node, fixed = claim.node, {}
    for key, value in node.section("at"):
        fixed[_dimension(key, dims)] = FigureLabel(value.scalar("a label").text, "", value.at)
    if "values" in node:
        figures = Figures([_quoted(node, key, value, fixed) for key, value in node.section("values")])
    else:
        written = node["file"].scalar("a file's path")
        try:
            with opened(written.path()) as (file, kind):
                wanted = (
                    [node.text("value_column")] if "value_column" in node else node.section("columns").entries
                )
                table = open_table(file, kind, list(wanted), node.text("sheet") or None)
                figures = _Rows(node, table, fixed, dims).figures(names)
        except LifecycleError as error:
            error.at = written.at if error.code == "E600" else error.at
            raise
    if not figures.found:
        remedy = "Name a result for at least one filled column, under `columns`, and check `where`."
        raise LifecycleError("E703", f"Nothing in {claim.title} is compared.", remedy, node.at)
    return figures


def _dimension(key: YamlNode, dims: Collection[str]) -> str:
    name = key.scalar("a dimension").text
    if name not in dims:
        raise LifecycleError("E703", f"The result has no dimension `{name}`.", suggest(name, dims), key.at)
    return name


def _quantity(node: YamlNode) -> tuple[float, str]:
    term = expression_in(node)
    sign, term = (-1, term.operand) if isinstance(term, Unary) and term.operator == "-" else (1, term)
    if not isinstance(term, Number):
        raise LifecycleError(
            "E702", "This is not a number.", "Write one like `0.74` or `3000 fish`.", node.at
        )
    return sign * term.value, term.unit


def _half_digit(text: str) -> float:
    """Half of one in the last place that is printed."""
    found = re.search(r"\d[\d,]*(?:\.(\d*))?(?:[eE]([-+]?\d{1,3}))?|\.(\d+)", text)
    assert found is not None
    return 0.5 * 10.0 ** (int(found[2] or 0) - len(found[1] or found[3] or ""))


def _stated(node: Map, key: str) -> tuple[float, str]:
    if not node.text(key) or node.text(key) == AS_PRINTED:
        return 0, ""
    value, unit = _quantity(node[key])
    if value < 0:
        raise LifecycleError("E702", f"`{key}` is negative.", "Give 0 or more.", node[key].at)
    with located(node[key].at):
        return (
            (value, unit)
            if key == "tolerance"
            else (float(convert(value, parse_unit(unit or "1"), PURE)), "")
        )


def _quoted(node: Map, key: Scalar, given: YamlNode, labels: Mapping[str, FigureLabel]) -> Figure:
    text = given.scalar("a figure").text
    if is_truth(given):
        return Figure(
            key.text, expression_in(key), float(text.lower() == "true"), "", labels, 0, "", 0, key.at
        )
    tolerance = (
        (_half_digit(text), "") if node.text("tolerance") == AS_PRINTED and re.search(r"\d", text) else None
    )
    limits = *(tolerance or _stated(node, "tolerance")), _stated(node, "relative_tolerance")[0]
    value, unit = _quantity(given)
    return Figure(key.text, expression_in(key), value, unit, labels, *limits, key.at)


def _named(text: str, names: Collection[str]) -> str | None:
    if text in names:
        return text
    return next((name for name in names if simplified(name) == simplified(text)), None)


class _Rows:
    """The rows of a table that `where` leaves."""

    def __init__(
        self, node: Map, table: Table, fixed: Mapping[str, FigureLabel], dims: Mapping[str, Any]
    ) -> None:
        self.node, self.table, self.fixed = node, table, fixed
        self.columns = table.columns(range(len(table.headers)))
        self.spoken_for: set[int] = set()
        for key, wanted in node.section("where"):
            column = self.columns[self.place(key)]
            kept = np.zeros(len(column.codes), dtype=np.bool_)
            for item in wanted.listed():
                text = item.scalar("a cell's text").text
                rows = column.rows_where(lambda cell, text=text: simplified(cell) == simplified(text))  # type: ignore[misc]
                if not rows.any():
                    message = f"No row has `{text}` under `{key.text}`."
                    raise LifecycleError("E703", message, suggest(text, column.texts), item.at)
                kept = kept | rows
            self.columns = {place: c.only(kept) for place, c in self.columns.items()}
        self.count = len(self.columns[0].codes)
        self.limits = {key: self._limits(key) for key in ("tolerance", "relative_tolerance")}
        self.labels = self._labels(dims)

    def place(self, name: YamlNode) -> int:
        try:
            place = self.table.find(name.scalar("a column's name").text)
        except LifecycleError as error:
            error.at = name.at
            raise
        self.spoken_for.add(place)
        return place

    def _labels(self, dims: Mapping[str, Any]) -> dict[str, list[FigureLabel]]:
        places = {_dimension(dim, dims): self.place(key) for key, dim in self.node.section("labels")}
        for place, header in enumerate(self.table.headers):
            if (dim := _named(header.name, dims)) and dim not in places and place not in places.values():
                places[dim] = place
        self.spoken_for.update(places.values())
        labels = {}
        for dim, place in places.items():
            column, unit = self.columns[place], self.table.headers[place].unit_text
            texts = [column.texts[code] for code in column.codes]
            if dims[dim].kind == "M" and all(texts):
                texts = [str(day) for day in read_times(column).astype("datetime64[D]")]
            elif dims[dim].kind in "fiu":
                numbers, tails = read_numbers(column, self.table.style(place, None, ()), lenient=True)
                texts = [
                    column.texts[code]
                    if np.isnan(numbers[code])
                    else f"{float(numbers[code])!r} {tails.get(code, '')}"
                    for code in column.codes
                ]
            labels[dim] = [
                FigureLabel(text.strip(), unit, self._at(column, row)) for row, text in enumerate(texts)
            ]
        return labels

    def _limits(self, key: str) -> list[tuple[float, str]]:
        text = self.node.text(key)
        if not text or text == AS_PRINTED or re.match(r"[-+]?\.?\d", text):
            return [_stated(self.node, key)] * self.count
        place = self.place(self.node[key])
        column, header = self.columns[place], self.table.headers[place]
        numbers, tails = read_numbers(column, self.table.style(place, None, ()))
        units = [tails.get(code, header.unit_text) for code in column.codes]
        limits = zip(numbers[column.codes].tolist(), units, strict=True)
        if key == "tolerance":
            return list(limits)
        return [(value / 100 if unit in ("%", "percent") else value, "") for value, unit in limits]

    @staticmethod
    def _at(column: Column, row: int) -> Position:
        return column.locate(int(column.lines[row]))[1]

    def figures(self, names: Collection[str]) -> Figures:
        figures, listed = Figures(), self.node.section("columns")
        if "name_column" in self.node:
            self._long(figures, names)
        elif listed.entries:
            for key, value in listed:
                place = self.place(key)
                named = self.table.headers[place].name, expression_in(key if value.is_empty else value)
                self._add(figures, place, [named] * self.count)
        else:
            for place, header in enumerate(self.table.headers):
                if place in self.spoken_for:
                    continue
                if name := _named(header.name, names):
                    self._add(figures, place, [(name, Name(name, text=name, at=self.node.at))] * self.count)
                elif place in self.table.figure_columns:
                    figures.unused.append(header.name)
        return figures

    def _long(self, figures: Figures, names: Collection[str]) -> None:
        column, listed = self.columns[self.place(self.node["name_column"])], self.node.section("columns")
        named = []
        for text in column.texts:
            if (entry := _named(text, listed.entries)) and not listed[entry].is_empty:
                named.append((text, expression_in(listed[entry])))
            elif name := _named(text, names):
                named.append((text, Name(name, text=name, at=self.node.at)))
            else:
                remedy = "Give its expression under `columns`, or leave its rows out with `where`."
                raise column.fault("E703", text, "is the name of no result", remedy)
        for key, _ in listed:
            if not _named(key.text, column.texts):
                remedy = suggest(key.text, column.texts, f"The table has {listing(column.texts)}.")
                raise LifecycleError("E703", f"No row is named `{key.text}`.", remedy, key.at)
        self._add(figures, self.place(self.node["value_column"]), [named[code] for code in column.codes])

    def _add(self, figures: Figures, place: int, named: list[tuple[str, Term]]) -> None:
        column, style = self.columns[place], self.table.style(place, None, None)
        numbers, tails = read_numbers(column, style)
        units = self.columns[self.place(self.node["unit_column"])] if "unit_column" in self.node else None
        for row, code in enumerate(column.codes.tolist()):
            if np.isnan(numbers[code]):
                figures.blank += 1
                continue
            unit = units.texts[units.codes[row]] if units else self.table.headers[place].unit_text
            tolerance, relative = self.limits["tolerance"][row], self.limits["relative_tolerance"][row][0]
            if self.node.text("tolerance") == AS_PRINTED:
                text = column.texts[code]
                pointed = text.replace(",", ".") if "." not in text and numbers[code] % 1 else text
                tolerance = _half_digit(pointed), ""
            if np.isnan(tolerance[0]) or np.isnan(relative):
                raise LifecycleError(
                    "E703", "This figure has no tolerance.", "Fill it in.", self._at(column, row)
                )
            labels = {**self.fixed, **{dim: by[row] for dim, by in self.labels.items() if by[row].text}}
            figure = *named[row], float(numbers[code]), tails.get(code, unit), labels, *tolerance, relative
            figures.found.append(Figure(*figure, self._at(column, row)))
