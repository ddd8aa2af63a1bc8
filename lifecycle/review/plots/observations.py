"""What the plots of a fit and of a validation share: a panel for each observed series and label."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifecycle.results.kinds import own
from lifecycle.results.outline import shown_labels, unit_of
from lifecycle.review.plots.canvas import COLOURS, FAINT, INK, label_axis

if TYPE_CHECKING:
    import xarray as xr

MOST_PANELS = 18


@dataclass(frozen=True)
class Panel:
    result: xr.Dataset
    series: Mapping[str, str]
    cell: Mapping[str, int]

    def __getitem__(self, name: str) -> xr.DataArray:
        return self.of(own(self.result, self.series["prefix"] + name))

    def of(self, array: xr.DataArray) -> xr.DataArray:
        return array.isel(self.cell, missing_dims="ignore")

    @property
    def title(self) -> str:
        labels = []
        for dim, place in self.cell.items():
            coordinate = self.result[dim]
            labels.append(f"{dim} " * (coordinate.dtype.kind in "fiu") + shown_labels(coordinate)[place])
        return ", ".join([self.series["expression"]] * (bool(self.series["prefix"]) or not labels) + labels)


def panels_of(result: xr.Dataset, time: str) -> tuple[list[Panel], str]:
    """The first panels, and a note if there are more. A series without time has one for each fit."""

    def every() -> Iterator[Panel]:
        for series in json.loads(result.attrs["series"]):
            observed = own(result, series["prefix"] + "observed")
            dims = observed.dims if time in observed.dims else own(result, "converged").dims
            sizes = {str(dim): result.sizes[dim] for dim in dims if dim != time}
            for places in np.ndindex(*sizes.values()):
                yield Panel(result, series, dict(zip(sizes, places, strict=True)))

    found = [panel for _, panel in zip(range(MOST_PANELS + 1), every(), strict=False)]
    return found[:MOST_PANELS], f"Only the first {MOST_PANELS} panels are shown." * (len(found) > MOST_PANELS)


def over_time(
    axes: Axes,
    time: str,
    observed: xr.DataArray,
    model: xr.DataArray,
    band: list[xr.DataArray],
    marker: str = "",
) -> list[Any]:
    """Observations as dots, and the model as a line. Returns their handles, and the band's if there is one."""
    x = observed[time].values
    drawn: list[Any] = axes.plot(x, observed.values, "o", color=INK, markersize=4, zorder=3)
    drawn += axes.plot(x, model.values, color=COLOURS[0], linewidth=1.8, marker=marker or ".", markersize=4)
    if band:
        drawn.append(
            axes.fill_between(x, band[0].values, band[1].values, color=COLOURS[0], alpha=0.16, linewidth=0)
        )
    label_axis(axes.xaxis, observed[time], str(time))
    label_axis(axes.yaxis, observed, unit_of(observed))
    return drawn


def key(figure: Figure, handles: list[Any], names: list[str]) -> None:
    """A legend beneath the panels, where it hides no observation."""
    place = "outside lower left" if figure.get_supxlabel() else "outside lower center"
    figure.legend(handles, names[: len(handles)], loc=place, ncols=len(handles), fontsize=9, frameon=False)  # type: ignore[call-overload]


def against(axes: Axes, observed: xr.DataArray, model: xr.DataArray, name: str, logged: bool) -> None:
    """The model against the observations, with the line on which they would agree."""
    x, y = observed.values.ravel(), model.values.ravel()
    both = np.isfinite(x) & np.isfinite(y)
    axes.plot(x[both], y[both], "o", color=COLOURS[0], markersize=4.5, alpha=0.85)
    if both.any():
        ends = [min(x[both].min(), y[both].min()), max(x[both].max(), y[both].max())]
        axes.plot(ends, ends, color=FAINT, linewidth=1, linestyle="--", zorder=1)
        if logged and 0 < 30 * ends[0] < ends[1]:
            axes.set(xscale="log", yscale="log")
    unit = f" ({unit_of(observed)})" * bool(unit_of(observed))
    label_axis(axes.xaxis, observed, f"observed{unit}")
    label_axis(axes.yaxis, observed, f"{name}{unit}")
