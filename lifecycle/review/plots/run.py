"""The plot of a run or a sweep: a panel for each variable, of the kind that suits its dimensions."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifecycle.results.formatting import counted
from lifecycle.results.kinds import REPLICATE
from lifecycle.results.outline import Outline, cell_texts, choices_of, is_numeric, shown_labels
from lifecycle.review.plots import marks
from lifecycle.review.plots.canvas import INK, cell_title, entitle, page
from lifecycle.review.plots.request import cells_of
from lifecycle.review.plotted import Plotted, Series

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

MOST_PANELS = 12
_MOST_SHADED_LINES = 60
_MOST_BARS = 40
_MOST_CURVES = 5
_ENDS = ("lowest", "highest")


def plot_run(dataset: xr.Dataset, model: Model | None = None, most: int = MOST_PANELS) -> Figure:
    """Plot the first `most` variables, in the Dataset's order."""
    outline = Outline(dataset, model)
    lone = [dim for dim, size in dataset.sizes.items() if size == 1]
    pooled = {name: outline.over_slots(dataset[name]) for name in outline.names}
    variables = [variable.squeeze([d for d in lone if d in variable.dims]) for variable, _ in pooled.values()]
    plotted = Plotted(dataset, model) if model else None
    numbers = [variable for variable in variables if not variable.dims][:10]
    panels = [
        panel
        for variable in variables
        if variable.dims
        for panel in _panels_of(variable, outline.of(variable))
    ]
    if len(panels) <= 2 and all(outline.time in variable.dims for variable, _ in panels):
        panels += [
            _at_the_end(variable, note, outline) for variable, note in panels if _responds(variable, outline)
        ]
    room = most - bool(numbers)
    # A result's panels stay together, so that no stock is cut off.
    while 0 < room < len(panels) and panels[room][0].name == panels[room - 1][0].name:
        room += 1
    omitted = f"Showing {room} of {len(panels)} panels." if len(panels) > room and most == MOST_PANELS else ""
    panels = panels[:room]

    figure, axes = page(len(panels) + bool(numbers) or 1, outline.title, f"{outline.flag_note()} {omitted}")
    for panel, (variable, note) in zip(axes, panels, strict=False):
        outline = outline.of(variable)
        draw = _over_time if outline.time in variable.dims else _response
        notes = [pooled[str(variable.name)][1], note, *draw(panel, variable, outline)]
        if (
            plotted
            and outline.time in variable.dims
            and variable.name in dataset
            and not note.startswith(_ENDS)
        ):
            notes.append(_data(panel, plotted.with_data(dataset[variable.name]), variable, outline))
        entitle(panel, variable.name, notes)
    if numbers or not panels:
        marks.figures(axes[-1], numbers)
        entitle(axes[-1], "Results")
    return figure


def _panels_of(variable: xr.DataArray, outline: Outline) -> list[tuple[xr.DataArray, str]]:
    cells = [dim for dim in outline.cells if dim in variable.dims]
    if _would_be_averaged(variable, cells, outline):
        if outline.size(cells) <= MOST_PANELS:
            return [
                (variable.isel(cell), cell_title(variable, cell))
                for cell in cells_of(variable, cells, MOST_PANELS)[0]
            ]
        # With replicates, the extreme is the label whose mean is, and not each replicate's own.
        variable, note = outline.pooled(variable, [REPLICATE])
        ends = zip(_ENDS, (variable.min, variable.max), strict=True)
        return [
            (end(cells, keep_attrs=True), ", ".join(filter(None, [f"{word} over {', '.join(cells)}", note])))
            for word, end in ends
        ]
    apart = cells[:-1]
    if not _are_alternatives(variable, cells, outline):
        return [(variable, "")]
    places = product(*(range(variable.sizes[dim]) for dim in apart))
    parts = [variable.isel(dict(zip(apart, place, strict=True))) for place in places]
    return list(zip(parts, cell_texts(variable[dim] for dim in apart), strict=True))


def _would_be_averaged(variable: xr.DataArray, cells: list[str], outline: Outline) -> bool:
    """Whether one panel has no room for the labels of a rate, whose mean would hide the worst of them."""
    if not cells or outline.is_count(variable) or choices_of(variable) or variable.dtype.kind not in "fb":
        return False
    swept, chance = any(dim in variable.dims for dim in outline.sweep), REPLICATE in variable.dims
    if outline.time not in variable.dims:
        return variable.ndim - chance > 2
    if chance and not swept:
        return len(cells) > 1 or outline.size(cells) > _MOST_CURVES
    return swept or (
        len(cells) > 1
        and outline.size(cells) > marks.MOST_LINES
        and not _are_alternatives(variable, cells, outline)
    )


def _are_alternatives(variable: xr.DataArray, cells: list[str], outline: Outline) -> bool:
    """Labels that no stage has may be alternatives, such as a forecast's leads, so they are not summed."""
    stages, apart = outline.model.stages.values() if outline.model else (), cells[:-1]
    plain = outline.model and set(variable.dims) == {outline.time, *cells}
    crowded = outline.size(cells) > marks.MOST_LINES and 1 < outline.size(apart) <= MOST_PANELS
    return bool(plain and crowded) and not any(dim in stage.dims for stage in stages for dim in apart)


def _data(axes: Axes, series: Series, variable: xr.DataArray, outline: Outline) -> str:
    """Dots for the data behind a panel, if they can be thinned as its values were."""
    if series.data is None or outline.time not in series.data.dims or not axes.lines:
        return ""
    data = series.data.sel(
        {
            dim: variable[dim].values
            for dim in series.data.dims
            if dim not in variable.dims and dim in variable.coords
        }
    )
    pooled = _pooled_over_time(variable, outline)
    if set(data.dims) - set(variable.dims) or (
        pooled and not (set(pooled) <= set(data.dims) and outline.is_count(variable))
    ):
        return ""
    data = data.sum(pooled, skipna=False).transpose(
        *(d for d in variable.dims if d in data.dims and d not in (*pooled, outline.time)), outline.time
    )
    rows = data.values.reshape(-1, data.shape[-1])
    lines = [line for line in axes.lines if line.get_linestyle() != "None"]
    for place, row in enumerate(rows):
        marks.dots(
            axes,
            data[outline.time].values,
            row,
            lines[place].get_color() if 1 < len(rows) == len(lines) else INK,
        )
    axes.autoscale(axis="y")
    marks.start_at_zero(axes)
    return f"dots: {series.source}"


def _pooled_over_time(variable: xr.DataArray, outline: Outline) -> list[str]:
    """The model's dimensions for which a panel over time has no room."""
    cells = [dim for dim in outline.cells if dim in variable.dims]
    if any(dim in variable.dims for dim in outline.sweep):
        return cells
    if REPLICATE in variable.dims:
        return (
            [] if len(cells) == 1 and outline.size(cells) <= _MOST_CURVES else cells
        )  # a band for each label
    longest = max(cells, key=lambda dim: variable.sizes[dim], default="")
    return [dim for dim in cells if dim != longest and outline.size(cells) > marks.MOST_LINES]


def _responds(variable: xr.DataArray, outline: Outline) -> bool:
    swept = [dim for dim in outline.sweep if dim in variable.dims]
    return outline.size(swept) > 3 and any(is_numeric(variable[dim]) for dim in swept)


def _at_the_end(variable: xr.DataArray, note: str, outline: Outline) -> tuple[xr.DataArray, str]:
    when = f"{outline.time} {shown_labels(variable[outline.time])[-1]}"
    return variable.isel({outline.time: -1}), f"{note}, {when}" if note else when


def _over_time(axes: Axes, variable: xr.DataArray, outline: Outline) -> list[str]:
    """Draw the panel, and return notes on how its values were thinned."""
    time = outline.time
    sweep, cells = ([dim for dim in dims if dim in variable.dims] for dims in (outline.sweep, outline.cells))
    variable, note = outline.pooled(variable, _pooled_over_time(variable, outline))
    if not sweep and REPLICATE not in variable.dims:
        left = [dim for dim in cells if dim in variable.dims]
        if outline.size(left) <= marks.MOST_LINES:
            marks.lines(axes, variable, time)
        else:
            marks.heat_map(axes, variable, time, left[0])
        return [note]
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
    for dims in (
        [REPLICATE],
        outline.cells if swept and variable.ndim - (REPLICATE in variable.dims) > 2 else [],
    ):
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
