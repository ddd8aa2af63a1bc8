"""A projection matrix's results: for one scenario its structure, and for a sweep its growth rate."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from lifecycle.results.formatting import number
from lifecycle.results.outline import Outline
from lifecycle.review.plots.canvas import COLOURS, colour_bar, entitle, label_axis, name_ticks, page
from lifecycle.review.plots.run import plot_run
from lifecycle.review.plots.sensitivity import tornado

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model


def plot_matrix(result: xr.Dataset, model: Model) -> Figure:
    if result["growth_rate"].size > 1 or not np.isfinite(result["stable_structure"]).any():
        return plot_run(result[["growth_rate", "net_reproductive_rate", "generation_time", "flagged"]], model)
    result = result.squeeze(result["growth_rate"].dims)
    outline = Outline(result, model)
    step = result.attrs.get("period", model.timeline.step)
    title = f"{outline.title}: growth of {number(float(result['growth_rate']))} a {step}"
    figure, panels = page(4, title, outline.flag_note())
    figure.set_size_inches(13, 9)
    labels = list(result["state"].values)
    labels = [_brief(label) for label in labels] if max(map(len, labels)) > 28 else labels
    for axes, name in zip(panels, ("stable_structure", "reproductive_value"), strict=False):
        axes.barh(np.arange(len(labels)), result[name], 0.7, color=COLOURS[0])
        name_ticks(axes.yaxis, labels)
        axes.invert_yaxis()
        axes.grid(False)
        label_axis(axes.xaxis, result[name], "")
        entitle(axes, name.replace("_", " ").capitalize())
    entries = np.ma.masked_equal(result["elasticity"].values, 0)
    colour_bar(panels[2], panels[2].imshow(entries, cmap="viridis", aspect="auto"), result["elasticity"], "")
    for axis in (panels[2].xaxis, panels[2].yaxis):
        name_ticks(axis, labels)
    panels[2].grid(False)
    entitle(panels[2], "Elasticity of each entry", ["From the column's state to the row's"])
    if "parameter_elasticity" in result:
        entitle(
            panels[3], "Elasticity of each parameter", [tornado(panels[3], result["parameter_elasticity"])]
        )
    else:
        panels[3].set_axis_off()
    return figure


def _brief(label: str) -> str:
    """`ocean[origin=natural, age=2]` as `ocean natural, 2`, where the whole would be cut short."""
    return re.sub(r"\w+=|\]", "", label).replace("[", " ").replace(" in ", " +")
