"""The plot of a goal seek: the value that it takes, against what was swept."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from lifecycle.results.outline import Outline, is_numeric
from lifecycle.review.plots.canvas import ALARM, entitle
from lifecycle.review.plots.run import plot_run

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

_MOST_MARKS = 200


def plot_solve(dataset: xr.Dataset, model: Model | None = None) -> Figure:
    name = dataset.attrs["unknown"]
    figure, unknown = plot_run(dataset.drop_vars("converged"), model), dataset[name].squeeze()
    axes = figure.axes[0 if unknown.ndim else -1]
    unsolved = int((~dataset["converged"]).sum())
    notes = [f"such that {dataset.attrs['goal']}"]
    notes += [f"no solution in {unsolved:,} of {dataset['converged'].size:,}"] * bool(unsolved)
    flagged = dataset["flagged"].squeeze()
    along = [d for d in unknown.dims if is_numeric(unknown[d]) and axes.get_xlabel().split(" (")[0] == d]
    if along and unknown.ndim <= 2 and axes.lines and 0 < flagged.sum() <= _MOST_MARKS:
        x = unknown[along[0]].broadcast_like(unknown).transpose(*unknown.dims).values
        marked = flagged.transpose(*unknown.dims).values.astype(np.bool_)
        axes.plot(x[marked], unknown.values[marked], "o", color=ALARM, fillstyle="none", markersize=11)
        notes.append("ringed where flagged")
    if unknown.ndim <= 2 or not Outline(dataset, model).sweep:
        entitle(axes, name, notes)
    return figure
