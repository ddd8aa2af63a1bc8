"""A table in a sheet: its headers, and its columns without the comments and notes around them."""

from __future__ import annotations

import re
from array import array
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import islice
from operator import itemgetter

import numpy as np

from lifecycle.errors import LifecycleError, listing, suggest
from lifecycle.tables.cells import Column, Numbering, is_missing, is_numeric, short, tidy, unmarked
from lifecycle.tables.dates import readings
from lifecycle.tables.delimited import TextSheet
from lifecycle.tables.headers import Header, matches
from lifecycle.tables.numerals import NumberStyle, decimal_marks
from lifecycle.tables.sheet import Row, Sheet
from lifecycle.tables.spaced import Ruler
from lifecycle.tables.windows import MONTHS

NOTE = re.compile(
    r"(?:foot)?notes?\b|(?:data )?sources?\b|citation|generated\b|exported\b|retrieved\b|downloaded\b|"
    r"created\b|[*†‡¹²³]|\w{1,2}/ |[^:]*:$",
    re.IGNORECASE,
)
TOTAL = re.compile(
    r"(?:grand |sub-?|overall |annual )?(?:totals?|sum|mean|average|avg|median|min(?:imum)?|max(?:imum)?)"
    r"(?:\W.{0,40})?|.{1,30} (?:(?:sub-?)?totals?:?|mean|average|avg\.?)",
    re.IGNORECASE,
)
GRAND_TOTAL = re.compile(r"(?:grand )?totals?:?", re.IGNORECASE)
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|NA$|UNCALC|\d\d?\b)|```|//|sep=")
_MOST_NOTES = 300
_BLOCK = 100  # rows held at once; many more would keep Python's garbage collector busy


def is_figure(text: str) -> bool:
    """Whether a cell is a number or a date."""
    return bool(re.search(r"\d", text[:30])) and (is_numeric(unmarked(text)) or bool(readings(text)))


def is_comment(row: Row, spaced: bool = False) -> bool:
    """Whether a row opens with `#`, other than as an error, an overflow, a header or a label such as #1."""
    if spaced and row and row[0] and not row[0].strip("#") and len(row[0]) < 4:
        return True
    if row and row[0] == "#":
        return sum(map(bool, row)) < max(len(row), 3) or any(map(is_figure, row))
    if row and row[0] and not row[0].strip("#"):
        return not any(map(is_figure, row))
    return bool(row) and _COMMENT.match(row[0]) is not None


def is_rule(row: Row) -> bool:
    """A line drawn under the header, or a row with nothing in it."""
    return not "".join(row).strip("-=:+ ")


@dataclass(frozen=True, eq=False)
class Table:
    sheet: Sheet
    headers: list[Header]
    header_line: int
    first_line: int
    sample: list[Row]  # the first rows of data
    header_rows: list[Row]
    figure_columns: frozenset[int]
    last_line: int | None = None  # where the layout itself says that the data end
    missing: str | None = None  # the file's own code for no value
    # Of the columns that have been looked at.
    holds_time: dict[int, bool] = field(default_factory=dict)
    marks: dict[int, frozenset[str]] = field(default_factory=dict)
    # The columns that will be asked for. They are read in one pass, and held.
    expected: set[int] = field(default_factory=set)
    held: dict[int, Column] = field(default_factory=dict)

    @property
    def has_figures(self) -> bool:
        return bool(self.figure_columns) and len(self.headers) > 1

    def find(self, name: object) -> int:
        """The one column of this name."""
        found = matches(tidy(str(name)), self.headers)
        if len(found) == 1:
            return found[0]
        if found:
            shown = listing(short(self.headers[place].text) for place in found)
            remedy = "Give the header in full, or rename one of them."
            raise self.sheet.fault("E613", f"`{name}` fits several columns: {shown}.", remedy)
        known = [header.name for header in self.headers if header.name]
        others = f"The columns are {listing(map(short, known), most=25)}."
        raise self.sheet.fault("E612", f"There is no column `{name}`.", suggest(str(name), known, others))

    def sampled(self, place: int) -> list[str]:
        """A column's first values, leaving out the missing ones and the notes."""
        return [row[place] for row in self._without_notes if place < len(row) and not is_missing(row[place])]

    @cached_property
    def _without_notes(self) -> list[Row]:
        with_figures = (
            [row for row in self.sample if any(map(is_figure, row))] if len(self.sample) < 300 else []
        )
        return with_figures or self.sample

    def style(self, place: int, decimal: str | None, missing: tuple[str, ...] | None) -> NumberStyle:
        """How to read a column's numbers, given those in its neighbours."""
        others = sorted(self.figure_columns - {place}, key=lambda other: abs(other - place))[:20]
        marks = frozenset[str]().union(*map(self._decimal_marks, others))
        if self.missing is not None:
            missing = (*(missing or ()), self.missing)
        return NumberStyle(decimal, missing, marks, self.sheet.separator)

    def _decimal_marks(self, place: int) -> frozenset[str]:
        if place not in self.marks:
            cells = (row[place] for row in self.sample[:100] if place < len(row))
            self.marks[place] = decimal_marks(cell for cell in cells if not cell.isdigit())
        return self.marks[place]

    def columns(self, places: Iterable[int]) -> dict[int, Column]:
        wanted = set(places)
        if not self.expected:
            return self._read(wanted)
        if not wanted <= self.held.keys():
            self.held.update(self._read((wanted | self.expected | {0}) - self.held.keys()))
        return {place: self.held[place] for place in sorted(wanted)}

    def _read(self, places: set[int]) -> dict[int, Column]:
        """These columns, in one pass over the file."""
        chosen, lines = {place: Numbering() for place in sorted(places)}, array("q")
        tail: deque[tuple[int, Row]] = deque(maxlen=_MOST_NOTES)
        misfits: list[tuple[int, int]] = []
        renamed: list[int] = []
        body = self._body(misfits, renamed, list(chosen))
        while block := list(islice(body, _BLOCK)):
            tail.extend(block)
            block_lines, rows = zip(*block, strict=True)
            lines.extend(block_lines)
            for place, cells in chosen.items():
                cells.add(map(itemgetter(place), rows))
        count = len(lines) - self._notes_in(list(tail))
        if not count:
            raise self.sheet.fault("E610", "There are no rows below the header.", "Check the file.")
        if misfits and misfits[0][0] <= lines[count - 1]:
            raise self._misfit(*misfits[0])
        if renamed and renamed[0] < lines[count - 1]:
            where, at = self.sheet.locate(renamed[0])
            message = f"A second table begins at {where}, with other columns."
            remedy = (
                f"Give each table a file or a sheet of its own, or read the last: `header: {renamed[-1]}`."
            )
            raise LifecycleError("E611", message, remedy, at)
        return {
            place: Column(
                self.headers[place].text,
                list(map(tidy, cells.texts)),
                cells.codes,
                np.asarray(lines),
                partial(self.sheet.locate, column=place),
                self.sheet.day_offset,
            ).only(np.arange(len(lines)) < count)
            for place, cells in chosen.items()
        }

    def _body(
        self, misfits: list[tuple[int, int]], renamed: list[int], places: list[int]
    ) -> Iterator[tuple[int, Row]]:
        """The rows below the header, as wide as it is. The first that does not fit may yet prove a note."""
        width, separator = len(self.headers), self.sheet.separator
        openers = {row[0] for row in self.header_rows}
        ruler, unfinished = self._ruler(), None
        for line, row in self.sheet.rows():
            if line < self.first_line or not row:
                continue
            if self.last_line is not None and line > self.last_line:
                return
            if not row[0][:1].isdigit():
                if self._is_filler(row, openers):
                    continue
                if row[0] in openers and self._renames(row, places):
                    renamed.append(line)
            if unfinished and is_figure(row[0]):
                misfits.append(unfinished)
                unfinished = None
            if len(row) < width and ruler and (placed := ruler.placed(line, row)):
                row = placed
            elif len(row) < width and separator == " " and self._ends_in_months and is_figure(row[0]):
                unfinished = (line, len(row))  # which only the last year may be
            elif len(row) != width and separator and not misfits:
                overruns = separator == " " or any(map(tidy, row[width:]))
                if overruns:
                    misfits.append((line, len(row)))
            yield line, row if len(row) >= width else row + [""] * (width - len(row))

    @property
    def _ends_in_months(self) -> bool:
        return len(self.headers) > 2 and all(header.words in MONTHS for header in self.headers[1:])

    def _ruler(self) -> Ruler | None:
        if self.sheet.separator != " " or not isinstance(self.sheet, TextSheet):
            return None
        below = (text for text in islice(self.sheet.lines(), self.first_line - 1, self.first_line + 300))
        full = (t for t in below if len(t.split()) == len(self.headers) and any(map(is_figure, t.split())))
        return Ruler(self.sheet, next(full, ""))

    def _renames(self, row: Row, places: list[int]) -> bool:
        """Whether a row is another table's header, with other names over these columns."""
        names, cells = [header.text for header in self.headers], [tidy(cell) for cell in row]
        if self.sheet.headed or not cells[0] or cells[0] != names[0] or any(map(is_figure, cells)):
            return False
        cells += [""] * len(names)
        return sum(map(bool, cells)) > 1 and any(matches(cells[i], [self.headers[i]]) == [] for i in places)

    def _misfit(self, line: int, cells: int) -> LifecycleError:
        return LifecycleError(
            "E611",
            f"Line {line} has {cells} cells, but the header has {len(self.headers)}.",
            "A cell that holds the separator, such as 1,234, needs quotation marks. If the separator or "
            "the header was misjudged, give `separator` or `header`.",
            self.sheet.locate(line)[1],
        )

    def _is_filler(self, row: Row, openers: set[str]) -> bool:
        """Whether a row is blank, a comment, a rule, or the header again, as in files joined end to end."""
        first = row[0]
        if first[:1].isalpha() and first.strip() not in openers and not first.startswith("sep="):
            return False
        cells = [tidy(cell) for cell in row]
        if self.sheet.headed:
            return not any(cells)
        return is_comment(cells, self.sheet.separator == " ") or is_rule(cells) or cells in self.header_rows

    def _notes_in(self, tail: list[tuple[int, Row]]) -> int:
        """How many of the last rows are notes."""
        count = 0
        for back in range(1, 0 if self.sheet.headed else len(tail) + 1):
            line, raw = tail[-back]
            row = [tidy(cell) for cell in raw]
            opening = next((place for place, cell in enumerate(row) if cell), 0)
            first, rest = row[opening], [cell for cell in row[opening + 1 :] if cell]
            if self.sheet.separator == " " and not is_figure(first):
                worded = 2 * sum(map(is_figure, rest)) < len(rest) and len(rest) + 1 != len(self.headers)
                first, rest = (" ".join([first, *rest]), []) if worded else (first, rest)
            prose = len(first.split()) > 3
            marked = NOTE.match(first) is not None
            misplaced = opening in self.figure_columns and not is_missing(first)
            remark = ((marked or prose) and misplaced) or (marked and first.endswith(":"))
            if is_figure(first) or (any(map(is_figure, rest)) and not remark):
                break
            apart = back < len(tail) and line > tail[-back - 1][0] + 1
            heading = marked and (not rest or misplaced or ":" in first)
            sentence = prose and not rest and (apart or first.endswith("."))
            if heading or sentence or (misplaced and (prose or apart)):
                count = back
        return count
