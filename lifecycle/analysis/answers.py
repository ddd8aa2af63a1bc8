"""What the searches share: their bounds, and their answers as labelled arrays."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.engine.options import Options
from lifecycle.engine.prepare import Prepared, Varied
from lifecycle.engine.results import dataset_of, over_sweep, variable_of
from lifecycle.errors import LifecycleError
from lifecycle.model.settings import setting_of
from lifecycle.plan.nodes import Array

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def bounds_of(prepared: Prepared, key: str, given: Any, how: str) -> tuple[Array, Array]:
    """The lowest and highest value of each cell of a varied part. `how` shows how to give them."""
    varied = prepared.varied[key]
    if varied.parameter.choices:
        remedy = f"Try each of its choices with `grid({varied.parameter.name}=[...])`."
        raise LifecycleError("E710", f"`{key}` is a choice, so it cannot be searched.", remedy)
    if given is None and varied.parameter.range is None:
        message = f"`{key}` has no `range` to search."
        raise LifecycleError("E710", message, f"Give bounds, as in {how}, or give the parameter a `range`.")
    given = varied.parameter.range if given is None else given
    if isinstance(given, str) and given.count("..") == 1:
        given = [end.strip() for end in given.split("..")]
    if isinstance(given, str | dict) or not np.iterable(given) or len(list(given)) != 2:
        raise LifecycleError("E710", f"The bounds of `{key}` are not a pair.", f"Give them as in {how}.")
    low, high = (values_of(prepared, varied, end) for end in _sharing_a_unit(*given))
    if not (np.isfinite(low) & np.isfinite(high) & (low <= high)).all():
        message = f"The bounds of `{key}` do not run from a lower number to a higher one."
        raise LifecycleError("E710", message, f"Give two finite values, as in {how}.")
    return low, high


def _sharing_a_unit(low: Any, high: Any) -> tuple[Any, Any]:
    """In `1000..5000 cfs`, the unit serves both ends."""
    if isinstance(low, str) and isinstance(high, str) and re.fullmatch(_NUMBER, low.strip()):
        return low + re.sub(f"^{_NUMBER}", "", high.strip()), high
    return low, high


def values_of(prepared: Prepared, varied: Varied, given: Any) -> Array:
    """Anything that could set the part, as an array of its shape."""
    if isinstance(given, xr.DataArray):
        unit = given.attrs.get("units", str(varied.parameter.unit))
        given = given.sel({dim: labels for dim, labels in varied.labels.items() if dim in given.dims})
        given = {"value": given.values.tolist(), "dims": list(given.dims), "unit": unit}
    setting = setting_of(prepared.model, varied.part.key, given)
    if extra := [dim for dim in setting.dims if dim not in varied.labels]:
        message = f"`{varied.part.key}` does not run over `{extra[0]}`."
        raise LifecycleError("E710", message, "Give one value for it.")
    sizes = dict(zip(varied.labels, varied.shape, strict=True))
    return xr.Variable(setting.dims, setting.values).set_dims(sizes).values.astype(np.float64)


def decision_of(prepared: Prepared, key: str, values: Array, first: tuple[str, ...] = ()) -> xr.Variable:
    """A part's values, along `first`, its own dimensions and the sweep. Labels outside it are missing."""
    varied = prepared.varied[key]
    for axis, dim in enumerate(varied.labels, len(first)):
        if dim in varied.part.picks:
            shape = (*values.shape[:axis], len(prepared.program.labels(dim)), *values.shape[axis + 1 :])
            whole = np.full(shape, np.nan)
            whole[(slice(None),) * axis + (np.array(varied.part.picks[dim], dtype=int),)] = values
            values = whole
    about = {"units": str(varied.parameter.unit), "long_name": key.replace("_", " ")}
    return over_sweep(prepared, values, (*first, *varied.labels), **about)


def blank_result(prepared: Prepared) -> xr.Dataset:
    """A result with the right names, labels and units, and no numbers."""
    variables = {}
    for name, variable in prepared.outputs.items():
        shape = [len(prepared.program.labels(dim)) for dim in variable.dims]
        variables[name] = variable_of(prepared, name, np.broadcast_to(np.nan, (*shape, prepared.sweep.size)))
    return dataset_of(prepared, variables)


def with_one_seed(keywords: dict[str, Any]) -> dict[str, Any]:
    """Keywords under which several runs share their luck, even if no seed was given."""
    if keywords.get("replicates") is None or keywords.get("seed") is not None:
        return keywords
    return keywords | {"seed": Options.of({"replicates": keywords["replicates"]}).seed}


def kept_names(keep: Any) -> list[str]:
    return [] if keep is None else [keep] if isinstance(keep, str) else list(keep)
