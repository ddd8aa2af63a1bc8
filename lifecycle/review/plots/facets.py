"""A plot as the user lays it out: any result on either axis, a colour for each label, and facets."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lifecycle.compiler.slots import slots_among
from lifecycle.errors import LifecycleError
from lifecycle.results.formatting import counted
from lifecycle.results.kinds import REPLICATE
from lifecycle.results.outline import Outline, cell_texts, is_numeric, titled
from lifecycle.review.plots import marks
from lifecycle.review.plots.canvas import (
    FAINT,
    INK,
    cell_title,
    colours_for,
    entitle,
    label_axis,
    page,
    positions,
    share_scales,
    side_legend,
)
from lifecycle.review.plots.request import MOST_PANELS, PlotRequest, cells_of
from lifecycle.review.plotted import Plotted, Series

if TYPE_CHECKING:
    from lifecycle.model.model import Model

_MOST_UNASKED = 6
_MOST_COLOURS = 24
_MOST_POINTS = 20_000
_CHANCE = (REPLICATE, "chain", "draw")


@dataclass(frozen=True)
class _Facets:
    """One result's panels."""

    x: xr.DataArray
    series: Series
    by: list[str]
    apart: list[str]

    @property
    def along(self) -> str:
        """The dimension across, or nothing if that axis holds a result."""
        return str(self.x.name) if self.x.dims == (self.x.name,) else ""


def plot_facets(dataset: xr.Dataset, model: Model, request: PlotRequest) -> Figure:
    """Only slots are summed or averaged: another dimension that is given no part gets colours, or else panels."""
    outline, plotted = Outline(dataset, model), Plotted(dataset, model)
    names = list(request.y) or _usual(outline, request)
    series = [plotted.series(name) for name in names]
    asked = {request.x, *request.by, *request.panels}
    if not slots_among(model, asked) and not (
        request.x and slots_among(model, map(str, plotted.across(request.x).dims))
    ):
        series = [replace(each, values=outline.over_slots(each.values)[0]) for each in series]
    x = plotted.across(request.x) if request.x else None
    request.require_among(
        {
            str(dim)
            for array in (x, *(each.values for each in series))
            if array is not None
            for dim in array.dims
        }
    )
    facets = [_laid_out(each, x, request, outline) for each in series]
    places = [cells_of(_labels(each), each.apart, max(MOST_PANELS // len(facets), 1)) for each in facets]
    note = " ".join(dict.fromkeys([outline.flag_note(), *(omitted for _, omitted in places)])).strip()
    figure, panels = page(sum(len(cells) for cells, _ in places), outline.title, note)
    keys: dict[str, tuple[list[Any], list[str]]] = {}
    for each, (cells, _) in zip(facets, places, strict=True):
        own, panels, labels = panels[: len(cells)], panels[len(cells) :], _labels(each)
        texts = cell_texts(labels[dim] for dim in each.by)
        colours = colours_for(len(texts))
        for axes, cell in zip(own, cells, strict=True):
            remark = (_along if each.along else _against)(axes, each, cell, colours)
            title = [str(each.series.values.name)] if len(facets) > 1 or not cell else []
            entitle(axes, ", ".join(filter(None, [*title, cell_title(labels, cell)])), [remark])
            label_axis(axes.yaxis, each.series.values)
            marks.start_at_zero(axes)
        if not set(each.apart) & set(outline.cells) or not outline.is_count(each.series.values):
            share_scales(own, "y")
        if each.by:
            keys[", ".join(titled(labels[dim]) for dim in each.by)] = (
                [Line2D([], [], color=c, linewidth=3) for c in colours],
                texts,
            )
        if each.series.data is not None:
            dot = Line2D([], [], color=INK, marker="o", markersize=4, linestyle="")
            keys[""] = (
                [dot, Line2D([], [], color=FAINT if each.by else colours[0])],
                [each.series.source, "model"],
            )
    side_legend(figure, [(title, *key) for title, key in keys.items()])
    return figure


def _usual(outline: Outline, request: PlotRequest) -> list[str]:
    wanted = {*request.by, *request.panels, *([request.x] if request.x in outline.dataset.dims else [])}
    names = [
        n
        for n in outline.names
        if n != request.x and outline.dataset[n].dtype.kind == "f" and outline.dataset[n].dims
    ]
    return ([name for name in names if wanted <= set(outline.dataset[name].dims)] or names or outline.names)[
        :_MOST_UNASKED
    ]


def _labels(facets: _Facets) -> xr.Dataset:
    return xr.Dataset({"x ": facets.x, "y ": facets.series.values})


def _laid_out(series: Series, x: xr.DataArray | None, request: PlotRequest, outline: Outline) -> _Facets:
    y = series.values
    if x is None:
        free = [str(dim) for dim in y.dims if dim not in (*request.by, *request.panels, *_CHANCE)]
        if not free:
            raise LifecycleError(
                "E805",
                f"`{y.name}` has no dimension left to plot it along.",
                "Name a dimension or a result as `x`.",
            )
        x = y[min(free, key=lambda dim: (dim != outline.time, not is_numeric(y[dim]), -y.sizes[dim]))]
    elif x.dims == (x.name,) and x.name not in y.dims:
        raise LifecycleError(
            "E805", f"`{y.name}` does not run over `{x.name}`.", "Choose another `x` or `y`."
        )
    sizes = {str(dim): size for dim, size in {**x.sizes, **y.sizes}.items()}
    by, apart = ([dim for dim in dims if dim in sizes] for dims in (request.by, request.panels))
    if np.prod([sizes[dim] for dim in by]) > _MOST_COLOURS:
        raise LifecycleError(
            "E805",
            f"`by` would need more than {_MOST_COLOURS} colours.",
            "Select some labels, or use `panels`.",
        )
    left = [dim for dim in sizes if dim not in (*by, *apart, x.name, *_CHANCE)]
    if left and x.dims != (
        x.name,
    ):  # one dimension gives the points, as the years do in a stock-recruit plot
        left.remove(
            min(
                left,
                key=lambda dim: (dim != outline.time, dim not in x.dims, dim in outline.cells, -sizes[dim]),
            )
        )
    if not by:
        by = [
            dim
            for dim in sorted(left, key=lambda dim: dim in outline.cells)
            if sizes[dim] <= marks.MOST_LINES
        ][:1]
    return _Facets(x, series, by, apart + [dim for dim in left if dim not in by])


def _rows(facets: _Facets, array: xr.DataArray, cell: dict[str, int], last: list[str]) -> Any:
    """A row for each colour, of all the cells of `last`."""
    sizes = {**facets.x.sizes, **facets.series.values.sizes}
    spread = array.variable.isel(cell, missing_dims="ignore").set_dims(
        {dim: sizes[dim] for dim in (*facets.by, *last)}
    )
    return spread.values.reshape(-1, *spread.shape[len(facets.by) :]).astype(float)


def _along(axes: Axes, facets: _Facets, cell: dict[str, int], colours: Any) -> str:
    y, data, along = facets.series.values, facets.series.data, facets.along
    chance = [dim for dim in _CHANCE if dim in y.dims and dim not in (*facets.by, *cell, along)]
    x, is_scale = np.asarray(positions(axes.xaxis, facets.x)), is_numeric(facets.x)
    order, rows = np.argsort(x, kind="stable"), _rows(facets, y, cell, [along, *chance])
    rows = rows.reshape(len(colours), len(x), -1)[:, order]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a step with only missing values
        ends = (
            (np.nanquantile if np.isnan(rows).any() else np.quantile)(rows, [0.05, 0.5, 0.95], axis=-1)
            if chance
            else [rows[..., 0]] * 3
        )
    seen = _rows(facets, data, cell, [along])[:, order] if data is not None else None
    for place, (colour, low, middle, high) in enumerate(zip(colours, *ends, strict=True)):
        at = x[order] if is_scale else x + 0.72 * ((place + 0.5) / len(colours) - 0.5)
        if is_scale:
            axes.plot(
                at, middle, color=colour, linewidth=1.8, marker="o" if len(x) <= 12 else "", markersize=3.5
            )
        else:
            axes.bar(at, middle, 0.72 / len(colours), color=colour)
        if chance and is_scale:
            axes.fill_between(at, low, high, color=colour, alpha=0.16, linewidth=0)
        elif chance:
            axes.vlines(at, low, high, color=INK, linewidth=1)
        if data is not None and seen is not None:
            marks.dots(axes, at, seen[place], colour if is_scale and set(facets.by) & set(data.dims) else INK)
    return f"median and middle 90% of {counted(rows.shape[-1], 'replicate')}" if chance else ""


def _against(axes: Axes, facets: _Facets, cell: dict[str, int], colours: Any) -> str:
    y, data = facets.series.values, facets.series.data
    last = [str(dim) for dim in {**facets.x.sizes, **y.sizes} if dim not in (*facets.by, *cell)]
    xs, ys = (_rows(facets, each, cell, last).reshape(len(colours), -1) for each in (facets.x, y))
    seen = _rows(facets, data, cell, last).reshape(len(colours), -1) if data is not None else None
    some = np.random.default_rng(0).permutation(xs.shape[1])[:_MOST_POINTS]
    for place, colour in enumerate(colours):
        known = some[np.isfinite(xs[place, some] + ys[place, some])]
        x, values = (row[place, known[np.argsort(xs[place, known])]] for row in (xs, ys))
        if seen is not None:
            marks.dots(axes, xs[place, some], seen[place, some], colour if facets.by else INK)
        # A fitted curve is one whose points, in order of x, turn at most twice.
        if (
            seen is not None
            and np.count_nonzero(np.diff(np.sign(np.diff(values[np.unique(x, return_index=True)[1]])))) <= 2
        ):
            axes.plot(x, values, color=colour, linewidth=1.8)
        else:
            many = len(x) > 500
            axes.plot(
                x,
                values,
                "o" if seen is None else "+",
                color=colour,
                markersize=2 if many else 4.5,
                alpha=0.25 if many else 0.85,
                markeredgewidth=float(seen is not None),
                rasterized=many,
            )
    label_axis(axes.xaxis, facets.x)
    thinned = f"; {_MOST_POINTS:,} of {xs.shape[1]:,}, at random" if xs.shape[1] > _MOST_POINTS else ""
    return f"a point for each {' and '.join(last)}{thinned}" if last else ""
