"""A posterior's draws, a row for each estimated cell."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

from lifecycle.results.formatting import unit_text
from lifecycle.results.kinds import CHAIN, DRAW, PARAMETER

if TYPE_CHECKING:
    import xarray as xr


def by_parameter(posterior: xr.Dataset) -> xr.DataArray:
    """Along `parameter`, `chain` and `draw`. The attribute `each` lists their units."""
    import numpy as np
    import xarray as xr

    shape = posterior.sizes[CHAIN], posterior.sizes[DRAW]
    rows, units = [np.empty((0, *shape))], []
    for name, cells in json.loads(posterior.attrs["cells"]).items():
        rows.append(posterior[name].transpose(..., CHAIN, DRAW).values.reshape(-1, *shape)[cells])
        units += [unit_text(posterior[name].attrs.get("units"))] * len(cells)
    labels = {PARAMETER: posterior[PARAMETER].values}
    return xr.DataArray(np.concatenate(rows), labels, (PARAMETER, CHAIN, DRAW), attrs={"each": units})
