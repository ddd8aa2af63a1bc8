"""What kind of result a Dataset is, and the names that results keep for themselves."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

KIND = "analysis"  # the attribute that records it
SEARCHES = ("solve", "optimize", "fit", "sample")
REPLICATE, SCENARIO = "replicate", "scenario"
CHAIN, DRAW = "chain", "draw"
JOINT_DRAWS = "joint_draws"  # the attribute that says which variables `uncertainty` reads
PARAMETER, OTHER_PARAMETER = "parameter", "other_parameter"
EACH = "each_"  # put before a parameter's name, for the dimension of a sweep that sets one cell at a time
OURS = "fit_"  # put before a result's name if the model has taken it


def kind_of(result: Any) -> str | None:
    """`run`, `fit`, `ledger` and so on; None for what is not a Dataset."""
    if not hasattr(result, "data_vars"):
        return None
    if KIND in result.attrs:
        return str(result.attrs[KIND])
    # Version 0.1 recorded none for these.
    if {"share", "alone", "change"} <= set(result.data_vars) and "edit" in result.dims:
        return "diff"
    return "ledger" if {"imbalance", "died_by_stage"} <= set(result.data_vars) else "run"


def is_answer(given: Any) -> bool:
    return kind_of(given) in SEARCHES


def is_draws(given: Any) -> bool:
    """Whether `uncertainty` holds or names something to draw from, other than the priors."""
    return isinstance(given, str | os.PathLike | Mapping) or hasattr(given, "columns")


def own(result: xr.Dataset, name: str) -> xr.DataArray:
    """One of a fit's own results, even if a parameter has its name."""
    return result[OURS + name] if OURS + name in result else result[name]
