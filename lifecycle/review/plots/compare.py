"""The plot of a comparison: the two runs side by side, the change, and its cost."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr
from matplotlib.figure import Figure

from lifecycle.review.plots.marks import MOST_LINES
from lifecycle.review.plots.run import plot_run

if TYPE_CHECKING:
    from lifecycle.model.model import Model


def plot_compare(dataset: xr.Dataset, model: Model | None = None) -> Figure:
    runs = xr.DataArray(["benchmark", "trial"], dims="run")
    both = xr.concat(xr.broadcast(dataset["benchmark"], dataset["trial"]), runs.assign_coords(run=runs))
    shown = xr.Dataset({f"{dataset.attrs['of']} ": both.transpose(..., "run")})
    if both.size > MOST_LINES * max(both.shape):  # one panel would pool the two runs
        shown = dataset[["trial", "benchmark"]]
    names = [name for name in ("change", "percent_change", "cost_per_fish", "flagged") if name in dataset]
    figure = plot_run(shown.assign({name: dataset[name] for name in names}), model)
    if (
        runs_panel := figure.axes[0]
    ).containers and runs_panel.get_legend():  # bars fill the panel, so the legend needs room above them
        low, high = runs_panel.get_ylim()
        runs_panel.set_ylim(low, high + 0.3 * (high - low))
    return figure
