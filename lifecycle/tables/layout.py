"""Finding the header among a sheet's titles, comments, group names and units."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, pairwise

from lifecycle.errors import LifecycleError, LifecycleWarning, warn
from lifecycle.tables.cells import is_missing, tidy
from lifecycle.tables.dates import is_time
from lifecycle.tables.headers import matches, parse_header
from lifecycle.tables.sheet import Row, Sheet
from lifecycle.tables.table import NOTE, Table, is_comment, is_figure, is_rule
from lifecycle.tables.units import unit_in_file
from lifecycle.tables.windows import MONTHS

_SAMPLE_ROWS, _SAMPLE_CELLS = 300, 30_000
_MOST_COMMENTS = 5  # above the data, among which the header may stand
_YEAR_AND_MONTHS = ["year", *(name for name in MONTHS if len(name) == 3)]
_RDB_FORMAT = re.compile(r"\d*[sdn]", re.IGNORECASE)


class Survey:
    """A sheet's first rows, looked over once, however many columns are then read from it."""

    def __init__(self, sheet: Sheet, header: int | None) -> None:
        self.sheet, self._header = sheet, header
        self._lines, self._rows, self._comments = _head(sheet, header)
        figures = [[is_figure(cell) for cell in row] for row in self._rows]
        self._typed = _columns_of_figures(self._rows, figures)
        known = sheet.headed or header is not None
        self._scores = {} if known else _header_scores(self._rows, figures, self._typed)
        self._tables: dict[tuple[int | None, int | None], Table] = {}

    def table(self, wanted: Sequence[str]) -> Table:
        """`wanted` are column names, which help to find the header."""
        if not self._rows:
            message = "There is no table here: it is empty."
            raise self.sheet.fault("E610", message, "Check that it was saved in full.")
        top = self._header_row(wanted)
        comment = self._header_comment(top, wanted)
        if (top, comment) not in self._tables:
            self._tables[top, comment] = self._table(top, comment)
        return self._tables[top, comment]

    def _table(self, top: int | None, comment: int | None) -> Table:
        lines, rows = self._lines, self._rows
        if comment is not None:
            named = [(line, self._fitted(line, row)) for line, row in self._comments[comment:]]
            above = [named[0], *((n, row) for n, row in named[1:] if self._is_units_comment(row))]
            top, lines, rows = 0, [n for n, _ in above] + lines, [row for _, row in above] + rows
        elif self._header is None and (months := _unnamed_months(self.sheet, lines, rows, top)):
            return months
        elif top is not None and top + 1 < len(rows) and self.sheet.separator == " ":
            rows = [*rows[:top], self._fitted(lines[top], rows[top], top + 1), *rows[top + 1 :]]
        return _table(self.sheet, lines, rows, self._typed, top, self._header)

    def _fitted(self, line: int, row: Row, below: int = 0) -> Row:
        """A line's names, without a comment's mark. In spaced text, one space may lie within a name."""
        width = max(map(len, self._rows[below : below + 3]))
        bare = _uncommented(row)
        options = [row, bare] if below and not is_comment(row, spaced=True) else [bare, row]
        if self.sheet.separator == " " and len(options[0]) != width:
            text = self.sheet.locate(line)[1].text.strip()
            options.append(_uncommented([tidy(name) for name in re.split(r"\s{2,}|\t", text)]))
        return next((names for names in options if len(names) == width), options[0])

    def _is_units_comment(self, row: Row) -> bool:
        return len(row) == len(self._rows[0]) and any(row) and _is_units_row(row, self._typed)

    def _header_comment(self, top: int | None, wanted: Sequence[str]) -> int | None:
        """Which of the comments above the data holds their names, if no row does."""
        if self._header is not None or not self._comments or (top is not None and not self._is_data(top)):
            return None
        width = max(map(len, self._rows[:3]))
        scores = {}
        for place, (line, row) in enumerate(self._comments):
            names = self._fitted(line, row)
            if len(names) == width:
                scores[place] = (_found(wanted, names), not self._is_units_comment(names), place)
        best = max(scores, key=scores.__getitem__, default=None)
        if best is not None and top is not None and _found(wanted, self._rows[top]) > scores[best][0]:
            return None
        return best

    def _is_data(self, top: int) -> bool:
        """Whether what seems the header could as well be the first row of data, as `a, 1, 2` could."""
        row = self._rows[top]
        cells = [row[place] for place in self._typed if place < len(row)]
        return top == 0 and bool(cells) and all(is_figure(cell) and not is_time(cell) for cell in cells)

    def _header_row(self, wanted: Sequence[str]) -> int | None:
        if self.sheet.headed:
            return 0
        if self._header is not None:
            return self._lines.index(self._header) if self._header in self._lines else None

        def score(place: int) -> tuple[int, ...]:
            return _found(wanted, self._rows[place]), *self._scores[place]

        return max(self._scores, key=score, default=None)


def _found(wanted: Sequence[str], names: Row) -> int:
    headers = [parse_header(cell) for cell in names] if wanted else []
    return sum(bool(matches(name, headers)) for name in wanted)


def _uncommented(row: Row) -> Row:
    if row[0].startswith("# of "):
        return row
    first = row[0].lstrip("#/!; ") if row[0] != "%" else ""
    return [first, *row[1:]] if first or not row[0] else row[1:]


def _unnamed_months(sheet: Sheet, lines: list[int], rows: list[Row], top: int | None) -> Table | None:
    """Years with twelve values each and no names. NOAA's have the span above, and the missing code below."""
    filled = [row[: max(i + 1 for i, cell in enumerate(row) if cell)] for row in rows]

    def is_year(row: Row, least: int) -> bool:
        figures = all(is_figure(cell) or is_missing(cell) for cell in row)
        return least <= len(row) <= 13 and row[0].isdigit() and len(row[0]) == 4 and figures

    first = next((i for i, row in enumerate(filled) if is_year(row, 13) and is_time(row[0])), None)
    if sheet.headed or first is None or (top is not None and top < first and len(filled[top]) >= 12):
        return None
    end = next((i for i in range(first, len(rows)) if not is_year(filled[i], 2)), len(rows))
    years = [int(row[0]) for row in filled[first:end]]
    if any(later != earlier + 1 for earlier, later in pairwise(years)):
        return None
    spanned = first > 0 and len(filled[first - 1]) == 2 and filled[first - 1][0] == str(years[0])
    code = filled[end][0] if spanned and end < len(rows) and len(filled[end]) == 1 else ""
    if not spanned:
        if top is not None and top < first and _found(["year"], rows[top]):
            return None
        message = "The columns have no names, and are taken as the year and January to December."
        remedy = "To settle it, put names above them."
        warn(LifecycleWarning("W610", message, remedy, sheet.locate(lines[first])[1]))
    headers = [parse_header(name) for name in _YEAR_AND_MONTHS]
    table = Table(sheet, headers, lines[first], lines[first], rows[first:end], [], frozenset(range(13)))
    return replace(table, last_line=lines[end - 1], missing=code) if is_figure(code) else table


def _table(
    sheet: Sheet, lines: list[int], rows: list[Row], typed: set[int], top: int | None, header: int | None
) -> Table:
    if top is None:
        raise sheet.fault(
            "E610",
            "No row of column names was found." if header is None else f"Line {header} has no column names.",
            "Put names above the columns, or say which line holds them: `header: 3`.",
        )
    names, below = rows[top], top + 1
    if not sheet.headed and top and lines[top - 1] == lines[top] - 1:
        names = _with_groups(names, rows[top - 1])
    body = rows[below:]
    if len(body) > 1 and all(len(row) == len(names) + 1 for row in body):
        timed = all(is_time(row[0]) for row in body) and any(row[-1] for row in body)
        timed &= not any(h.names_year or h.names_date for h in map(parse_header, names))
        if timed or all(row[0] == str(n) for n, row in enumerate(body, 1)):
            names = ["", *names]  # R leaves the column of its rows' names unnamed
    headers = [parse_header(name) for name in names]
    while not sheet.headed and below < len(rows) - 1:
        if _is_units_row(rows[below], typed):
            units = rows[below] + [""] * len(headers)
            headers = [known.with_unit(unit) for known, unit in zip(headers, units, strict=False)]
        elif not _is_format_row(rows[below]):
            break
        below += 1
    if below == len(rows):
        raise LifecycleError(
            "E610", "There are no rows below the header.", "Check the file.", sheet.locate(lines[top])[1]
        )
    return Table(sheet, headers, lines[top], lines[below], rows[below:], rows[top:below], frozenset(typed))


def _head(sheet: Sheet, header: int | None) -> tuple[list[int], list[Row], list[tuple[int, Row]]]:
    """The first rows that say something, and the last comments above them, which may hold the header."""
    lines: list[int] = []
    rows: list[Row] = []
    comments: list[tuple[int, Row]] = []
    cells = 0
    for line, raw in sheet.rows():
        if header is not None and line < header - 1:
            continue
        row = [tidy(cell) for cell in raw]
        if is_comment(row, sheet.separator == " ") and not sheet.headed and line != header:
            if not rows and any(c.strip("# -=") for c in row):
                comments.append((line, row))
        elif any(row) and not is_rule(row):
            lines.append(line)
            rows.append(row)
            cells += len(row)
            if len(rows) >= _SAMPLE_ROWS or (cells > _SAMPLE_CELLS and len(rows) > 40):
                break
    return lines, rows, comments[-_MOST_COMMENTS:]


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _columns_of_figures(rows: list[Row], figures: list[list[bool]]) -> set[int]:
    """The columns that hold mostly numbers or dates, in the rows that have any."""
    votes: Counter[int] = Counter()
    for row, found in zip(rows, figures, strict=True):
        if any(found):
            for place, cell in enumerate(row):
                votes[place] += 1 if found[place] else -(not is_missing(cell))
    return {place for place, vote in votes.items() if vote > 0}


def _header_scores(rows: list[Row], figures: list[list[bool]], typed: set[int]) -> dict[int, tuple[int, ...]]:
    """The rows that could be the header. The best covers most of the data and stands above it; else the first."""
    usual = sorted(_filled(row) for row, found in zip(rows, figures, strict=True) if any(found) or not typed)
    breadth = usual[len(usual) // 2] if usual else 1
    scores: dict[int, tuple[int, ...]] = {}
    named = False
    for place, row in enumerate(rows):
        plain = not any(figures[place]) or _has_labels_across(row, figures[place])
        if not plain and not _names_figures(row, figures[place], typed):
            continue
        repeats = place and figures[place - 1] == figures[place]
        if any(figures[place]) and repeats and not any(map(is_time, row[1:])):
            continue  # the row above has the same form, so this one does not open the table
        if any(figures[place]) and named and not any(map(is_time, row[1:])):
            continue  # small numbers under a full header are data, however they run
        covered = sum(
            not is_missing(row[column]) or row[column] == "M" for column in typed if column < len(row)
        )
        if 2 * _filled(row) < breadth or (_filled(row) == 1 < breadth and covered < len(typed)):
            continue
        following = (i for i in range(place + 1, len(rows)) if not _is_format_row(rows[i]))
        below = [i for i in islice(following, 3) if _filled(rows[i]) > 1 or any(figures[i])]
        if below and _is_units_row(rows[below[0]], typed):
            del below[0]
        above = sum(map(any, figures[:place]))
        if not any(map(any, figures[place + 1 :])) and above:
            continue  # notes below a table that has no header
        named |= plain and covered == len(typed) and not NOTE.match(row[0]) and len(typed) > 1
        scores[place] = (
            2 * covered > len(typed) or not typed,
            not NOTE.match(next(filter(None, row))),
            not any(is_time(earlier[0]) for earlier in rows[max(place - 3, 0) : place]),
            not typed or (bool(below) and _fits(rows[below[0]], figures[below[0]], typed)),
            min(_filled(row), breadth) if not above or not any(figures[place]) else 0,
            len(row) <= max(map(len, rows[place + 1 : place + 4]), default=len(row)),
            len(set(filter(None, row))) == _filled(row),
            -place,
        )
    return scores


def _fits(row: Row, figures: list[bool], typed: set[int]) -> bool:
    """Whether a row looks like data, rather than a line such as `Station,12`."""
    given = [place for place in typed if place < len(row) and not is_missing(row[place])]
    return 2 * sum(figures[place] for place in given) > len(given) and not NOTE.match(row[0])


def _names_figures(row: Row, figures: list[bool], typed: set[int]) -> bool:
    """Whether a row with numbers for names, such as ages 1.2 and 0.3, has a word over a column of figures."""
    words = [row[i] for i in typed if i < len(row) and not figures[i] and not is_missing(row[i])]
    timed = any(header.names_year or header.names_date for header in map(parse_header, words))
    return not figures[0] and len(row) > max(typed, default=0) and (timed or (0 in typed and row[0] in words))


def _has_labels_across(row: Row, figures: list[bool]) -> bool:
    """Whether a row's numbers run like years or ages, so that it could head a wide table."""
    cells = [cell for cell, figure in zip(row, figures, strict=True) if figure]
    if len(cells) < len(row) / 3 and not any(re.fullmatch(r"[-\d.,]+", cell) for cell in cells):
        return not any(map(is_time, cells))  # a name such as `7DADM` or `95% CI`
    if len(cells) > 1 and all(map(is_time, cells)) and len(set(cells)) == len(cells):
        return True
    numbers = [int(found[0]) for cell in cells if (found := re.fullmatch(r"\d{1,4}", cell.rstrip("+*")))]
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    return len(numbers) == len(cells) and not figures[0] and (len(steps) <= 1 or min(steps) > 0)


def _is_format_row(row: Row) -> bool:
    """The row of widths and types in a USGS RDB file."""
    return _filled(row) > 1 and all(_RDB_FORMAT.fullmatch(cell) for cell in row if cell)


def _is_units_row(row: Row, typed: set[int]) -> bool:
    cells = [cell for cell in row if cell]
    if cells[0].lower().strip(":[]()") in ("unit", "units"):
        return True
    if any(is_figure(cell) and cell != "1" and not unit_in_file(cell) for cell in cells) or set(cells) == {
        "1"
    }:
        return False
    if all(cell[0] + cell[-1] in ("[]", "()") for cell in cells) and not any(map(is_figure, cells)):
        return True
    over = [row[place] for place in typed if place < len(row) and row[place] not in ("", "1")]
    silent = re.compile(r"counts?|numbers?|no\.?|#|-|text|date|utc|[ymd/:. hs-]{4,}", re.IGNORECASE)
    units = sum(unit_in_file(cell.strip("[]()")) is not None for cell in over)
    neutral = sum(silent.fullmatch(cell) is not None for cell in over)
    if not units:
        return 0 < neutral == len(over) and not all(map(is_missing, over))
    return 2 * (units + neutral) > len(over) and not any(map(is_figure, over[:1]))


def _with_groups(names: Row, above: Row) -> Row:
    """Repeated and empty names take the group name above them, as in `Winter total`."""
    if _filled(above) < 2 and not (above and not above[0]):
        return names
    counts, group, joined = Counter(names), "", []
    for name, over in zip(names, above + [""] * len(names), strict=False):
        group = over or group
        joined.append(over if not name else f"{group} {name}".strip() if counts[name] > 1 else name)
    return joined
