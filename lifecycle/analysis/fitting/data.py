"""Users' data, in any of its forms, on the model's labels and with NaN in the gaps."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lifecycle.engine.prepare import Prepared
from lifecycle.errors import LifecycleError, listing
from lifecycle.model.entries import Parameter
from lifecycle.model.settings import setting_of
from lifecycle.model.values import magnitude_of
from lifecycle.quantities import Unit, convert, parse_unit, split_quantity
from lifecycle.results.formatting import label_texts
from lifecycle.tables.cells import short

_HOLDER = "observations"
_WRONG_UNIT = ("E011", "E626")


def read_data(
    prepared: Prepared, what: str, given: Any, dims: tuple[str, ...], unit: Unit, files: dict[str, str]
) -> xr.Variable:
    """Values in `unit` for an expression over `dims`. A dimension that the model lacks joins the sweep.

    `what` names the data in messages, and `files` collects the hashes of the files that are read.
    """
    holder = Parameter(_HOLDER, dims, np.zeros(()), unit, gaps="missing")
    try:
        if isinstance(given, pd.Series | pd.DataFrame):
            given = _from_pandas(prepared, given, dims)
        if isinstance(given, xr.DataArray):
            return _labelled(prepared, given, holder)
        if isinstance(given, xr.Dataset) or given is None:
            remedy = "Give a Series, a DataArray, a mapping by label, a file, or a parameter's name."
            raise LifecycleError("E732", "These are not one series of numbers.", remedy)
        setting = setting_of(replace(prepared.model, parameters={_HOLDER: holder}), _HOLDER, _plain(given))
    except LifecycleError as error:
        message = error.message.replace(f"`{_HOLDER}`", "the series")
        at = error.at if error.line else None
        code = "E734" if error.code in _WRONG_UNIT else error.code
        lead = f"{what} are in the wrong unit." if code == "E734" else f"{what}:"
        raise LifecycleError(code, f"{lead} {message}", error.remedy, at) from None
    files.update(setting.data_files)
    return xr.Variable(setting.dims, setting.values)


def _plain(given: Any) -> Any:
    """A gap may be None."""
    if isinstance(given, Mapping) and "file" not in given:
        return {label: _plain(value) for label, value in given.items()}
    if isinstance(given, list | tuple):
        return list(map(_plain, given))
    return np.nan if given is None else given


def _from_pandas(prepared: Prepared, table: pd.Series | pd.DataFrame, dims: tuple[str, ...]) -> xr.DataArray:
    model, attrs = prepared.model, table.attrs
    known = (model.timeline.name, *model.dimensions, *prepared.sweep.dims)
    if isinstance(table, pd.DataFrame):
        if keys := [column for column in table.columns if column in known]:
            table = table.set_index(keys)
        table = table.iloc[:, 0] if table.shape[1] == 1 else table.stack()
    assert isinstance(table, pd.Series)
    if not table.index.is_unique:
        label = table.index[table.index.duplicated()][0]
        raise LifecycleError("E732", f"The label {label} comes twice.", "Give each label one value.")
    names = list(table.index.names)
    for level, name in enumerate(names):
        own = set(label_texts(table.index.unique(level).to_numpy()))
        free = [dim for dim in dims or known[:1] if dim not in names]
        fitting = [dim for dim in free if own & set(label_texts(prepared.program.labels(dim)))] or free
        if name not in known and fitting and (name is None or len(names) == 1 or fitting != free or level):
            names[level] = fitting[0]
        elif str(name).lower() in known:
            names[level] = str(name).lower()
    if None in names:
        remedy = f'Name its index, as in `series.rename_axis("{model.timeline.name}")`.'
        raise LifecycleError("E732", "It is not clear which dimension they run over.", remedy)
    if pd.api.types.is_numeric_dtype(table.dtype):
        table = table.astype(float)
    return table.rename_axis(names).to_xarray().assign_attrs(attrs)


def _labelled(prepared: Prepared, array: xr.DataArray, holder: Parameter) -> xr.Variable:
    model = prepared.model
    own = [str(dim) for dim in array.dims if dim == model.timeline.name or dim in model.dimensions]
    for dim in (str(dim) for dim in array.dims if dim not in own):
        if dim not in prepared.sweep.dims:
            remedy = (
                f"Rename it to one of {listing(holder.dims, last='or')}; or fit each of its labels with `by`."
            )
            raise LifecycleError(
                "E732", f"They run over `{dim}`, which the model and its inputs do not.", remedy
            )
        labels = array.coords[dim].values if dim in array.coords else None
        if (order := prepared.sweep.join(dim, array.sizes[dim], labels, "observed")) is not None:
            array = array.isel({dim: order})
    data = array.variable
    magnitude, stated = split_quantity(data.data)
    values, unit = np.asarray(magnitude), stated or array.attrs.get("units")
    if values.dtype.kind in "fiub":
        values = convert(values, parse_unit(str(unit), model.counts) if unit else holder.unit, holder.unit)
    else:
        texts = ["missing" if pd.isna(item) else str(item) for item in values.ravel()]
        texts = [f"{text} {unit}" if unit and text[-1:].isdigit() else text for text in texts]
        values = np.reshape([_number(text, holder, model.counts) for text in texts], values.shape)
    for dim in own:
        labels = array.coords[dim].values if dim in array.coords else None
        values = _on_labels(prepared, dim, labels, values, data.get_axis_num(dim))
    return xr.Variable(data.dims, values)


def _number(text: str, holder: Parameter, counts: frozenset[str]) -> float:
    try:
        return magnitude_of(text, holder, counts)
    except LifecycleError as error:
        if error.code in _WRONG_UNIT:
            raise
        remedy = 'Correct it, or make gaps of all such text with `pd.to_numeric(data, errors="coerce")`.'
        raise LifecycleError(error.code, f"{short(text)} is not a number.", remedy) from None


def _on_labels(prepared: Prepared, dim: str, labels: Any, values: Any, axis: int) -> Any:
    wanted, timeline = prepared.program.labels(dim), prepared.model.timeline
    if labels is None:
        if values.shape[axis] == len(wanted):
            return values
        message = f"There are {values.shape[axis]} values along `{dim}`, which has {len(wanted)} labels."
        raise LifecycleError("E732", message, "Give them labels, as coordinates.")
    if dim == timeline.name and labels.dtype.kind == "M":
        within = timeline.dated and (labels >= wanted[0]) & (labels <= wanted[-1])
        if not timeline.dated or (within & ~np.isin(labels, wanted.astype(labels.dtype))).any():
            remedy = f"Summarise them to one value for each {timeline.step}, labelled as the model's are."
            raise LifecycleError("E732", "They have dates that are not the model's steps.", remedy)
    own = pd.Index(label_texts(labels))
    if not own.is_unique:
        message = f"They have {dim} {own[own.duplicated()][0]} twice."
        raise LifecycleError("E732", message, "Give each label one value.")
    order = own.get_indexer(pd.Index(label_texts(wanted)))
    if dim != timeline.name and len(strays := own.difference(label_texts(wanted))):
        message = f"They have {dim} {listing(strays)}, which the model does not."
        raise LifecycleError("E732", message, f"The labels of `{dim}` are {listing(wanted)}.")
    if (order < 0).all():
        span = f"{own[0]}..{own[-1]}" if len(own) else "nothing"
        message = f"They cover {span}, and the run covers {wanted[0]}..{wanted[-1]}, so there is no overlap."
        raise LifecycleError("E733", message, "Check their labels, or move the run with `time`.")
    placed = np.asarray(values, dtype=float).take(order, axis=axis)
    np.moveaxis(placed, axis, 0)[order < 0] = np.nan
    return placed
