"""`value: {file: ...}`: a data file, put on the model's labels and steps."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, listing, located
from lifecycle.model.axes import Axis
from lifecycle.model.values import Block, Cells
from lifecycle.quantities import Unit, parse_unit
from lifecycle.spec.nodes import Map, Scalar
from lifecycle.tables.reading import read_table
from lifecycle.tables.series import to_steps
from lifecycle.tables.sources import opening_once
from lifecycle.tables.units import as_unit, in_unit

_READING = (
    "column",
    "index",
    "where",
    "sheet",
    "across",
    "missing",
    "repeated",
    "date_order",
    "decimal",
    "header",
    "separator",
    "encoding",
)
_TIMING = ("shift", "window", "summary", "coverage")
_TIMES = ("year", "date")
_WRONG_UNIT = "E626"
_CLASS = re.compile(r"(\d+(?:\.\d+)?)(?:(?:-|\.\.|to)(\d+(?:\.\d+)?)|\+)")


def read_file(cells: Cells, node: Map, dims: tuple[str, ...], used: tuple[str, ...]) -> Block:
    """`dims` are the declared dimensions that the file may supply."""
    node.check_keys(("file", *_READING, "unit", *_TIMING, "gaps", "doc"), "a file value")
    frame, file = cells.frame, node["file"].scalar("a path")
    time, declared = frame.timeline.name, cells.declared_unit
    allowed = [name for name in dict.fromkeys([*dims, *cells.others]) if name not in used]
    with located((node.get("unit") or node).at):
        assumed = as_unit(node.text("unit"), _all_counts(frame.counts)) if "unit" in node else declared
    try:
        with opening_once(frame.surveyed):
            data = _cached(cells, node, dims, assumed)
    except LifecycleError as error:
        if error.line:
            raise
        raise LifecycleError(error.code, f"{file.text}: {error.message}", error.remedy, file.at) from None
    gaps = node.get("gaps") or cells.gaps
    timed = any(name in data.dims for name in _TIMES)
    timing = {key: node.text(key) for key in _TIMING if key in node}
    if timed and time not in allowed:
        remedy = f"Add `{time}` to its `dims`, or choose one row with `where`."
        raise LifecycleError(
            "E217", f"{file.text} runs over time, but `{cells.owner}` does not.", remedy, file.at
        )
    if not timed and timing:
        key = node.key(next(iter(timing)))
        raise LifecycleError(
            "E217",
            f"`{key.text}` needs years or dates, and none were found.",
            "Name their column in `index`.",
            key.at,
        )
    with located(file.at):
        if timed:
            word = gaps.scalar("a rule for gaps").text if gaps else ""
            rule = cells.gap_rule(gaps) if word in ("hold", "interpolate", "repeat") else "missing"
            wanted = declared if timing.get("summary", "").lower() in ("sum", "total") else None
            data = to_steps(
                data, frame.timeline.labels, frame.timeline.step, **timing, gaps=rule, unit=wanted
            )
            data = data.isel({time: np.asarray(cells.wanted(time))})
        block = _on_labels(cells, data, allowed, node)
        unit = parse_unit(data.attrs["units"], frame.counts) if data.attrs.get("units") else None
        values = block.values
        if unit is not None and declared is not None:
            values, unit = in_unit(values, unit, declared), declared
    values = values if cells.choices else cells.in_unit(values, unit, file)
    if cells.choices and np.any(np.nan_to_num(values) % 1):
        raise LifecycleError(
            "E214", "Choices cannot be averaged.", "Use `summary: first` or `last`.", file.at
        )
    return _with_gaps(cells, Block(block.dims, values), cells.gap_rule(gaps), node)


def _all_counts(counts: frozenset[str]) -> Unit:
    return Unit.of(power for name in counts for power in parse_unit(name, counts).powers)


def _cached(cells: Cells, node: Map, dims: tuple[str, ...], unit: Unit | None) -> xr.DataArray:
    path, frame = node["file"].scalar("a path").path(), cells.frame
    options: dict[str, Any] = {key: node[key].plain() for key in _READING if key in node}
    options["choices"] = cells.choices or None
    key = repr((str(path), options, str(unit), dims, node.text("summary")))
    if key in frame.tables:
        return frame.tables[key]
    labelled = [name for name in dims if name != frame.timeline.name]
    if isinstance(options.get("column"), list | dict) and "across" not in options and labelled:
        fitting = [
            name for name in labelled if None not in _places(frame.axes[name], list(options["column"]))
        ]
        options["across"] = (fitting or labelled)[-1]
    index = [name for name in dims if name != options.get("across")]
    attempts = [{"unit": unit}]
    if "index" not in options and set(index) & set(labelled):  # columns are often named after the dimensions
        attempts.insert(0, {"unit": unit, "index": index})  # type: ignore[dict-item]
    for attempt in attempts:
        try:
            data = read_table(path, **options, **attempt)  # type: ignore[arg-type]
            break
        except LifecycleError as error:
            if (
                error.code == _WRONG_UNIT
                and node.text("summary").lower() in ("sum", "total")
                and "unit" not in node
            ):
                data = read_table(path, **options, **{**attempt, "unit": None})  # type: ignore[arg-type]
                break  # a rate, which the sum turns into an amount
            if error.code == "E613" and attempt is attempts[-1] and not {"column", "across"} & set(options):
                wide = _by_headings(path, {**options, "unit": unit}, [frame.axes[name] for name in labelled])
                if wide is not None:
                    data = wide
                    break
            if attempt is attempts[-1] or (error.line and error.code >= "E620"):
                raise
    with path.open("rb") as stream:
        frame.data_files[str(path)] = hashlib.file_digest(stream, "sha256").hexdigest()
    frame.tables[key] = data
    return data


def _by_headings(path: Path, options: dict[str, Any], axes: list[Axis]) -> xr.DataArray | None:
    """A table whose columns are headed by a dimension's labels, if this is one."""
    for axis in axes:
        with suppress(LifecycleError):
            return read_table(path, [str(label) for label in axis.labels], across=axis.name, **options)
    return None


def _loose(text: Any) -> str:
    """Without case, spaces or dashes, but for those that tell `1-4` from 14 and `-1` from 1."""
    dashed = re.sub(r"[\s_–-]+", "-", str(text).strip())
    return re.sub(r"(?<=\D)-|-(?!\d)", "", dashed).casefold()


def _places(axis: Axis, labels: list[Any]) -> list[int | None]:
    """Where a file's labels fall, whatever their case or spaces. `Age 3` is the label 3 of `age`."""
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

    own = _places(axis, labels)
    return [
        span(str(label)) or () if place is None else [place] for label, place in zip(labels, own, strict=True)
    ]


def _on_labels(cells: Cells, data: xr.DataArray, allowed: list[str], node: Map) -> Block:
    frame, file, values = cells.frame, node["file"].scalar("a path"), data.values
    dims: list[str] = []
    for number, own in enumerate(map(str, data.dims)):
        if own == frame.timeline.name:
            dims.append(own)
            continue
        labels = data[own].values.tolist()
        free = [name for name in allowed if name not in (*dims, frame.timeline.name)]
        fitting = [name for name in free if _loose(name) == _loose(own)]
        fitting = fitting or [name for name in free if all(_classes(frame.axes[name], labels))]
        if len(fitting) != 1 and (len(free) != 1 or cells.others):
            message = f"{file.text} has values by `{own}`, which matches no one dimension of `{cells.owner}`."
            remedy = f"Choose rows with `where`, or give its dimension as `index: {{dimension: {own}}}`."
            raise LifecycleError("E217", message, remedy, file.at)
        axis = frame.axes[(fitting or free)[0]]
        classes = _classes(axis, labels)
        _refuse_vague_classes(cells, data, dict(zip(labels, classes, strict=True)), file)
        rows = {place: row for row, places in enumerate(classes) for place in places}
        lacking = [place for place in cells.wanted(axis.name) if place not in rows]
        strays = [
            label
            for row, (label, places) in enumerate(zip(labels, classes, strict=True))
            if not places or rows[places[0]] != row
        ]
        if lacking or strays:
            problems = [f"has no value for {axis.name} {axis.spelt(lacking)}"] if lacking else []
            problems += [f"has values for {listing(strays)}, beyond the labels of `{axis.name}`"] * bool(
                strays
            )
            remedy = f"{axis.remedy_for(str(strays[0]) if strays else '')} `where` chooses rows."
            raise LifecycleError("E213", f"{file.text} {', and '.join(problems)}.", remedy, file.at)
        values = values.take([rows[place] for place in cells.wanted(axis.name)], axis=number)
        dims.append(axis.name)
    return Block(tuple(dims), values)


def _refuse_vague_classes(
    cells: Cells, data: xr.DataArray, classes: dict[Any, Sequence[int]], file: Scalar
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


def _with_gaps(cells: Cells, block: Block, rule: str | float, node: Map) -> Block:
    blank: NDArray[np.bool_] = np.isnan(block.values)
    if not isinstance(rule, str):
        return Block(block.dims, np.where(blank, rule, block.values))
    if rule == "missing" or not blank.any():
        return block
    if block.dims[:1] == (cells.frame.timeline.name,):
        steps = np.asarray(cells.wanted(block.dims[0]))
        cells.uncovered.update(steps[blank.reshape(len(steps), -1).any(axis=1)].tolist())
        return block

    def cell(place: NDArray[np.intp]) -> str:
        picked = zip(block.dims, place, strict=True)
        return (
            "["
            + ", ".join(
                f"{name}={cells.frame.axes[name].labels[cells.wanted(name)[i]]}" for name, i in picked
            )
            + "]"
        )

    file = node["file"].scalar("a path")
    message = f"{file.text} has no value for {listing(map(cell, np.argwhere(blank)[:1000]), most=6)}."
    raise LifecycleError(
        "E215", message, "Fill them in, or add `gaps: missing` or a value such as `gaps: 0`.", file.at
    )
