"""Years that the neighbouring rows contradict, such as 2206 among the days of 2006."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import LifecycleWarning, warn
from lifecycle.tables.cells import Column, short
from lifecycle.tables.windows import add_months, days, year_of

_JUMP = 180  # days between two rows; a wrong year makes a longer step, unless the rows are that far apart
_CLOSE = 92  # days between rows of a series that is finer than yearly
_MOST_JUMPS = 2000  # beyond it, the rows are not in order of time
_FAR = 9  # years: the least that a slip in the tens, or two digits swapped, can make

Strays = Iterator[tuple[int, int]]  # a place, and the year that belongs there


def warn_of_stray_years(times: NDArray[Any], column: Column, chosen: NDArray[np.bool_] | None = None) -> None:
    """`times` are the rows', in the file's order. With `chosen`, only of rows left out from among those."""
    dated = times.dtype.kind == "M"
    rows = np.flatnonzero(~np.isnat(times)) if dated else np.arange(len(times))
    times = days(times[rows]) if dated else times
    if len(times) < 3:
        return
    opens = np.append(True, times[1:] != times[:-1])
    counts = np.diff(np.append(np.flatnonzero(opens), len(times)))
    rows, times = rows[opens], times[opens]
    if len(times) < 3:
        return
    years = year_of(times) if dated else times
    if dated and (np.abs(np.diff(times).astype(np.int64)) <= _CLOSE).mean() >= 0.25:
        strays = _among_dates(times)
    else:
        strays = _among_years(years, counts)
    for place, year in strays:
        row = rows[place]
        if chosen is None or (not chosen[row] and chosen[max(row - 1, 0) : row + 2].any()):
            where, at = column.locate(int(column.lines[row]))
            message = (
                f"{short(column.texts[column.codes[row]])} under {short(column.name)} ({where}) is read as "
                f"in {years[place]}, but its neighbours suggest {year}."
            )
            remedy = "If that is a slip, correct the cell. Write years with all four digits."
            warn(LifecycleWarning("W624", message, remedy, at))
            return


def _among_dates(dates: NDArray[Any]) -> Strays:
    """Short runs of rows that break the order, and would continue their neighbours in another year."""
    steps = np.diff(dates).astype(np.int64)
    sign = 1 if 2 * (steps > 0).sum() >= len(steps) else -1
    cuts = (np.flatnonzero(np.abs(steps) > _JUMP) + 1).tolist()
    if not 0 < len(cuts) <= min(_MOST_JUMPS, len(steps) - 1):
        return
    near = min(2 * np.median(np.abs(steps[np.abs(steps) <= _JUMP])), _CLOSE)
    edges, years = [0, *cuts, len(dates)], year_of(dates)

    def gap(earlier: Any, later: Any) -> int:
        return sign * int((later - earlier).astype(np.int64))

    for run in range(len(edges) - 1):
        first, last = edges[run], edges[run + 1] - 1
        before, after = first - 1, last + 1
        inner = before >= 0 and after < len(dates)
        around = edges[min(run + 2, len(edges) - 1)] - edges[max(run - 1, 0)] - (after - first)
        ordered = inner and gap(dates[before], dates[first]) > 0 and gap(dates[last], dates[after]) > 0
        enclosed = inner and 0 <= gap(dates[before], dates[after]) <= _JUMP
        brief = 2 * (after - first) < around and not ordered and (inner or after - first == 1)
        for own, other, side in ((first, before, 1), (last, after, -1)):
            if not 0 <= other < len(dates):
                continue
            for shift in (years[other] - years[own], years[other] - years[own] + side * sign):
                moved = add_months(dates[[first, last]], 12 * shift)
                apart = side * gap(dates[other], moved[0 if side > 0 else 1])
                between = enclosed and min(gap(dates[before], moved[0]), gap(moved[1], dates[after])) >= 0
                century = shift == -100 and not ordered  # 49 is read as 2049, and 50 as 1950
                if shift and ((brief and between) or ((brief or century) and 0 < apart <= near)):
                    yield own, int(years[own] + shift)


def _among_years(years: NDArray[np.int64], counts: NDArray[np.int64]) -> Strays:
    """A lone row out of place in years that otherwise go up, or down, one at a time."""
    steps = np.diff(years)
    sign = 1 if (steps == 1).sum() >= (steps == -1).sum() else -1
    for cut in np.flatnonzero(steps == -99 * sign)[:1]:
        place = int(cut) + (sign < 0)
        yield place, int(years[place]) - 100
    broken = np.concatenate([[True], steps != sign, [True]])
    if broken.sum() > _MOST_JUMPS:
        return
    for place in np.flatnonzero(broken[:-1] & broken[1:] & (counts == 1)).tolist():
        year = int(years[place])
        if place in (0, len(years) - 1):
            rest = years[1:4] if place == 0 else years[-4:-1]
            meant = int(rest[0] - sign if place == 0 else rest[-1] + sign)
            steady = len(rest) == 3 and (np.diff(rest) == sign).all()
            if steady and abs(year - meant) > 50 and _is_slip(year, meant):
                yield place, meant
            continue
        before, after = int(years[place - 1]), int(years[place + 1])
        span = sign * (after - before)
        steady = place < 2 or not broken[place - 1] or place > len(years) - 3 or not broken[place + 2]
        repeats = max(counts[place - 1], counts[place + 1]) > 1
        if span == 2 and steady and year not in (before, after):
            yield place, before + sign
        elif span in (0, 1) and repeats and abs(year - before) >= _FAR:
            yield place, after if counts[place + 1] < counts[place - 1] else before


def _is_slip(year: int, meant: int) -> bool:
    """Whether one digit is wrong, or the digits are in another order."""
    typed, right = f"{year:04}", f"{meant:04}"
    return sorted(typed) == sorted(right) or sum(a != b for a, b in zip(typed, right, strict=False)) == 1
