"""The counter-based generator and the samplers, in numpy."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifecycle.plan import samplers
from lifecycle.plan.nodes import Array


def _mixed(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    for shift, factor in samplers.MIXING:
        bits = np.multiply(bits ^ (bits >> np.uint64(shift)), np.uint64(factor))
    return bits ^ (bits >> np.uint64(samplers.LAST_SHIFT))


def salt_of(counter: ArrayLike) -> NDArray[np.uint64]:
    return _mixed(np.add(np.asarray(counter, np.float64).view(np.uint64), np.uint64(samplers.GOLDEN)))


def hashed(key: ArrayLike, counter: ArrayLike) -> Array:
    """A uniform number in (0, 1) that depends on every bit of both. It is the whole generator: it has no state."""
    bits = _mixed(np.add(np.asarray(key, np.float64).view(np.uint64), salt_of(counter)))
    return ((bits >> np.uint64(12)) | np.uint64(samplers.ONE_BITS)).view(np.float64) - samplers.BELOW_ONE


class _Rows:
    """`samplers.LaneOperations` for flat arrays, from which finished cells are dropped."""

    def apply(self, primitive: str, *operands: Array) -> Array:
        return hashed(*operands) if primitive == "hash" else getattr(np, primitive)(*operands)

    def choose(self, test: Any, a: Array, b: Array) -> Array:
        return np.where(test, a, b)

    def only(
        self, needed: Any, compute: Callable[..., Array], given: Sequence[Array], otherwise: Array
    ) -> Array:
        (cells,) = np.nonzero(needed)
        result = np.full(needed.shape, otherwise)
        if cells.size:
            result[cells] = compute(self, *(values[cells] for values in given))
        return result

    def repeat(
        self, going: Any, step: Callable[..., tuple[Any, ...]], state: Sequence[Array], given: Sequence[Array]
    ) -> Array:
        result, cells = np.full(going.shape, state[0]), np.arange(going.size)
        for number in range(1, samplers.MOST_TRIES + 1):
            (kept,) = np.nonzero(going)
            if not kept.size:
                break
            cells = cells[kept]
            state, given = ([v[kept] if np.ndim(v) else v for v in part] for part in (state, given))
            going, *state = step(self, float(number), *state, *given)
            result[cells] = state[0]
        return result


def _sample(sampler: Callable[..., Array], *operands: Array) -> Array:
    arrays = np.broadcast_arrays(*(np.asarray(operand, np.float64) for operand in operands))
    with np.errstate(all="ignore"):
        return sampler(_Rows(), *(array.ravel() for array in arrays)).reshape(arrays[0].shape)


RANDOM: dict[str, Callable[..., Array]] = {"hash": hashed} | {
    name: partial(_sample, sampler) for name, sampler in samplers.SAMPLERS.items()
}
