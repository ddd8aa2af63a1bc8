"""The plot of a run or a sweep: a panel for each variable, of the kind that suits its dimensions."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifecycle.results.formatting import counted
from lifecycle.results.kinds import REPLICATE
from lifecycle.results.outline import Outline, cell_texts, is_numeric, shown_labels
from lifecycle.review.plots import marks
from lifecycle.review.plots.canvas import entitle, page

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

MOST_PANELS = 12
_MOST_SHADED_LINES = 60
_MOST_BARS = 40
_MOST_CURVES = 5


def plot_run(dataset: xr.Dataset, model: Model | None = None, most: int = MOST_PANELS) -> Figure:
    """Plot the first `most` variables, in the Dataset's order."""
    outline = Outline(dataset, model)
    lone = [dim for dim, size in dataset.sizes.items() if size == 1]
    variables = [
        dataset[name].squeeze([d for d in lone if d in dataset[name].dims]) for name in outline.names
    ]
    numbers = [variable for variable in variables if not variable.dims][:10]
    panels = [panel for variable in variables if variable.dims for panel in _panels_of(variable, outline)]
    if len(panels) <= 2 and all(outline.time in variable.dims for variable, _ in panels):
        panels += [_at_the_end(variable, outline) for variable, _ in panels if _responds(variable, outline)]
    room = most - bool(numbers)
    omitted = f"Showing {room} of {len(panels)} variables." * (len(panels) > room and most == MOST_PANELS)
    panels = panels[:room]

    figure, axes = page(len(panels) + bool(numbers) or 1, outline.title, f"{outline.flag_note()} {omitted}")
    for panel, (variable, note) in zip(axes, panels, strict=False):
        draw = _over_time if outline.time in variable.dims else _response
        entitle(panel, variable.name, [note, *draw(panel, variable, outline)])
    if numbers or not panels:
        marks.figures(axes[-1], numbers)
        entitle(axes[-1], "Results")
    return figure


def _panels_of(variable: xr.DataArray, outline: Outline) -> list[tuple[xr.DataArray, str]]:
    """Labels that no stage has may be alternatives, such as a forecast's leads, so they are not summed."""
    stages = outline.model.stages.values() if outline.model else ()
    cells = [dim for dim in outline.cells if dim in variable.dims]
    apart = cells[:-1]
    plain = outline.model and set(variable.dims) == {outline.time, *cells}
    crowded = outline.size(cells) > marks.MOST_LINES and 1 < outline.size(apart) <= MOST_PANELS
    if not (plain and crowded) or any(dim in stage.dims for stage in stages for dim in apart):
        return [(variable, "")]
    places = product(*(range(variable.sizes[dim]) for dim in apart))
    parts = [variable.isel(dict(zip(apart, place, strict=True)), drop=True) for place in places]
    return list(zip(parts, cell_texts(variable[dim] for dim in apart), strict=True))


def _responds(variable: xr.DataArray, outline: Outline) -> bool:
    swept = [dim for dim in outline.sweep if dim in variable.dims]
    return outline.size(swept) > 3 and any(is_numeric(variable[dim]) for dim in swept)


def _at_the_end(variable: xr.DataArray, outline: Outline) -> tuple[xr.DataArray, str]:
    return variable.isel({outline.time: -1}), f"{outline.time} {shown_labels(variable[outline.time])[-1]}"


def _over_time(axes: Axes, variable: xr.DataArray, outline: Outline) -> list[str]:
    """Draw the panel, and return notes on how its values were thinned."""
    time = outline.time
    sweep, cells = ([dim for dim in dims if dim in variable.dims] for dims in (outline.sweep, outline.cells))
    if not sweep and REPLICATE not in variable.dims:
        longest = max(cells, key=lambda dim: variable.sizes[dim], default="")
        if outline.size(cells) <= marks.MOST_LINES:
            marks.lines(axes, variable, time)
            return []
        variable, note = outline.pooled(variable, [dim for dim in cells if dim != longest])
        if variable.sizes[longest] <= marks.MOST_LINES:
            marks.lines(axes, variable, time)
        else:
            marks.heat_map(axes, variable, time, longest)
        return [note]

    apart = not sweep and len(cells) == 1 and outline.size(cells) <= _MOST_CURVES  # a band for each label
    variable, note = outline.pooled(variable, [] if apart else cells)
    count = outline.size(sweep)
    if REPLICATE in variable.dims and count <= _MOST_CURVES:
        marks.bands(axes, variable, time, [REPLICATE])
        return [note, f"median, 50% and 90% of {counted(variable.sizes[REPLICATE], REPLICATE)}"]
    variable, averaged = outline.pooled(variable, [REPLICATE])
    shaded = len(sweep) == 1 and is_numeric(variable[sweep[0]]) and count <= _MOST_SHADED_LINES
    if count <= marks.MOST_LINES or shaded:
        marks.lines(axes, variable, time)
        return [note, averaged]
    marks.bands(axes, variable, time, sweep)
    return [note, averaged, f"across {counted(count, 'scenario')}"]


def _response(axes: Axes, variable: xr.DataArray, outline: Outline) -> list[str]:
    """A panel for a variable without time: how it responds to the two longest of its dimensions."""
    swept = [dim for dim in outline.sweep if dim in variable.dims]
    if variable.dims == (REPLICATE,):
        marks.histogram(axes, variable, "replicates")
        return []
    notes = []
    for dims in ([REPLICATE], outline.cells if swept and variable.ndim > 2 else []):
        variable, note = outline.pooled(variable, dims)
        notes.append(note)
    ranked = sorted(map(str, variable.dims), key=lambda d: (not is_numeric(variable[d]), -variable.sizes[d]))
    along, *others = ranked
    numeric = is_numeric(variable[along])
    if outline.size(others) > marks.MOST_LINES:
        variable, note = outline.pooled(variable, others[1:])
        notes.append(note)
        others = others[:1]

    if len(others) == 1 and outline.size(others) > _MOST_CURVES:
        marks.heat_map(axes, variable, along, others[0])
    elif numeric:
        marks.lines(axes, variable, along)
    elif variable.size <= _MOST_BARS:
        marks.bars(axes, variable, along)
    else:
        marks.histogram(axes, variable, "scenarios" if swept else "cells")
    return notes
