"""Results as Zarr stores, which are folders. A store is never written over anything."""

from __future__ import annotations

import os
import re
import shutil
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lifecycle.errors import LifecycleError, Position
from lifecycle.extras import install_command
from lifecycle.tables.atomic import PathLike, check_target, move, temporary_beside

if TYPE_CHECKING:
    import xarray as xr


def is_store(path: PathLike | None) -> bool:
    return path is not None and Path(path).suffix.lower() == ".zarr"


def require_scale(what: str, *packages: str) -> None:
    try:
        present = all(find_spec(package) for package in packages)
    except ImportError:
        present = False
    if not present:
        remedy = f"Install them: {install_command('scale')}"
        raise LifecycleError("E580", f"{what} needs Dask and Zarr.", remedy)


def check_new_store(path: PathLike) -> Path:
    require_scale("A Zarr store", "zarr")
    if os.path.lexists(os.path.expanduser(path)):
        remedy = "It was left as it is. Choose a new name, or delete it."
        raise LifecycleError(
            "E581", "This exists, and a store never replaces anything.", remedy, Position(str(path))
        )
    return check_target(Path(path))


def write_store(dataset: xr.Dataset, path: PathLike) -> None:
    """A result that is already in memory, whole or not at all."""
    target = check_new_store(path)
    temporary = temporary_beside(target, ".zarr")
    try:
        to_zarr(dataset, temporary)
        move(temporary, target)
    except OSError as error:
        message = f"The store could not be written: {error.strerror or error}."
        remedy = "Nothing was changed. Check that the disk has room."
        raise LifecycleError("E584", message, remedy, Position(str(path))) from None
    finally:
        shutil.rmtree(temporary, ignore_errors=True)


def to_zarr(dataset: xr.Dataset, where: Any, **keywords: Any) -> None:
    """With the names and attributes that a netCDF file would have."""
    from lifecycle.tables.storable import storable

    stored = storable(dataset)
    # Zarr 3 specifies text of any length, and not yet numpy's text of a fixed one.
    words = {name: v.astype(object) for name, v in stored.variables.items() if v.dtype.kind == "U"}
    stored = stored.assign_coords({name: v for name, v in words.items() if name in stored.coords})
    stored = stored.assign({name: v for name, v in words.items() if name in stored.data_vars})
    if sys.platform == "win32":  # each name becomes a folder's, and a label in a coordinate's may be any text
        allowed = {
            name: re.sub(r'[<>:"\\|?*]', lambda m: f"%{ord(m[0]):X}", str(name)) for name in stored.coords
        }
        stored = stored.rename({old: new for old, new in allowed.items() if old != new})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")  # xarray's reader looks for it
        stored.to_zarr(where, mode="w-", zarr_format=3, consolidated=True, **keywords)
