"""Cuts a sweep into chunks. Each is a block of its dimensions, and also an unbroken run of its cells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.engine.prepare import Batch, Prepared
from lifecycle.plan.nodes import TIME, walk

FLAGGED = "flagged"

_USUAL_BYTES, _MOST_BYTES = 64e6, 256e6
_USUAL_WORK = 1e10  # cells of the Plan's nodes, over all steps and scenarios: about a second at most
_FEWEST_CHUNKS, _MOST_CHUNKS = 128, 20_000  # where the limits on a chunk's size allow
_SMALLEST_SHARE = 1 / 16  # of the usual size; less is not worth a task or a file
_VECTOR = 16


@dataclass(frozen=True)
class Chunks:
    shape: tuple[int, ...]  # the sweep's
    block: tuple[int, ...]  # ones, then any length, then whole dimensions

    @staticmethod
    def of(prepared: Prepared) -> Chunks:
        """They depend on the run alone, and not on the machine or the cluster."""
        shape, room = prepared.sweep.shape, scenarios_in_a_chunk(prepared, prepared.sweep.size)
        block = []
        for size in reversed(shape):
            pieces = -(-size // max(room, 1))
            block.append(-(-size // pieces))
            room //= size
        return Chunks(shape, tuple(reversed(block)))

    @property
    def grid(self) -> tuple[int, ...]:
        return tuple(-(-size // step) for size, step in zip(self.shape, self.block, strict=True))

    def __len__(self) -> int:
        return math.prod(self.grid)

    def place(self, number: int) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(number, self.grid)))

    def extent(self, place: Sequence[int]) -> tuple[int, ...]:
        """A chunk's shape. The last along a dimension may be short."""
        return tuple(min(b, size - i * b) for i, b, size in zip(place, self.block, self.shape, strict=True))

    def scenarios(self, number: int) -> int:
        return math.prod(self.extent(self.place(number)))

    def cells(self, place: Sequence[int]) -> slice:
        start = 0
        for i, step, size in zip(place, self.block, self.shape, strict=True):
            start = start * size + i * step
        return slice(start, start + math.prod(self.extent(place)))

    @property
    def lengths(self) -> tuple[tuple[int, ...], ...]:
        """Of every chunk along each dimension, as Dask lists them."""
        return tuple(
            (step,) * (size // step) + (size % step,) * (size % step > 0)
            for size, step in zip(self.shape, self.block, strict=True)
        )

    def arrays(self, batch: Batch, place: Sequence[int]) -> dict[str, NDArray[Any]]:
        """A chunk's results, along their own dimensions and then the sweep's."""
        flat: dict[str, NDArray[Any]] = {**batch.arrays, FLAGGED: batch.flagged}
        return {name: array.reshape((*array.shape[:-1], *self.extent(place))) for name, array in flat.items()}


def result_shapes(prepared: Prepared) -> dict[str, tuple[int, ...]]:
    """Of each result in one scenario."""
    return {name: prepared.shape_of(kept.dims) for name, kept in prepared.outputs.items()} | {FLAGGED: ()}


def dtype_of(name: str) -> np.dtype[Any]:
    return np.dtype(bool if name == FLAGGED else "<f8")


def scenario_bytes(prepared: Prepared) -> int:
    return sum(math.prod(shape) * dtype_of(name).itemsize for name, shape in result_shapes(prepared).items())


def scenarios_in_a_chunk(prepared: Prepared, count: int) -> int:
    """Few enough to fit in memory and to lose little if stopped; enough to be worth a task."""
    plan, size = prepared.program.plan, scenario_bytes(prepared)
    work = sum(math.prod(plan.shape(node.dims | {TIME})) for node in walk(plan.equations.values()))
    usual = min(_USUAL_BYTES / size, max(_USUAL_WORK / (work + 1), _VECTOR))
    wanted = min(usual, max(count / _FEWEST_CHUNKS, usual * _SMALLEST_SHARE, _VECTOR))
    return max(int(min(max(wanted, count / _MOST_CHUNKS), _MOST_BYTES / size)), 1)
