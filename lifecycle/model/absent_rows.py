"""`else:` in a data file: the value of the cells that have no row. A blank cell in a row is still a gap."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, located
from lifecycle.model.cells import CellReader
from lifecycle.model.constants import read_constant
from lifecycle.model.timeline import Timeline
from lifecycle.quantities import convert, parse_unit
from lifecycle.spec.nodes import Map
from lifecycle.tables.series import parse_shift
from lifecycle.tables.windows import add_months

NO_ROW = -sys.float_info.max  # stands in until the file's unit is known


def with_absent_rows(cells: CellReader, node: Map, data: xr.DataArray) -> tuple[xr.DataArray, float]:
    """The data with a row for every time that the run may ask for; and the value, in the data's unit."""
    given = node["else"].scalar("a value")
    if cells.choices:
        value = cells.number(given)
    else:
        value, unit = read_constant(given, cells.frame.counts, cells.frame.names)
        if unit is not None and not data.attrs.get("units") and unit.dimensionality:
            message = f"`else` is in {unit}, but the file's values have no unit."
            raise LifecycleError("E212", message, f"Add `unit: {unit}`.", given.at)
        if unit is not None:
            with located(given.at):
                value = float(
                    convert(value, unit, parse_unit(data.attrs.get("units") or "1", cells.frame.counts))
                )
    data = data.copy(data=np.where(data.values == NO_ROW, value, data.values))
    for name in {"year", "date"}.intersection(data.dims):
        times = _every_time(cells.frame.timeline, node, data[name].values)
        data = data.reindex({name: times}, fill_value=value)
    return data, value


def _every_time(timeline: Timeline, node: Map, times: NDArray[Any]) -> NDArray[Any]:
    """Rows stand for years, for the model's own weeks or months if they all start one, or else for days."""
    months, days = parse_shift(node.text("shift") or None, timeline.step)
    if times.dtype.kind != "M":
        years = timeline.calendar()["year"] if timeline.dated else timeline.labels
        margin = 2 + abs(months) // 12 + abs(days) // 365
        return np.union1d(times, np.arange(int(years[0]) - margin, int(years[-1]) + margin + 1))
    dates = times.astype("datetime64[D]")
    if (dates != times).any():
        remedy = "Give one row for each day, or fill the steps that have no value with `gaps`."
        raise LifecycleError(
            "E217", "`else` cannot tell which times of day have no row.", remedy, node["else"].at
        )
    ends = timeline.labels[[0, -1]]
    ends = ends if timeline.dated else (ends - 1970).astype("datetime64[Y]").astype("datetime64[D]")
    first, last = add_months(ends, -months) + np.array([-days - 735, -days + 735])
    every = np.arange(min(first, dates.min()), max(last, dates.max()) + 1)
    if timeline.step in ("month", "year") and (dates == dates.astype("datetime64[M]")).all():
        every = every[every == every.astype("datetime64[M]")]
    elif timeline.step == "week" and not ((dates - ends[0]).astype(int) % 7).any():
        every = every[(every - ends[0]).astype(int) % 7 == 0]
    return every.astype(times.dtype)
