"""The files that give a command its inputs: tables of scenarios, and the saved results of searches."""

from __future__ import annotations

import re
import zipfile
from contextlib import suppress
from pathlib import Path

import pandas as pd
import xarray as xr

from lifecycle.engine.saved import result_in
from lifecycle.errors import LifecycleError, Position
from lifecycle.model.model import Model
from lifecycle.results.kinds import is_answer
from lifecycle.tables.stores import is_store

_SNIFFED = 1 << 20  # bytes
_HOW_TO_SAVE = "To run the answer of `solve`, `optimize` or `fit`, save it with `--out answer.nc`."


def scenarios_in(path: str, model: Model) -> pd.DataFrame | xr.Dataset:
    from lifecycle.tables.scenarios import read_scenarios
    from lifecycle.tables.sources import opened

    if is_store(path):
        return _answer_in(path, path)
    with opened(path) as (file, kind):
        if kind == "netcdf":
            return _answer_in(file, path)
        if _holds_results(Path(file), kind) and "provenance" not in model.parameters:
            raise LifecycleError(
                "E907", "This is a table of results, not of scenarios.", _HOW_TO_SAVE, Position(path)
            )
    return read_scenarios(path, known={name: entry.choices for name, entry in model.parameters.items()})


def _holds_results(file: Path, kind: str) -> bool:
    """Whether `--out` wrote this table, which then has a column, a sheet or metadata called `provenance`."""
    with suppress(OSError, KeyError, zipfile.BadZipFile):
        if zipfile.is_zipfile(file):
            with zipfile.ZipFile(file) as book, book.open("xl/workbook.xml") as sheets:
                return b'name="provenance"' in sheets.read(_SNIFFED)
        with file.open("rb") as stream:
            if kind != "parquet":
                return re.match(rb'.*\bprovenance"?\s*$', stream.readline(_SNIFFED)) is not None
            stream.seek(max(0, file.stat().st_size - _SNIFFED))
            return b"provenance" in stream.read()
    return False


def _answer_in(file: str | Path, path: str) -> xr.Dataset:
    saved = result_in(file)
    if saved is None or not is_answer(saved):
        raise LifecycleError("E907", "This is not the answer of a search.", _HOW_TO_SAVE, Position(path))
    return saved
