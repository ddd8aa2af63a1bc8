"""A netCDF file's times as dates, by the CF conventions."""

from __future__ import annotations

import re
import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError
from lifecycle.tables.windows import ONE_DAY, ONE_MONTH, Dates, add_months, days

_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
_BY_MONTHS = re.compile(r"\s*(?:calendar_)?(month|year)s? since (.*)", re.IGNORECASE)


def with_dates(data: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray:
    """A time with bounds is dated by the period that it stands for, wherever in that the file stamps it."""
    for name, clock in list(data.coords.items()):
        units, calendar = str(clock.attrs.get("units")), str(clock.attrs.get("calendar", "standard")).lower()
        if " since " not in units.lower() or clock.dtype.kind not in "iuf":
            continue
        bounds = dataset.variables.get(str(clock.attrs.get("bounds")))
        momentary = re.search(rf"\b{re.escape(str(name))}: point", str(data.attrs.get("cell_methods")))
        try:
            dates = None
            if bounds is not None and bounds.shape == (clock.size, 2) and clock.ndim == 1 and not momentary:
                edges = _dates(np.sort(bounds.values), str(bounds.attrs.get("units", units)), calendar)
                dates = _of_periods(edges[:, 0], edges[:, 1])
            dates = _dates(clock.values, units, calendar) if dates is None else dates
        except (ValueError, OverflowError):
            message = f"Times in `{units}` ({calendar} calendar) cannot all be read as real dates."
            remedy = "Save them as days since a date, in the standard calendar, or as monthly values."
            raise LifecycleError("E624", message, remedy) from None
        data = data.assign_coords({name: (clock.dims, dates)})
    return data


def _dates(counts: NDArray[Any], units: str, calendar: str) -> Dates:
    if found := _BY_MONTHS.fullmatch(units):
        return _by_months(counts * (12.0 if found[1].lower() == "year" else 1.0), found[2], calendar)
    # xarray's usual nanoseconds reach only from 1678 to 2262.
    coder = xr.coders.CFDatetimeCoder(time_unit="us")
    with warnings.catch_warnings(action="ignore"):
        times = coder.decode(
            xr.Variable("time", counts.ravel(), {"units": units, "calendar": calendar})
        ).values
    if times.dtype.kind != "M":  # cftime's
        if np.isnan(counts).any():
            raise ValueError("a time is missing")
        # A model's calendar keeps its months and days, so 30 February fails.
        real = calendar in _REAL_CALENDARS
        stamps = (time.change_calendar("proleptic_gregorian") if real else time for time in times)
        times = np.array([stamp.isoformat() for stamp in stamps], dtype="datetime64[us]")
    return np.asarray(times).reshape(counts.shape)


def _by_months(months: NDArray[Any], origin: str, calendar: str) -> Dates:
    """Months of the calendar, as those who write such files mean. A fraction is a part of its month."""
    if not (np.abs(months) < 1e6).all():
        raise ValueError("a time is missing or too far off")
    start = _dates(
        np.zeros(1), f"days since {origin}", "proleptic_gregorian" if calendar != "julian" else calendar
    )
    whole = np.floor(months.ravel() + 1e-3).astype(np.int64)
    first, after = (add_months(days(start), whole + step).astype("datetime64[s]") for step in (0, 1))
    part = np.where(months.ravel() - whole < 1e-3, 0, months.ravel() - whole)
    if len(whole) > 1 and len(np.unique(whole)) == len(whole):
        part = np.zeros(len(whole))  # monthly values, stamped in the middle
    return np.asarray(first + (after - first) * part).reshape(months.shape)


def _of_periods(begins: Dates, ends: Dates) -> Dates | None:
    """The dates by which a series knows these periods; None if they overlap, as those of running means do."""
    order, hour = np.argsort(begins), np.timedelta64(1, "h")
    if np.isnat(begins).any() or np.isnat(ends).any() or (begins[order][1:] + hour < ends[order][:-1]).any():
        return None
    lengths, middles = (ends - begins) / ONE_DAY, begins + (ends - begins) / 2
    if ((lengths > 0.9) & (lengths < 2.1)).all() and np.median(lengths) < 1.1:
        # Without leap days, 28 February may end two days after it begins.
        return np.asarray(days(begins + 12 * hour), dtype="datetime64[s]")
    if ((lengths >= 27) & (lengths <= 31.1)).all() and len(set(middles.astype("M8[M]").tolist())) == len(
        middles
    ):
        return middles.astype("datetime64[M]").astype("datetime64[s]")
    if ((lengths >= 359) & (lengths <= 366.1)).all():
        opening = (begins + 15 * ONE_DAY).astype("datetime64[M]")
        if (opening.astype(np.int64) % 12).any():  # a water year, say, belongs to the year that it ends in
            return np.asarray(days(opening + 12 * ONE_MONTH) - ONE_DAY, dtype="datetime64[s]")
        return opening.astype("datetime64[s]")
    return begins
