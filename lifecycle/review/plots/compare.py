"""The plot of a comparison: the two runs side by side, the change, and its cost."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from lifecycle.analysis.compare import ranked
from lifecycle.results.formatting import number
from lifecycle.results.kinds import EACH
from lifecycle.results.outline import Outline, shown_labels, unit_of
from lifecycle.review.plots.canvas import COLOURS, entitle, label_axis, page, plain, rule
from lifecycle.review.plots.marks import MOST_LINES
from lifecycle.review.plots.run import plot_run

if TYPE_CHECKING:
    from lifecycle.model.model import Model


_MOST_RANKED = 60


def plot_compare(dataset: xr.Dataset, model: Model | None = None) -> Figure:
    if len(dims := dataset["change"].dims) == 1 and str(dims[0]).startswith(EACH):
        return _ranking(ranked(dataset), Outline(dataset, model))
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


def _ranking(dataset: xr.Dataset, outline: Outline) -> Figure:
    """A bar for each cell that was set, the best at the top."""
    (dim,) = dataset["change"].dims
    names = [
        name
        for name in ("cost_per_fish", "change", "cost")
        if name in dataset and dataset[name].dims == (dim,)
    ]
    omitted = (
        f"Showing the best {_MOST_RANKED} of {dataset.sizes[dim]:,}."
        if dataset.sizes[dim] > _MOST_RANKED
        else ""
    )
    shown = dataset.isel({dim: slice(_MOST_RANKED)})
    figure, panels = page(len(names), outline.title, f"{outline.flag_note()} {omitted}".strip())
    figure.set_figheight(max(figure.get_figheight(), 1.8 + 0.22 * shown.sizes[dim]))
    titles = {
        "cost_per_fish": "Cost of each fish gained",
        "change": f"Change in {dataset.attrs['of']}",
        "cost": "Cost",
    }
    for axes, name in zip(panels, names, strict=True):
        values = shown[name].values
        bars = axes.barh(range(len(values)), np.nan_to_num(values), 0.7, color=COLOURS[0])
        axes.bar_label(
            bars,
            [number(v, 3) if v == v else "no gain" if name == "cost_per_fish" else "missing" for v in values],
            fontsize=8,
            padding=2,
        )
        axes.set_yticks(
            range(len(values)),
            [plain(text) if axes is panels[0] else "" for text in shown_labels(shown[dim])],
        )
        axes.margins(x=0.18)
        axes.set_ylim(len(values) - 0.4, -0.6)
        rule(axes, "x")
        label_axis(axes.xaxis, shown[name], unit_of(shown[name]))
        axes.locator_params(axis="x", nbins=4)
        entitle(axes, titles[name])
    return figure
