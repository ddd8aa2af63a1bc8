"""The plot of an evaluation: the trade-off between two measures, with a point and its intervals for each option."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from lifecycle.errors import LifecycleError
from lifecycle.results.formatting import counted
from lifecycle.results.outline import Outline, cell_texts, is_numeric, level_text, shown_labels, titled
from lifecycle.review.decision_table import DecisionTable
from lifecycle.review.plots import marks
from lifecycle.review.plots.canvas import (
    FAINT,
    cell_title,
    colours_for,
    entitle,
    label_axis,
    page,
    plain,
    positions,
    share_scales,
    side_legend,
)
from lifecycle.review.plots.request import MOST_PANELS, PlotRequest, cells_of

if TYPE_CHECKING:
    from lifecycle.model.model import Model

_SHAPES = "osD^vPX*"


def plot_evaluate(
    dataset: xr.Dataset, model: Model | None = None, request: PlotRequest | None = None
) -> Figure:
    """A measure's own labels, such as its stocks, get a panel each."""
    layout, request = DecisionTable(dataset, model), request or PlotRequest()
    across, up = _axes_of(layout, request)
    shown = [name for name in (across, up) if name in layout.measures]
    dims = list(dict.fromkeys([*layout.swept, *(dim for name in shown for dim in layout.own_dims(name))]))
    request.require_among(dims)
    free = [dim for dim in dims if dim not in (across, *request.by, *request.panels)]
    apart = [*request.panels, *(dim for dim in free if dim not in layout.swept)]
    rest = [dim for dim in free if dim in layout.swept]
    by = list(request.by) or sorted(rest, key=lambda dim: is_numeric(dataset[dim]))[:1]
    rest = [dim for dim in rest if dim not in by]
    places, omitted = cells_of(dataset, apart, MOST_PANELS)
    note = f"{Outline(dataset, model).flag_note()} {omitted}".strip()
    figure, panels = page(len(places), layout.title, note)
    names = cell_texts(dataset[dim] for dim in by)
    colours, shapes = colours_for(len(names)), cell_texts(dataset[dim] for dim in rest)
    for axes, place in zip(panels, places, strict=True):
        entitle(
            axes,
            cell_title(dataset, place) or (f"{up} against {across}" if across else up),
            [] if place != places[0] else [_caption(layout, shown)],
        )
        _draw(axes, layout, (across, up), place, by, rest, colours)
    share_scales(panels, "x")
    if layout.result[up].attrs.get("units") in ("1", "percent"):
        share_scales(panels, "y")
    keys: list[Any] = []
    if by:
        keys.append((by, [Line2D([], [], color=colour, linewidth=3) for colour in colours], names))
    if 1 < len(shapes) <= len(_SHAPES):
        keys.append(
            (rest, [Line2D([], [], color=FAINT, marker=shape, linestyle="") for shape in _SHAPES], shapes)
        )
    side_legend(
        figure, [(", ".join(titled(dataset[dim]) for dim in own), lines, texts) for own, lines, texts in keys]
    )
    return figure


def _axes_of(layout: DecisionTable, request: PlotRequest) -> tuple[str, str]:
    """What runs across, which is a second measure or else a dimension, and the measure that runs up."""
    measures = list(layout.measures)
    if len(request.y) > 1:
        raise LifecycleError("E805", "A trade-off has one measure on each axis.", "Name one as `y`.")
    left = [name for name in measures if name not in (request.x, *request.y)]
    up = (
        request.y[0]
        if request.y
        else left[min(0 if request.x else 1, len(left) - 1)]
        if left
        else measures[0]
    )
    timed = [dim for dim in layout.own_dims(up) if dim in ("year", "date", "water_year")]
    paired = [name for name in left if name != up and not {"year", "date"} & set(layout.own_dims(name))]
    swept = sorted(
        (d for d in layout.swept if d not in (*request.by, *request.panels)),
        key=lambda dim: not is_numeric(layout.result[dim]),
    )
    return request.x or next(iter([*timed, *paired, *swept, *layout.own_dims(up)]), ""), up


def _caption(layout: DecisionTable, names: list[str]) -> str:
    share, events = level_text(layout.result), [layout.is_event(name) for name in names]
    bars = [f"the middle {share} of replicates"] if not all(events) else []
    bars += [f"a probability's {share} interval"] if any(events) else []
    return (
        f"means of {counted(int(layout.result.attrs['replicates']), 'replicate')}, with {', or '.join(bars)}"
    )


def _draw(
    axes: Axes,
    layout: DecisionTable,
    names: tuple[str, str],
    place: dict[str, int],
    by: list[str],
    rest: list[str],
    colours: Any,
) -> None:
    (across, up), result = names, layout.result
    along = [across] if across in result.dims else []
    sizes = {dim: result.sizes[dim] for dim in (*by, *rest, *along)}
    count = result.sizes[across] if along else 1

    def ends(name: str) -> Any:
        """The mean and its interval, by colour, shape and point."""
        arrays = (
            each.variable.isel(place, missing_dims="ignore")
            for each in (result[name], *layout.interval(name))
        )
        return np.array([each.set_dims(sizes).values.reshape(len(colours), -1, count) for each in arrays])

    y = ends(up)
    if across in layout.measures:
        x = ends(across)
    else:
        x = np.broadcast_to(positions(axes.xaxis, result[across]) if along else 0, y.shape)
    few, is_scale = y.shape[2] <= len(_SHAPES), bool(along) and is_numeric(result[across])
    for colour, shape in np.ndindex(*y.shape[1:3]):
        (xs, left, right), (ys, low, high), style = (
            x[:, colour, shape],
            y[:, colour, shape],
            {"color": colours[colour]},
        )
        if is_scale and count > 12:
            axes.fill_between(xs, low, high, alpha=0.15, linewidth=0, **style)
            axes.plot(xs, ys, linewidth=1.8, **style)
            continue
        if along and not is_scale:
            xs = xs + 0.6 * ((colour * y.shape[2] + shape + 0.5) / y[0, ..., 0].size - 0.5)
        axes.vlines(xs, low, high, linewidth=1, alpha=0.5, **style)
        if across in layout.measures:
            axes.hlines(ys, left, right, linewidth=1, alpha=0.5, **style)
        axes.plot(
            xs,
            ys,
            marker=_SHAPES[shape] if few else ".",
            linestyle="-" if is_scale else "",
            markersize=6
            + 4 * (len(colours) - 1 - colour) / len(colours),  # so that none hides an earlier one
            clip_on=False,
            markeredgecolor="white" if few else None,
            markeredgewidth=0.5,
            zorder=3,
            **style,
        )
    if not few and not along and len(rest) == 1 and is_numeric(result[rest[0]]):
        for colour, xs, ys in zip(colours, x[0, ..., 0], y[0, ..., 0], strict=True):
            axes.plot(xs, ys, color=colour, linewidth=1)
        for end in (0, -1):
            words = f"{titled(result[rest[0]])} {shown_labels(result[rest[0]])[end]}"
            axes.annotate(
                plain(words), (x[0, 0, end, 0], y[0, 0, end, 0]), (4, 4), textcoords="offset points", size=7.5
            )
    _label(axes.yaxis, layout, up)
    if across in layout.measures:
        _label(axes.xaxis, layout, across)
    elif not along:
        axes.set_xticks([])
    elif not is_scale:
        axes.set_xlim(-0.5, count - 0.5)
    marks.start_at_zero(axes)


def _label(axis: Axis, layout: DecisionTable, name: str) -> None:
    label_axis(axis, layout.result[name], f"{name} (probability)" if layout.is_event(name) else None)
    if layout.is_event(name):
        axis.set_major_formatter(PercentFormatter(1))
