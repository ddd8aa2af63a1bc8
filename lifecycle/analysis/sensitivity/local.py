"""Elasticities and slopes at the parameters' own values, by central differences."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from lifecycle.analysis.factors import Factor, perturbed
from lifecycle.engine.prepare import Batch, Prepared
from lifecycle.engine.scale.cluster import distribute
from lifecycle.plan.nodes import Array

_NUDGE = 1e-5


def stacked(batch: Batch) -> Array:
    """Every output's every cell, by scenario."""
    return np.concatenate([array.reshape(-1, len(batch.status)) for array in batch.arrays.values()])


def has_no_zero(prepared: Prepared, rows: int) -> NDArray[np.bool_]:
    """For each row of `stacked`. A share of a temperature or a date depends on where its scale starts."""
    marks = [output.unit.is_absolute or output.is_date for output in prepared.outputs.values()]
    return np.repeat(marks, rows // len(marks))[:, None]


def values_of(prepared: Prepared, factor: Factor, cells: NDArray[np.intp]) -> tuple[Array, NDArray[np.bool_]]:
    """A factor's mean value in each scenario, and whether its cells all have that one."""
    own = np.ma.masked_invalid(prepared.current(factor.key, cells)[factor.cells])
    return own.mean(axis=0).filled(np.nan), (own.max(axis=0) == own.min(axis=0)).filled(True)


def elasticities(
    prepared: Prepared, factors: list[Factor], cells: NDArray[np.intp]
) -> tuple[dict[str, Array], Batch]:
    """Arrays over (factor, output cell, scenario), and the runs at the values themselves."""
    base = distribute(prepared, {}, cells)
    values, alike = map(
        np.array, zip(*(values_of(prepared, factor, cells) for factor in factors), strict=True)
    )
    absolute = np.array([factor.parameter.unit.is_absolute for factor in factors])[:, None]
    widths = np.array([np.ptp(factor.parameter.range or (0, 1)) or 1 for factor in factors])[:, None]
    sizes = _NUDGE * np.where(absolute, 10, np.where(np.nan_to_num(values) == 0, widths, np.abs(values)))
    slope = _difference(prepared, factors, cells, base, sizes, relative=False) / sizes[:, None]
    scaled = slope * values[:, None]
    # An uneven series has an elasticity of its own: every step changes by the same share, not the same amount.
    if (uneven := np.flatnonzero(~alike.all(axis=1))).size:
        shares = np.full(len(uneven), _NUDGE)
        scaled[uneven] = (
            _difference(prepared, [factors[f] for f in uneven], cells, base, shares, True) / _NUDGE
        )
    outputs = stacked(base)
    elasticity = np.where(
        absolute[:, None] | has_no_zero(prepared, len(outputs)) | (outputs == 0), np.nan, scaled / outputs
    )
    return {"elasticity": elasticity + 0.0, "slope": slope + 0.0, "parameter_value": values}, base


def _difference(
    prepared: Prepared,
    factors: list[Factor],
    cells: NDArray[np.intp],
    base: Batch,
    sizes: Array,
    relative: bool,
) -> Array:
    """The change for one nudge up. At a limit, such as a survival of 1, only the possible side is used."""
    batch = distribute(
        prepared, perturbed(prepared, factors, cells, sizes, relative), np.tile(cells, 2 * len(factors))
    )
    shape = (len(factors), 2, len(cells))
    lower, higher = stacked(batch).reshape(-1, *shape).transpose(2, 1, 0, 3)
    worse = (batch.status.reshape(shape) & ~base.status != 0).swapaxes(0, 1)[:, :, None]
    middle, no_lower, no_higher = stacked(base), worse[0] | np.isnan(lower), worse[1] | np.isnan(higher)
    sides = [no_lower & ~no_higher, no_higher & ~no_lower]
    change = np.select(sides, [higher - middle, middle - lower], (higher - lower) / 2)
    return np.where(np.abs(change) <= 1e-14 * np.abs(middle), 0, change)
