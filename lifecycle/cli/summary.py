"""Any Dataset as a few short tables. Whatever is summed or left out, the tables say so."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from lifecycle.cli.columns import TextColumn, fitting, numbers, paragraph, table
from lifecycle.errors import listing
from lifecycle.results.formatting import counted, number, one_line
from lifecycle.results.kinds import REPLICATE
from lifecycle.results.outline import Outline, choices_of, holds_dates, shown_labels, titled, unit_of

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

_MOST_ROWS = 45
_ROWS_OF_MANY = 20
_MOST_SPREAD = 8  # columns that one variable may take
_MOST_INPUTS = 6


def summary(dataset: xr.Dataset, model: Model | None = None, brief: bool = False) -> str:
    """With `brief`, show only as many variables as fit across the screen."""
    dataset, cut = _without_empty_ends(dataset, Outline(dataset, model).time)
    outline = Outline(dataset, model)
    scenarios = outline.size(outline.sweep)
    timed = [name for name in outline.names if outline.time in dataset[name].dims]
    # Many scenarios over many steps fit no screen, so each scenario gets a row, with its last step.
    last_only = scenarios > (_MOST_SPREAD if len(timed) <= 2 or not brief else 3)
    groups: dict[tuple[str, ...], list[xr.DataArray]] = defaultdict(list)
    notes: dict[str, str] = {}
    for name in outline.names:
        own = outline.of(dataset[name])
        variable, notes[name] = _thinned(dataset[name], own, last_only, brief)
        rows = [own.time] if own.time in variable.dims else outline.sweep or variable.dims
        groups[tuple(str(dim) for dim in rows if dim in variable.dims)].append(variable)

    blocks, shown = [outline.title], []
    for dims, variables in sorted(groups.items(), key=lambda group: outline.time not in group[0]):
        block, names = _block(dims, variables, outline, brief)
        by_note = defaultdict(list)
        for name in names:
            by_note[notes[name]].append(name)
        said = [paragraph(f"{', '.join(which)}: {note}.") for note, which in by_note.items() if note]
        blocks.append("\n".join([block, *said]))
        shown += names
    blocks += cut, paragraph(outline.chance_note()), paragraph(outline.flag_note())
    if brief and model and (rest := [n for n in (*model.stages, *model.formulas) if n not in shown]):
        blocks.append(
            paragraph(f"Not shown: {listing(rest, 8)}. Choose with --keep, or write all with --out.")
        )
    return "\n\n".join(block for block in blocks if block)


def _without_empty_ends(dataset: xr.Dataset, time: str) -> tuple[xr.Dataset, str]:
    """A run may reach far beyond its records. If it is too long to show whole, the empty ends go first."""
    timed = [v.variable for v in dataset.data_vars.values() if time in v.dims]
    if not timed or dataset.sizes[time] <= _MOST_ROWS:
        return dataset, ""
    (known,) = np.nonzero(np.any([v.notnull().any([d for d in v.dims if d != time]) for v in timed], axis=0))
    if not known.size or known[-1] - known[0] + 1 == dataset.sizes[time]:
        return dataset, ""
    first, last = shown_labels(dataset[time], dataset[time].values[known[[0, -1]]])
    return dataset.isel({time: slice(known[0], known[-1] + 1)}), f"Outside {first}..{last}, all is missing."


def _thinned(
    variable: xr.DataArray, outline: Outline, last_only: bool, brief: bool
) -> tuple[xr.DataArray, str]:
    variable, note = outline.over_slots(variable)
    notes = [note]
    if last_only and outline.time in variable.dims:
        steps = variable[outline.time]
        notes.append(f"{outline.time} {shown_labels(steps, steps.values[-1])[0]}")
        variable = variable.isel({outline.time: -1})
    cells = [dim for dim in outline.cells if dim in variable.dims]
    across = outline.size(cells + outline.sweep * (outline.time in variable.dims))
    crowded = (brief or across > _MOST_SPREAD) and bool(outline.sweep or outline.time in variable.dims)
    if crowded and cells and across <= 3 * _MOST_SPREAD and variable.dtype.kind == "f":
        # A sum would be missing wherever one cell is, and so hide the others.
        crowded = not (variable.isnull().any(cells) & variable.notnull().any(cells)).any()
    for dims in (cells * crowded, [REPLICATE]):
        variable, note = outline.pooled(variable, dims)
        notes.append(note)
    return variable, ", ".join(note for note in notes if note)


def _block(
    dims: tuple[str, ...], variables: list[xr.DataArray], outline: Outline, brief: bool
) -> tuple[str, list[str]]:
    """One table with a row for each cell of `dims`, and the names of the variables in it."""
    if not dims and all(not variable.dims for variable in variables):
        names = [str(variable.name) for variable in variables]
        cells = [_texts(variable, variable.values.reshape(1))[0] for variable in variables]
        units = [unit_of(variable) for variable in variables]
        return table([TextColumn((), names, True), TextColumn((), cells), TextColumn((), units, True)]), names

    sizes = outline.dataset.sizes
    if len(variables) == 1 and variables[0].ndim == len(dims) == 2 and outline.size(dims) > _MOST_SPREAD:
        longer, shorter = sorted(dims, key=lambda dim: -sizes[dim])
        dims = (longer,) if sizes[shorter] <= _MOST_SPREAD and not outline.flag_note() else dims
    total = outline.size(dims)
    rows = np.arange(total) if total <= _MOST_ROWS else _some_rows(total)
    if total > _MOST_ROWS and dims in (("year",), ("water_year",)):
        rows = _round_years(outline.dataset[dims[0]].values)
    picks = dict(zip(dims, np.unravel_index(rows, [sizes[dim] for dim in dims]), strict=True)) if dims else {}
    keys = _keys(picks, outline)
    across = [titled(variables[0][dim]) for dim in variables[0].dims if dim not in dims]
    captioned = len(variables) == 1 and bool(across)
    columns: list[TextColumn] = []
    names = []
    for variable in variables:
        more = _columns(variable, picks, captioned)
        if brief and columns and fitting(keys, columns + more) < len(columns + more):
            break
        columns += more
        names.append(str(variable.name))
    if outline.flag_note() and dims and set(outline.dataset["flagged"].dims) == set(dims):
        columns += _columns(outline.dataset["flagged"], picks)

    lines = [
        f"{titled(variables[0])}, with a column for each {listing(across)}" * captioned,
        table(keys, columns),
    ]
    if len(rows) < total:
        lines.append(f"{len(rows)} of {counted(total, 'row')}, evenly spaced; --out writes them all.")
        lines += [_extremes(variable) for variable in variables[: len(names)] if outline.time not in dims]
    return "\n".join(line for line in lines if line), names


def _some_rows(total: int) -> Any:
    return np.unique(np.linspace(0, total - 1, _ROWS_OF_MANY).round().astype(np.int64))


def _round_years(years: Any) -> Any:
    """The first, the last, and every fifth, tenth or so between them."""
    strides = (size * 10**power for power in count() for size in (1, 2, 5))
    stride = next(stride for stride in strides if len(years) / stride <= 1.25 * _ROWS_OF_MANY)
    return np.unique([0, *np.flatnonzero(years % stride == 0), len(years) - 1])


def _keys(picks: dict[str, Any], outline: Outline) -> list[TextColumn]:
    """Each row's labels, and the inputs that run along them, as a table of scenarios has."""
    keys = []
    for dim, places in picks.items():
        along = [c for name, c in outline.dataset.coords.items() if c.dims == (dim,) and name != dim]
        for coordinate in [outline.dataset[dim].reset_coords(drop=True), *along[:_MOST_INPUTS]]:
            values = coordinate.values[places]
            cells = (
                _texts(coordinate, values) if values.dtype.kind == "f" else shown_labels(coordinate, values)
            )
            if dim == "scenario" != coordinate.name:  # a blank in a table of scenarios
                cells = ["default" if cell.strip() == "missing" else cell for cell in cells]
            heading = [one_line(coordinate.name, 60), unit_of(coordinate) * (dim != outline.time)]
            keys.append(TextColumn(heading, cells, left=values.dtype.kind in "OUT"))
    return keys


def _columns(variable: xr.DataArray, picks: dict[str, Any], captioned: bool = False) -> list[TextColumn]:
    """A column for each cell of the variable's other dimensions. Under a caption, labels are enough."""
    across = [variable[dim] for dim in variable.dims if dim not in picks]
    values = variable.transpose(*picks, ...).values[tuple(picks.values())]
    values = values.reshape(-1, math.prod(coordinate.size for coordinate in across))
    texts = np.array(_texts(variable, values.ravel())).reshape(values.shape)
    labels = [shown_labels(coordinate) if captioned else _headings(coordinate) for coordinate in across]
    columns = []
    for place, cell in enumerate(np.ndindex(*(coordinate.size for coordinate in across))):
        heading = [] if captioned else [one_line(variable.name, 60), unit_of(variable)]
        heading += [names[index] for names, index in zip(labels, cell, strict=True)]
        columns.append(TextColumn(heading, texts[:, place].tolist()))
    return columns


def _headings(coordinate: xr.DataArray) -> list[str]:
    named = coordinate.dtype.kind in "fiu" and not choices_of(coordinate)
    return [f"{coordinate.name}=" * named + label for label in shown_labels(coordinate)]


def _texts(variable: xr.DataArray, values: Any) -> Sequence[str]:
    if values.dtype.kind == "f" and not choices_of(variable) and not holds_dates(variable):
        return numbers(values)
    return shown_labels(variable, values)


def _extremes(variable: xr.DataArray) -> str:
    if variable.dtype.kind != "f" or choices_of(variable) or holds_dates(variable):
        return ""
    known = variable.values[np.isfinite(variable.values)]
    if not known.size:
        return ""
    low, middle, high = (number(value) for value in (known.min(), np.median(known), known.max()))
    return f"{titled(variable)}, over all rows: lowest {low}, median {middle}, highest {high}."
