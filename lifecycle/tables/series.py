"""Putting a series on a model's steps.

Each value stands for a period and each step asks for one. Everything follows from how they overlap.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from lifecycle.errors import LifecycleError, listing, suggest
from lifecycle.quantities import Unit, convert, parse_unit
from lifecycle.tables.clocks import OFFSET, on_one_clock
from lifecycle.tables.gaps import fill_gaps
from lifecycle.tables.units import as_unit, in_unit
from lifecycle.tables.windows import (
    CALENDAR_YEAR,
    ONE_DAY,
    ONE_MONTH,
    WATER_YEAR,
    Dates,
    Window,
    add_months,
    days,
    parse_window,
    year_of,
)

Floats = NDArray[np.float64]
Seconds = NDArray[np.int64]  # since 1970

_SUMMARIES = ("mean", "sum", "lowest", "highest", "first", "last", "median")
_SYNONYMS = {"min": "lowest", "minimum": "lowest", "max": "highest", "maximum": "highest"}
_SYNONYMS |= {"average": "mean", "total": "sum"}
_LENGTHS = {"year": (12, 0), "month": (1, 0), "week": (0, 7), "day": (0, 1)}  # months and days
_DAY = 86400
_MOST_STEPS = 4_000_000


def to_steps(
    data: xr.DataArray,
    starts: ArrayLike,
    step: str,
    shift: str | int | None = None,
    window: str | None = None,
    summary: str | None = None,
    *,
    coverage: str | float | None = None,
    gaps: str | float = "missing",
    unit: str | Unit | None = None,
) -> xr.DataArray:
    """`data`, along `year` or `date`, on the steps that begin at `starts`: time first, NaN in the gaps.

    A positive `shift` makes values act later. `coverage` is the share of a step's window that must have
    data; without it, a partial window is an error. `gaps` also draws on data outside the run. The result
    is converted to `unit`; a rate summed into an amount (cfs into acre-feet) is multiplied by the time.
    """
    source = next((name for name in ("date", "year") if name in data.dims), None)
    if source is None:
        raise LifecycleError("E641", "These values have no years or dates.", "Name their column in `index`.")
    if {"date", "year"} <= set(data.dims):
        message = "These values run over both dates and years."
        raise LifecycleError("E641", message, "Choose one year's `column`, or write the days without a year.")
    run = np.asarray(starts, dtype=np.int64 if step == "year" else "datetime64[D]")
    lag, rule, least = parse_shift(shift, step), _parse_summary(summary), _parse_coverage(coverage)
    part = None if window is None else parse_window(window)
    if OFFSET in data.coords:
        data = data.assign_coords(date=on_one_clock(data["date"].values, data[OFFSET].values))
    data = data.sortby(source).transpose(source, ...)
    times = data[source].values
    values = np.asarray(data.values, dtype=np.float64).reshape(len(times), int(np.prod(data.shape[1:])))
    attrs = {name: value for name, value in data.attrs.items() if name != "years"}
    given = as_unit(attrs["units"], like=unit) if attrs.get("units") and unit is not None else None
    wanted = None if unit is None else as_unit(unit)
    integrate = bool(rule == "sum" and given and wanted and (given * parse_unit("day")).fits(wanted))

    labels = _widened(run, step, times, lag) if gaps in ("hold", "interpolate", "repeat") else run
    in_run = np.isin(labels, run)
    if not len(times):
        placed = np.full((len(labels), values.shape[1]), np.nan)
    elif source == "year" and step == "year" and not integrate:
        placed = _by_year(times, values, labels, lag, part)
    else:
        begins, ends = _covered(data, source, step, part)
        low, high = map(_seconds, _asked(labels, step, lag, part))
        if OFFSET in data.coords:
            low, high = (_local(midnights, begins, data[OFFSET].values) for midnights in (low, high))
        if rule is None:
            placed = _unsummarised(begins, ends, values, low, high, step, part)
        else:
            placed, covered = _summarised(begins, ends, values, low, high, rule, integrate)
            share = covered / np.maximum(high - low, 1)[:, None]
            if least is None:
                _refuse_partial(labels[in_run], share[in_run], (high - low)[in_run], rule)
            placed[(covered == 0) | (share < (1 if least is None else least) - 1e-12)] = np.nan
    if given and wanted:
        day = parse_unit("day")
        placed = convert(placed, given * day, wanted) if integrate else in_unit(placed, given, wanted)
    if unit is not None:
        attrs["units"] = str(unit)
    placed = fill_gaps(placed, gaps, None if step == "year" else labels)[np.searchsorted(labels, run)]
    name = "year" if step == "year" else "date"
    coords = {dim: data[dim].values for dim in data.dims[1:] if dim in data.coords}
    return xr.DataArray(
        placed.reshape(len(run), *data.shape[1:]),
        coords={name: run if step == "year" else run.astype("datetime64[s]"), **coords},
        dims=(name, *data.dims[1:]),
        name=data.name,
        attrs=attrs,
    )


def parse_shift(shift: str | int | None, step: str) -> tuple[int, int]:
    """Months and days."""
    text = str(0 if shift is None else shift).strip().lower().replace("−", "-")
    found = re.fullmatch(r"([+-]?\d{1,5})(?:\.0*)? *(?:(year|yr|month|week|day|d|step)s?)?", text)
    if not found:
        raise LifecycleError(
            "E640",
            f"`{text[:80]}` is not a shift.",
            "Give a whole number of years, months, weeks or days, such as `3 years` or `-1 day`.",
        )
    months, length = _LENGTHS[{None: step, "step": step, "yr": "year", "d": "day"}.get(found[2], found[2])]
    return int(found[1]) * months, int(found[1]) * length


def _parse_summary(summary: str | None) -> str | None:
    if summary is None:
        return None
    word = str(summary).strip().lower()
    if _SYNONYMS.get(word, word) not in _SUMMARIES:
        raise LifecycleError("E640", f"`{summary}` is not a summary.", suggest(word, _SUMMARIES))
    return _SYNONYMS.get(word, word)


def _parse_coverage(coverage: str | float | None) -> float | None:
    if coverage is None:
        return None
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+) *(%|percent)?", str(coverage).strip())
    share = float(found[1]) / (100 if found[2] else 1) if found else -1
    if not 0 <= share <= 1:
        raise LifecycleError("E640", f"`{coverage}` is not a coverage.", "Give a share, such as `90%`.")
    return share


def _seconds(dates: Dates) -> Seconds:
    return dates.astype("datetime64[s]").astype(np.int64)


def _local(midnights: Seconds, begins: Seconds, offsets: Floats) -> Seconds:
    """When the wall clock shows midnight, in standard time. A day on which it changes has 23 or 25 hours."""
    ahead = np.round((offsets - offsets.min()) * 3600).astype(np.int64)
    following = np.searchsorted(np.maximum.accumulate(begins + ahead), midnights)
    return np.asarray(midnights - ahead[np.minimum(following, len(ahead) - 1)])


def _widened(run: NDArray[Any], step: str, times: NDArray[Any], lag: tuple[int, int]) -> NDArray[Any]:
    """The run's steps, continued both ways until they pass all the data."""
    if not len(times) or not len(run):
        return run
    years = times[[0, -1]] if times.dtype.kind != "M" else year_of(times[[0, -1]])
    years = years.astype(np.int64) + lag[0] // 12 + lag[1] // 365 + np.array([-2, 4])
    if step == "year":
        first, last = min(years[0], run[0]), max(years[1], run[-1])
        count = last - first
    else:
        reach = CALENDAR_YEAR.bounds(years)[0]
        first, last = min(reach[0], run[0]), max(reach[1], run[-1])
        count = (last - first).astype(np.int64)
    if count > _MOST_STEPS:
        raise LifecycleError("E641", "The data lie too far from the run to fill it.", "Check their years.")
    if step == "year":
        return np.arange(first, last + 1)
    length = 28 if step == "month" else _LENGTHS[step][1]
    before, after = ((date - run[0]).astype(np.int64) // length for date in (first, last))
    offsets = np.arange(before, after + 1)
    return np.union1d(
        add_months(run[:1], offsets) if step == "month" else run[0] + offsets * length * ONE_DAY, run
    )


def _by_year(
    years: NDArray[Any], values: Floats, labels: NDArray[Any], lag: tuple[int, int], part: Window | None
) -> Floats:
    if part not in (None, WATER_YEAR, CALENDAR_YEAR):
        raise LifecycleError(
            "E641", "A `window` needs dates, but this series has one value a year.", "Remove `window`."
        )
    if lag[0] % 12 or lag[1]:
        raise LifecycleError("E641", "A yearly series shifts by whole years.", "Write one like `1 year`.")
    wanted = labels - lag[0] // 12
    found = np.minimum(np.searchsorted(years, wanted), len(years) - 1)
    return np.where((years[found] == wanted)[:, None], values[found], np.nan)


def _covered(data: xr.DataArray, dim: str, step: str, part: Window | None) -> tuple[Seconds, Seconds]:
    """When the period that each value stands for begins and ends."""
    times = data[dim].values
    if dim == "year":
        own = part or (WATER_YEAR if data.attrs.get("years") == "water" else CALENDAR_YEAR)
        begins, ends = own.bounds(times.astype(np.int64))
    else:
        begins, ends = _periods(times)
        if step == "year" and part is None and (ends - begins).min() > 360 * _DAY:
            begins, ends = CALENDAR_YEAR.bounds(year_of(times))  # the year it is dated in
    return _seconds(begins), _seconds(ends)


def _periods(times: Dates) -> tuple[Seconds, Seconds]:
    """Judged by how the dates are spaced."""
    dates = days(times)
    if len(np.unique(dates)) < len(dates):
        begins = _seconds(times)
        usual = int(np.median(np.diff(begins)))
        begins = begins - (begins % usual).min() if usual and _DAY % usual == 0 else begins
        return begins, np.minimum(begins + usual, np.append(begins[1:], begins[-1] + usual))
    if len(dates) == 1:
        return _seconds(dates), _seconds(dates + ONE_DAY)
    months = dates.astype("datetime64[M]")
    apart = np.diff(months).astype(np.int64)
    same_day = len(np.unique(dates - days(months))) == 1
    month_ends = bool((dates + ONE_DAY == days(months + ONE_MONTH)).all())
    if same_day or month_ends:
        if _is_spacing(apart, 1):
            return _seconds(months), _seconds(months + ONE_MONTH)
        if _is_spacing(apart, 12) and month_ends:
            return _seconds(months - 11 * ONE_MONTH), _seconds(months + ONE_MONTH)
        if _is_spacing(apart, 12) and (dates == days(months)).all():
            return _seconds(months), _seconds(months + 12 * ONE_MONTH)
    apart = np.diff(dates).astype(np.int64)
    length = next((length for length in (7, 14) if _is_spacing(apart, length)), 1)
    return _seconds(dates), _seconds(dates + length * ONE_DAY)


def _is_spacing(apart: NDArray[np.int64], length: int) -> bool:
    return bool((apart % length == 0).all() and (apart == length).mean() >= 0.5)


def _asked(labels: NDArray[Any], step: str, lag: tuple[int, int], part: Window | None) -> tuple[Dates, Dates]:
    """The first day of data that each step draws on, and the day after its last."""
    months, length = lag[0], lag[1] * ONE_DAY
    if step == "year":
        years, months = divmod(months, 12)
        low, high = (part or CALENDAR_YEAR).bounds(labels - years)
        return add_months(low, -months) - length, add_months(high, -months) - length
    low = add_months(labels, -months) - length
    high = add_months(labels, 1 - months) - length if step == "month" else low + _LENGTHS[step][1] * ONE_DAY
    if part is None or part in (WATER_YEAR, CALENDAR_YEAR):
        return low, high
    opens, closes = part.bounds(part.next_year(low))
    low = np.maximum(low, opens)
    return low, np.maximum(low, np.minimum(high, closes))


def _unsummarised(
    begins: Seconds,
    ends: Seconds,
    values: Floats,
    low: Seconds,
    high: Seconds,
    step: str,
    part: Window | None,
) -> Floats:
    """The one value in each step or, from a coarser series, the value on the step's first day."""
    usual = float(np.median(ends - begins))
    lengths = (high - low)[high > low]
    if not len(lengths) or usual >= 0.9 * np.median(lengths):
        found = np.searchsorted(begins, low, side="right") - 1
        known = (found >= 0) & (ends[found] > low) & (high > low)
        return np.where(known[:, None], values[found], np.nan)
    first, beyond = np.searchsorted(begins, low), np.searchsorted(begins, high)
    dense = len(begins) > 1 and np.median(np.diff(begins)) < 0.5 * np.median(lengths)
    if dense or (beyond - first > 1).any():
        raise LifecycleError(
            "E642",
            f"This series has several values in each {'window' if part else step}.",
            f"Say how to combine them with `summary`: {listing(_SUMMARIES, last='or')}.",
        )
    return np.where((beyond > first)[:, None], values[np.minimum(first, len(begins) - 1)], np.nan)


def _summarised(
    begins: Seconds, ends: Seconds, values: Floats, low: Seconds, high: Seconds, rule: str, integrate: bool
) -> tuple[Floats, Floats]:
    """Each step's summary, and the seconds of it that have data."""
    placed, covered = np.full((len(low), values.shape[1]), np.nan), np.zeros((len(low), values.shape[1]))
    first = np.searchsorted(ends, low, side="right")
    counts = np.where(high > low, np.searchsorted(begins, high) - first, 0)
    steps = np.flatnonzero(counts > 0)
    if not len(steps):
        return placed, covered
    counts = counts[steps]
    cuts = np.cumsum(counts) - counts
    owner = np.repeat(steps, counts)
    rows = first[owner] + np.arange(counts.sum()) - np.repeat(cuts, counts)
    found = values[rows]
    known = ~np.isnan(found)
    overlap = (np.minimum(ends[rows], high[owner]) - np.maximum(begins[rows], low[owner]))[:, None] * known
    covered[steps] = np.add.reduceat(overlap, cuts)
    if rule in ("mean", "sum"):
        lengths = (ends - begins)[rows, None]
        weights = overlap / (_DAY if integrate else lengths if rule == "sum" else lengths.min().clip(1, _DAY))
        result = np.add.reduceat(np.where(known, found, 0) * weights, cuts)
        if rule == "mean":
            result /= np.where(covered[steps] > 0, np.add.reduceat(weights, cuts), np.nan)
    elif rule in ("lowest", "highest"):
        result = (np.fmin if rule == "lowest" else np.fmax).reduceat(found, cuts)
    else:
        result = getattr(pd.DataFrame(found).groupby(owner), rule)().to_numpy()
    placed[steps] = result
    return placed, covered


def _refuse_partial(labels: NDArray[Any], share: Floats, seconds: NDArray[np.int64], rule: str) -> None:
    least = np.where((share > 0) & (share < 1 - 1e-12), share, 1).min(axis=1, initial=1)
    partial = np.flatnonzero(least < 1)
    if len(partial):
        lengths = seconds / _DAY
        shown = (f"{labels[i]} ({least[i] * lengths[i]:.4g} of {lengths[i]:.4g} days)" for i in partial)
        raise LifecycleError(
            "E643",
            f"The data cover only part of {listing(shown, most=5)}, so the `{rule}` would mislead.",
            "Say how much is enough, such as `coverage: 90%`. A step with less is then a gap, for `gaps`.",
        )
