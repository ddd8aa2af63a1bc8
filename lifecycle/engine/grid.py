"""`lc.grid`: every combination of some parameters' values."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.engine.grid_text import sweep
from lifecycle.errors import LifecycleError
from lifecycle.quantities import quantity_text, split_quantity


def grid(values: Mapping[str, Any] | None = None, /, **more: Any) -> dict[str, xr.DataArray]:
    """Inputs that sweep each parameter along a dimension of its own, named after it.

    Give each a list, a pint quantity, or text as `--grid` takes it, such as `"0..3000 by 500 cfs"`. A selection
    goes in a mapping: `grid({"maturation[age=2]": [0.05, 0.1]})`. The combinations themselves are never built.
    """
    return {key: _along(key, given) for key, given in {**(values or {}), **more}.items()}


def _along(key: str, given: Any) -> xr.DataArray:
    attrs = {}
    if isinstance(given, xr.DataArray):
        given, attrs = given.data, {name: text for name, text in given.attrs.items() if name == "units"}
    given, unit = split_quantity(given)
    attrs = {"units": unit} if unit else attrs
    if isinstance(given, str):
        given = sweep(key, given)
    if not isinstance(given, np.ndarray):
        items = list(given) if np.iterable(given) and not isinstance(given, Mapping) else [given]
        items = [str(item)[:10] if isinstance(item, datetime.date) else quantity_text(item) for item in items]
        given = np.array(items if all(np.isscalar(item) for item in items) else [])
    labels = np.atleast_1d(given)
    if labels.ndim != 1 or not labels.size:
        remedy = (
            "Give a plain list of values, such as `[0, 0.5, 1]`; to sweep one age, name it: `rate[age=2]`."
        )
        raise LifecycleError("E502", f"The grid for `{key}` is not a list of single values.", remedy)
    return xr.DataArray(labels, coords={key: labels}, dims=[key], attrs=attrs)
