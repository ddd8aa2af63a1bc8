"""Results to files, in the format that the suffix names."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from lifecycle.errors import LifecycleError, Position, located
from lifecycle.tables.atomic import PathLike, check_target, replacing
from lifecycle.tables.parquet import require_parquet
from lifecycle.tables.stores import check_new_store, is_store, write_store

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.tables.spreadsheet import FrontSheet

FILE_FORMATS = {".csv": "csv", ".xlsx": "xlsx", ".parquet": "parquet", ".pq": "parquet"}
FILE_FORMATS |= {".nc": "netcdf", ".nc4": "netcdf", ".netcdf": "netcdf"}


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse what `write_result` would, before any long work is done."""
    if str(path) == "-":
        return
    if is_store(path):
        check_new_store(path)
        return
    check_target(path, inputs)
    suffix = Path(path).suffix.lower()
    if suffix not in FILE_FORMATS:
        raise LifecycleError(
            "E650",
            f"Results cannot be written as `{suffix}`." if suffix else "The name does not say which format.",
            "End it in .csv, .xlsx, .parquet, .nc or .zarr, or give `-` to print CSV.",
            Position(str(path)),
        )
    if FILE_FORMATS[suffix] == "parquet":
        require_parquet(path)


def write_result(
    dataset: xr.Dataset, path: PathLike, inputs: Iterable[PathLike] = (), front: FrontSheet | None = None
) -> None:
    """Write a result with its units and provenance, whole or not at all.

    `-` prints CSV. A workbook opens on `front`.
    """
    from lifecycle.tables.storable import storable
    from lifecycle.tables.tidy import TidyTable

    check_output(path, inputs)
    if str(path) == "-":
        TidyTable(dataset).write_csv(sys.stdout)
        return
    if is_store(path):
        write_store(dataset, path)
        return
    kind = FILE_FORMATS[Path(path).suffix.lower()]
    with located(Position(str(path))), replacing(path) as temporary:
        if kind == "csv":
            with temporary.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
                TidyTable(dataset).write_csv(stream)
        elif kind == "parquet":
            TidyTable(dataset).write_parquet(str(temporary))
        elif kind == "xlsx":
            from lifecycle.tables.spreadsheet import write_workbook

            write_workbook(dataset, temporary, front)
        else:
            # HDF5 can crash the process when a disk fills under it, so it writes to memory.
            temporary.write_bytes(storable(dataset).to_netcdf(engine="h5netcdf"))
