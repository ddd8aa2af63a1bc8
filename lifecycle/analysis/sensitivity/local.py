"""Elasticities and slopes at the parameters' own values, by forward-mode differentiation."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from lifecycle.analysis.factors import Factor
from lifecycle.engine.derivatives import differentiated, tangents
from lifecycle.engine.prepare import Batch, Prepared
from lifecycle.engine.scale.cluster import distribute
from lifecycle.plan.nodes import Array

_NOTHING = 1e-13  # an elasticity that is rounding error alone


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
    slope = _changes(prepared, factors, cells, relative=False)
    scaled = slope * values[:, None]
    # An uneven series has an elasticity of its own: every step changes by the same share, not the same amount.
    if (uneven := np.flatnonzero(~alike.all(axis=1))).size:
        scaled[uneven] = _changes(prepared, [factors[f] for f in uneven], cells, relative=True)
    outputs = stacked(base)
    nothing = np.abs(scaled) <= _NOTHING * np.abs(outputs)
    slope = np.where(nothing & (values != 0)[:, None] & alike[:, None], 0, slope)
    slope[:, np.isnan(outputs)] = np.nan
    elasticity = np.where(
        absolute[:, None] | has_no_zero(prepared, len(outputs)) | (outputs == 0),
        np.nan,
        np.where(nothing, 0, scaled) / outputs,
    )
    return {"elasticity": elasticity + 0.0, "slope": slope + 0.0, "parameter_value": values}, base


def _changes(prepared: Prepared, factors: list[Factor], cells: NDArray[np.intp], relative: bool) -> Array:
    """For one more of each factor, or for the whole of it again."""
    changes: dict[str, Array] = {}
    for key in dict.fromkeys(factor.key for factor in factors):
        now = np.nan_to_num(prepared.current(key, cells))
        own = [
            factor.cells[..., None] * (now if relative else 1 + 0 * now) if factor.key == key else 0 * now
            for factor in factors
        ]
        changes[key] = np.concatenate(own, axis=-1)
    run = differentiated(prepared, (varied.part.parameter for varied in prepared.varied.values()))
    still = {
        key: np.zeros((*varied.shape, len(factors) * len(cells))) for key, varied in prepared.varied.items()
    }
    batch = distribute(run, tangents(prepared, still | changes), np.tile(cells, len(factors)))
    return stacked(batch).reshape(-1, len(factors), len(cells)).swapaxes(0, 1)
