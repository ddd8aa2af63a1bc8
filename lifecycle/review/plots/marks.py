"""Ways to draw one labelled array in one panel: lines, bands, bars, a heat map or a histogram."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize

from lifecycle.results.formatting import number
from lifecycle.results.outline import (
    cell_texts,
    choices_of,
    holds_dates,
    is_numeric,
    shown_labels,
    titled,
    unit_of,
)
from lifecycle.review.plots.canvas import COLOURS, INK, RAMP, colour_bar, label_axis, legend, plain, positions

if TYPE_CHECKING:
    import xarray as xr

MOST_LINES = len(COLOURS)


def lines(axes: Axes, variable: xr.DataArray, along: str) -> None:
    """One line for each cell of the other dimensions: named if they are few, else shaded by their value."""
    x, rows, others = _series(axes, variable, along)
    shaded = len(others) == 1 and is_numeric(others[0]) and others[0].dtype.kind != "M"
    colours: Any = COLOURS * (len(rows) // MOST_LINES + 1)
    if shaded and len(rows) > MOST_LINES:
        scale = ScalarMappable(Normalize(others[0].values.min(), others[0].values.max()), RAMP)
        colours = scale.to_rgba(others[0].values)
        colour_bar(axes, scale, others[0])
    elif shaded and len(rows) > 3:
        colours = colormaps[RAMP](np.linspace(0, 0.88, len(rows)))
    style: dict[str, Any] = {"linewidth": 1.8, "marker": "o" if len(x) <= 12 else "", "markersize": 3.5}
    if choices_of(variable):
        style["drawstyle"] = "steps-mid"
    drawn = []
    for row, colour in zip(rows, colours, strict=False):
        drawn += axes.plot(x, row, color=colour, **style)
        known = np.pad(np.isfinite(row), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a line needs two points
        if alone.any():
            axes.plot(np.asarray(x)[alone], row[alone], "o", color=colour, markersize=3.5)
    if 1 < len(rows) <= MOST_LINES:
        legend(axes, drawn, cell_texts(others), ", ".join(titled(other) for other in others))
    peaks = np.fmax.reduce(rows, axis=1)
    if peaks.max() > 10 * peaks.min() and _needs_log_scale(variable):
        axes.set_yscale("log")
    _finish(axes, variable)


def bands(axes: Axes, variable: xr.DataArray, along: str, over: list[str]) -> None:
    """The median over `over`, with its middle half and 90% shaded, for each cell of what remains."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a step with only missing values
        gaps = bool(np.isnan(variable.values).any())
        spread = variable.quantile([0.05, 0.25, 0.5, 0.75, 0.95], over, skipna=gaps)
    x, rows, others = _series(axes, spread.transpose("quantile", ...), along)
    drawn = []
    for (lowest, low, middle, high, highest), colour in zip(
        rows.reshape(5, -1, len(x)).swapaxes(0, 1), COLOURS, strict=False
    ):
        outer = axes.fill_between(x, lowest, highest, color=colour, alpha=0.13, linewidth=0)
        inner = axes.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)
        drawn += axes.plot(x, middle, color=colour, linewidth=1.8)
    if len(drawn) > 1:
        legend(axes, drawn, cell_texts(others[1:]), ", ".join(titled(other) for other in others[1:]))
    else:
        legend(axes, [drawn[0], inner, outer], ["median", "middle 50%", "middle 90%"])
    _finish(axes, variable)


def bars(axes: Axes, variable: xr.DataArray, along: str) -> None:
    """A bar for each label, grouped by any other dimensions."""
    x, rows, others = _series(axes, variable, along)
    width, drawn = 0.72 / len(rows), []
    for place, (row, colour) in enumerate(zip(rows, COLOURS, strict=False)):
        drawn.append(axes.bar(np.asarray(x) + (place + 0.5) * width - 0.36, row, width, color=colour))
        if rows.size <= 8 and not choices_of(variable):
            axes.bar_label(drawn[-1], [number(value) for value in row], fontsize=8, color=INK, padding=2)
    if len(rows) > 1:
        legend(axes, drawn, cell_texts(others), ", ".join(titled(other) for other in others))
    axes.margins(y=0.1)
    _finish(axes, variable)


def dots(axes: Axes, x: Any, y: Any, colour: Any = INK) -> None:
    """Data, over what the model gives."""
    axes.plot(x, y, "o", color=colour, markersize=4, markeredgecolor="white", markeredgewidth=0.4, zorder=4)


def heat_map(axes: Axes, variable: xr.DataArray, across: str, up: str) -> None:
    for dim in (across, up):
        variable = variable.sortby(dim) if is_numeric(variable[dim]) else variable
    x, y = positions(axes.xaxis, variable[across]), positions(axes.yaxis, variable[up])
    values = np.ma.masked_invalid(variable.transpose(up, across).values)
    scale = LogNorm() if _needs_log_scale(variable) else None
    mesh = axes.pcolormesh(x, y, values, shading="nearest", cmap=RAMP, norm=scale, rasterized=True)
    axes.grid(False)
    colour_bar(axes, mesh, variable, unit_of(variable))


def histogram(axes: Axes, variable: xr.DataArray, counting: str) -> None:
    values = variable.values[np.isfinite(variable.values)]
    # Values that differ only by rounding cannot be cut into bins.
    same = values.size and np.ptp(values) <= 1e-9 * np.abs(values).max()
    bins = values[0] + np.array([-0.05, 0.05]) * (abs(values[0]) or 1) if same else 30
    axes.hist(values, bins, color=COLOURS[0], edgecolor="white", linewidth=0.5)
    label_axis(axes.xaxis, variable)
    axes.set_ylabel(plain(counting), fontsize=9, color=INK)


def figures(axes: Axes, variables: list[xr.DataArray]) -> None:
    """Single numbers, which are clearer written than drawn."""
    axes.set_axis_off()
    for place, variable in enumerate(variables):
        value = (
            shown_labels(variable)[0]
            if choices_of(variable) or holds_dates(variable)
            else number(float(variable))
        )
        y = 0.88 - place * min(0.16, 0.9 / len(variables))
        axes.text(0, y, plain(variable.name), fontsize=10, color=INK)
        axes.text(1, y, plain(f"{value} {unit_of(variable)}"), fontsize=10, color=COLOURS[0], ha="right")


def _series(axes: Axes, variable: xr.DataArray, along: str) -> tuple[Any, Any, list[xr.DataArray]]:
    """The x positions, a row of values for each cell of the other dimensions, and those coordinates."""
    if is_numeric(variable[along]) and not variable[along].to_index().is_monotonic_increasing:
        variable = variable.sortby(along)
    values = variable.transpose(..., along).values.reshape(-1, variable.sizes[along]).astype(float)
    others = [variable[dim] for dim in variable.dims if dim != along]
    return positions(axes.xaxis, variable[along]), np.where(np.isfinite(values), values, np.nan), others


def _needs_log_scale(variable: xr.DataArray) -> bool:
    """Whether a few large values would squash most of the others flat."""
    values = variable.values[np.isfinite(variable.values)]
    return bool(values.size and values.min() > 0 and values.max() > 50 * np.median(values))


def _finish(axes: Axes, variable: xr.DataArray) -> None:
    label_axis(axes.yaxis, variable, unit_of(variable))
    if not choices_of(variable):
        start_at_zero(axes)


def start_at_zero(axes: Axes) -> None:
    """Where zero is so near that leaving it out would mislead."""
    low, high = axes.dataLim.intervaly
    if 0 <= low < 0.6 * high and axes.get_yscale() == "linear":
        axes.set_ylim(0, high + 0.05 * (high - low) if high > axes.get_ylim()[1] else None)
