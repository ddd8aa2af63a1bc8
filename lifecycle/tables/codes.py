"""Numbers such as -99, which stand for no value."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lifecycle.quantities import Unit

_USUAL = (-99, -99.9, -99.99, -888, -999, -999.9, -999.99, -8888, -9997, -9998, -9999, -9999.9, -9999.99)
_USUAL_TOO = (
    -32767,
    -32768,
    -99999,
    -999999,
    -9999999,
    -2147483647,
    99.99,
    999.9,
    9999,
    9999.9,
    99999,
    999999,
)
_HUGE = 9e35
_NEVER_WRITTEN = 9.969209968386869e36  # netCDF's own filling, which xarray masks only if the file declares it


def _among(numbers: NDArray[np.float64], codes: Sequence[float]) -> NDArray[np.bool_]:
    """netCDF and Parquet may hold a code in single precision, where -99.9 is -99.900002."""
    single = [np.float32(code) for code in codes if code % 1 or _HUGE < abs(code) < 3e38]
    return np.isin(numbers, np.array([*codes, *single], dtype=np.float64))


def without_codes(numbers: NDArray[np.float64], codes: Sequence[float]) -> NDArray[np.float64]:
    return np.where(_among(numbers, codes), np.nan, numbers)


def suspect_code(numbers: NDArray[np.float64], unit: Unit | None) -> int | None:
    """The place of a usual code that stands far from the other numbers."""
    counted = unit is not None and unit.is_count
    suspect = _among(numbers, _USUAL + _USUAL_TOO + (-1, -9) * counted) | (np.abs(numbers) > _HUGE)
    rest = numbers[~suspect & ~np.isnan(numbers)]
    far = (numbers < 0) & (numbers * 0.6 < rest.min(initial=np.inf))
    far |= (numbers > 0) & (numbers / 8 > rest.max(initial=-np.inf)) & (len(rest) > 2)
    places = np.flatnonzero((suspect & far) | (numbers == _NEVER_WRITTEN))
    return int(places[0]) if len(places) else None


def code_remedy(code: float) -> str:
    shown = f"{code:.7g}" if code % 1 else f"{code:.10g}"
    return f"If it is, say `missing: {shown}`. If it is a real value, say `missing: []`."
