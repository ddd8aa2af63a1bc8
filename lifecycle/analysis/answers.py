"""What the searches share: their bounds, and their answers as labelled arrays."""

from __future__ import annotations

from typing import Any

import xarray as xr

from lifecycle.analysis.varying import bounds_of as bounds_of
from lifecycle.analysis.varying import values_of as values_of
from lifecycle.engine.prepare import Prepared
from lifecycle.engine.results import on_all_labels, over_sweep
from lifecycle.plan.nodes import Array


def decision_of(prepared: Prepared, key: str, values: Array, first: tuple[str, ...] = ()) -> xr.Variable:
    """A part's values, along `first`, its own dimensions and the sweep. Labels outside it are missing."""
    varied = prepared.varied[key]
    values = on_all_labels(prepared, varied.part, values, (*first, *varied.labels))
    about = {"units": str(varied.parameter.unit), "long_name": key.replace("_", " ")}
    return over_sweep(prepared, values, (*first, *varied.labels), **about)


def kept_names(keep: Any) -> list[str]:
    return [] if keep is None else [keep] if isinstance(keep, str) else list(keep)
