"""Where things are in a workbook. A block is one array: a row for each cell, and a column for each step."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field

from xlsxwriter.utility import xl_col_to_name

from lifecycle.compiler.axes import Axes
from lifecycle.errors import LifecycleError
from lifecycle.plan.nodes import TIME, Node
from lifecycle.review.workbook.operations import INFINITY

ABOUT, INPUTS, SERIES, MODEL = "About", "Inputs", "Series", "Model"
CHECKS, WORKING, CHOICES = "Checks", "Working", "Choices"
# Every sheet has a step in the same column, so that a row's name can mean "in this step".
FIRST_STEP_COLUMN, MOST_COLUMNS = 4, 16_384
MOST_CELLS = 500_000
TOO_MANY_CELLS = f"This model is too large for a workbook, which may have {MOST_CELLS:,} cells."
_LIKE_A_REFERENCE = re.compile(
    r"[a-z]{1,3}\d+|(r\d*)?(c\d*)?|true|false|[rc]\d+_.*|r\d*c\d+_.*", re.IGNORECASE
)

Place = Mapping[str, int]  # a position along each axis


def too_large(message: str) -> LifecycleError:
    remedy = "Shorten the run with `--last` or `time=`, use fewer labels, or write a report."
    return LifecycleError("E860", message, remedy)


@dataclass(eq=False)
class RowBlock:
    node: Node
    sheet: str
    title: str
    axes: tuple[str, ...]  # down the rows; time is never one
    sizes: tuple[int, ...]
    top: int
    unit: str = ""
    note: str = ""
    style: str = "working"
    names: list[str] = field(default_factory=list)  # of each row
    formulas: list[list[str]] = field(default_factory=list)  # by row, then step

    @property
    def timed(self) -> bool:
        return TIME in self.node.dims

    @property
    def column(self) -> int:
        return FIRST_STEP_COLUMN if self.timed else 1 if self.sheet in (INPUTS, CHECKS) else 3

    def places(self) -> Iterator[dict[str, int]]:
        for cell in itertools.product(*map(range, self.sizes)):
            yield dict(zip(self.axes, cell, strict=True))

    def offset(self, place: Place) -> int:
        found = 0
        for axis, size in zip(self.axes, self.sizes, strict=True):
            found = found * size + place[axis]
        return found

    def address(self, place: Place, fixed: bool = False) -> str:
        column = xl_col_to_name(self.column + (place[TIME] if self.timed else 0), fixed or not self.timed)
        return f"{column}${self.top + self.offset(place) + 1}"

    def definition(self, row: int) -> str:
        """A name's column is relative to A1, so it means the cell in the column of whatever uses it."""
        return (
            f"={self.sheet}!{'A' if self.timed else xl_col_to_name(self.column, True)}${self.top + row + 1}"
        )


@dataclass(frozen=True)
class Heading:
    sheet: str
    row: int
    text: str
    note: str
    minor: bool


class Grid:
    def __init__(self, axes: Axes, reserved: Container[str]) -> None:
        self.axes, self.cells, self._reserved = axes, 0, reserved
        self.blocks: list[RowBlock] = []
        self.headings: list[Heading] = []
        self._rows: dict[str, int] = {}
        self._taken = {INFINITY: 1}

    def claim(self, sheet: str, rows: int) -> int:
        top = self.rows_used(sheet)
        self._rows[sheet] = top + rows
        return top

    def rows_used(self, sheet: str) -> int:
        return self._rows.get(sheet, 1)

    def heading(self, sheet: str, text: str, note: str = "", minor: bool = False) -> None:
        self.headings.append(Heading(sheet, self.claim(sheet, 1), text, note, minor))

    def add(
        self, node: Node, sheet: str, title: str, axes: tuple[str, ...], name: str = "", **more: str
    ) -> RowBlock:
        sizes = tuple(self.axes.sizes[axis] for axis in axes)
        cells = math.prod(self.axes.sizes[axis] for axis in node.dims)
        self.cells += cells
        if self.cells > MOST_CELLS:
            raise too_large(TOO_MANY_CELLS)
        block = RowBlock(node, sheet, title, axes, sizes, self.claim(sheet, math.prod(sizes)), **more)  # type: ignore[arg-type]
        if title.replace(".", "_") in self._reserved and "." in title:
            name = title.replace(".", "__")  # `delta.survival`, beside `delta_survival`
        for place in block.places():
            words = [self._word(axis, position) for axis, position in place.items()]
            block.names.append(self._name("_".join([name or title, *words])))
        self.blocks.append(block)
        return block

    def _label(self, axis: str, position: int) -> str:
        return str(self.axes.labels[axis][position]) if axis in self.axes.labels else str(position + 1)

    def caption(self, block: RowBlock, place: Place) -> str:
        """`ocean[origin=natural, age=3]`, as an expression selects it."""
        labels = ", ".join(f"{axis.strip('<>')}={self._label(axis, i)}" for axis, i in place.items())
        return block.title + f"[{labels}]" * bool(labels)

    def _word(self, axis: str, position: int) -> str:
        label = self._label(axis, position)
        return label if label[:1].isalpha() else axis + label

    def _name(self, words: str) -> str:
        """A name that Excel accepts, and that no other row has in either case of letter."""
        name = re.sub(r"[^A-Za-z0-9_]+", "_", words).strip("_")[:100]
        if not name[:1].isalpha() or _LIKE_A_REFERENCE.fullmatch(name):
            name = "_" + (name or "row")
        stem = name
        while name.lower() in self._taken:
            self._taken[stem.lower()] += 1
            name = f"{stem}_{self._taken[stem.lower()]}"
        self._taken[name.lower()] = 1
        return name
