"""A result with only the names, labels and attributes that netCDF and Zarr can hold."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.tables.tidy import texts


def storable(dataset: xr.Dataset) -> xr.Dataset:
    stored = dataset.copy()
    for name, variable in dataset.variables.items():
        if variable.dtype.kind == "O":
            stored[name] = variable.copy(
                data=np.array(texts(variable.values.ravel())).reshape(variable.shape)
            )
    for name, variable in stored.variables.items():
        variable.attrs = _attributes(variable.attrs)
        if variable.dtype.kind in "Mm":
            variable.attrs.pop("units", None)  # xarray writes its own
        if "/" in str(name):
            variable.attrs.setdefault("long_name", str(name))
    stored.attrs = _attributes(dataset.attrs)
    # A slash would name a group, and a space would split a name in the list of a variable's coordinates.
    names = {name: stored_name(name) for name in (*stored.variables, *stored.dims)}
    names |= {name: names[name].replace(" ", "_") for name in stored.coords if name not in stored.dims}
    return stored.rename({old: new for old, new in names.items() if old != new})


def stored_name(name: object) -> str:
    return str(name).replace("/", "_per_")


def _attributes(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, str | float) or (type(value) is int and abs(value) < 2**63):
            return value
        return json.dumps(value, default=str)

    return {str(name): plain(value) for name, value in attrs.items()}
