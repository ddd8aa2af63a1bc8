"""Reads a saved result back, with the names that a file could not hold."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from lifecycle.engine.answers import CONDITIONS
from lifecycle.tables.stores import is_store, require_scale


def result_in(path: str | Path) -> xr.Dataset | None:
    from lifecycle.tables.hdf5 import require_sound
    from lifecycle.tables.storable import stored_name

    try:
        if is_store(path):
            require_scale("A Zarr store", "zarr")
            saved = xr.load_dataset(Path(path).expanduser(), engine="zarr")
            words = {name: c for name, c in saved.coords.items() if c.dtype.kind in "OT"}
            saved = saved.assign_coords(
                {k: (c.dims, np.array(c.values.tolist()), c.attrs) for k, c in words.items()}
            )
        else:
            require_sound(path)
            saved = xr.load_dataset(path, engine="h5netcdf")
        names = [str(saved.attrs.get("unknown", ""))]
        for key in ("vary", "estimated", "findings"):
            names += json.loads(str(saved.attrs.get(key, "[]")))
        names += [entry.get("swept", "") for entry in json.loads(saved.attrs.get(CONDITIONS, "[]"))]
    except (OSError, ValueError):
        return None
    stored = {old: name for name in names for old in (stored_name(name), stored_name(name).replace(" ", "_"))}
    return saved.rename({old: name for old, name in stored.items() if old in saved and name not in saved})
