"""What code generation is asked for and what it gives, in forms that the disk cache can key and keep."""

from __future__ import annotations

import json
import zlib
from typing import NamedTuple

import numpy as np

from lifecycle.plan.kernel import Assumptions
from lifecycle.plan.nodes import Array

ALIGNMENT = 8  # in cells: a cache line


class Request(NamedTuple):
    """With the Plan and the processor, all that decides the code."""

    outputs: tuple[str, ...]
    varying: frozenset[str]
    lanes: int
    vectors: int  # of scenarios to expect: 0 if that is unknown, 1, or 2 for more
    assumptions: Assumptions | None
    may_pack: bool
    calls: int = 1  # to expect, each with one scenario

    def key(self) -> object:
        fixed, ranges = self.assumptions or ({}, {})
        values = sorted((name, np.asarray(array, np.float64).tobytes()) for name, array in fixed.items())
        assumed = self.assumptions and (values, sorted((name, *map(float, r)) for name, r in ranges.items()))
        return (
            self.outputs,
            sorted(self.varying),
            self.lanes,
            self.vectors,
            assumed,
            self.may_pack,
            self.calls,
        )


class Argument(NamedTuple):
    kind: str  # input or output
    name: str
    varying: bool


class Generated(NamedTuple):
    text: str  # LLVM's
    tables: Array
    arguments: list[Argument]
    lanes: int  # scenarios side by side
    cells: int  # of one scenario side by side
    work_cells: int
    work: int  # in additions, for one vector of scenarios
    statements: int
    specialised: bool
    may_deoptimise: bool

    def to_bytes(self) -> bytes:
        described = json.dumps([self.text, *self[2:]]).encode()
        return zlib.compress(described + b"\n" + self.tables.tobytes(), 1)

    @staticmethod
    def from_bytes(stored: bytes) -> Generated:
        described, _, tables = zlib.decompress(stored).partition(b"\n")
        text, arguments, *numbers = json.loads(described)
        return Generated(text, np.frombuffer(tables).copy(), [Argument(*a) for a in arguments], *numbers)
