"""A variable from a netCDF file."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from lifecycle.errors import LifecycleError, listing, suggest
from lifecycle.tables.codes import code_remedy, suspect_code, without_codes
from lifecycle.tables.filters import matching
from lifecycle.tables.hdf5 import require_sound
from lifecycle.tables.headers import matches, parse_header
from lifecycle.tables.numerals import NumberStyle
from lifecycle.tables.request import Request
from lifecycle.tables.sheet import damaged
from lifecycle.tables.values import converted, stated_unit
from lifecycle.tables.windows import TIME

_MOST_VALUES = 250_000_000


def read_variable(file: Path, request: Request) -> xr.DataArray:
    with damaged(file, "netCDF"), file.open("rb") as stream:
        engine = _engine(stream.read(4))
        stream.seek(0)
        if engine == "h5netcdf":
            require_sound(file)
        with xr.open_dataset(stream, engine=engine, decode_times=False, decode_timedelta=False) as dataset:
            data = _chosen(_with_dates(dataset), request)
            for name, wanted in request.where.items():
                data = _where(data, name, wanted)
            if data.size > _MOST_VALUES:
                raise LifecycleError("E601", "This variable is too large.", "Choose a part with `where`.")
            data = data.load()
    if data.dtype.kind not in "biuf":
        raise LifecycleError("E620", f"`{data.name}` does not hold numbers.", "Choose another `column`.")
    return _labelled(_measured(data, request, str(file)), request)


def _engine(signature: bytes) -> str:
    if signature == b"CDF\x05":  # scipy would take it for one of the older kinds
        remedy = "Save it as netCDF-4, as `nccopy -k nc4` does."
        raise LifecycleError("E602", "netCDF's 64-bit data format (CDF-5) cannot be read.", remedy)
    return "scipy" if signature.startswith(b"CDF") else "h5netcdf"


def _with_dates(dataset: xr.Dataset) -> xr.Dataset:
    """xarray's usual nanoseconds reach only from 1678 to 2262."""
    coder = xr.coders.CFDatetimeCoder(use_cftime=False, time_unit="us")
    try:
        with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
            return xr.decode_cf(dataset, decode_times=coder, decode_timedelta=False)
    except (ValueError, OverflowError):
        clocks = (v.attrs for v in dataset.variables.values() if " since " in str(v.attrs.get("units")))
        shown = listing(
            f"`{clock['units']}` ({clock.get('calendar', 'standard')} calendar)" for clock in clocks
        )
        remedy = "Save the times as days since a date after 1582, in the standard calendar."
        raise LifecycleError("E624", f"Times in {shown} cannot be read as dates.", remedy) from None


def _find(name: str, among: Iterable[Hashable]) -> str:
    names = sorted(set(map(str, among)))
    found = matches(name, [parse_header(known) for known in names])
    if len(found) != 1:
        raise LifecycleError("E612", f"There is no one variable or dimension `{name}`.", suggest(name, names))
    return names[found[0]]


def _chosen(dataset: xr.Dataset, request: Request) -> xr.DataArray:
    names = [str(name) for name in dataset.data_vars if not str(name).endswith(("_bnds", "_bounds"))]
    if request.columns is None and len(names) != 1:
        message = f"The file holds {listing(names) or 'nothing'}."
        raise LifecycleError("E613", message, "Choose one with `column`. Groups in a file are not read.")
    columns = request.columns or {names[0]: names[0]}
    parts = [dataset[_find(name, dataset.data_vars)] for name in columns.values()]
    data = parts[0]
    if request.several:
        if len({str(part.attrs.get("units")) for part in parts}) > 1:
            raise LifecycleError("E626", "These variables differ in unit.", "Read them one at a time.")
        data = xr.concat(parts, xr.DataArray(list(columns), dims=request.across or "column"), join="outer")
    encoded = {name: labels for name, labels in data.coords.items() if labels.dtype.kind == "S"}
    return data.assign_coords({name: v.str.decode("utf-8", "replace") for name, v in encoded.items()})


def _where(data: xr.DataArray, name: str, wanted: list[str]) -> xr.DataArray:
    labels = data[_find(name, [*data.coords, *data.dims])]
    if labels.ndim > 1:
        message = f"`{name}` runs along {listing(labels.dims)}, so `where` cannot choose by it."
        raise LifecycleError("E605", message, "Choose by each of those.")
    cells = np.ravel(labels.values)
    spelt = (cells.astype("datetime64[D]") if cells.dtype.kind == "M" else cells).astype(str)
    texts, codes = np.unique(spelt, return_inverse=True)
    places = np.flatnonzero(matching(name, texts.tolist(), wanted)[codes])
    single = len(places) == len(wanted) == 1 and ".." not in wanted[0]
    return data.isel({labels.dims[0]: places[0] if single else places}) if labels.dims else data


def _measured(data: xr.DataArray, request: Request, file: str) -> xr.DataArray:
    """In the unit asked for, without the codes for missing."""
    values = data.values.astype(np.float64)
    if request.missing is not None:
        values = without_codes(values, NumberStyle(missing=request.missing).codes)
    elif (place := suspect_code(values.ravel(), request.unit)) is not None:
        code = values.ravel()[place]
        message = f"{code:g} in `{data.name}` looks like a code for missing."
        raise LifecycleError("E623", message, code_remedy(code))
    stated = stated_unit(str(data.attrs.get("units", "")), request.unit, file)
    if stated is not None and request.unit is not None:
        values = converted(values, stated, request.unit, str(data.name))
    data = data.copy(data=values)
    data.attrs, data.encoding = {} if stated is None else {"units": str(stated)}, {}
    return data


def _labelled(data: xr.DataArray, request: Request) -> xr.DataArray:
    """Along the dimensions that `index` names, with time first, as `year` or `date`."""
    renamed = {}
    for dim, columns in request.index:
        name = _find(columns[0], [*data.coords, *data.dims])
        if name not in data.dims and data[name].ndim == 1:
            data = data.swap_dims({data[name].dims[0]: name})
        renamed[name] = dim or name
    data = data.reset_coords(drop=True)
    dims = list(map(str, data.indexes))
    times = [dim for dim in dims if data[dim].dtype.kind == "M"]
    times += [dim for dim in dims if parse_header(dim).names_year and data[dim].dtype.kind in "iuf"]
    named = {dim for dim, _ in request.index}
    if times and not set(TIME) & (set(data.dims) - {times[0]}):
        time = times[0]
        if renamed.get(time) not in named - {None, *TIME}:
            data = _time_first(data, time)
            renamed[time] = "date" if data[time].dtype.kind == "M" else "year"
    for dim in dims:
        if not data.indexes[dim].is_unique:
            raise LifecycleError("E630", f"`{dim}` repeats a label.", "Correct the file.")
    return data.rename({old: new for old, new in renamed.items() if old != new and old in data.dims})


def _time_first(data: xr.DataArray, dim: str) -> xr.DataArray:
    times = data.indexes[dim]
    if times.hasnans:
        raise LifecycleError("E624", f"`{dim}` has a missing value.", "Correct the file.")
    if times.dtype.kind == "M":  # an hour that is stored as a share of a day falls just short
        data = data.assign_coords({dim: times.round("s").values.astype("datetime64[s]")})
    else:
        data = data.assign_coords({dim: times.values.astype(np.int64)})
        data.attrs |= {"years": "water"} if parse_header(dim).names_water_year else {}
    return data.sortby(dim).transpose(dim, ...)
