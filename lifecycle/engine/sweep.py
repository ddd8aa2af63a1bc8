"""The scenarios of a run: every cell of the dimensions that its inputs have and the model lacks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, listing

# Scenarios by their number, counting along the last dimension first.
Cells = slice | NDArray[np.intp]


@dataclass
class Sweep:
    sizes: dict[str, int] = field(default_factory=dict)
    labels: dict[str, NDArray[Any]] = field(default_factory=dict)  # a dimension need not have any

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.sizes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def join(self, dim: str, size: int, labels: NDArray[Any] | None, key: str) -> NDArray[np.intp] | None:
        """Add an input's dimension. Returns the order that lines it up with earlier inputs, if it differs."""
        known = self.labels.get(dim)
        if labels is not None and known is not None and not np.array_equal(labels, known):
            own = pd.Index(labels)
            if odd := list(own.symmetric_difference(pd.Index(known), sort=False)):
                problem = f"only some have {listing(odd)}"
            elif not own.is_unique or size != len(known):
                problem = "some labels are repeated"
            else:
                return own.get_indexer(pd.Index(known))
        elif self.sizes.setdefault(dim, size) != size:
            problem = f"it has {size} values and they have {self.sizes[dim]}"
        else:
            if labels is not None:
                self.labels[dim] = labels
            return None
        raise LifecycleError(
            "E503",
            f"`{key}` does not match the other inputs along `{dim}`: {problem}.",
            "Give them the same labels, or, for every combination, dimensions with different names.",
        )

    def take(self, values: NDArray[Any], dims: Sequence[str], cells: Cells) -> NDArray[Any]:
        """`values` ends with `dims`, in this sweep's order. They become one axis, for `cells`."""
        if not dims:
            return values[..., None]
        flat = values.reshape(*values.shape[: -len(dims)], -1)
        first, last = self.dims.index(dims[0]), self.dims.index(dims[-1])
        if isinstance(cells, slice) and last - first + 1 == len(dims):
            return _run_of(flat, math.prod(self.shape[last + 1 :]), cells.start, cells.stop)
        numbers = np.arange(cells.start, cells.stop) if isinstance(cells, slice) else cells
        index = np.zeros_like(numbers)
        for dim in dims:
            stride = math.prod(self.shape[self.dims.index(dim) + 1 :])
            index = index * self.sizes[dim] + numbers // stride % self.sizes[dim]
        return flat.take(index, axis=-1)

    def describe(self, cell: int) -> str:
        places = zip(self.dims, np.unravel_index(cell, self.shape), strict=True)
        return ", ".join(f"{dim}={self.labels[dim][i] if dim in self.labels else i}" for dim, i in places)


def _run_of(values: NDArray[Any], repeats: int, start: int, stop: int) -> NDArray[Any]:
    """Part of the endless cycle of `values`, each repeated, without dividing once for each scenario."""
    first, count, size = start // repeats, (stop - 1) // repeats + 1 - start // repeats, values.shape[-1]
    offset = first % size
    if offset + count > size:
        rest = count - (size - offset)
        values = np.concatenate(
            [values[..., offset:], np.tile(values[..., :rest], -(-rest // size))], axis=-1
        )
        offset = 0
    values = values[..., offset : offset + count]
    if repeats == 1:
        return values
    edges = np.clip(np.arange(first, first + count + 1) * repeats, start, stop)
    return np.repeat(values, np.diff(edges), axis=-1)
