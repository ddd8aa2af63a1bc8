"""Readings on either side of a change to or from daylight saving time."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.tables.cells import Column
from lifecycle.tables.windows import ONE_DAY, days

OFFSET = "utc_offset"  # a coordinate along `date`, in hours
ZONE_COLUMNS = ("tz", "tz cd", "time zone", "timezone", "zone", "utc offset", "gmt offset", "offset")
_STANDARD = {"n": -3.5, "a": -4, "e": -5, "c": -6, "m": -7, "p": -8, "ak": -9, "h": -10, "nz": 12, "ae": 10}
_ZONES: dict[str, float] = {"z": 0, "utc": 0, "gmt": 0, "bst": 1}
_ZONES |= {"wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {f"{zone}{kind}t": hours + (kind == "d") for zone, hours in _STANDARD.items() for kind in "sd"}
_SUFFIX = re.compile(r"(?:.*:\d\d(?:[.,]\d+)? ?(?:[ap]\.?m\.?)? ?)?([a-z]*) ?(?:([+-]?\d\d?)(?::?(\d\d))?)?")
_SHORTEST_SEASON = 20 * ONE_DAY


def _hours(text: str) -> float:
    found = _SUFFIX.fullmatch(text.lower())
    if found and found[2]:
        return int(found[2]) + int(found[3] or 0) / (-60 if found[2][0] == "-" else 60)
    return _ZONES.get(found[1], np.nan) if found else np.nan


def on_one_clock(times: NDArray[Any], offsets: NDArray[np.float64]) -> NDArray[Any]:
    """As a clock would read that stayed on standard time."""
    ahead = np.round((offsets - offsets.min()) * 3600).astype("timedelta64[s]")
    return np.asarray(times.astype("datetime64[s]") - ahead)


def changing_offsets(times: NDArray[Any], stamps: Column, zones: Column | None) -> NDArray[np.float64] | None:
    """Each row's hours from UTC, if the rows are readings through the day and the clock changes among them."""
    stamped = ":" in stamps.texts[0] and re.search(r"([A-Za-z]|[+-]\d\d:?(\d\d)?)$", stamps.texts[0])
    source = stamps if stamped and not np.isnan(_hours(stamps.texts[0])) else zones
    if source is None or np.isnan(_hours(source.texts[0])) or np.isnat(times).any():
        return None
    offsets = np.array(list(map(_hours, source.texts)))[source.codes]
    if not 0 < np.ptp(offsets) <= 1:
        return None
    steady = on_one_clock(times, offsets)
    order = np.argsort(steady, kind="stable")
    changes = steady[order][1:][np.diff(offsets[order]) != 0]
    written = np.unique(times)
    if (np.diff(changes) < _SHORTEST_SEASON).any() or len(np.unique(days(written))) == len(written):
        return None  # sites in two zones, or one reading a day
    usual = np.median(np.diff(written).astype(np.int64))
    regular = [(np.diff(np.unique(t)).astype(np.int64) == usual).sum() for t in (steady, written)]
    return offsets if regular[0] >= regular[1] else None  # else they follow the wall clock, as at 6 and 18


def may_be_repeated_hour(time: np.datetime64) -> bool:
    """Whether clocks in the north go back at about this time: early on a Sunday in October or November."""
    day = time.astype("datetime64[D]")
    autumn = day.astype("datetime64[M]").astype(np.int64) % 12 in (9, 10)
    early = 1 <= (time - day) / np.timedelta64(1, "h") < 4
    return bool(autumn and early and np.is_busday(day, weekmask="Sun"))
