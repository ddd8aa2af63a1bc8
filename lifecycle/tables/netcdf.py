"""A variable from a netCDF file."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from lifecycle.errors import LifecycleError, Position, listing, suggest, warn
from lifecycle.tables.cf_times import with_dates
from lifecycle.tables.cf_values import unpacked
from lifecycle.tables.filters import during, is_several, matching
from lifecycle.tables.hdf5 import require_sound
from lifecycle.tables.headers import matches, parse_header
from lifecycle.tables.numerals import NumberStyle
from lifecycle.tables.request import TableRequest
from lifecycle.tables.sentinels import another_code, code_remedy, suspect_code, without_codes
from lifecycle.tables.sheet import damaged
from lifecycle.tables.stated_units import stated_unit
from lifecycle.tables.values import converted
from lifecycle.tables.windows import TIME

_MOST_VALUES = 250_000_000


def read_variable(file: Path, request: TableRequest) -> xr.DataArray:
    with damaged(file, "netCDF"), file.open("rb") as stream:
        engine = _engine(stream.read(4))
        stream.seek(0)
        if engine == "h5netcdf":
            require_sound(file)
        with xr.open_dataset(
            stream, engine=engine, mask_and_scale=False, decode_times=False, decode_timedelta=False
        ) as stored:
            labels = xr.decode_cf(stored.coords.to_dataset(), decode_times=False, decode_timedelta=False)
            dataset = stored.assign_coords(labels.coords)
            chosen = _chosen(dataset, request)
            parts = [_loaded(dataset, name, request, _MOST_VALUES // len(chosen)) for name in chosen.values()]
    data = parts[0]
    if request.several:
        if len({str(part.attrs.get("units")) for part in parts}) > 1:
            raise LifecycleError("E626", "These variables differ in unit.", "Read them one at a time.")
        data = xr.concat(parts, xr.DataArray(list(chosen), dims=request.across or "column"), join="outer")
    return _labelled(_measured(data, request, str(file)), request)


def _engine(signature: bytes) -> str:
    if signature == b"CDF\x05":  # scipy would take it for one of the older kinds
        remedy = "Save it as netCDF-4, as `nccopy -k nc4` does."
        raise LifecycleError("E602", "netCDF's 64-bit data format (CDF-5) cannot be read.", remedy)
    return "scipy" if signature.startswith(b"CDF") else "h5netcdf"


def _find(name: str, among: Iterable[Hashable]) -> str:
    names = sorted(set(map(str, among)))
    found = matches(name, [parse_header(known) for known in names])
    if len(found) != 1:
        raise LifecycleError("E612", f"There is no one variable or dimension `{name}`.", suggest(name, names))
    return names[found[0]]


def _chosen(dataset: xr.Dataset, request: TableRequest) -> dict[str, str]:
    """The variables to read, by label."""
    bounds = {str(variable.attrs.get("bounds")) for variable in dataset.variables.values()}
    names = [
        n for n in map(str, dataset.data_vars) if n not in bounds and not n.endswith(("_bnds", "_bounds"))
    ]
    if request.columns is None and len(names) != 1:
        message = f"The file holds {listing(names) or 'nothing'}."
        raise LifecycleError("E613", message, "Choose one with `column`. Groups in a file are not read.")
    columns = request.columns or {names[0]: names[0]}
    return {label: _find(name, dataset.data_vars) for label, name in columns.items()}


def _loaded(dataset: xr.Dataset, name: str, request: TableRequest, most: int) -> xr.DataArray:
    data = with_dates(dataset[name], dataset)
    if data.dtype.kind not in "biuf" or " since " in str(data.attrs.get("units")):
        raise LifecycleError("E620", f"`{name}` does not hold numbers.", "Choose another `column`.")
    encoded = {dim: labels for dim, labels in data.coords.items() if labels.dtype.kind == "S"}
    data = data.assign_coords({dim: v.str.decode("utf-8", "replace") for dim, v in encoded.items()})
    for dim, wanted in request.where.items():
        data = _where(data, dim, wanted)
    if data.size > most:
        raise LifecycleError("E601", "This variable is too large.", "Choose a part with `where`.")
    return unpacked(data.load())


def _where(data: xr.DataArray, name: str, wanted: list[str]) -> xr.DataArray:
    known, dated = [*data.coords, *data.dims], [dim for dim in data.indexes if data[dim].dtype.kind == "M"]
    labels = data[dated[0] if name in TIME and name not in known and len(dated) == 1 else _find(name, known)]
    if labels.ndim > 1:
        message = f"`{name}` runs along {listing(labels.dims)}, so `where` cannot choose by it."
        raise LifecycleError("E605", message, "Choose by each of those.")
    cells = np.ravel(labels.values)
    if cells.dtype.kind == "M":
        rounded = (cells + np.timedelta64(500, "ms")).astype("datetime64[s]")
        places = np.flatnonzero(during(name, rounded, wanted))
    else:
        texts, codes = np.unique(cells.astype(str), return_inverse=True)
        places = np.flatnonzero(matching(name, texts.tolist(), wanted)[codes])
    single = len(places) == 1 and not is_several(wanted)
    return data.isel({labels.dims[0]: places[0] if single else places}) if labels.dims else data


def _measured(data: xr.DataArray, request: TableRequest, file: str) -> xr.DataArray:
    """In the unit asked for, without the codes for missing."""
    values = data.values.astype(np.float64)
    if request.missing is not None:
        values = without_codes(values, NumberStyle(missing=request.missing).codes)
    if request.missing != () and (place := suspect_code(values.ravel(), request.unit)) is not None:
        code = values.ravel()[place]
        message = f"{code:g} in `{data.name}` looks like a code for missing."
        fault = LifecycleError("E623", message, code_remedy(code), Position(file))
        if request.missing is None:
            raise fault
        warn(another_code(fault))
    said = next((str(text) for name, text in data.attrs.items() if name.lower() in ("units", "unit")), "")
    stated = stated_unit(said, request.unit, file)
    if stated is not None and request.unit is not None:
        values = converted(values, stated, request.unit, str(data.name))
    data = data.copy(data=values)
    data.attrs, data.encoding = {} if stated is None else {"units": str(stated)}, {}
    return data


def _labelled(data: xr.DataArray, request: TableRequest) -> xr.DataArray:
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
