"""The steady state, drawn as a run's results are, with a word on the scenarios that do not settle."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from lifecycle.analysis.growth.equilibrium import FACTS
from lifecycle.results.outline import Outline
from lifecycle.review.plots.canvas import ALARM, plain
from lifecycle.review.plots.run import plot_run

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

_MOST_PANELS = 6


def plot_equilibrium(result: xr.Dataset, model: Model) -> Figure:
    names = [str(name) for name in result.data_vars if name not in FACTS]
    if len(names) > _MOST_PANELS:
        names = ([name for name in names if name in model.stages] or names)[:_MOST_PANELS]
    figure = plot_run(result[[*(names or ["eigenvalue"]), "flagged"]], model)
    counts = Counter(result["outcome"].values.ravel().tolist())
    if set(counts) != {"stable"}:
        said = ", ".join(
            kind + f" in {count:,}" * (result["outcome"].size > 1) for kind, count in counts.items()
        )
        note = f"Outcome: {said}. {Outline(result, model).flag_note()}"
        figure.supxlabel(plain(note, 100), fontsize=8.5, color=ALARM)
    return figure
