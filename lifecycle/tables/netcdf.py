"""A variable from a netCDF file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.errors import LifecycleError, listing, suggest
from lifecycle.tables.binary import damaged
from lifecycle.tables.headers import matches, parse_header, simplified
from lifecycle.tables.request import Request

_MOST_VALUES = 250_000_000


def read_variable(file: Path, request: Request) -> xr.DataArray:
    with damaged(file, "netCDF"), file.open("rb") as stream:
        engine = "scipy" if stream.read(3) == b"CDF" else "h5netcdf"
        stream.seek(0)
        with xr.open_dataset(stream, engine=engine, decode_timedelta=False) as dataset:
            data = _selected(dataset, request)
            if data.size > _MOST_VALUES:
                raise LifecycleError("E601", "This variable is too large.", "Choose a part with `where`.")
            data = data.load()
    if data.dtype.kind not in "biuf":
        raise LifecycleError("E620", f"`{data.name}` does not hold numbers.", "Choose another `column`.")
    renamed = {_find(columns[0], data.coords): dim for dim, columns in request.index if dim}
    for _, columns in request.index:
        name = _find(columns[0], {*data.coords, *data.dims})
        if name not in data.dims and data[name].ndim == 1:
            data = data.swap_dims({data[name].dims[0]: name})
    data = data.reset_coords(drop=True)
    for dim in map(str, data.dims):
        if dim in data.coords and data[dim].dtype.kind == "S":
            data[dim] = data[dim].astype(str)
        if dim in data.indexes and not data.indexes[dim].is_unique:
            raise LifecycleError("E630", f"`{dim}` repeats a label.", "Correct the file.")
    times = [dim for dim in data.dims if data[dim].dtype.kind == "M"]
    times += [
        dim for dim in data.coords if parse_header(str(dim)).names_year and data[dim].dtype.kind in "iuf"
    ]
    if (
        times
        and renamed.get(str(times[0]), "year") in ("year", "date")
        and not {"year", "date"} & (set(data.dims) - {times[0]})
    ):
        dated = data[times[0]].dtype.kind == "M"
        data[times[0]] = data[times[0]].values.astype("datetime64[s]" if dated else np.int64)
        data = data.sortby(times[0]).transpose(times[0], ...)
        renamed[str(times[0])] = "date" if dated else "year"
    data = data.rename({old: new for old, new in renamed.items() if old != new}).astype(np.float64)
    data.attrs, data.encoding = {"units": str(data.attrs.get("units", ""))}, {}
    return data


def _find(name: str, among: Any) -> str:
    names = sorted(map(str, among))
    found = matches(name, [parse_header(known) for known in names])
    if len(found) != 1:
        raise LifecycleError("E612", f"There is no one variable or dimension `{name}`.", suggest(name, names))
    return names[found[0]]


def _selected(dataset: xr.Dataset, request: Request) -> xr.DataArray:
    names = [str(name) for name in dataset.data_vars if not str(name).endswith(("_bnds", "_bounds"))]
    if request.columns is None and len(names) != 1:
        raise LifecycleError(
            "E613", f"The file holds {listing(names) or 'nothing'}.", "Choose one with `column`."
        )
    chosen: Mapping[str, str] = request.columns or {names[0]: names[0]}
    parts = [dataset[_find(name, dataset.data_vars)] for name in chosen.values()]
    data = parts[0]
    if request.several:
        if len({str(part.attrs.get("units")) for part in parts}) > 1:
            raise LifecycleError("E626", "These variables differ in unit.", "Read them one at a time.")
        data = xr.concat(parts, xr.DataArray(list(chosen), dims=request.across or "column"), join="outer")
    for key, wanted in request.where.items():
        labels = data[_find(key, {*data.coords, *data.dims})]
        dated = labels.dtype.kind == "M"
        spelt = [f"{x:.15g}" if isinstance(x, float) else str(x) for x in np.ravel(labels.values).tolist()]
        spelt = list(np.datetime_as_string(np.ravel(labels.values), "D")) if dated else spelt
        spelt = [text[2:-1] for text in spelt] if labels.dtype.kind == "S" else spelt
        places = [i for i, text in enumerate(spelt) if simplified(text) in map(simplified, wanted)]
        if not places:
            raise LifecycleError("E614", f"`{key}` is never `{wanted[0]}`.", suggest(wanted[0], spelt[:1000]))
        if labels.ndim == 1:
            data = data.isel({labels.dims[0]: places[0] if len(places) == 1 == len(wanted) else places})
    return data
