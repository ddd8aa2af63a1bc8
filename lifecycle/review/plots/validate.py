"""Forecasts of unseen years, beside the observations and the baselines."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from lifecycle.results.formatting import number
from lifecycle.results.outline import Outline, level_text
from lifecycle.review.plots.canvas import COLOURS, entitle, page
from lifecycle.review.plots.observations import key, over_time, panels_of

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model


def plot_validate(dataset: xr.Dataset, model: Model | None = None) -> Figure:
    outline = Outline(dataset, model)
    panels, note = panels_of(dataset, outline.time)
    figure, axes = page(len(panels), outline.title, f"{outline.flag_note()} {note}".strip())
    for place, panel in enumerate(panels):
        ours, last, mean = (
            number(float(panel[f"{name}rmse"]), 3) for name in ("", "last_known_", "running_mean_")
        )
        entitle(axes[place], panel.title, [f"RMSE {ours}", f"last known {last}", f"running mean {mean}"])
        band = [panel["forecast_lower"], panel["forecast_upper"]]
        drawn = over_time(axes[place], outline.time, panel["observed"], panel["forecast"], band, "o")
        for name, colour in (("last_known", COLOURS[1]), ("running_mean", COLOURS[2])):
            drawn += axes[place].plot(
                dataset[outline.time].values, panel[name].values, "--", color=colour, linewidth=1.2
            )
        if not place:
            interval = f"{level_text(dataset)} interval"
            key(figure, drawn, ["observed", "forecast", interval, "last known", "running mean"])
    return figure
