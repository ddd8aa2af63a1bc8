"""Puts labels, units and provenance on a run's arrays."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.indexes import PandasIndex

from lifecycle.compiler.axes import Axes
from lifecycle.compiler.program import Variable
from lifecycle.engine.answers import CONDITIONS, recorded
from lifecycle.engine.chance.individuals import draws_by_slot
from lifecycle.engine.inputs import Layer
from lifecycle.engine.prepare import Batch, Prepared
from lifecycle.errors import listing
from lifecycle.model.entries import ParameterSlice
from lifecycle.results.kinds import KIND, SEARCHES
from lifecycle.results.outline import CODES
from lifecycle.version import __version__

FORMAT_VERSION = 1
_MOST_VALUES_RECORDED = 1000


def result_of(prepared: Prepared, batch: Batch) -> xr.Dataset:
    """A batch that covers the whole sweep, as `run` returns it."""
    variables = {name: variable_of(prepared, name, array) for name, array in batch.arrays.items()}
    return dataset_of(prepared, variables | {"flagged": over_sweep(prepared, batch.flagged)})


def blank_result(prepared: Prepared) -> xr.Dataset:
    """A result with the right names, labels and units, and no numbers."""
    variables = {}
    for name, variable in prepared.outputs.items():
        shape = prepared.shape_of(variable.dims)
        variables[name] = variable_of(prepared, name, np.broadcast_to(np.nan, (*shape, prepared.sweep.size)))
    return dataset_of(prepared, variables)


def on_all_labels(
    prepared: Prepared, part: ParameterSlice, values: NDArray[Any], dims: Sequence[str]
) -> NDArray[Any]:
    """A part's values, whose first axes are `dims`, with missing ones at the labels that it does not select."""
    for axis, dim in enumerate(dims):
        if dim in part.picks:
            order = np.full(len(prepared.program.labels(dim)), -1)
            order[np.array(part.picks[dim], dtype=int)] = np.arange(values.shape[axis])
            values = np.insert(values, values.shape[axis], np.nan, axis=axis).take(order, axis=axis)
    return values


def over_sweep(
    prepared: Prepared, array: NDArray[Any], dims: Iterable[str] = (), **attrs: Any
) -> xr.Variable:
    """An array along `dims`, and then every cell of the sweep."""
    sweep = prepared.sweep
    shaped = array.reshape((*array.shape[:-1], *sweep.shape))
    return xr.Variable(
        (*dims, *sweep.dims), shaped, attrs or {"units": "1"}, fastpath=shaped.dtype.kind in "fb"
    )


def variable_of(prepared: Prepared, name: str, array: NDArray[Any]) -> xr.Variable:
    """One of the outputs, over the whole sweep."""
    model, variable = prepared.model, prepared.outputs[name]
    entry = model.stages.get(name) or model.formulas.get(name)
    about = {"long_name": name.replace("_", " ")} | (
        {"description": entry.doc} if entry and entry.doc else {}
    )
    return over_sweep(prepared, array, variable.dims, **unit_attributes(prepared, variable), **about)


def unit_attributes(prepared: Prepared, variable: Variable) -> dict[str, str]:
    if variable.is_date:
        return {"units": f"days since {prepared.model.timeline.labels[0]}"}
    return {"units": str(variable.unit)} | (
        {"labels": json.dumps(variable.labels)} if variable.labels else {}
    )


def dataset_of(
    prepared: Prepared,
    variables: Mapping[str, xr.Variable],
    coords: Mapping[str, Any] | None = None,
    **attrs: Any,
) -> xr.Dataset:
    """Adds the model's labels, the swept inputs and the run's provenance to some variables."""
    axes = prepared.program.axes
    layers = (*prepared.binding.drawn, *prepared.binding.inputs_in_force())
    swept = {
        layer.part.key: _coordinate(prepared, layer)
        for layer in layers
        if layer.swept and not layer.is_one_at_a_time
    }
    labels: dict[str, Any] = {dim: ((dim,), values) for dim, values in prepared.sweep.labels.items()}
    for key, coordinate in swept.items():
        if key in labels:
            labels[key] += (coordinate.attrs if labels[key][1].dtype.kind != "M" else {},)
        elif key not in variables and (key not in prepared.sweep.dims or coordinate.dims == (key,)):
            labels[key] = coordinate
    used = {str(dim) for variable in (*variables.values(), *swept.values()) for dim in variable.dims}
    labels |= {
        axes.name_of(axis): _index_of(axes, axis) for axis in axes.labels if axes.name_of(axis) in used
    }
    for name, dimension in prepared.model.dimensions.items():
        if dimension.names and name in used and f"{name}_name" not in variables:
            labels[f"{name}_name"] = xr.Variable((name,), np.array(dimension.names))
    for layer in (layer for layer in layers if layer.is_one_at_a_time and len(layer.axes) == 1):
        (dim,), own = layer.swept, prepared.model.dimensions.get(layer.axes[0])
        if own and own.names:
            places = np.array(layer.part.picks.get(own.name, range(len(own.names))))
            labels[f"{dim}_name"] = xr.Variable((dim,), np.array(own.names)[places])
    labels.update(coords or {})
    data = {name: variable for name, variable in variables.items() if name not in labels}
    if attrs.setdefault(KIND, "run") in SEARCHES:
        attrs[CONDITIONS] = recorded(prepared.model, axes, prepared.binding.conditions)
    dataset = _assembled(data, labels, provenance(prepared) | attrs, are_ours=not coords)
    for name, dimension in prepared.model.dimensions.items():
        if dimension.from_file and not dimension.is_text and name in used:
            dataset.variables[name].attrs[CODES] = "true"
    return dataset


def _index_of(axes: Axes, axis: str) -> PandasIndex:
    """Results share the labels but not the pandas index, which xarray hands to users, who may rename it."""
    shared = _shared_index(axes, axis)
    return PandasIndex(shared.index.view(), shared.dim, shared.coord_dtype)


@lru_cache(maxsize=256)
def _shared_index(axes: Axes, axis: str) -> PandasIndex:
    name, values = axes.name_of(axis), axes.labels[axis]
    own = values.astype("datetime64[s]" if values.dtype.kind == "M" else values.dtype)
    own.flags.writeable = False
    return PandasIndex.from_variables({name: xr.Variable(name, own)}, options={})


def _assembled(
    data: Mapping[str, Any], labels: Mapping[str, Any], attrs: dict[str, Any], are_ours: bool
) -> xr.Dataset:
    """The same as `xr.Dataset`, whose aligning and copying can take longer than a run of 100,000 scenarios."""
    coords = {
        name: given.create_variables()[name] if isinstance(given, PandasIndex) else given
        for name, given in labels.items()
    }
    construct = getattr(xr.Dataset, "_construct_direct", None)  # xarray does not promise to keep it
    plain = all(type(each) is xr.Variable and name not in each.dims for name, each in data.items())
    if construct is None or not (plain and are_ours):
        return xr.Dataset(data, coords, attrs)
    variables, indexes = {name: variable.copy(deep=False) for name, variable in data.items()}, {}
    for name, given in coords.items():
        variables[name] = variable = given if isinstance(given, xr.Variable) else xr.Variable(*given)
        if isinstance(labels[name], PandasIndex):
            indexes[name] = labels[name]
        elif variable.dims == (name,):
            indexes[name] = index = PandasIndex.from_variables({name: variable}, options={})
            variables.update(index.create_variables({name: variable}))
    return construct(variables, set(labels), attrs=attrs, indexes=indexes)


def _coordinate(prepared: Prepared, layer: Layer) -> xr.Variable:
    axes, parameter = prepared.program.axes, prepared.model.parameters[layer.part.parameter]
    own = list(map(axes.name_of, layer.axes))
    dims, values = [*own, *layer.swept], on_all_labels(prepared, layer.part, layer.values, own)
    if parameter.choices:
        return xr.Variable(
            dims, np.array([*parameter.choices, ""])[np.nan_to_num(values, nan=-1).astype(int)]
        )
    shared = values.view()
    shared.flags.writeable = False  # It may be the caller's own array, which is too large to copy.
    return xr.Variable(dims, shared, {"units": str(parameter.unit)}, fastpath=True)


def provenance(prepared: Prepared) -> dict[str, Any]:
    """Plain text and numbers, since that is all that a netCDF attribute may hold."""
    model, binding = prepared.model, prepared.binding
    inputs = {
        layer.part.key: _recorded(prepared, layer) for layer in binding.inputs_in_force() if not layer.swept
    }
    attrs = {
        "model": model.name,
        "graph_hash": model.digest,
        "data_hashes": json.dumps(_data_hashes(prepared)),
        "inputs": json.dumps(inputs),
        "backend": prepared.options.backend,
        "lifecycle_version": __version__,
        "format_version": FORMAT_VERSION,
    }
    if model.timeline.moved:
        attrs["time"] = f"{model.timeline.labels[0]}..{model.timeline.labels[-1]}"
    return attrs | _chance(prepared) | ({"scenario_name": binding.scenario} if binding.scenario else {})


def _data_hashes(prepared: Prepared) -> dict[str, str]:
    """By file name alone where that is enough: a result is shared, and the folders are its maker's own."""
    files = dict(prepared.model.data_files)
    for layer in prepared.binding.given:
        files.update(layer.data_files)
    names = list(map(os.path.basename, files))
    return dict(zip(names, files.values(), strict=True)) if len(set(names)) == len(names) else files


def _chance(prepared: Prepared) -> dict[str, Any]:
    options, draws, drawn = prepared.options, prepared.program.has_draws, prepared.binding.drawn
    if options.replicates is None:
        return {"chance": "none: without replicates, each random draw gives its mean"} if draws else {}
    own = "random draws for each individual, so there is no run without a replicate"
    kinds = [own if draws_by_slot(prepared.model) else "random draws"] * draws + ["demographic"] * bool(
        options.demographic
    )
    kinds += [f"uncertainty in {listing(layer.part.key for layer in drawn)}"] * bool(drawn)
    kinds += ["the estimated past"] if prepared.binding.replay else []
    chance = "; ".join(kinds) or "none: the model has no random draws, so all replicates are the same"
    return {"replicates": options.replicates, "seed": options.seed, "chance": chance}


def _recorded(prepared: Prepared, layer: Layer) -> Any:
    parameter, values = prepared.model.parameters[layer.part.parameter], np.asarray(layer.values)
    record: dict[str, Any] = (
        {"dims": list(map(prepared.program.axes.name_of, layer.axes))} if layer.axes else {}
    )
    if values.size > _MOST_VALUES_RECORDED:
        return record | {"sha256": hashlib.sha256(values.tobytes()).hexdigest()}
    if parameter.choices:
        shown = np.array([*parameter.choices, None])[np.nan_to_num(values, nan=-1).astype(int)]
        return record | {"value": np.asarray(shown).tolist()}
    shown = np.where(np.isfinite(values), values, np.array(None))
    return record | {"value": shown.tolist(), "unit": str(parameter.unit)}
