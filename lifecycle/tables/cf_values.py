"""A netCDF variable's stored numbers as values, by the CF conventions."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecycle.tables.numerals import plain_number

# What the netCDF library leaves where nothing was written, unless the variable declares a `_FillValue`.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
_PACKING = ("scale_factor", "add_offset", "_Unsigned")


def unpacked(data: xr.DataArray) -> xr.DataArray:
    """With NaN for the missing. xarray unpacks, but knows no valid range, default fill or slip in a code's type."""
    stored, attrs = data.values, data.attrs
    packing = {name: attrs[name] for name in _PACKING if name in attrs}
    values = _decoded(stored, packing)
    whole = stored.dtype.kind in "iu"
    packed = whole and bool({"scale_factor", "add_offset"} & set(packing))
    fill = attrs.get("_FillValue", None if "_Unsigned" in attrs else _DEFAULT_FILLS.get(stored.dtype.str[1:]))
    absent = np.zeros(stored.shape, bool)
    with np.errstate(over="ignore", invalid="ignore"):
        for code in (*_numbers(fill), *_numbers(attrs.get("missing_value"))):
            single = not whole and 4 in (stored.dtype.itemsize, code.dtype.itemsize)
            absent |= stored.astype("f4") == code.astype("f4") if single else stored == code
            if packed and code.dtype.kind == "f":  # given as it is once unpacked
                absent |= np.isclose(values, code, rtol=1e-6, atol=0)
        span = _numbers(attrs.get("valid_range"))
        low, high = (_numbers(attrs.get(name)) for name in ("valid_min", "valid_max"))
        counts = _decoded(stored, _only_sign(packing)) if packed else values
        for limits, beyond in ((low or span[:1], np.less), (high or span[1:2], np.greater)):
            for limit in limits:
                if limit.dtype.kind == "f" and packed:  # against the conventions, but common
                    margin = abs(float(np.ravel(packing.get("scale_factor", 1))[0])) / 2
                    absent |= beyond(values, limit + (margin if beyond is np.greater else -margin))
                elif whole:
                    absent |= beyond(counts, _decoded(np.asarray(limit), _only_sign(packing)))
                else:
                    absent |= beyond(stored, limit.astype(stored.dtype))
    return data.copy(data=np.where(absent, np.nan, values))


def _only_sign(packing: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in packing.items() if name == "_Unsigned"}


def _decoded(stored: NDArray[Any], packing: dict[str, Any]) -> NDArray[np.float64]:
    if stored.dtype.kind not in "iu":
        packing = {name: value for name, value in packing.items() if name != "_Unsigned"}
    dataset = xr.Dataset({"x": ("cell", stored.ravel(), packing)})
    return np.asarray(xr.decode_cf(dataset)["x"].values, dtype=np.float64).reshape(stored.shape)


def _numbers(attribute: Any) -> list[Any]:
    """Some files give them as text."""
    if isinstance(attribute, bytes | str):
        text = attribute.decode(errors="replace") if isinstance(attribute, bytes) else attribute
        found = (plain_number(word.rstrip("fF,"), ".") for word in text.split())
        return [np.float64(number) for number in found if number is not None]
    numbers = np.ravel([] if attribute is None else attribute)
    return list(numbers) if numbers.dtype.kind in "iuf" else []
