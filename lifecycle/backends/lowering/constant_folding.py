"""Constant folding: works out, before a run, the terms that depend on fixed inputs alone."""

import math
from collections.abc import Mapping

import numpy as np

from lifecycle.backends.lowering.terms import TESTS, Kind, LoopTerm, Strides
from lifecycle.plan.nodes import Array
from lifecycle.plan.primitives import PRIMITIVES

_MOST_CELLS = 20_000
# Those for which numpy gives the very bits that a kernel would.
_EXACT = TESTS | {"add", "subtract", "multiply", "divide", "negate", "abs", "sqrt", "min", "max"}
_EXACT |= {"floor", "round", "mod", "if", "multiply_or_zero"}


class ConstantFolder:
    """Each array has every looped axis, with one cell along those that its term lacks."""

    def __init__(self, sizes: Mapping[str, int], fixed: Mapping[str, Array]) -> None:
        self.sizes, self.fixed = sizes, fixed
        self._found: dict[LoopTerm, Array | None] = {}

    def values_of(self, term: LoopTerm) -> Array | None:
        """It must have been asked for the term's operands already, unless they are numbers."""
        if term not in self._found:
            self._found[term] = self._worked_out(term)
        return self._found[term]

    def _worked_out(self, term: LoopTerm) -> Array | None:
        shape = [size if axis in term.dims else 1 for axis, size in self.sizes.items()]
        match term.kind:
            case Kind.NUMBER:
                return np.full(shape, term.number)
            case Kind.POSITION:
                return np.arange(math.prod(shape), dtype=np.float64).reshape(shape)
            case Kind.TABLE:
                return self._cells(term.place.values, term.place, shape)
            case Kind.INPUT if term.place.name in self.fixed:
                return self._cells(self.fixed[term.place.name], term.place, shape)
            case Kind.COPY:
                return self.values_of(term.operands[0])
            case Kind.APPLY if term.primitive in _EXACT:
                operands = [self.values_of(operand) for operand in term.operands]
                if math.prod(shape) <= _MOST_CELLS and all(operand is not None for operand in operands):
                    with np.errstate(all="ignore"):
                        return np.asarray(PRIMITIVES[term.primitive].numpy(*operands), np.float64)
        return None

    def _cells(self, values: Array | None, place: Strides, shape: list[int]) -> Array:
        flat = np.ravel(np.asarray(values, np.float64))[place.offset :]
        strides = [flat.itemsize * place.strides.get(axis, 0) for axis in self.sizes]
        return np.lib.stride_tricks.as_strided(flat, shape, strides, writeable=False)
