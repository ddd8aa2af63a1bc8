"""A fit's estimates, drawn for each replicate from the normal distribution that its covariance describes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr

from lifecycle.compiler.chance import fingerprint
from lifecycle.engine.binding import Binding
from lifecycle.engine.chance.priors import add_drawn
from lifecycle.engine.inputs import read_inputs
from lifecycle.engine.memory import require_room
from lifecycle.errors import LifecycleError, LifecycleWarning, listing, warn
from lifecycle.model.entries import ParameterSlice
from lifecycle.model.selections import part_of
from lifecycle.plan.nodes import Array
from lifecycle.plan.sampling import RANDOM, hashed
from lifecycle.results.kinds import OTHER_PARAMETER, OURS, PARAMETER, REPLICATE, own

_MOST_TRIES = 200
_WORTH_A_WARNING = 0.01  # the share of draws that fell outside a range


def draw_estimates(binding: Binding, fit: xr.Dataset, luck: Array, varied: list[ParameterSlice]) -> None:
    """The draws win over a scenario, as the fit would if it were given as inputs. Inputs win over them."""
    model = binding.model
    estimate, covariance = _read(fit)
    keys = [str(key) for key in estimate[PARAMETER].values]
    parts = [part_of(model, key) for key in keys]
    _require_same_units(binding, fit)
    require_room(24.0 * estimate.size * len(luck))
    ranges = np.array([model.parameters[part.parameter].range or (-np.inf, np.inf) for part in parts])
    apart = [str(dim) for dim in estimate.dims[:-1]]
    drawn, redrawn = np.empty((*estimate.shape, len(luck))), 0
    for cell in np.ndindex(*estimate.shape[:-1]):
        # Fits that were made apart are independent, but those of a sweep share their luck.
        group = [
            (dim, estimate[dim].values[at])
            for dim, at in zip(apart, cell, strict=True)
            if dim in model.dimensions
        ]
        names = np.array(
            [fingerprint("fit", key, *sorted(map("{0[0]}={0[1]}".format, group))) for key in keys]
        )
        drawn[cell], again = _within(
            estimate.values[cell], covariance.values[cell], ranges, hashed(luck, names[:, None])
        )
        redrawn = max(redrawn, again)
    if redrawn > _WORTH_A_WARNING * len(luck):
        message = f"{redrawn / len(luck):.0%} of the fit's draws fell outside a range, and were drawn again."
        warn(
            LifecycleWarning(
                "W552", message, "The fit is loose there, and its normal approximation is rough."
            )
        )

    coords = {dim: estimate[dim].values for dim in apart if dim in estimate.coords}
    coords[REPLICATE] = binding.sweep.labels[REPLICATE]
    fixed = set_by_inputs(binding, parts, varied)
    for row, part in enumerate(parts):
        if part.parameter not in fixed:
            array = xr.DataArray(drawn[..., row, :], coords, [*apart, REPLICATE])
            (layer,) = read_inputs(model, binding.axes, {part.key: array}, binding.sweep)
            add_drawn(binding, layer, over_scenarios=True)


def set_by_inputs(
    binding: Binding, parts: Sequence[ParameterSlice], varied: Sequence[ParameterSlice]
) -> set[str]:
    """Warns of those among the drawn `parts`."""
    fixed = {
        part.parameter
        for part in (*(layer.part for layer in binding.given if layer.blank is None), *varied)
        if not part.picks
    }
    if ignored := fixed & {part.parameter for part in parts}:
        named = listing(f"`{name}`" for name in sorted(ignored))
        message = f"The inputs set {named}, so the fit's draws are not used there."
        warn(
            LifecycleWarning("W551", message, "Give the fit as `uncertainty` alone, and not as `inputs` too.")
        )
    return fixed


def _read(fit: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    held = {str(name).removeprefix(OURS) for name in fit.data_vars}
    if not {"estimate", "covariance"} <= held or not {PARAMETER, OTHER_PARAMETER} <= set(fit.coords):
        remedy = "Give the whole result of `fit`, or `True` to draw from the priors."
        raise LifecycleError(
            "E556", "`uncertainty` is not a fit: it has no `estimate` and `covariance`.", remedy
        )
    estimate = own(fit, "estimate").transpose(..., PARAMETER)
    covariance = (
        own(fit, "covariance")
        .sel({OTHER_PARAMETER: estimate[PARAMETER].values})
        .transpose(*estimate.dims, OTHER_PARAMETER)
    )
    if "converged" in held and not own(fit, "converged").all():
        raise LifecycleError(
            "E556", "The fit did not converge.", "Fit again, from other values or with fewer parameters."
        )
    variances = np.diagonal(covariance.values, axis1=-2, axis2=-1)
    known = np.isfinite(estimate.values + variances).reshape(-1, estimate.sizes[PARAMETER]).all(axis=0)
    if not known.all() or not np.isfinite(covariance.values).all():
        message = f"The fit has no covariance for {listing(f'`{key}`' for key in estimate[PARAMETER].values[~known])}."
        raise LifecycleError(
            "E556", message, "The data cannot tell them apart. Fix one of them, and fit again."
        )
    return estimate, covariance


def _require_same_units(binding: Binding, fit: xr.Dataset) -> None:
    estimated = {str(key).partition("[")[0] for key in fit[PARAMETER].values}
    for key, variable in fit.data_vars.items():
        if (name := str(key).partition("[")[0].strip()) in estimated:
            unit = str(binding.model.parameters[name].unit)
            if variable.attrs.get("units", unit) != unit:
                message = (
                    f"The fit has `{name}` in {variable.attrs['units']}, but the model has it in {unit}."
                )
                raise LifecycleError("E556", message, "Fit this model again.")


def _within(centre: Array, covariance: Array, ranges: Array, keys: Array) -> tuple[Array, int]:
    """Draws by parameter and replicate, and how many replicates needed more than one try."""
    spread = np.sqrt(np.diagonal(covariance))
    scale = np.where(spread > 0, spread, 1)
    # A symmetric root does not depend on the parameters' order, and exists where one of them is at a bound.
    sizes, axes = np.linalg.eigh(covariance / scale / scale[:, None])
    root = spread[:, None] * (axes * np.sqrt(np.maximum(sizes, 0))) @ axes.T
    # A fit with bounds of its own may lie outside a range, which then sets no limit.
    applies = (ranges[:, 0] <= centre) & (centre <= ranges[:, 1])
    low, high = np.where(applies, ranges.T, [[-np.inf], [np.inf]])[..., None]
    drawn, waiting, redrawn = np.empty(keys.shape), np.arange(keys.shape[1]), 0
    for attempt in range(_MOST_TRIES):
        values = centre[:, None] + np.zeros(len(waiting))
        # Term by term, since a matrix product's last bits depend on how many replicates there are.
        for column, z in zip(root.T, RANDOM["normal"](hashed(keys[:, waiting], attempt)), strict=True):
            values += column[:, None] * z
        drawn[:, waiting] = values
        waiting = waiting[((values < low) | (values > high)).any(axis=0)]
        redrawn = max(redrawn, len(waiting))
        if not len(waiting):
            return drawn, redrawn
    message = "Nearly all draws from the fit fall outside the parameters' ranges."
    raise LifecycleError(
        "E556", message, "The fit is too loose to draw from. Fit fewer parameters, or add priors."
    )
