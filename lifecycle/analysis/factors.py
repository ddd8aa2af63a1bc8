"""The things that an analysis of sensitivity moves one by one: parameters, or cells of them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.engine.prepare import Prepared
from lifecycle.errors import LifecycleError
from lifecycle.model.entries import Parameter
from lifecycle.model.terms import selection_text
from lifecycle.plan.nodes import Array, Input, Node

_MOST_CELLS_APART = 60


@dataclass(frozen=True, eq=False)
class Factor:
    label: str
    key: str  # of the varied part that holds it
    parameter: Parameter
    cells: NDArray[np.bool_]  # over that part's shape


def parameters_read(prepared: Prepared, roots: Iterable[Node]) -> list[Parameter]:
    """Those that the nodes depend on, but for any that set a delay and so cannot vary within one analysis."""
    program = prepared.program
    names = {node.name for node in program.plan.reachable(roots) if isinstance(node, Input)}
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
        picks = {dim: _picked(prepared.program.labels(dim), at) for dim, at in varied.part.picks.items()}
        picks |= {dim: varied.labels[dim][place] for dim, place in chosen.items()}
        ordered = {dim: picks[dim] for dim in (*varied.parameter.dims, *picks) if dim in picks}
        label = selection_text(varied.parameter.name, ordered) if chosen else key
        factors.append(Factor(label, key, varied.parameter, cells))
    return factors


def _picked(labels: NDArray[Any], picks: int | tuple[int, ...]) -> Any:
    return labels[picks] if isinstance(picks, int) else (labels[picks[0]], labels[picks[-1]])


def require_numbers(factors: Iterable[Factor]) -> None:
    for factor in factors:
        if factor.parameter.choices:
            remedy = (
                f"Sweep it with `grid({factor.parameter.name}=[...])`, or use `sensitivity` with `sobol`."
            )
            raise LifecycleError("E760", f"`{factor.key}` is a choice, so it has no elasticity.", remedy)


def require_free(prepared: Prepared, names: Iterable[str], used: Iterable[str] = ()) -> None:
    """The result's own dimensions need their names."""
    for name in set(names) & {*prepared.sweep.dims, *used}:
        message = f"The result has a dimension `{name}`, but the model or its inputs use that name too."
        raise LifecycleError("E760", message, "Rename that dimension.")


def perturbed(
    prepared: Prepared, factors: Sequence[Factor], cells: NDArray[np.intp], shares: Array
) -> dict[str, Array]:
    """Values for each factor moved down and up in turn, by its share of itself.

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
                change = factor.cells[..., None] * shares[place] * now
                moved[..., place, 0, :] -= change
                moved[..., place, 1, :] += change
        values[key] = moved.reshape(*now.shape[:-1], -1)
    return values
