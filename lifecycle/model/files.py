"""`value: {file: ...}`: a data file, put on the model's labels and steps."""

from __future__ import annotations

import hashlib
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, listing, located
from lifecycle.model.absent_rows import NO_ROW, with_absent_rows
from lifecycle.model.axes import Axis, AxisTable
from lifecycle.model.cells import CellReader, LabelledValues
from lifecycle.model.file_labels import Stray, dimension_called, on_labels, places_on
from lifecycle.model.frame import Frame
from lifecycle.model.keys import FILE_KEYS, READING_KEYS, TIMING_KEYS
from lifecycle.model.timeline import YEARS
from lifecycle.quantities import Unit, parse_unit
from lifecycle.spec.nodes import Map, Scalar, YamlNode
from lifecycle.tables import labels
from lifecycle.tables.reading import read_table
from lifecycle.tables.series import to_steps
from lifecycle.tables.sources import opening_once
from lifecycle.tables.units import as_unit, in_unit

_TIMES = ("year", "date")
_WRONG_UNIT = "E626"
_WHICH_COLUMN = "E613"
_FIRST_ABOUT_CELLS = "E620"  # later codes are about a table's contents, not its layout


def read_file(cells: CellReader, node: Map, dims: tuple[str, ...], used: tuple[str, ...]) -> LabelledValues:
    """`dims` are the declared dimensions that the file may supply."""
    node.check_keys(FILE_KEYS, "a file value")
    frame, file = cells.frame, node["file"].scalar("a path")
    declared = cells.declared_unit
    allowed = [name for name in dict.fromkeys([*dims, *cells.others]) if name not in used]
    with located((node.get("unit") or node).at):
        assumed = as_unit(node.text("unit"), _all_counts(frame.counts)) if "unit" in node else declared
    with reading(frame, file):
        data = _cached(cells, node, dims, assumed)
    gaps, otherwise = node.get("gaps") or cells.gaps, None
    with located(file.at):
        if "else" in node:
            data, otherwise = with_absent_rows(cells, node, data)
        data = _on_steps(cells, node, data, gaps, allowed)
        block = on_labels(cells, data, allowed, file, otherwise, partial(_row_of, frame, node))
        unit = parse_unit(data.attrs["units"], frame.counts) if data.attrs.get("units") else None
        values = block.values
        if unit is not None and declared is not None:
            values, unit = in_unit(values, unit, declared), declared
    values = values if cells.choices else cells.in_unit(values, unit, file)
    if cells.choices and np.any(np.nan_to_num(values) % 1):
        raise LifecycleError(
            "E214", "Choices cannot be averaged.", "Use `summary: first` or `last`.", file.at
        )
    may_lack = (cells.label_of and gaps is None) or node.text("else") == "missing"
    rule = cells.gap_rule(gaps)
    return _with_gaps(
        cells,
        LabelledValues(block.dims, values),
        "missing" if may_lack and isinstance(rule, str) else rule,
        file,
    )


@contextmanager
def reading(frame: Frame, file: Scalar) -> Iterator[None]:
    """Inside, the file is opened once for all that the graph wants of it, and an error points somewhere."""
    path = file.path()
    try:
        with opening_once(frame.surveyed, frame.columns.get(path, ())):
            yield
    except LifecycleError as error:
        if error.line:
            raise
        raise LifecycleError(error.code, f"{file.text}: {error.message}", error.remedy, file.at) from None
    if str(path) not in frame.data_files:
        with path.open("rb") as stream:
            frame.data_files[str(path)] = hashlib.file_digest(stream, "sha256").hexdigest()


def _row_of(frame: Frame, node: Map, dimension: str, label: Any) -> Stray | None:
    """The first row that has this label, unless the labels run across the header."""
    file, index = node["file"].scalar("a path"), node["index"].plain() if "index" in node else None
    column = index.get(dimension, dimension) if isinstance(index, dict) else dimension
    options = {key: node[key].plain() for key in labels.KEYS if key in node}
    with suppress(LifecycleError, ValueError), reading(frame, file):
        (found,) = labels.read_labels(file.path(), [column], **options)
        return found.cells.locate(int(found.cells.lines[found.rows.index(label)]))
    return None


def unit_of_file(cells: CellReader, node: Map, dims: tuple[str, ...]) -> Unit | None:
    """The unit that a file value states, or that its file does."""
    counts = cells.frame.counts
    if "unit" in node:
        return as_unit(node.text("unit"), _all_counts(counts))
    # Any warnings come when it is read for its values.
    with warnings.catch_warnings(action="ignore"), reading(cells.frame, node["file"].scalar("a path")):
        stated = _cached(cells, node, dims, None).attrs.get("units")
    return parse_unit(stated, counts) if stated else None


def _on_steps(
    cells: CellReader, node: Map, data: xr.DataArray, gaps: YamlNode | None, allowed: list[str]
) -> xr.DataArray:
    """Data over years or dates, on the steps that are wanted. Other data pass through."""
    timeline, file = cells.frame.timeline, node["file"].scalar("a path")
    timing = {key: node.text(key) for key in TIMING_KEYS if key in node}
    years = [name for name in allowed if name in YEARS and name in cells.frame.axes.periods]
    if years and (own := next((name for name in YEARS if name in data.dims), "")):
        return _on_years(cells, node, data.rename({own: "year"}), years[0], gaps)
    if not any(name in data.dims for name in _TIMES):
        if timing:
            key = node.key(next(iter(timing)))
            message = f"`{key.text}` needs years or dates, and none were found."
            raise LifecycleError("E217", message, "Name their column in `index`.", key.at)
        return data
    if timeline.name not in allowed:
        labelled = [name for name in allowed if name not in data.dims]
        message = f"{file.text} runs over time, but `{cells.owner}` does not."
        remedy = f"Add `{timeline.name}` to its `dims`, or choose one row with `where`."
        if labelled:
            remedy += (
                f" If these are labels of `{labelled[0]}`, write `index: {{{labelled[0]}: its column}}`."
            )
        raise LifecycleError("E217", message, remedy, file.at)
    word = gaps.scalar("a rule for gaps").text if gaps else ""
    rule = cells.gap_rule(gaps) if word in ("hold", "interpolate", "repeat") else "missing"
    unit = cells.declared_unit if _is_summed(node) else None
    data = to_steps(data, timeline.labels, timeline.step, **timing, gaps=rule, unit=unit)
    return data.isel({timeline.name: np.asarray(cells.wanted(timeline.name))})


def _on_years(
    cells: CellReader, node: Map, data: xr.DataArray, name: str, gaps: YamlNode | None
) -> xr.DataArray:
    """For a parameter of a dated model that runs over its years or water years."""
    word = gaps.scalar("a rule for gaps").text if gaps else ""
    rule = cells.gap_rule(gaps) if word in ("hold", "interpolate", "repeat") else "missing"
    timing = {key: node.text(key) for key in TIMING_KEYS if key in node}
    data = to_steps(data, cells.frame.axes[name].labels, "year", **timing, gaps=rule)
    return data.isel(year=np.asarray(cells.wanted(name))).rename(year=name)


def _is_summed(node: Map) -> bool:
    return node.text("summary").lower() in ("sum", "total")


def _all_counts(counts: frozenset[str]) -> Unit:
    return Unit.of(power for name in counts for power in parse_unit(name, counts).powers)


def _cached(cells: CellReader, node: Map, dims: tuple[str, ...], unit: Unit | None) -> xr.DataArray:
    path, frame = node["file"].scalar("a path").path(), cells.frame
    options: dict[str, Any] = {key: node[key].plain() for key in READING_KEYS if key in node}
    options["choices"] = cells.choices or None
    options |= {"otherwise": NO_ROW} if "else" in node else {}
    key = repr((str(path), options, str(unit), dims, node.text("summary")))
    if key not in frame.tables:
        # A summed column may hold a rate, which the sum turns into an amount.
        read = partial(_read, path, unit, frame.axes, any_unit=_is_summed(node) and "unit" not in node)
        frame.tables[key] = _guessing_layout(read, options, [frame.axes[name] for name in dims])
    return frame.tables[key]


def _read(path: Path, unit: Unit | None, axes: AxisTable, any_unit: bool, **options: Any) -> xr.DataArray:
    if isinstance(options.get("index"), str | list):
        options["index"] = _with_dimensions(options["index"], axes)
    try:
        return read_table(path, unit=unit, **options)
    except LifecycleError as error:
        if error.code != _WRONG_UNIT or not any_unit:
            raise
    return read_table(path, **options)


def _with_dimensions(index: str | list[Any], axes: AxisTable) -> Any:
    """A column that is named after a declared dimension holds its labels, however much they look like years."""
    columns = [index] if isinstance(index, str) else index
    dims = [dimension_called(str(column), axes) for column in columns]
    return [{dim: column} if dim else column for dim, column in zip(dims, columns, strict=True)]


def _guessing_layout(
    read: Callable[..., xr.DataArray], options: dict[str, Any], axes: list[Axis]
) -> xr.DataArray:
    """Where `options` leave the layout open, the declared dimensions suggest it."""
    labelled = [axis for axis in axes if not axis.timeline]
    if isinstance(options.get("column"), list | dict) and "across" not in options and labelled:
        fitting = [axis for axis in labelled if None not in places_on(axis, list(options["column"]))]
        options = options | {"across": (fitting or labelled)[-1].name}
    index = [axis.name for axis in axes if axis.name != options.get("across")]
    if "index" not in options and any(axis.name in index for axis in labelled):
        try:
            return read(**options, index=index)  # columns are often named after the dimensions
        except LifecycleError as error:
            if error.line and error.code >= _FIRST_ABOUT_CELLS:
                raise
    try:
        data = read(**options)
    except LifecycleError as error:
        if error.code == _WHICH_COLUMN and not {"column", "across"} & set(options):
            for axis in labelled:  # or are headed by one dimension's labels
                with suppress(LifecycleError):
                    return read(**options, column=[str(label) for label in axis.labels], across=axis.name)
        raise
    if axes and not labelled and "index" not in options and set(data.dims) == {"year", "month"}:
        return read(**options, index="date")  # months down and years across
    return data


def _with_gaps(cells: CellReader, block: LabelledValues, rule: str | float, file: Scalar) -> LabelledValues:
    blank: NDArray[np.bool_] = np.isnan(block.values)
    if not isinstance(rule, str):
        return LabelledValues(block.dims, np.where(blank, rule, block.values))
    if rule == "missing" or not blank.any():
        return block
    if block.dims[:1] == (cells.frame.timeline.name,):
        steps = np.asarray(cells.wanted(block.dims[0]))
        cells.uncovered.update(steps[blank.reshape(len(steps), -1).any(axis=1)].tolist())
        return block

    def cell(place: NDArray[np.intp]) -> str:
        picked = zip(block.dims, place, strict=True)
        labels = (f"{name}={cells.frame.axes[name].labels[cells.wanted(name)[i]]}" for name, i in picked)
        return f"[{', '.join(labels)}]"

    message = f"{file.text} has no value for {listing(map(cell, np.argwhere(blank)[:1000]), most=6)}."
    raise LifecycleError(
        "E215", message, "Fill them in, or add `gaps: missing` or a value such as `gaps: 0`.", file.at
    )
