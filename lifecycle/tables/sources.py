"""Opening a data file, by what it holds rather than what it is called."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from lifecycle.errors import LifecycleError, Position, listing, located, suggest
from lifecycle.tables.atomic import PathLike
from lifecycle.tables.cells import short
from lifecycle.tables.delimited import TextSheet
from lifecycle.tables.headers import matches
from lifecycle.tables.layout import Survey
from lifecycle.tables.parquet import ParquetSheet
from lifecycle.tables.rdb import SitesSheet, blocks_of, choose
from lifecycle.tables.request import TableRequest
from lifecycle.tables.table import Table
from lifecycle.tables.workbooks import workbook_sheets

_LARGEST_FILE = 500_000_000
_SIGNATURES = {
    "workbook": (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"),
    "parquet": (b"PAR1",),
    "netcdf": (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"),
}
_surveyed: ContextVar[dict[object, dict[str, Survey]]] = ContextVar("surveyed")
_expected: ContextVar[Sequence[str]] = ContextVar("expected", default=())


@contextmanager
def opening_once(surveyed: dict[object, dict[str, Survey]], expected: Sequence[str] = ()) -> Iterator[None]:
    """Blocks that share `surveyed` look for a file's table once, and read the `expected` columns together."""
    token, names = _surveyed.set(surveyed), _expected.set(expected)
    try:
        yield
    finally:
        _surveyed.reset(token)
        _expected.reset(names)


@contextmanager
def opened(path: PathLike) -> Iterator[tuple[Path, str]]:
    """The file and its format. An error inside the block names the file."""
    if not isinstance(path, str | os.PathLike):
        raise LifecycleError("E600", "A data file is named by its path.", "Give one such as `data/flow.csv`.")
    at = Position(str(path))
    if re.match(r"[A-Za-z][\w+.-]+:/", str(path)):
        raise LifecycleError("E600", "Only local files can be read.", "Download it, and give its path.", at)
    if "\0" in str(path):
        raise LifecycleError("E600", "This is not a file's name.", "Check the path.", at)
    file = Path(os.path.expanduser(path))
    try:
        with located(at):
            yield file, _format(file)
    except FileNotFoundError:
        beside = [other.name for other in file.parent.iterdir()] if file.parent.is_dir() else []
        remedy = suggest(file.name, beside, "Check the path.")
        raise LifecycleError("E600", "There is no such file.", remedy, at) from None
    except OSError as error:
        raise LifecycleError(
            "E600", f"The file cannot be read: {error.strerror}.", "Check the path.", at
        ) from None


def _format(file: Path) -> str:
    status = file.stat()
    if not stat.S_ISREG(status.st_mode):
        raise LifecycleError("E600", "This is a folder or a device, not a file.", "Give a file's name.")
    if status.st_size > _LARGEST_FILE:
        message = f"The file holds {status.st_size / 1e6:,.0f} MB; the limit is {_LARGEST_FILE / 1e6:.0f} MB."
        raise LifecycleError("E601", message, "Save only the rows and columns that you need.")
    with file.open("rb") as stream:
        start = stream.read(8)
    if start.startswith(b"\x1f\x8b"):
        raise LifecycleError("E602", "This file is compressed.", "Unpack it first.")
    return next((kind for kind, marks in _SIGNATURES.items() if start.startswith(marks)), "text")


def _of_sites(survey: Survey, request: TableRequest, header: int | None) -> Survey | None:
    """The part of an RDB file that was asked for, if its sites have different headers."""
    text = survey.sheet
    assert isinstance(text, TextSheet)
    if not (blocks := blocks_of(text)):
        return None
    offered = [block for block in blocks if block.line >= (header or 0)] or blocks
    chosen = choose(offered, request.names, request.where, request.columns is not None)
    return Survey(SitesSheet(text, blocks, chosen), None)


def open_table(
    file: Path,
    kind: str,
    wanted: Sequence[str] = (),
    sheet: str | int | None = None,
    header: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    request: TableRequest | None = None,
) -> Table:
    """The table in a file. `wanted` are column names, which help to find its sheet and its header."""
    surveyed, key = _surveyed.get({}), (file, sheet, header, encoding, separator)
    if key not in surveyed:
        if kind == "workbook":
            surveyed[key] = {found.name: Survey(found, header) for found in workbook_sheets(file, sheet)}
        elif sheet is not None:
            raise LifecycleError(
                "E606", "This file is not a workbook, so it has no sheets.", "Remove `sheet`."
            )
        else:
            source = ParquetSheet(file) if kind == "parquet" else TextSheet(file, encoding, separator)
            surveyed[key] = {"": Survey(source, header)}
    if kind == "text" and request is not None and (sites := _of_sites(surveyed[key][""], request, header)):
        return sites.table(wanted)
    tables: dict[str, Table] = {}
    faults = []
    for name, survey in surveyed[key].items():
        try:
            tables[name] = survey.table(wanted)
        except LifecycleError as fault:
            faults.append(fault)
    if not tables:
        raise (
            faults[0] if faults else LifecycleError("E610", "The workbook has no sheets.", "Check the file.")
        )

    def fit(table: Table) -> tuple[int, bool]:
        return sum(bool(matches(name, table.headers)) for name in wanted), table.has_figures

    best = max(map(fit, tables.values()))
    names = [name for name, table in tables.items() if fit(table) == best]
    if len(names) > 1 and wanted and not best[0]:
        known = dict.fromkeys(h.name for name in names for h in tables[name].headers if h.name)
        others = f"The columns are {listing(map(short, known), most=25)}."
        message = f"No sheet has a column `{wanted[0]}`."
        raise LifecycleError("E612", message, suggest(str(wanted[0]), known, others))
    if len(names) > 1:
        shown = listing(f"`{name}`" for name in names)
        raise LifecycleError(
            "E606", f"The sheets {shown} fit equally well.", f"Say which: `sheet: {names[0]}`."
        )
    table = tables[names[0]]
    if not table.expected:
        table.expected.update(place for name in _expected.get() for place in matches(name, table.headers))
    return table
