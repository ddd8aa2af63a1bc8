"""`lc.table`: any result as one flat DataFrame, of plain columns that R and spreadsheets take as they are."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lifecycle.analysis.compare import ranked
from lifecycle.analysis.fitting.labelling import by_parameter
from lifecycle.engine.memory import require_room
from lifecycle.errors import LifecycleError
from lifecycle.results import posterior
from lifecycle.results.kinds import CHAIN, DRAW, PARAMETER, REPLICATE, kind_of, own
from lifecycle.results.outline import choices_of, unit_of
from lifecycle.review.diff.comparison import Diff, as_table

_SCORES = ("forecasts", "rmse", "bias", "coverage", "last_known_rmse", "running_mean_rmse")
_RATES = ["growth_rate", "net_reproductive_rate", "generation_time"]


def table(result: Any) -> pd.DataFrame:
    """Give a result as a flat DataFrame, with a column for each dimension and then one for each variable.

    There is a row for each combination of labels, so a variable that lacks a dimension is repeated along it. Choices
    are words, dates are dates, and `attrs["units"]` has each column's unit. For an analysis it is the table that the
    command prints, such as a fit's estimates. For other columns, give a part: `result[["observed", "fitted"]]`.

    Args:
        result: What `run` or an analysis returned, or some of its variables.
    """
    result = as_table(result) if isinstance(result, Diff) else result
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name="value" if result.name in (None, *result.coords) else result.name)
    if not isinstance(result, xr.Dataset):
        remedy = "Give what a run or an analysis returned: `lc.table(lc.run(model))`."
        raise LifecycleError("E804", f"A {type(result).__name__} is not a result to tabulate.", remedy)
    needed, chosen = _PRINTED.get(str(kind_of(result)), ("", None))
    whole = chosen is not None and all(name in result for name in needed.split())
    frame = _flat(chosen(result) if chosen and whole else result)
    if whole and "rank" in frame:
        cases = [str(dim) for dim in result["status"].dims]
        frame = frame.iloc[
            np.lexsort((frame["rank"], *(pd.factorize(frame[dim])[0] for dim in reversed(cases))))
        ]
    return frame.reset_index(drop=True)


def _flat(result: xr.Dataset) -> pd.DataFrame:
    dims = list(dict.fromkeys(str(dim) for variable in result.data_vars.values() for dim in variable.dims))
    outer = result["flagged"].dims if "flagged" in result else ()
    sizes = {dim: result.sizes[dim] for dim in sorted(dims, key=lambda dim: dim not in outer)}
    labels = [
        str(name)
        for name, each in result.coords.items()
        if name not in sizes and set(each.dims) <= set(sizes)
    ]
    names = [*sizes, *labels, *map(str, result.data_vars)]
    remedy = 'Each variable is repeated along the others\' dimensions. Give a few: `result[["catch", "spawners"]]`.'
    require_room(16.0 * len(names) * math.prod(sizes.values()), remedy)
    frame = pd.DataFrame({name: _column(result[name], sizes) for name in names})
    dated = {name for name in names if frame[name].dtype.kind == "M"}
    frame.attrs["units"] = {
        name: unit for name in names if (unit := unit_of(result[name])) and name not in dated
    }
    return frame


def _column(array: xr.DataArray, sizes: dict[str, int]) -> pd.Series:
    values = array.variable.to_base_variable().set_dims(sizes).values.ravel()
    if choices := choices_of(array):
        values = np.array([*choices, None], dtype=object)[np.nan_to_num(values, nan=-1).astype(int)]
    elif (start := str(array.attrs.get("units")).partition("days since ")[2]) and values.dtype.kind == "f":
        values = (pd.Timestamp(start) + pd.to_timedelta(values, "D")).to_numpy()
    # R's reticulate knows plain Python strings, but not every string type of pandas.
    return pd.Series(values, dtype=object if values.dtype.kind in "OUT" else None, copy=True)


def _estimates(fit: xr.Dataset) -> xr.Dataset:
    columns = {
        title: by_parameter(fit, "" if title == "estimate" else title)
        for title in ("estimate", "se", "lower", "upper")
    }
    columns["unit"] = xr.DataArray(columns["estimate"].attrs["each"], dims=[PARAMETER])
    columns |= {name: own(fit, name) for name in ("at_bound", "identifiable", "converged", "flagged")}
    return xr.Dataset({name: column.reset_coords(drop=True) for name, column in columns.items()})


def _posterior(result: xr.Dataset) -> xr.Dataset:
    draws, over = posterior.by_parameter(result), [CHAIN, DRAW]
    points = draws.quantile([0.05, 0.5, 0.95], over, skipna=False).drop_vars("quantile")
    columns = {"mean": draws.mean(over, skipna=False), "sd": draws.std(over, ddof=1, skipna=False)}
    columns |= dict(zip(("q5", "median", "q95"), points, strict=True))
    columns["unit"] = xr.DataArray(draws.attrs["each"], dims=[PARAMETER])
    return xr.Dataset(
        columns | {name: own(result, name) for name in ("r_hat", "ess_bulk", "ess_tail", "converged")}
    )


def _over_replicates(answer: xr.Dataset) -> xr.Dataset:
    """All replicates share one decision, which was judged by their means."""
    each = {name: kept for name, kept in answer.data_vars.items() if REPLICATE in kept.dims}
    if any(choices_of(kept) for kept in each.values()):
        return answer
    return answer.assign(
        {name: kept.mean(REPLICATE, skipna=False, keep_attrs=True) for name, kept in each.items()}
    )


def _skill(result: xr.Dataset) -> xr.Dataset:
    every = json.loads(result.attrs["series"])
    parts = [xr.Dataset({name: own(result, series["prefix"] + name) for name in _SCORES}) for series in every]
    names = xr.DataArray([series["expression"] for series in every], dims="series", name="series")
    return (
        parts[0]
        if len(parts) == 1
        else xr.concat(
            parts, names, data_vars="all", coords="minimal", join="outer", combine_attrs="drop_conflicts"
        )
    )


def _growth(result: xr.Dataset) -> xr.Dataset:
    states = ["stable_structure", "reproductive_value"] if result["growth_rate"].size == 1 else []
    return result[[*states, *_RATES, "flagged"]]


def _accounts(ledger: xr.Dataset) -> xr.Dataset:
    terms = ledger[
        ["opening", "born", "released", "adjusted", "died", "ended", "closing", "imbalance", "flagged"]
    ]
    return terms.assign(died=terms["died"].sum("cause", skipna=False, keep_attrs=True))


# For each kind: the variables that show that it is whole, and what its command prints.
_PRINTED: dict[str, tuple[str, Callable[[xr.Dataset], xr.Dataset]]] = {
    "compare": ("change flagged", ranked),
    "fit": ("covariance flagged", _estimates),
    "optimize": ("feasible flagged", _over_replicates),
    "sample": ("r_hat diverging", _posterior),
    "validate": ("horizon flagged", _skill),
    "sensitivity": ("rank status", lambda result: result),
    "matrix": ("projection growth_rate flagged", _growth),
    "ledger": ("died_by_stage opening flagged", _accounts),
}
