"""Numbers such as -99, which stand for no value."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, LifecycleWarning
from lifecycle.quantities import Unit

_OTHERS = (-888, -8888, -9997, -9998, -32767, -32768, -2147483647, -2147483648)
_ROUND = (1e20, -1e20, 1e30, -1e30, 1e34, -1e34, 1e35, -1e35)  # as climate and ocean models write them
_HUGE = 9e35
_NEVER_WRITTEN = 9.969209968386869e36  # netCDF's own filling, which xarray masks only if the file declares it


def _among(numbers: NDArray[np.float64], codes: Sequence[float]) -> NDArray[np.bool_]:
    """netCDF and Parquet may hold a code in single precision, where -99.9 is -99.900002."""
    single = [np.float32(code) for code in codes if code % 1 or 1e9 < abs(code) < 3.41e38]
    return np.isin(numbers, np.array([*codes, *single], dtype=np.float64))


def without_codes(numbers: NDArray[np.float64], codes: Sequence[float]) -> NDArray[np.float64]:
    return np.where(_among(numbers, codes), np.nan, numbers)


def _nines(numbers: NDArray[np.float64]) -> NDArray[np.int8]:
    """How many digits each number has if all are nines, as in 99.9, and otherwise 0."""
    counts = np.zeros(len(numbers), np.int8)
    with np.errstate(all="ignore"):
        power = np.floor(np.log10(np.abs(numbers)))
        short = 10 - np.abs(numbers) / 10**power
        near = np.flatnonzero((short > 0) & (short < 0.11) & (power >= 0))
    decimals = np.round(-np.log10(short[near]))
    # The tolerance allows for single precision; 990 has too few nines for its size.
    exact = (np.abs(short[near] - 10**-decimals) < 1e-6) & (
        (decimals >= power[near].clip(max=6)) | (power[near] > 15)
    )
    counts[near[exact]] = decimals[exact] + 1
    return counts


def suspect_code(numbers: NDArray[np.float64], unit: Unit | None) -> int | None:
    """The place of a run of nines, or another usual code, that stands far from the other numbers."""
    counted = unit is not None and unit.is_count
    nines = _nines(numbers)
    suspect = (nines > 0) | _among(numbers, _OTHERS + _ROUND + (-1, -9) * counted) | (np.abs(numbers) > _HUGE)
    places = np.flatnonzero(suspect)
    if not len(places):
        return None
    codes, nines, rest = numbers[places], nines[places], numbers[~suspect & ~np.isnan(numbers)]
    low, high = rest.min(initial=np.inf), rest.max(initial=-np.inf)
    small = (nines > 0) & (np.abs(codes) < 10)  # -9.9 may well be a cold day
    far = (codes < 0) & (codes * 0.6 < low) & (~small | (len(rest) > 2)) | (codes == _NEVER_WRITTEN)
    if len(rest):
        telling = (nines > 3) | (codes > 1e9)
        far |= (codes > 0) & (codes / 8 > high) & (telling | (len(rest) > 2))
    if len(rest) > 2:
        # Where the values keep to a narrow band, as temperatures do, less than eightfold is far.
        gap = np.maximum(codes - high, low - codes)
        twofold = (np.abs(codes) > 2 * max(high, -low)) | (2 * np.abs(codes) < np.abs(rest).min())
        far |= (gap > 3 * (high - low)) & twofold & ((nines > 2) | (len(rest) > 5))
        far |= (nines > 3) & (codes > 0) & (codes * 8 < low)
    return int(places[far.argmax()]) if far.any() else None


def another_code(fault: LifecycleError) -> LifecycleWarning:
    """Once `missing` lists some codes, there is no way to say that a number is real, so it is not refused."""
    return LifecycleWarning(
        "W623", fault.message, "It is read as a value. If it is a code, add it to `missing`.", fault.at
    )


def code_remedy(code: float) -> str:
    shown = repr(float(code)).removesuffix(".0")
    if len(shown) > 12 and abs(code) < 3e38 and float(np.float32(code)) == code:
        shown = f"{code:.7g}" if code % 1 else f"{code:.10g}"  # as it was before it lost precision
    return f"If it is, say `missing: {shown}`. If it is a real value, say `missing: []`."
