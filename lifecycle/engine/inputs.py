"""Reads the values that a run is given, in any of their forms, by label."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from lifecycle.compiler.axes import Axes
from lifecycle.engine.alignment import by_label
from lifecycle.engine.each import Each
from lifecycle.engine.scenario_cells import cell_of, farthest_outside, traced
from lifecycle.engine.sweep import Sweep
from lifecycle.errors import LifecycleError, Position
from lifecycle.model.entries import Parameter, ParameterSlice, Setting
from lifecycle.model.model import Model
from lifecycle.model.selections import part_of
from lifecycle.model.settings import setting_of
from lifecycle.model.values import magnitude_of
from lifecycle.plan.nodes import TIME, Array, with_axes
from lifecycle.quantities import DATE, EPOCH, convert, parse_unit, quantity_text, split_quantity
from lifecycle.results.formatting import as_dates, label_texts
from lifecycle.results.kinds import EACH, SCENARIO, is_answer

_MOST_ONE_AT_A_TIME = 2000


@dataclass(frozen=True, eq=False)
class Layer:
    """New values for a part of a parameter, along some of the model's axes and then the sweep's dimensions."""

    part: ParameterSlice
    axes: tuple[str, ...]
    values: Array
    swept: tuple[str, ...] = ()
    blank: NDArray[np.bool_] | None = (
        None  # what keeps the value it had: along `swept`, or shaped as `values`
    )
    uncovered: tuple[int, ...] = ()
    at: Position | None = None
    data_files: Mapping[str, str] = field(default_factory=dict)
    culprit: str = ""  # in a table, words for the scenario that is out of range

    @property
    def is_whole(self) -> bool:
        """Whether it sets every cell in every scenario, so that nothing beneath it shows."""
        return not self.part.picks and self.blank is None

    @property
    def is_one_at_a_time(self) -> bool:
        return self.blank is not None and self.blank.ndim > len(self.swept)


def layer_of(axes: Axes, setting: Setting) -> Layer:
    own = [axes.axis_of(dim) for dim in setting.dims]
    ordered = axes.ordered(own)
    values = np.asarray(setting.values).transpose([own.index(axis) for axis in ordered])
    return Layer(
        setting.part,
        ordered,
        values,
        uncovered=setting.uncovered,
        at=setting.at,
        data_files=setting.data_files,
    )


def swept_by(model: Model, axes: Axes, answer: xr.Dataset, sweep: Sweep) -> Iterator[Layer]:
    """The inputs that a search swept, which are its answer's coordinates. A selection may have fixed them."""
    for name, array in answer.coords.items():
        if (key := str(name)).partition("[")[0].strip() not in model.parameters:
            continue
        blank = array.isnull() | (array == "" if array.dtype.kind in "OUT" else False)
        if not (set(array.dims) <= {SCENARIO} and blank.any()):
            yield _layer(model, axes, key, array, sweep)
        elif not blank.all():  # a table of scenarios with empty cells
            layer = _layer(model, axes, key, array.where(~blank), sweep)
            yield replace(layer, blank=_aligned_to(sweep, blank, key).values)


def read_inputs(model: Model, axes: Axes, inputs: Any, sweep: Sweep) -> Iterator[Layer]:
    """Adds the dimensions that the model lacks to `sweep`."""
    if isinstance(inputs, list | tuple) and all(isinstance(i, Mapping | pd.DataFrame | None) for i in inputs):
        for each in inputs:
            yield from read_inputs(model, axes, each, sweep)
    elif isinstance(inputs, pd.DataFrame):
        yield from _rows(model, axes, inputs, sweep)
    elif isinstance(inputs, Mapping):
        given = dict(inputs)
        if isinstance(inputs, xr.Dataset) and "estimated" in inputs.attrs:  # a fit stands for its estimates
            given = {key: given[key] for key in json.loads(inputs.attrs["estimated"]) if key in given}
        if isinstance(inputs, xr.Dataset):
            for key in json.loads(inputs.attrs.get("findings", "[]")):  # a search stands for its answer
                given.pop(key, None)
        if isinstance(inputs, xr.Dataset) and not is_answer(inputs):
            given |= {k: v for k, v in inputs.coords.items() if str(k).partition("[")[0] in model.parameters}
        for key, value in given.items():
            yield _layer(model, axes, str(key), value, sweep)
        if isinstance(inputs, xr.Dataset) and is_answer(inputs):
            yield from (layer for layer in swept_by(model, axes, inputs, sweep) if layer.swept)
    elif inputs is not None:
        remedy = 'Give a mapping such as `{"harvest_rate": 0.3}`, `lc.grid(...)`, a Dataset or a DataFrame.'
        raise LifecycleError("E501", f"The inputs cannot be a {type(inputs).__name__}.", remedy)


def _rows(model: Model, axes: Axes, table: pd.DataFrame, sweep: Sweep) -> Iterator[Layer]:
    if not table.columns.is_unique:
        repeated = table.columns[table.columns.duplicated()][0]
        raise LifecycleError(
            "E501", f"The table of inputs has `{repeated}` twice.", "Keep one of the columns."
        )
    if SCENARIO in table.columns:
        table = table.set_index(SCENARIO)
    names = table.index.to_numpy()
    if table.index.nlevels > 1:
        names = np.array([", ".join(map(str, name)) for name in names])
    numbered = isinstance(table.index, pd.RangeIndex) and SCENARIO in sweep.labels
    coords = {} if numbered else {SCENARIO: names.astype(str) if names.dtype == object else names}
    _join(sweep, SCENARIO, len(table), coords.get(SCENARIO), "the table of inputs")
    for key in table.columns:
        column = xr.DataArray(table[key].to_numpy(), dims=[SCENARIO], coords=coords)

        def alone(cells: NDArray[Any], key: str = str(key)) -> Layer:
            return _layer(model, axes, key, xr.DataArray(cells, dims=[SCENARIO]), Sweep())

        try:
            layer = _layer(model, axes, str(key), column, sweep)
        except LifecycleError as error:
            raise traced(error, table, key, names, alone) from None
        if (row := farthest_outside(layer.values, model.parameters[layer.part.parameter].range)) is not None:
            culprit, at = cell_of(table, str(key), sweep.labels.get(SCENARIO, names)[row])
            layer = replace(layer, culprit=culprit, at=at)
        blank = column.isnull()
        yield replace(layer, blank=_aligned_to(sweep, blank, str(key)).values) if blank.any() else layer


def _layer(model: Model, axes: Axes, key: str, value: Any, sweep: Sweep) -> Layer:
    if isinstance(value, Setting):
        return layer_of(axes, value)
    if isinstance(value, Each):
        return _one_at_a_time(model, axes, _layer(model, axes, key, value.value, Sweep()), sweep)
    if isinstance(value, pd.Series | xr.DataArray) or split_quantity(value)[1]:
        part = part_of(model, key)
        try:
            return labelled_layer(model, axes, part, value, sweep)
        except LifecycleError as error:
            if f"`{key}`" not in error.message:
                error.message = f"The input `{key}`: {error.message}"
            raise
    if isinstance(value, list | tuple | range | np.ndarray) and np.ndim(np.asarray(value, dtype=object)):
        part = part_of(model, key)
        if not part.picks and not model.parameters[part.parameter].dims:
            remedy = f"To sweep it, write `lc.grid({key}=[...])`; for a series, give a Series indexed by {axes.time}."
            raise LifecycleError("E502", f"`{key}` is a single value, but was given a list.", remedy)
    return layer_of(axes, setting_of(model, key, value))


def _one_at_a_time(model: Model, axes: Axes, whole: Layer, sweep: Sweep) -> Layer:
    """A scenario for each cell, in which all the others are blank."""
    part = whole.part
    dims = [*model.parameters[part.parameter].dims, *part.picks, *map(axes.name_of, whole.axes)]
    own = axes.ordered({axes.axis_of(dim) for dim in dims if not isinstance(part.picks.get(dim), int)})
    labels = [
        axes.labels[axis][
            np.array(part.picks[axes.name_of(axis)]) if axes.name_of(axis) in part.picks else ...
        ]
        for axis in own
    ]
    shape = tuple(map(len, labels))
    count = math.prod(shape)
    if not own or whole.swept or count > _MOST_ONE_AT_A_TIME:
        message = (
            f"`each` takes one value, for up to {_MOST_ONE_AT_A_TIME:,} cells. `{part.key}` has {count:,}."
        )
        remedy = "Give one value, and select a range of labels, as in `flow[year=2001..2010]`."
        raise LifecycleError(
            "E502", message if own else f"`{part.key}` has no cells to set one at a time.", remedy
        )
    names = (
        labels[0]
        if len(own) == 1
        else np.array([", ".join(cell) for cell in product(*map(label_texts, labels))])
    )
    dim = EACH + part.parameter
    if dim in sweep.dims or dim in model.dimensions:
        raise LifecycleError(
            "E503", f"`each` needs the dimension `{dim}`, which is taken.", "Give `each` a parameter once."
        )
    sweep.join(dim, count, names, part.key)
    values = np.broadcast_to(with_axes(whole.values[..., None], whole.axes, own), (*shape, count))
    return replace(
        whole, axes=own, values=values, swept=(dim,), blank=~np.eye(count, dtype=bool).reshape(values.shape)
    )


def labelled_layer(model: Model, axes: Axes, part: ParameterSlice, value: Any, sweep: Sweep) -> Layer:
    parameter = model.parameters[part.parameter]
    magnitude, unit = split_quantity(value)
    if unit:
        numbers = _in_unit(model, parameter, np.asarray(magnitude), unit)
        return _layer(model, axes, part.key, numbers.tolist(), sweep)
    array = _from_series(model, axes, part, value) if isinstance(value, pd.Series) else value
    own = axes.ordered(axes.axis_of(str(dim)) for dim in array.dims)
    swept = [str(dim) for dim in array.dims if axes.axis_of(str(dim)) not in own]
    for dim in swept:
        _require_sweepable(model, axes, part, dim)
    array = _aligned_to(sweep, array, part.key, swept)
    swept = [dim for dim in sweep.dims if dim in swept]
    order = (*map(axes.name_of, own), *swept)
    data = (array.variable if order == array.dims else array.variable.transpose(*order)).data
    magnitude, unit = split_quantity(data)
    raw = np.asarray(magnitude)
    values = _in_unit(model, parameter, raw, unit or array.attrs.get("units"))
    is_grid = swept == [part.key] and not own and np.array_equal(sweep.labels.get(part.key, raw), raw)
    if is_grid and not parameter.choices:
        # A grid's labels are its values, which are shown in the parameter's unit.
        sweep.labels[part.key] = raw if raw.dtype.kind in "iu" and np.array_equal(raw, values) else values
        if (dates := as_dates(values, parameter.unit)) is not None:
            sweep.labels[part.key] = dates.astype("datetime64[s]")
    uncovered: tuple[int, ...] = ()
    for position, axis in enumerate(own):
        name = axes.name_of(axis)
        given = array.coords[name].values if name in array.coords else None
        values, lacking = by_label(model, axes, part, axis, given, values, position)
        uncovered = lacking if axis == TIME else uncovered
    return Layer(part, own, values, tuple(swept), uncovered=uncovered)


def _aligned_to(sweep: Sweep, array: xr.DataArray, key: str, dims: list[str] | None = None) -> xr.DataArray:
    for dim in map(str, array.dims) if dims is None else dims:
        labels = array.coords[dim].values if dim in array.coords else None
        if (order := _join(sweep, dim, array.sizes[dim], labels, key)) is not None:
            array = array.isel({dim: order})
    return array


def _join(
    sweep: Sweep, dim: str, size: int, labels: NDArray[Any] | None, key: str
) -> NDArray[np.intp] | None:
    if not size:
        raise LifecycleError("E502", f"`{key}` has no values along `{dim}`.", "Give at least one.")
    return sweep.join(dim, size, labels, key)


def _require_sweepable(model: Model, axes: Axes, part: ParameterSlice, dim: str) -> None:
    """A slip in a dimension's name would otherwise become a sweep."""
    near = [name for name in (axes.time, *model.dimensions) if name.lower() == dim.lower().strip()]
    if near or dim in ("year", "date"):
        meant = near[0] if near else axes.time
        remedy = f"Rename it `{meant}`" + (", after summarising it to the model's steps." * (not near) or ".")
        raise LifecycleError("E503", f"`{part.key}` runs over `{dim}`, but the model's is `{meant}`.", remedy)
    if dim in model.stages or dim in model.formulas or dim == "flagged":
        message = f"`{part.key}` runs over `{dim}`, which is already the name of a result."
        raise LifecycleError("E503", message, "Give the dimension another name.")


def _from_series(model: Model, axes: Axes, part: ParameterSlice, series: pd.Series) -> xr.DataArray:
    if series.index.nlevels > 1 and None not in series.index.names and series.index.is_unique:
        array = xr.DataArray.from_series(series)
        if array.size > len(series):
            remedy = "Give a value for every combination of its labels."
            raise LifecycleError(
                "E503", f"`{part.key}` lacks {array.size - len(series)} of its cells.", remedy
            )
        return array.assign_attrs(series.attrs)
    dim, labels = series.index.name, series.index.to_numpy()
    if dim is None:
        declared = [
            d for d in model.parameters[part.parameter].dims if not isinstance(part.picks.get(d), int)
        ]
        texts = set(label_texts(labels))
        fitting = [
            axes.name_of(axis)
            for axis in (TIME, *model.dimensions)
            if texts >= set(label_texts(axes.labels[axis]))
        ]
        choices = [axes.time] if labels.dtype.kind == "M" else declared if len(declared) == 1 else fitting
        if len(choices) != 1:
            remedy = f'Name its index, as in `series.rename_axis("{axes.time}")`.'
            raise LifecycleError("E503", f"It is not clear which dimension `{part.key}` runs over.", remedy)
        dim = choices[0]
    return xr.DataArray(series.to_numpy(), coords={dim: labels}, dims=[dim], attrs=series.attrs)


def _in_unit(model: Model, parameter: Parameter, raw: NDArray[Any], unit: str | None) -> Array:
    if raw.dtype.kind == "M":
        return convert((raw - EPOCH) / np.timedelta64(1, "D"), DATE, parameter.unit)
    if raw.dtype.kind in "fiub" and parameter.unit == DATE and str(unit).startswith("days since "):
        return raw + (np.datetime64(str(unit).split()[2]) - EPOCH).astype(np.float64)
    if raw.dtype.kind in "fiub" and not parameter.choices and parameter.unit != DATE:
        given = parse_unit(str(unit), model.counts) if unit else parameter.unit
        return convert(raw, given, parameter.unit)
    items = raw.ravel().astype(object)
    codes, distinct = pd.factorize(np.where(items == "", np.nan, items) if parameter.choices else items)
    texts = [str(quantity_text(item)) for item in distinct]
    numbers = [
        magnitude_of(f"{t} {unit}" if unit and t[-1:].isdigit() else t, parameter, model.counts)
        for t in texts
    ]
    return np.array([*numbers, np.nan])[codes].reshape(raw.shape)
