"""A posterior: the data over the predictive band, each prior against its posterior, and the chains' traces."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifecycle.results.kinds import own
from lifecycle.results.outline import Outline, level_text
from lifecycle.results.posterior import by_parameter
from lifecycle.review.plots.canvas import COLOURS, FAINT, INK, entitle, label_axis, page, plain
from lifecycle.review.plots.observations import against, key, over_time, panels_of

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

_MOST_SERIES, _MOST_PARAMETERS, _MOST_TRACES = 9, 12, 4


def plot_sample(dataset: xr.Dataset, model: Model | None = None) -> Figure:
    """Traces are those of the parameters that mix worst. Chains that did not converge get traces alone."""
    outline, draws, converged = (
        Outline(dataset, model),
        by_parameter(dataset),
        bool(own(dataset, "converged")),
    )
    every = panels_of(dataset, outline.time)[0] if converged else []
    panels, shown = every[:_MOST_SERIES], range(min(len(draws), _MOST_PARAMETERS) if converged else 0)
    worst = np.argsort(np.nan_to_num(own(dataset, "ess_bulk").values))[
        : _MOST_TRACES if converged else _MOST_PARAMETERS
    ]
    notes = [outline.flag_note() if converged else "The chains did not converge."]
    if converged and (len(panels) < len(every) or len(shown) < len(draws)):
        notes.append("Only the first series and parameters are shown.")
    figure, axes = page(max(len(panels) + len(shown) + len(worst), 1), outline.title, " ".join(notes).strip())
    free, keys = iter(axes), dict[str, object]()
    for panel, on in zip(panels, free, strict=False):
        entitle(on, panel.title)
        if outline.time in panel["observed"].dims:
            drawn = over_time(
                on, outline.time, panel["observed"], panel["fitted"], [panel["lower"], panel["upper"]]
            )
            keys |= dict(
                zip(["observed", "median", f"{level_text(dataset)} predictive band"], drawn, strict=True)
            )
        else:
            against(on, panel["observed"], panel["fitted"], "predicted", False)
    for place, on in zip(shown, free, strict=False):
        entitle(on, draws.parameter.values[place])
        keys |= _prior_and_posterior(
            on, own(dataset, "prior").values[place], draws[place], draws.attrs["each"][place]
        )
    for place, on in zip(worst, free, strict=False):
        scores = own(dataset, "r_hat").values[place], own(dataset, "ess_bulk").values[place]
        entitle(
            on,
            f"Chains of {draws.parameter.values[place]}",
            ["R-hat {:.3f}, bulk ESS {:,.0f}".format(*scores)],
        )
        for number, chain in enumerate(draws.values[place]):
            on.plot(chain, color=COLOURS[number % len(COLOURS)], linewidth=0.5, alpha=0.7, rasterized=True)
        on.set_xlabel("draw", fontsize=9, color=INK)
        label_axis(on.yaxis, draws[place], draws.attrs["each"][place])
    if keys:
        key(figure, list(keys.values()), list(keys))
    return figure


def _prior_and_posterior(
    axes: Axes, prior: np.ndarray, posterior: xr.DataArray, unit: str
) -> dict[str, object]:
    """The view is the posterior's, widened to show how the prior runs beside it."""
    values, prior = posterior.values.ravel(), prior[np.isfinite(prior)]
    low, high = np.quantile(values, [0.002, 0.998])
    if prior.size:
        least, most = np.quantile(prior, [0.01, 0.99])
        low, high = max(min(least, low), 2 * low - high), min(max(most, high), 2 * high - low)
    edges, drawn = np.linspace(low, high, 61), {}
    if prior.size:
        coarse = edges[::4]
        heights = np.histogram(prior, coarse)[0] / prior.size / np.diff(coarse)
        drawn["prior"] = axes.stairs(heights, coarse, color=FAINT, linewidth=1.8, baseline=None, zorder=3)
    heights = np.histogram(values, edges)[0] / values.size / np.diff(edges)
    drawn["posterior"] = axes.stairs(heights, edges, color=COLOURS[0], fill=True, alpha=0.7)
    axes.set_yticks([])
    label_axis(axes.xaxis, posterior, plain(unit))
    axes.locator_params(axis="x", nbins=5)
    return dict(drawn)
