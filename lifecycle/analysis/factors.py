"""The things that an analysis of sensitivity moves one by one: parameters, or cells of them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.engine.prepare import Prepared
from lifecycle.errors import LifecycleError
from lifecycle.model.parts import Parameter
from lifecycle.plan.nodes import Array, Input, Node, walk

PARAMETER = "parameter"
_MOST_CELLS_APART = 60


@dataclass(frozen=True, eq=False)
class Factor:
    label: str
    key: str  # of the varied part that holds it
    parameter: Parameter
    cells: NDArray[np.bool_]  # over that part's shape


def listed(vary: Any) -> dict[str, Any]:
    """Each key of `vary`, with its bounds or None."""
    if isinstance(vary, Mapping):
        return {str(key): bounds for key, bounds in vary.items()}
    items = [vary] if isinstance(vary, str) or not np.iterable(vary) else list(vary)
    if not all(isinstance(item, str | Mapping) for item in items):
        remedy = 'List names, as in `["survival", "maturation[age=3]"]`, or map them to bounds.'
        raise LifecycleError("E760", "`vary` does not name parameters.", remedy)
    return {
        k: b for item in items for k, b in ({item: None} if isinstance(item, str) else listed(item)).items()
    }


def parameters_read(prepared: Prepared, roots: Iterable[Node]) -> list[Parameter]:
    """Those that the nodes depend on, but for any that set a delay and so cannot vary within one analysis."""
    program = prepared.program
    names = {node.name for node in walk(roots, program.plan.equations.__getitem__) if isinstance(node, Input)}
    return [p for name, p in prepared.model.parameters.items() if name in names - set(program.structural)]


def factors_of(prepared: Prepared, key: str, apart: Sequence[str] | None = None) -> list[Factor]:
    """A factor for each label of the dimensions `apart`: by default all but time, unless they are very many."""
    varied = prepared.varied[key]
    if apart is None:
        apart = [dim for dim in varied.labels if dim != prepared.model.timeline.name]
        apart = apart if math.prod(len(varied.labels[dim]) for dim in apart) <= _MOST_CELLS_APART else []
    apart = [dim for dim in varied.labels if dim in apart]
    factors = []
    for places in np.ndindex(*(len(varied.labels[dim]) for dim in apart)):
        chosen = dict(zip(apart, places, strict=True))
        cells = np.zeros(varied.shape, dtype=bool)
        cells[tuple(chosen.get(dim, slice(None)) for dim in varied.labels)] = True
        picks = {dim: _span(prepared.program.labels(dim), at) for dim, at in varied.part.picks.items()}
        picks |= {dim: str(varied.labels[dim][place]) for dim, place in chosen.items()}
        selection = ", ".join(
            f"{dim}={picks[dim]}" for dim in dict.fromkeys([*varied.parameter.dims, *picks]) if dim in picks
        )
        label = f"{varied.parameter.name}[{selection}]" if chosen else key
        factors.append(Factor(label, key, varied.parameter, cells))
    return factors


def _span(labels: NDArray[Any], picks: int | tuple[int, ...]) -> str:
    return str(labels[picks]) if isinstance(picks, int) else f"{labels[picks[0]]}..{labels[picks[-1]]}"


def require_distinct(prepared: Prepared, keys: Iterable[str]) -> None:
    """Two parts that share a cell would undo each other."""
    claimed: dict[str, NDArray[np.object_]] = {}
    for key in keys:
        part, binding = prepared.varied[key].part, prepared.binding
        shape = [binding.axes.sizes[axis] for axis in binding.axes_of(part.parameter)]
        owners, index = (
            claimed.setdefault(part.parameter, np.full(shape, "", dtype=object)),
            binding.region(part)[0],
        )
        if earlier := max(np.ravel(owners[index]), default=""):
            raise LifecycleError("E760", f"`{key}` overlaps `{earlier}`.", "Name each cell once in `vary`.")
        owners[index] = key


def require_free(prepared: Prepared, names: Iterable[str], used: Iterable[str] = ()) -> None:
    """The result's own dimensions need their names."""
    for name in set(names) & {*prepared.sweep.dims, *used}:
        message = f"The result has a dimension `{name}`, but the model or its inputs use that name too."
        raise LifecycleError("E760", message, "Rename that dimension.")


def nudged(
    prepared: Prepared, factors: Sequence[Factor], cells: NDArray[np.intp], sizes: Array, relative: bool
) -> dict[str, Array]:
    """Values for each factor moved down and up in turn, by `sizes` (factor, cell) or by that share of itself.

    The scenarios run over (factor, side, cell).
    """
    values: dict[str, Array] = {}
    for key in dict.fromkeys(factor.key for factor in factors):
        now = prepared.current(key, cells)
        moved = np.broadcast_to(
            now[..., None, None, :], (*now.shape[:-1], len(factors), 2, len(cells))
        ).copy()
        for place, factor in enumerate(factors):
            if factor.key == key:
                change = factor.cells[..., None] * sizes[place] * (now if relative else 1)
                moved[..., place, 0, :] -= change
                moved[..., place, 1, :] += change
        values[key] = moved.reshape(*now.shape[:-1], -1)
    return values
