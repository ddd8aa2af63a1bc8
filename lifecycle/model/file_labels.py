"""Matching a data file's labels to the model's, however the file spells them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.errors import LifecycleError, Position, listing
from lifecycle.model.axes import Axis, AxisTable
from lifecycle.model.cells import CellReader, LabelledValues
from lifecycle.quantities import parse_unit
from lifecycle.spec.nodes import Scalar

Stray = tuple[str, Position]  # a row, in words and as a Position
_CLASS = re.compile(r"(\d+(?:\.\d+)?)(?:(?:-|\.\.|to)(\d+(?:\.\d+)?)|\+)")


def _loose(text: Any) -> str:
    """Without case, spaces or dashes, but for those that tell `1-4` from 14 and `-1` from 1."""
    dashed = re.sub(r"[\s_–-]+", "-", str(text).strip())
    return re.sub(r"(?<=\D)-|-(?!\d)", "", dashed).casefold()


def dimension_called(column: str, axes: AxisTable) -> str | None:
    """The declared dimension, or its twin, that a column is named after."""
    declared = [name for name, axis in axes.items() if not axis.timeline]
    names = [*declared, *axes.mirrors.keys() & {"month"}, *(f"to_{name}" for name in declared)]
    return (
        column if column in names else next((name for name in names if _loose(name) == _loose(column)), None)
    )


def places_on(axis: Axis, labels: list[Any]) -> list[int | None]:
    """Where a file's labels fall, whatever their case or spaces. `Age 3` is the label 3 of `age`."""
    if None not in (exact := axis.places(labels)):
        return exact
    known: dict[Any, int] = {}
    if isinstance(axis.labels[0], str):
        known = {_loose(label): place for place, label in enumerate(axis.labels)}
        known |= {label.lstrip("0"): place for place, label in enumerate(axis.labels) if label.isdigit()}

    def place(text: str) -> int | None:
        bare = _loose(text).removeprefix(_loose(axis.name))
        found = (axis.position(text), known.get(_loose(text)), axis.position(bare), known.get(bare))
        return next((position for position in found if position is not None), None)

    return [place(str(label)) for label in labels]


def _classes(axis: Axis, labels: list[Any]) -> list[Sequence[int]]:
    """The places that each of a file's labels covers: its own, those of a class such as `5-14` or `15+`, or none."""

    def span(text: str) -> Sequence[int] | None:
        ends = _CLASS.fullmatch(_loose(text).removeprefix(_loose(axis.name)))
        if not ends or isinstance(axis.labels[0], str):
            return None
        return axis.span(ends[1], ends[2] or str(max(axis.labels)))

    own = places_on(axis, labels)
    return [
        span(str(label)) or () if place is None else [place] for label, place in zip(labels, own, strict=True)
    ]


def on_labels(
    cells: CellReader,
    data: xr.DataArray,
    allowed: list[str],
    file: Scalar,
    otherwise: float | None = None,
    row_of: Callable[[str, Any], Stray | None] = lambda *_: None,
) -> LabelledValues:
    """The data along `allowed` dimensions, in the order of their labels. Time is on the run's steps already.

    Labels that the file lacks get `otherwise`. `row_of` finds a label in one of the file's dimensions.
    """
    time, values = cells.frame.timeline.name, data.values
    dims: list[str] = []
    for number, own in enumerate(map(str, data.dims)):
        if own == time:
            dims.append(own)
            continue
        labels = data[own].values.tolist()
        axis = _axis_for(cells, own, labels, [name for name in allowed if name not in (*dims, time)], file)
        classes = _classes(axis, labels)
        _refuse_vague_classes(cells, data, dict(zip(labels, classes, strict=True)), file)
        rows = _rows(cells, axis, labels, classes, file, otherwise is not None, partial(row_of, own))
        if otherwise is not None:
            values = np.insert(values, len(labels), otherwise, axis=number)
        values = values.take(rows, axis=number)
        dims.append(axis.name)
    return LabelledValues(tuple(dims), values)


def _axis_for(cells: CellReader, own: str, labels: list[Any], free: list[str], file: Scalar) -> Axis:
    """The dimension that a file's column stands for: by its name, by its labels, or as the only one left."""
    axes = cells.frame.axes
    fitting = [name for name in free if _loose(name) == _loose(own)]
    fitting = fitting or [name for name in free if all(_classes(axes[name], labels))]
    if len(fitting) != 1 and (len(free) != 1 or cells.others):
        message = f"{file.text} has values by `{own}`, which matches no one dimension of `{cells.owner}`."
        remedy = f"Choose rows with `where`, or give its dimension as `index: {{dimension: {own}}}`."
        raise LifecycleError("E217", message, remedy, file.at)
    return axes[(fitting or free)[0]]


def _rows(
    cells: CellReader,
    axis: Axis,
    labels: list[Any],
    classes: list[Sequence[int]],
    file: Scalar,
    may_lack: bool,
    row_of: Callable[[Any], Stray | None],
) -> list[int]:
    """The file's row for each wanted label, or one past the last."""
    rows = {place: row for row, places in enumerate(classes) for place in places}
    lacking = [place for place in cells.wanted(axis.name) if place not in rows and not may_lack]
    strays = [labels[row] for row, places in enumerate(classes) if not places or rows[places[0]] != row]
    problems = [f"has no value for {axis.name} {axis.spelt(lacking)}"] if lacking else []
    if strays:
        problems.append(f"has values for {listing(strays)}, beyond the labels of `{axis.name}`")
    if problems:
        remedy = f"{axis.remedy_for(str(strays[0]) if strays else '')} `where` chooses rows."
        where, at = (row_of(strays[0]) if strays else None) or ("", file.at)
        remedy += "" if strays else " `else: 0` fills the labels that have no row."
        first = (
            f" The first is at {where}."
            if where and len(strays) > 1
            else f" It is at {where}."
            if where
            else ""
        )
        raise LifecycleError("E213", f"{file.text} {', and '.join(problems)}.{first}", remedy, at)
    return [rows.get(place, len(labels)) for place in cells.wanted(axis.name)]


def _refuse_vague_classes(
    cells: CellReader, data: xr.DataArray, classes: dict[Any, Sequence[int]], file: Scalar
) -> None:
    """Each label of a class gets the class's value, which suits neither a count nor classes that overlap."""
    wide = [label for label, places in classes.items() if len(places) > 1]
    if not wide:
        return
    if parse_unit(data.attrs.get("units") or "1", cells.frame.counts).is_count:
        message = (
            f"{file.text} has one count for {wide[0]}, and repeating it for each label would multiply it."
        )
        raise LifecycleError("E213", message, "Give a count for each label.", file.at)
    owners: dict[int, Any] = {}
    for label, places in classes.items():
        for place in places:
            if owners.setdefault(place, label) != label:
                message = f"{file.text} has values for {owners[place]} and for {label}, which overlap."
                raise LifecycleError("E213", message, "A class includes both of its ends.", file.at)
