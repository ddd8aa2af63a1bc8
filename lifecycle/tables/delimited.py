"""Text files as rows of cells, whatever their encoding and separator."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from lifecycle.errors import LifecycleError, Position
from lifecycle.tables.cells import is_numeric
from lifecycle.tables.sheet import Row, Sheet

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = "\t;|, "
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SAMPLE_LINES = 400
_LONGEST_LINE = 2_000_000


class TextSheet(Sheet):
    """Read again from the disk on each pass, so that a large file is never held whole."""

    def __init__(self, path: Path, encoding: str | None, separator: str | None) -> None:
        super().__init__(str(path))
        self._encoding = encoding or _encoding_of(path)
        sample = list(islice(self.lines(), _SAMPLE_LINES))
        start = "".join(sample[:20])[:4000]
        if re.match(
            r"\s*(<(!doctype|html|\?xml|head|body|table)|\{\s*\"|\[\s*\{|%PDF)", start, re.IGNORECASE
        ):
            raise self.fault(
                "E602", "This is a web page or a document, not a table.", "Save the table as CSV."
            )
        if len(re.findall("[\x01-\x08\x0e-\x19\x1c-\x1f]", start)) > len(start) / 50:
            raise self.fault("E602", "This file is not text.", "Save it as CSV, or give its `encoding`.")
        declared = re.fullmatch(r'"?sep=(.)"?\s*', sample[0]) if sample else None
        self.separator = _NAMED.get(separator or "", separator) or (
            declared[1] if declared else _sniff(sample)
        )
        if len(self.separator) != 1 or self.separator in '"\r\n':
            raise self.fault("E605", "A separator is one character.", 'Write `separator: ";"` or `tab`.')

    def lines(self) -> Iterator[str]:
        try:
            with open(self.file, encoding=self._encoding, errors=self._on_error, newline="") as stream:
                line = stream.readline(_LONGEST_LINE).lstrip("\ufeff")
                while line:
                    if len(line) == _LONGEST_LINE:
                        raise self.fault("E602", "A line is too long for a table.", "Save the table as CSV.")
                    yield line
                    line = stream.readline(_LONGEST_LINE)
        except (UnicodeError, LookupError):
            remedy = "Give its `encoding`, such as utf-8, cp1252 or utf-16, or save it as UTF-8."
            raise self.fault("E603", f"The file cannot be read as `{self._encoding}`.", remedy) from None

    @property
    def _on_error(self) -> str:
        return "lifecycle-windows" if self._encoding == "utf-8-sig" else "strict"

    def rows(self) -> Iterator[tuple[int, Row]]:
        reader = _reader(self.lines(), self.separator)
        line = 0
        try:
            for row in reader:
                if reader.line_num > line + 1:
                    self._check_quotes(line + 1, row)
                yield line + 1, row
                line = reader.line_num
        except csv.Error:
            raise self._open_quote(line + 1) from None

    def _check_quotes(self, line: int, row: Row) -> None:
        """A stray quotation mark makes one cell of the rows that follow it."""
        for place, cell in enumerate(row):
            for later in cell.splitlines()[1:]:
                fields = later.split(self.separator)
                whole_row = len(fields) > max(place, 1) or (len(fields) > 1 and len(row) == 1)
                if whole_row and is_numeric(fields[0].replace("-", "").replace("/", "")):
                    raise self._open_quote(line)
            if place == len(row) - 1 and cell.endswith(("\n", "\r")) and len(cell.splitlines()) > 1:
                raise self._open_quote(line)

    def _open_quote(self, line: int) -> LifecycleError:
        message = "A quotation mark opens on this line and swallows the rows after it."
        return LifecycleError("E611", message, "Close it, or remove it.", self.locate(line)[1])

    def locate(self, line: int, column: int | None = None) -> tuple[str, Position]:
        text = next(islice(self.lines(), line - 1, None), "").rstrip("\r\n")
        mark = re.escape(self.separator)
        cell = (
            r'"[^"]*"|\S+' if self.separator == " " else rf'(?:^|(?<={mark}))(?: *"(?:[^"]|"")*")?[^{mark}]*'
        )
        found = None if column is None else next(islice(re.finditer(cell, text[:20_000]), column, None), None)
        start, length = (found.start() + 1, len(found[0])) if found else (0, 1)
        return f"line {line}", Position(self.file, line, start, length, text)


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are taken as Windows wrote them, even in a file pieced together from both."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("lifecycle-windows", _as_windows)


def _encoding_of(path: Path) -> str:
    with path.open("rb") as stream:
        start = stream.read(4096)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def _reader(lines: Iterable[str], separator: str) -> csv._reader:  # type: ignore[name-defined]
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _sniff(sample: list[str]) -> str:
    """The separator that cuts most lines into the same number of pieces, the header among them."""
    text = "".join(line for line in sample if line.strip() and not line.startswith(("#", "```")))
    comments = "".join([line for line in sample if line.startswith("#")][-1:])  # it may be the header
    scores: dict[str, float] = {}
    has_numbers = False  # whether a separator that was tried parts any number from its line
    for separator in _SEPARATORS:
        try:
            rows = list(_reader(io.StringIO(text, newline=""), separator))
        except csv.Error:
            rows = [line.split(separator) for line in text.splitlines()]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            continue
        # Rows that hold a number count most, so that long notes cannot outvote a short table.
        numeric = Counter(
            len(row) for row in rows if len(row) > 1 and any(map(is_numeric, map(str.strip, row)))
        )
        width = max(widths, key=lambda width: (widths[width] + 3 * numeric[width], width))
        headed = any(
            len(row) >= width - 1 and len(row) > 1 and re.search(r"[^\W\d]", "".join(row)) for row in rows
        )
        bare = sum(len(row) == width and all(map(is_numeric, row)) for row in rows)
        if bare > 1 and not has_numbers and (separator == " " or width == 13):
            headed = True  # its names may be in a comment, or be a year's months that go without saying
            scores = {} if separator == " " else scores
        has_numbers |= headed and bool(numeric[width])
        headed |= separator != " " and comments.count(separator) == width - 1
        if headed and (separator != " " or not scores):
            scores[separator] = (widths[width] + numeric[width]) * (1 if separator == "," else 1.5)
        elif headed and numeric[width] > len(rows) / 2 > max(scores.values()):
            scores[separator] = numeric[width]
    if list(scores) == [" "] and scores[" "] < len(text.splitlines()) / 2:
        return "\t"  # a single column
    return max(scores, key=lambda separator: scores[separator], default="\t")
