"""A fit beside its observations."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifecycle.results.formatting import number
from lifecycle.results.outline import Outline, level_text, unit_of
from lifecycle.review.plots.canvas import COLOURS, FAINT, entitle, label_axis, page
from lifecycle.review.plots.observations import Panel, against, key, over_time, panels_of

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model


def plot_fit(dataset: xr.Dataset, model: Model | None = None) -> Figure:
    """A panel for each series and label. A lone series also gets fitted against observed, and its residuals."""
    outline = Outline(dataset, model)
    time = outline.time
    panels, note = panels_of(dataset, time)
    lone = len(panels) == 1 and time in panels[0]["observed"].dims
    figure, axes = page(3 if lone else len(panels), outline.title, f"{outline.flag_note()} {note}".strip())
    bands = {prefix: name for name, prefix in json.loads(dataset.attrs["predicted"]).items()}
    for place, panel in enumerate(panels):
        logged = panel.series["errors"] == "lognormal"
        score = f"R² {number(float(panel['r_squared']), 2)}" + " of logs" * logged
        entitle(axes[place], panel.title, [score if panel["r_squared"].notnull() else ""])
        if time not in panel["observed"].dims:
            against(axes[place], panel["observed"], panel["fitted"], "fitted", logged)
            continue
        name = bands.get(panel.series["prefix"]) if panel.series["errors"] != "multinomial" else None
        band = [panel.of(dataset[f"{name}_{end}"]) for end in ("lower", "upper")] if name else []
        drawn = over_time(axes[place], time, panel["observed"], panel["fitted"], band)
        if not place:
            names = ["observed", "fitted", f"{level_text(dataset)} prediction interval"]
            key(figure, drawn, names)
        if lone:
            entitle(axes[1], "Fitted against observed")
            against(axes[1], panel["observed"], panel["fitted"], "fitted", logged)
            _residuals(axes[2], panel, time, logged)
    return figure


def _residuals(axes: Axes, panel: Panel, time: str, logged: bool) -> None:
    residual = panel["residual"].dropna(time)
    entitle(axes, "Residuals", [f"Durbin-Watson {number(float(panel['durbin_watson']), 3)}"])
    axes.axhline(0, color=FAINT, linewidth=1)
    axes.vlines(residual[time].values, 0, residual.values, color=COLOURS[0], linewidth=1)
    axes.plot(residual[time].values, residual.values, "o", color=COLOURS[0], markersize=4)
    label_axis(axes.xaxis, residual[time], time)
    label_axis(axes.yaxis, residual, "log of observed / fitted" if logged else unit_of(residual))
