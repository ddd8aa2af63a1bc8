"""What calamine does not tell of an xls workbook: errors, uncalculated formulas, and where its days begin."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from graphlib import TopologicalSorter
from pathlib import Path

DAYS_TO_1904 = 1462
_BEGIN, _END, _SHEET, _FORMULA = 0x809, 0x0A, 0x85, 0x06  # kinds of record
_EMPTY_TEXT, _ZERO = b"\x03\0\0\0\0\0\xff\xff", bytes(8)
_CALCULATE = 0x03  # the flags for "always" and "on opening"


def read_xls(path: Path, name: str) -> tuple[dict[tuple[int, int], str], int]:
    """A sheet's faulty cells as text, and what to add to its day numbers."""
    import xlrd.compdoc

    contents, quiet = path.read_bytes(), {"logfile": io.StringIO(), "ignore_workbook_corruption": True}
    document = xlrd.compdoc.CompDoc(contents, **quiet)
    # xlrd would follow a damaged chain of small sectors round for ever, so a loop is refused first.
    TopologicalSorter({sector: [after] for sector, after in enumerate(document.SSAT)}).prepare()
    with xlrd.open_workbook(file_contents=contents, on_demand=True, ragged_rows=True, **quiet) as book:
        sheet = book.sheet_by_name(name)
        faults = {
            (row, column): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#ERROR!")
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
        if book.user_name.strip() != "Calc":  # LibreOffice calculates, yet asks for it to be done again
            stream = document.get_named_stream("Workbook") or document.get_named_stream("Book")
            faults |= dict.fromkeys(_uncalculated(stream, sheet.number), "#UNCALCULATED")
        return faults, DAYS_TO_1904 * book.datemode


def _uncalculated(stream: bytes, number: int) -> list[tuple[int, int]]:
    """A script stores one stand-in for every result: xlwt empty text, others 0 with a request to calculate."""
    starts = [body[:4] for kind, body in _records(stream, 0) if kind == _SHEET and body[5] == 0]
    records = _records(stream, int.from_bytes(starts[number], "little"))
    formulas = [struct.unpack_from("<HH2x8sH", body) for kind, body in records if kind == _FORMULA]
    if all(
        result == _EMPTY_TEXT or (result == _ZERO and flags & _CALCULATE) for *_, result, flags in formulas
    ):
        return [(row, column) for row, column, *_ in formulas]
    return []


def _records(stream: bytes, place: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that begins here, with any charts inside it. xlrd gives only a formula's result."""
    depth = 0
    while place + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, place)
        yield kind, stream[place + 4 : place + 4 + size]
        place += 4 + size
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
