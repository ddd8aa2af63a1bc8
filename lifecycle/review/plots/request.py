"""What a user asks of a plot: its axes, its colours and its panels."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from lifecycle.engine.arguments import as_list
from lifecycle.errors import LifecycleError, suggest

if TYPE_CHECKING:
    import xarray as xr

MOST_PANELS = 30


@dataclass(frozen=True)
class PlotRequest:
    x: str = ""
    y: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    panels: tuple[str, ...] = ()

    @staticmethod
    def of(x: Any, y: Any, by: Any, panels: Any) -> PlotRequest:
        lists = [as_list(given) for given in (x, y, by, panels)]
        if len(lists[0]) > 1 or not all(isinstance(name, str) for names in lists for name in names):
            remedy = 'Give names, as in `x="spawners", y="recruits", by="stock"`.'
            raise LifecycleError(
                "E805", "`x` takes one name, and `y`, `by` and `panels` one or a list.", remedy
            )
        return PlotRequest("".join(lists[0]), *(tuple(dict.fromkeys(names)) for names in lists[1:]))

    def __bool__(self) -> bool:
        return bool(self.x or self.y or self.by or self.panels)

    def require_among(self, dims: Collection[str]) -> None:
        used = [*self.by, *self.panels]
        for dim in used:
            if dim not in dims:
                remedy = suggest(dim, dims) if dims else "Leave out `by` and `panels`."
                raise LifecycleError("E805", f"What is plotted does not run over `{dim}`.", remedy)
            if [self.x, *used].count(dim) > 1:
                raise LifecycleError("E805", f"`{dim}` is given twice.", "Give it as `x`, `by` or `panels`.")


def cells_of(
    labelled: xr.Dataset | xr.DataArray, dims: Sequence[str], most: int
) -> tuple[list[dict[str, int]], str]:
    """The first cells of some dimensions, and a note if there are more."""
    sizes = [labelled.sizes[dim] for dim in dims]
    cells = [dict(zip(dims, places, strict=True)) for places in islice(np.ndindex(*sizes), most)]
    return cells, f"Showing {most} of {math.prod(sizes):,} panels." if math.prod(sizes) > most else ""
