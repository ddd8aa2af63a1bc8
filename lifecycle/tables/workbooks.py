"""A workbook's sheets. calamine reads them, and gives an error such as #DIV/0! as if the cell were empty."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from lifecycle.errors import LifecycleError, Position, suggest
from lifecycle.tables.cells import tidy
from lifecycle.tables.dates import is_time
from lifecycle.tables.headers import parse_header, simplified
from lifecycle.tables.sheet import Row, Sheet, cell_text, damaged
from lifecycle.tables.xls import DAYS_TO_1904, read_xls

Span = tuple[tuple[int, int], tuple[int, int]]  # the first and last cells, by row and column

_NUMBER = re.compile(r"-?[\d.]+(e[-+]?\d+)?")
_LABELS = re.compile(r"(.* )?(age|month|week|day|brood|cohort|id|code)|(site|station|reach)( no| number)?")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_UNCALCULATED = re.compile(
    rb"(<table:table-cell(?![^<>]*office:value-type)[^<>]* table:formula=[^<>]*)/>"
)
_MOST_UNPACKED = 2_000_000_000
_MOST_CELLS = 50_000_000
_XLSX_BOOK, _ODS_CONTENT = "xl/workbook.xml", "content.xml"
_ODS_ERROR = b'office:string-value="" calcext:value-type="error"'
_XLSX_ERROR = re.compile(rb'(<(?:\w+:)?c\b[^<>]*\st=)"e"')
_XLSX_FORMULA = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c\b(?P<attributes>[^<>]*)>\s*<(?P=prefix)f\b[^<>]*(?:/>|>[^<]*</(?P=prefix)f>)\s*"
    rb"(?:<(?P=prefix)v ?/>|<(?P=prefix)v>(?P<value>[^<]*)</(?P=prefix)v>)?\s*</(?P=prefix)c>"
)


class WorkbookSheet(Sheet):
    def __init__(self, path: Path, name: str, rows: list[Row], day_offset: int = 0) -> None:
        super().__init__(str(path))
        self.name, self._rows, self.day_offset = name, rows, day_offset

    def rows(self) -> Iterator[tuple[int, Row]]:
        return enumerate(self._rows, 1)

    def locate(self, line: int, column: int | None = None) -> tuple[str, Position]:
        from xlsxwriter.utility import xl_col_to_name

        where = f"row {line}" if column is None else f"cell {xl_col_to_name(column)}{line}"
        at = Position(self.file, line, 0 if column is None else column + 1)
        return f"{where} of sheet `{self.name}`", at


def workbook_sheets(path: Path, sheet: str | int | None) -> Iterator[WorkbookSheet]:
    """The sheet asked for, by name or by number from 1, or else each visible one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with damaged(path, "a workbook"), path.open("rb") as stream:
        zipped = (
            stream.read(2) == b"PK"
        )  # `is_zipfile` would also find the theme that is zipped inside an xls
        stream.seek(0)
        book = CalamineWorkbook.from_filelike((_with_faults_as_text(path) if zipped else None) or stream)
        listed = [found for found in book.sheets_metadata if found.typ == SheetTypeEnum.WorkSheet]
        names = [found.name for found in listed if found.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [_named(path, sheet, [found.name for found in listed])]
    for name in names:
        with damaged(path, "a workbook"):
            if zipped and _xlsx_area(path, name) > _MOST_CELLS:
                raise _too_large(path)
            errors, day_offset = ({}, _day_offset(path)) if zipped else read_xls(path, name)
            found = book.get_sheet_by_name(name)
            rows = _rows(found, errors)
            _fill_merged(rows, found.merged_cell_ranges or (_ods_merged(path, name) if zipped else []))
        yield WorkbookSheet(path, name, rows, day_offset)


def _named(path: Path, sheet: str | int, names: list[str]) -> str:
    wanted = str(sheet)
    close = [name for name in names if simplified(name) == simplified(tidy(wanted))]
    if wanted in names or close:
        return wanted if wanted in names else close[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise LifecycleError("E606", f"There is no sheet `{sheet}`.", suggest(wanted, names), Position(str(path)))


def _rows(sheet: Any, errors: dict[tuple[int, int], str]) -> list[Row]:
    rows = [list(map(cell_text, row)) for row in sheet.to_python(skip_empty_area=False)]
    for (row, column), text in errors.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    return rows


def _fill_merged(rows: list[Row], ranges: Iterable[Span]) -> None:
    """A label merged down several rows is in each. A count is not, since it would be counted again."""

    @cache
    def holds_labels(column: int) -> bool:
        cells = [tidy(row[column]) for row in rows if column < len(row) and row[column]]
        headers = [parse_header(cell) for cell in cells[:10]]
        if any(h.names_year or h.names_date or _LABELS.fullmatch(h.words) for h in headers):
            return True
        years = sorted({int(cell) for cell in cells if cell.isdecimal() and len(cell) < 20})
        return len(years) > 1 and all(map(is_time, map(str, years))) and years[-1] - years[0] < 2 * len(years)

    for (top, left), (bottom, _) in ranges:
        text = rows[top][left] if top < len(rows) and left < len(rows[top]) else ""
        if text and (left == 0 or not _NUMBER.fullmatch(text) or holds_labels(left)):
            for cells in rows[top + 1 : bottom + 1]:
                if left < len(cells):
                    cells[left] = text


def _ods_merged(path: Path, name: str) -> Iterator[Span]:
    """calamine gives merged cells only for Excel's formats."""
    with zipfile.ZipFile(path) as archive:
        xml = archive.read(_ODS_CONTENT) if _ODS_CONTENT in archive.namelist() else b""
    if b"number-rows-spanned" not in xml:
        return
    tables = ElementTree.fromstring(xml).iter(f"{_ODS}table")
    top = 0
    for row in next(table for table in tables if table.get(f"{_ODS}name") == name).iter(f"{_ODS}table-row"):
        left = 0
        for cell in row:
            if (height := int(cell.get(f"{_ODS}number-rows-spanned", 1))) > 1:
                yield (top, left), (top + height - 1, left)
            left += int(cell.get(f"{_ODS}number-columns-repeated", 1))
        top += int(row.get(f"{_ODS}number-rows-repeated", 1))


def _day_offset(path: Path) -> int:
    """Excel for the Mac used to count days from 1904, and a workbook keeps the setting."""
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if _XLSX_BOOK in names:
            return DAYS_TO_1904 * bool(re.search(rb"""date1904=["'](1|true)""", archive.read(_XLSX_BOOK)))
        xml = archive.read(_ODS_CONTENT) if _ODS_CONTENT in names else b""
    found = re.search(rb'<table:null-date [^>]*date-value="(\d{4}-\d\d-\d\d)', xml)
    return (date.fromisoformat(found[1].decode()) - date(1899, 12, 30)).days if found else 0


def _too_large(path: Path) -> LifecycleError:
    remedy = "Delete stray cells far from the table, or save the sheet as CSV."
    return LifecycleError("E601", "This workbook is too large once unpacked.", remedy, Position(str(path)))


def _with_faults_as_text(path: Path) -> io.BytesIO | None:
    """A copy of an xlsx or ods file whose errors and uncalculated formulas are text, if it has any."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
            raise _too_large(path)
        names, changed = archive.namelist(), {}
        stale = _XLSX_BOOK in names and b'fullCalcOnLoad="1"' in archive.read(_XLSX_BOOK)
        for name in names:
            if name == _ODS_CONTENT or re.fullmatch(r"xl/.*sheet.*\.xml", name, re.IGNORECASE):
                xml = archive.read(name)
                shown = _ods_shown(xml) if name == _ODS_CONTENT else _xlsx_shown(xml, stale)
                if shown != xml:
                    changed[name] = shown
        if not changed:
            return None
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as copy:
            for name in dict.fromkeys(names):
                copy.writestr(name, changed.get(name) or archive.read(name))
    packed.seek(0)
    return packed


def _ods_shown(xml: bytes) -> bytes:
    as_text = rb'\1 office:value-type="string" office:string-value="#UNCALCULATED"/>'
    xml = xml.replace(_ODS_ERROR, b"")
    return _ODS_UNCALCULATED.sub(as_text, xml) if b"table:formula" in xml else xml


def _xlsx_shown(xml: bytes, stale: bool) -> bytes:
    """`stale` is a workbook that asks to be calculated, as one does that no spreadsheet program has saved."""
    if b't="e"' in xml:
        xml = _XLSX_ERROR.sub(rb'\1"str"', xml)
    if b"<f" not in xml and b":f" not in xml:
        return xml
    # XlsxWriter, and R's writexl, store 0 for every formula that they are given no value for.
    only_zeros = stale and all(cell["value"] in (None, b"", b"0") for cell in _XLSX_FORMULA.finditer(xml))

    def shown(cell: re.Match[bytes]) -> bytes:
        if b't="str"' in cell["attributes"] or (cell["value"] and not only_zeros):
            return cell[0]
        attributes = re.sub(rb'\st="\w*"', b"", cell["attributes"])
        opening = b'<%sc t="str"%s>' % (cell["prefix"], attributes)
        return opening + b"<%sv>#UNCALCULATED</%sv></%sc>" % ((cell["prefix"],) * 3)

    return _XLSX_FORMULA.sub(shown, xml)


def _xlsx_area(path: Path, name: str) -> int:
    """calamine holds a sheet as one rectangle, so a stray cell in the far corner would exhaust the memory."""
    from xlsxwriter.utility import xl_cell_to_rowcol

    with zipfile.ZipFile(path) as archive:
        try:
            book, links = (
                ElementTree.fromstring(archive.read(member))
                for member in (_XLSX_BOOK, "xl/_rels/workbook.xml.rels")
            )
            entry = next(e for e in book.iter() if e.tag.endswith("}sheet") and e.get("name") == name)
            link = next(value for key, value in entry.items() if key.endswith("}id"))
            target = next(e.get("Target", "") for e in links if e.get("Id") == link)
            xml = archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
        except (KeyError, StopIteration):
            return 0
    filled = rb' r="%s"[^>/]*><[^/]'
    letters = max(set(re.findall(filled % rb"([A-Z]+)\d+", xml)), key=lambda x: (len(x), x), default=b"A")
    height = max(map(int, re.findall(filled % rb"[A-Z]+(\d+)", xml)), default=1)
    return int(xl_cell_to_rowcol(f"{letters.decode()}1")[1] + 1) * height
