"""A tornado plot: a bar for each parameter, the longest on top."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifecycle.results.formatting import one_line
from lifecycle.results.outline import Outline
from lifecycle.review.plots.canvas import COLOURS, FAINT, INK, entitle, label_axis, legend, page, plain, rule
from lifecycle.review.rankings import caption, rankings, remarks, unranked

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

_MOST_BARS, _MOST_PANELS = 18, 4


def plot_sensitivity(result: xr.Dataset, model: Model) -> Figure:
    cases, note = rankings(result, model, _MOST_PANELS)
    figure, panels = page(len(cases), Outline(result, model).title)
    width, height = figure.get_size_inches()
    figure.set_size_inches(
        width * (1.1 if len(cases) == 1 else 1.4), height * (1.2 if len(cases) == 1 else 1.5)
    )
    figure.supxlabel(plain(f"{caption(result)} {note}", 130), fontsize=8.5, color=FAINT)
    for axes, (title, case) in zip(panels, cases, strict=True):
        if problem := unranked(case):
            axes.set_axis_off()
            axes.text(0.5, 0.5, plain(problem, 50), ha="center", color=INK)
            entitle(axes, title)
            continue
        name = result.attrs["ranked_by"]
        left_out = tornado(axes, case[name], case.get(f"{name}_lower"), case.get(f"{name}_upper"))
        if name == "total_order":
            own = case["first_order"].sel(parameter=_longest(case[name])["parameter"])
            inner = axes.barh(np.arange(own.size), own, 0.7, color=COLOURS[5], zorder=1.5)
            legend(axes, [inner, axes.containers[0]], ["alone (first order)", "with interactions"])
        entitle(
            axes,
            title,
            [" ".join([f"{left_out}."] * bool(left_out) + (remarks(case) if "r_squared" in case else []))],
        )
    return figure


def _longest(index: xr.DataArray) -> xr.DataArray:
    sizes = np.nan_to_num(np.abs(index.values))
    return index[np.argsort(-sizes.round(7), kind="stable")[: min(_MOST_BARS, max((sizes > 0).sum(), 1))]]


def tornado(
    axes: Axes, index: xr.DataArray, low: xr.DataArray | None = None, high: xr.DataArray | None = None
) -> str:
    """Returns a note of the parameters that were left out."""
    shown = _longest(index)
    places, values = np.arange(shown.size), np.nan_to_num(shown.values)
    axes.barh(places, values, 0.7, color=np.where(values < 0, COLOURS[1], COLOURS[0]))
    if low is not None and high is not None:
        left, right = (end.sel(parameter=shown["parameter"]) for end in (low, high))
        axes.hlines(places, left, right, color=INK, linewidth=1)
    axes.set_yticks(places, [plain(one_line(label, 48)) for label in shown["parameter"].values])
    axes.set_ylim(max(shown.size, 4) - 0.4, -0.6)
    axes.axvline(0, color=FAINT, linewidth=0.8)
    rule(axes, "x")
    label_axis(axes.xaxis, shown)
    return f"The largest {shown.size} of {index.size}" * (shown.size < index.size)
