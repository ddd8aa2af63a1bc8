"""The plot of `viability`: risk through time with its interval, and against whatever else was kept."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from lifecycle.analysis.viability import ESTIMATES
from lifecycle.results.formatting import counted
from lifecycle.results.outline import Outline, cell_texts, level_text, shown_labels, titled
from lifecycle.review.plots import marks
from lifecycle.review.plots.canvas import COLOURS, INK, entitle, label_axis, legend, page, plain, positions

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

_MOST_PANELS = 9
_MOST_NAMED_POINTS = 12


def plot_viability(dataset: xr.Dataset, model: Model | None = None) -> Figure:
    """A panel for each label of the measure and a line for each scenario; with one scenario, a single panel."""
    outline = Outline(dataset, model)
    time, risk, about = outline.time, dataset[list(ESTIMATES)], dataset.attrs
    cells = [dim for dim in outline.cells if dim in risk.dims]
    together = outline.size(outline.sweep) * outline.size(cells) <= marks.MOST_LINES and not outline.sweep
    apart = [] if together else cells
    places = [dict(zip(apart, cell, strict=True)) for cell in np.ndindex(*(risk.sizes[dim] for dim in apart))]
    costs = [
        dataset[name]
        for name in outline.names
        if name not in ESTIMATES and outline.sweep and set(dataset[name].dims) == set(outline.sweep)
    ][: 2 * (outline.size(cells) <= marks.MOST_LINES)]
    omitted = f"Showing {_MOST_PANELS} of {len(places)} labels." * (len(places) > _MOST_PANELS)
    places = places[:_MOST_PANELS]
    figure, axes = page(
        len(places) + len(costs), f"Risk of {about['event']}", f"{outline.flag_note()} {omitted}"
    )
    note = f"{counted(int(about['replicates']), 'replicate')}, with {level_text(dataset)} intervals"
    for panel, place in zip(axes, places, strict=False):
        names = [f"{dim} {shown_labels(risk[dim])[at]}" for dim, at in place.items()]
        entitle(
            panel, ", ".join(names) or outline.title, [_over_time(panel, risk.isel(place), outline) or note]
        )
        _as_risk(panel, risk)
    for panel, cost in zip(axes[len(places) :], costs, strict=True):
        _against(panel, risk.isel({time: -1}), cost, cells)
        entitle(panel, f"Risk by {shown_labels(risk[time])[-1]} against {cost.name}", [note])
        _as_risk(panel, risk)
    return figure


def _over_time(axes: Axes, risk: xr.Dataset, outline: Outline) -> str:
    time = outline.time
    others = [str(dim) for dim in risk.probability.dims if dim != time]
    if outline.size(others) > marks.MOST_LINES:
        if len(others) == 1:
            marks.lines(axes, risk.probability, time)
            return "intervals not shown"
        marks.bands(axes, risk.probability, time, others)
        return f"across {counted(outline.size(others), 'scenario')}"
    x, drawn = positions(axes.xaxis, risk[time]), []
    rows = (risk[name].transpose(*others, time).values.reshape(-1, len(x)) for name in ESTIMATES)
    for middle, low, high, colour in zip(*rows, COLOURS, strict=False):
        axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
        drawn += axes.plot(x, middle, color=colour, linewidth=1.8)
    if len(drawn) > 1:
        legend(
            axes,
            drawn,
            cell_texts(risk[dim] for dim in others),
            ", ".join(titled(risk[dim]) for dim in others),
        )
    return ""


def _against(axes: Axes, risk: xr.Dataset, cost: xr.DataArray, cells: list[str]) -> None:
    sweep, x, drawn = list(map(str, cost.dims)), cost.values.ravel(), []
    rows = [risk[name].transpose(*cells, *sweep).values.reshape(-1, x.size) for name in ESTIMATES]
    for middle, low, high, colour, shape in zip(*rows, COLOURS, "osD^vPX*", strict=False):
        bars = [middle - low, high - middle]
        drawn.append(axes.errorbar(x, middle, bars, fmt=shape, color=colour, markersize=4, linewidth=1))
    if x.size <= _MOST_NAMED_POINTS:
        for name, point in zip(
            cell_texts(risk[dim] for dim in sweep), zip(x, rows[2].max(axis=0), strict=True), strict=True
        ):
            axes.annotate(
                plain(name), point, (0, 4), textcoords="offset points", ha="center", size=7.5, color=INK
            )
    if len(drawn) > 1:
        legend(axes, drawn, cell_texts(risk[dim] for dim in cells), ", ".join(cells))
    label_axis(axes.xaxis, cost)
    axes.margins(x=0.08)


def _as_risk(axes: Axes, risk: xr.Dataset) -> None:
    axes.set_ylim(0, min(1.08, 1.15 * float(risk.probability_upper.max())))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylabel("probability", fontsize=9, color=INK)
