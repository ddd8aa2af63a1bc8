"""Filling the steps for which a series has no value."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifecycle.errors import LifecycleError, suggest
from lifecycle.tables.windows import add_months

GAP_RULES = ("error", "hold", "interpolate", "repeat", "missing")


def fill_gaps(values: ArrayLike, gaps: str | float, dates: NDArray[Any] | None = None) -> NDArray[np.float64]:
    """A copy of `values`, which have time first, with each cell's NaNs filled by the rule.

    `error` and `missing` fill nothing: the caller knows which steps it needs. With the steps' `dates`,
    `interpolate` counts days, and `repeat` follows the calendar if the record is whole years.
    """
    filled = np.array(values, dtype=np.float64, order="C")
    if not isinstance(gaps, str):
        return np.where(np.isnan(filled), float(gaps), filled)
    if gaps not in GAP_RULES:
        remedy = suggest(gaps, GAP_RULES, f"Use {', '.join(GAP_RULES)} or a quantity.")
        raise LifecycleError("E640", f"`{gaps}` is not a way to fill gaps.", remedy)
    if gaps in ("error", "missing") or not filled.size or not filled.ndim:
        return filled
    steps = np.arange(len(filled))
    clock = steps if dates is None else dates.astype(np.int64)
    for series in filled.reshape(len(filled), -1).T:
        absent = np.isnan(series)
        known = steps[~absent]
        if not len(known):
            continue
        if gaps == "interpolate":
            series[absent] = np.interp(clock[absent], clock[known], series[known])
        elif gaps == "hold":
            series[:] = series[known[np.maximum(np.searchsorted(known, steps, side="right") - 1, 0)]]
        else:
            series[absent] = series[_place_in_cycle(steps[absent], known[0], known[-1], dates)]
    return filled


def _place_in_cycle(
    steps: NDArray[np.int64], first: int, last: int, dates: NDArray[Any] | None
) -> NDArray[np.int64]:
    if dates is not None and last + 1 < len(dates):
        opening, closing = dates[first : first + 1], dates[last + 1]
        months = int((closing.astype("datetime64[M]") - opening.astype("datetime64[M]")).astype(np.int64)[0])
        if months and months % 12 == 0 and add_months(opening, months)[0] == closing:
            wanted = dates[steps]
            cycles = (wanted.astype("datetime64[M]") - opening.astype("datetime64[M]")).astype(int) // months
            cycles -= add_months(wanted, -cycles * months) < opening
            found = np.searchsorted(dates, add_months(wanted, -cycles * months))
            return np.clip(found, first, last)
    return first + (steps - first) % (last + 1 - first)
