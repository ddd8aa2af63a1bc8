"""The files that give a command its inputs: tables of scenarios, and the saved results of searches."""

from __future__ import annotations

import json
from pathlib import Path

import pandas as pd
import xarray as xr

from lifecycle.errors import LifecycleError, Position
from lifecycle.model.model import Model

_SEARCHES = ("solve", "optimize", "fit")
_HOW_TO_SAVE = "To run the answer of `solve`, `optimize` or `fit`, save it with `--out answer.nc`."


def scenarios_in(path: str, model: Model) -> pd.DataFrame | xr.Dataset:
    from lifecycle.tables.scenarios import read_scenarios
    from lifecycle.tables.sources import opened

    with opened(path) as (file, kind):
        if kind == "netcdf":
            saved = _result_in(file)
            if saved is None or saved.attrs.get("analysis") not in _SEARCHES:
                raise LifecycleError(
                    "E907", "This is not the answer of a search.", _HOW_TO_SAVE, Position(path)
                )
            return saved
    table = read_scenarios(path, known={name: entry.choices for name, entry in model.parameters.items()})
    if "provenance" in table and "provenance" not in model.parameters:
        raise LifecycleError(
            "E907", "This is a table of results, not of scenarios.", _HOW_TO_SAVE, Position(path)
        )
    return table


def fit_in(path: str) -> xr.Dataset:
    if (fit := _result_in(path)) is None:
        remedy = "Save one with `lifecycle fit ... --out fit.nc`. For the priors, put nothing after `--uncertainty`."
        raise LifecycleError("E556", f"`{path}` cannot be read as a saved fit.", remedy)
    return fit


def _result_in(path: str | Path) -> xr.Dataset | None:
    from lifecycle.tables.hdf5 import require_sound
    from lifecycle.tables.storable import stored_name

    try:
        require_sound(path)
        saved = xr.load_dataset(path, engine="h5netcdf")
        names = [str(saved.attrs.get("unknown", ""))]
        for key in ("vary", "estimated", "findings"):
            names += json.loads(str(saved.attrs.get(key, "[]")))
    except (OSError, ValueError):
        return None
    return saved.rename({old: name for name in names if (old := stored_name(name)) in saved})
