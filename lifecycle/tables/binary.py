"""Workbooks and Parquet files as sheets."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from lifecycle.errors import LifecycleError, Position, suggest
from lifecycle.tables.cells import tidy
from lifecycle.tables.headers import simplified
from lifecycle.tables.sheet import Row, Sheet, cell_text
from lifecycle.tables.writing import require_parquet

_MOST_UNPACKED = 2_000_000_000
_MOST_CELLS = 50_000_000
_CELL = rb'<(?:\w+:)?c (?=[^>]*\br="([A-Z]+)(\d+)")'
_ERROR_CELL = re.compile(_CELL + rb'[^>]*\bt="e"[^>]*>.{0,2000}?<(?:\w+:)?v>([^<]*)<', re.DOTALL)
_UNCALCULATED_CELL = re.compile(
    _CELL + rb'(?![^>]*t="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


@contextmanager
def damaged(path: Path, kind: str) -> Iterator[None]:
    """Each library has its own errors for a damaged file, and Rust's panics are not even Exceptions."""
    try:
        yield
    except (LifecycleError, KeyboardInterrupt, SystemExit, GeneratorExit, Warning):
        raise
    except BaseException as error:
        reason = (str(error).splitlines() or [type(error).__name__])[0][:120]
        raise LifecycleError(
            "E602",
            f"The file cannot be read as {kind} ({reason}).",
            "It may be damaged, incomplete or locked with a password. Save or download it again.",
            Position(str(path)),
        ) from None


class WorkbookSheet(Sheet):
    def __init__(self, path: Path, name: str, rows: list[Row]) -> None:
        super().__init__(str(path))
        self.name, self._rows = name, rows

    def rows(self) -> Iterator[tuple[int, Row]]:
        return enumerate(self._rows, 1)

    def locate(self, line: int, column: int | None = None) -> tuple[str, Position]:
        from xlsxwriter.utility import xl_col_to_name

        where = f"row {line}" if column is None else f"cell {xl_col_to_name(column)}{line}"
        return f"{where} of sheet `{self.name}`", Position(
            self.file, line, 0 if column is None else column + 1
        )


def workbook_sheets(path: Path, sheet: str | int | None) -> Iterator[WorkbookSheet]:
    """The sheet asked for, by name or by number from 1, or else each visible one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with damaged(path, "a workbook"), path.open("rb") as stream:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
                    raise _too_large(path)
        book = CalamineWorkbook.from_filelike(_with_ods_errors_shown(path) or stream)
        listed = [found for found in book.sheets_metadata if found.typ == SheetTypeEnum.WorkSheet]
        names = [found.name for found in listed if found.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [_named(path, sheet, [found.name for found in listed])]
    for name in names:
        with damaged(path, "a workbook"):
            faulty = (_faulty_cells if zipfile.is_zipfile(path) else _xls_errors)(path, name)
            found = book.get_sheet_by_name(name)
            rows = [list(map(cell_text, row)) for row in found.to_python(skip_empty_area=False)]
            for (row, column), text in faulty.items():
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = text
            for (top, left), (bottom, _) in found.merged_cell_ranges or ():
                for cells in rows[top + 1 : bottom + 1]:  # a label merged down several rows is in each
                    if left < min(len(cells), len(rows[top])) and _is_key(rows[top][left], left):
                        cells[left] = rows[top][left]
        yield WorkbookSheet(path, name, rows)


def _with_ods_errors_shown(path: Path) -> io.BytesIO | None:
    """An ods file stores #DIV/0! beside an empty value, which is all that calamine would read."""
    hidden = b'office:string-value="" calcext:value-type="error"'
    if not zipfile.is_zipfile(path):
        return None
    with zipfile.ZipFile(path) as archive:
        if "content.xml" not in archive.namelist() or hidden not in archive.read("content.xml"):
            return None
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as copy:
            for name in archive.namelist():
                copy.writestr(name, archive.read(name).replace(hidden, b""))
    packed.seek(0)
    return packed


def _is_key(text: str, column: int) -> bool:
    return column == 0 or not re.fullmatch(r"[-\d.e+]*", text)


def _too_large(path: Path) -> LifecycleError:
    remedy = "Delete stray cells far from the table, or save the sheet as CSV."
    return LifecycleError("E601", "This workbook is too large once unpacked.", remedy, Position(str(path)))


def _named(path: Path, sheet: str | int, names: list[str]) -> str:
    wanted = str(sheet)
    close = [name for name in names if simplified(name) == simplified(tidy(wanted))]
    if wanted in names or close:
        return wanted if wanted in names else close[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise LifecycleError("E606", f"There is no sheet `{sheet}`.", suggest(wanted, names), Position(str(path)))


def _faulty_cells(path: Path, name: str) -> dict[tuple[int, int], str]:
    """An xlsx sheet's errors and uncalculated formulas, which calamine gives as empty cells."""
    from xlsxwriter.utility import xl_cell_to_rowcol

    with zipfile.ZipFile(path) as archive:
        try:
            book, links = (
                ElementTree.fromstring(archive.read(member))
                for member in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
            )
            entry = next(e for e in book.iter() if e.tag.endswith("}sheet") and e.get("name") == name)
            link = next(value for key, value in entry.items() if key.endswith("}id"))
            target = next(e.get("Target", "") for e in links if e.get("Id") == link)
            xml = archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
        except (KeyError, StopIteration):
            return {}
    # calamine holds a sheet as one rectangle, so a stray cell in the far corner would exhaust the memory.
    filled = rb' r="%s"[^>/]*>'
    letters = max(set(re.findall(filled % rb"([A-Z]+)\d+", xml)), key=lambda x: (len(x), x), default=b"A")
    height = max(map(int, re.findall(rb'<(?:\w+:)?row [^>]*?\br="(\d+)"[^>/]*>', xml)), default=1)
    if (xl_cell_to_rowcol(f"{letters.decode()}1")[1] + 1) * height > _MOST_CELLS:
        raise _too_large(path)
    found = _ERROR_CELL.findall(xml) if b't="e"' in xml else []
    if b"<f" in xml:
        found += [(*place, b"#UNCALCULATED") for place in _UNCALCULATED_CELL.findall(xml)]
    return {xl_cell_to_rowcol((column + row).decode()): text.decode() for column, row, text in found}


def _xls_errors(path: Path, name: str) -> dict[tuple[int, int], str]:
    """An xls sheet's errors, which calamine gives as empty cells."""
    import xlrd.compdoc

    contents, quiet = path.read_bytes(), {"logfile": io.StringIO(), "ignore_workbook_corruption": True}
    # xlrd would follow a damaged chain of small sectors round for ever, so a loop is refused first.
    following = xlrd.compdoc.CompDoc(contents, **quiet).SSAT
    TopologicalSorter({sector: [after] for sector, after in enumerate(following)}).prepare()
    with xlrd.open_workbook(file_contents=contents, on_demand=True, ragged_rows=True, **quiet) as book:
        sheet = book.sheet_by_name(name)
        return {
            (row, column): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#ERROR!")
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }


class ParquetSheet(Sheet):
    headed = True

    def __init__(self, path: Path) -> None:
        super().__init__(str(path))
        require_parquet(path)

    def rows(self) -> Iterator[tuple[int, Row]]:
        import pyarrow.parquet as pq

        with damaged(Path(self.file), "Parquet"), open(self.file, "rb") as stream:
            source = pq.ParquetFile(stream)
            if source.metadata.num_rows * source.metadata.num_columns > 5 * _MOST_CELLS:
                raise self.fault("E601", "This file is too large once unpacked.", "Save the part you need.")
            yield 0, [_header(field) for field in source.schema_arrow]
            line = 1
            for batch in source.iter_batches(20_000):
                columns = [map(cell_text, column.to_pylist()) for column in batch.columns]
                yield from enumerate(map(list, zip(*columns, strict=True)), line)
                line += batch.num_rows

    def locate(self, line: int, column: int | None = None) -> tuple[str, Position]:
        return f"row {line}", Position(self.file, line)


def _header(field: Any) -> str:
    unit = (field.metadata or {}).get(b"units", b"").decode()
    return f"{field.name} [{unit}]" if unit else str(field.name)
