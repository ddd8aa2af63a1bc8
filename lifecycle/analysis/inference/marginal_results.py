"""A state-space fit's estimates, intervals and smoothed states, under the names that any fit has."""

from __future__ import annotations

import json
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np
import xarray as xr

from lifecycle.analysis.fitting.labelling import suffixed
from lifecycle.analysis.fitting.skill import quietly
from lifecycle.analysis.inference.marginal_fit import DRAWS, MarginalFit
from lifecycle.analysis.inference.results import Results, Series
from lifecycle.engine.results import on_all_labels
from lifecycle.model.entries import ParameterSlice
from lifecycle.plan.nodes import Array
from lifecycle.quantities import PURE
from lifecycle.results.formatting import unit_text
from lifecycle.results.kinds import DRAW, OTHER_PARAMETER, PARAMETER

_STEP = 1e-4  # in SDs
_ENDS = ("", "se", "lower", "upper")


class Uncertainty:
    """The delta method, along each column of the covariance's root."""

    def __init__(self, fit: MarginalFit) -> None:
        self.fit, self.z = fit, NormalDist().inv_cdf((1 + fit.problem.level) / 2)
        self.width = fit.root.shape[1]
        self.sides = fit.density.values(fit.x + _STEP * np.hstack([fit.root, -fit.root, 0 * fit.x]))[0]

    def slopes(self, sides: Array) -> Array:
        return (sides[..., : self.width] - sides[..., self.width : -1]) / (2 * _STEP)

    def of_parameter(self, name: str) -> dict[str, Array]:
        """Its interval is symmetric on the scale that was searched, so it stays within its limits."""
        fit, density = self.fit, self.fit.density
        one, place = fit.joint.estimated[name], density.places[name]
        value, se = fit.values[name][..., 0], np.linalg.norm(self.slopes(self.sides[name]), axis=-1)
        if fit.joint.unknowns[name].drawn.site.family == "dirichlet":
            odds = np.log(value / (1 - value))[..., None] + np.multiply.outer(
                se / value / (1 - value), [-self.z, self.z]
            )
            ends = 1 / (1 + np.exp(-odds))
        else:
            reach = np.zeros(fit.x.shape)
            reach[place, 0] = self.z * np.linalg.norm(fit.root[place], axis=1)
            ends = np.sort(density.values(fit.x + np.hstack([-reach, reach]))[0][name], axis=-1)
        told = np.ones(density.size, bool)
        told[fit.outer] = fit.identifiable & ~fit.at_bound
        known = one.mask.copy()
        known[one.mask] = told[place]
        spread = (np.where(known, part, np.nan) for part in (se, ends[..., 0], ends[..., 1]))
        return dict(zip(_ENDS, (value, *spread), strict=True))

    def of_results(self, names: list[str]) -> dict[str, dict[str, Array]]:
        """The luck of draws that are not latent, as in later years, adds its variance."""
        fit, joint, (runner, mode) = self.fit, self.fit.joint, self.fit.at_the_mode
        sides = joint.run(runner, self.sides, 2 * self.width + 1, 0)
        lucky, found = joint.run(fit.drawn[1], fit.values, DRAWS, fit.problem.seed), {}
        for name in names:
            value, slopes = mode[name][..., 0], self.slopes(sides[name])
            se = np.sqrt((slopes**2).sum(axis=-1) + lucky[name].var(axis=-1))
            ends = value - self.z * se, value + self.z * se
            # A count's interval is taken on the log scale, as is any other that would cross a limit of 0.
            is_count = runner.outputs[name].unit.is_count
            if not (fit.drawn[2][name] < 0).any() and (is_count or (ends[0] < 0).any()):
                spread = np.sqrt(((slopes**2).sum(axis=-1)) / value**2 + np.log(lucky[name]).var(axis=-1))
                spread = np.where(np.isfinite(spread), spread, se / value)
                ends = tuple(
                    np.where(value > 0, value * np.exp(sign * self.z * spread), np.maximum(end, 0))
                    for sign, end in zip((-1, 1), ends, strict=True)
                )
            found[name] = dict(zip(_ENDS, (value, se, *ends), strict=True))
        return found


def predicted(fit: MarginalFit, series: Series) -> dict[str, Array]:
    """An observed series, with its prediction interval."""
    (_, runner, batch), level = fit.drawn, fit.problem.level
    simulated = series.simulated(runner, batch).reshape(-1, DRAWS)
    spread = (
        quietly(np.nanstd, simulated),
        *quietly(np.nanquantile, simulated, q=[(1 - level) / 2, (1 + level) / 2]),
    )
    parts = series.fitted(fit.at_the_mode[1])[..., 0], *(part.reshape(series.data.shape) for part in spread)
    return dict(zip(_ENDS, parts, strict=True))


def labelled(fit: MarginalFit) -> xr.Dataset:
    joint, problem, labels = fit.joint, fit.problem, np.array(fit.labels, dtype=str)
    results = Results(joint, {PARAMETER: labels, OTHER_PARAMETER: labels, DRAW: np.arange(DRAWS)})
    spread, (runner, mode) = Uncertainty(fit), fit.at_the_mode
    each = {name: spread.of_parameter(name) for name in joint.estimated}
    for name, one in joint.estimated.items():
        for part in one.parts:
            add_part(results, fit, part, each[name])
    ours = (
        spread.of_results(names)
        if (names := [p.name for p in problem.predictions if p.series is None])
        else {}
    )
    told: dict[str, str | None] = {}
    for asked in problem.predictions:
        series = None if asked.series is None else results.series[asked.series]
        shape, found = (
            (series, predicted(fit, series)) if series else (runner.outputs[asked.name], ours[asked.name])
        )
        name = results.add(asked.name, found[""], shape.dims, shape.unit)
        told[name] = series.prefix if series else None
        results.add(f"{name}_se", found["se"], shape.dims, shape.unit.as_difference())
        for end in ("lower", "upper"):
            kind = "prediction" if series else "confidence"
            results.add(f"{name}_{end}", found[end], shape.dims, shape.unit, interval=kind)
    for series in results.series:
        _add_scores(results, series, series.fitted(mode)[..., 0])
    _add_by_parameter(results, fit, spread, each)
    likelihood = fit.maximum.mode.log_likelihood
    spare = sum(joint.unknowns[name].drawn.site.family == "dirichlet" for name in problem.maximised)
    results.add("log_likelihood", likelihood)
    results.add("aic", np.nan if problem.priors else 2 * (len(labels) - spare) - 2 * likelihood)
    if not fit.maximum.converged:
        results.variables = {
            n: v * np.nan if v.dtype.kind == "f" else v for n, v in results.variables.items()
        }
    results.add_observed()
    results.add("converged", fit.maximum.converged)
    results.add("flagged", bool(mode.flagged[0]))
    if fit.maximum.converged and fit.identifiable.all() and fit.density.size:
        values = fit.drawn[0]
        results.add_draws(values, joint.run(runner, values, DRAWS, 0), [DRAW])
    elif fit.density.size:
        results.held = {
            "refusal": f"The fit has no covariance for {fit.named(~fit.identifiable) or 'its estimates'}."
        }
    keys = [part.key for one in joint.estimated.values() for part in one.parts]
    about = {
        "estimated": keys,
        "predicted": told,
        "by": [],
        "priors": problem.maximised if problem.priors else [],
    }
    texts = {key: json.dumps(value) for key, value in about.items()}
    return results.dataset(runner, analysis="fit", method="laplace", level=problem.level, **texts)


def add_part(
    results: Results,
    fit: MarginalFit,
    part: ParameterSlice,
    found: Mapping[str, Array],
    last: tuple[str, ...] = (),
) -> None:
    """Under its key, and missing at the labels that it does not select. The arrays may end with `last`."""
    binding, unit = fit.joint.binding, fit.joint.model.parameters[part.parameter].unit
    index, axes = binding.region(part)
    dims = tuple(map(binding.axes.name_of, axes))
    shape = [
        np.size(part.picks[dim]) if dim in part.picks else len(fit.joint.model.labels(dim)) for dim in dims
    ]
    for suffix, array in found.items():
        values = array[index].reshape(*shape, *array.shape[array.ndim - len(last) :], 1)[..., 0]
        values = on_all_labels(fit.at_the_mode[0], part, values, dims)
        values = np.moveaxis(values, -1, 0) if last else values
        if suffix:
            results.add(
                suffixed(part.key, suffix),
                values,
                (*last, *dims),
                unit.as_difference() if suffix == "se" else unit,
            )
        else:
            results.put(part.key, values, (*last, *dims), unit, long_name=part.key)


def _add_by_parameter(
    results: Results, fit: MarginalFit, spread: Uncertainty, each: Mapping[str, Mapping[str, Array]]
) -> None:
    units = [
        unit_text(fit.joint.estimated[n].parameter.unit)
        for n in fit.problem.maximised
        for _ in fit.density.cells[n]
    ]
    for end in _ENDS:
        values = fit.by_parameter({name: found[end][..., None] for name, found in each.items()})[:, 0]
        results.add(f"estimate_{end}".rstrip("_"), values, [PARAMETER], None, each=json.dumps(units))
    slopes = spread.slopes(fit.by_parameter(spread.sides)) if units else np.empty((0, 0))
    slopes[~fit.identifiable] = np.nan
    covariance = slopes @ slopes.T
    sds = np.sqrt(np.diagonal(covariance))
    results.add("covariance", covariance, [PARAMETER, OTHER_PARAMETER], None)
    results.add("correlation", covariance / sds / sds[:, None], [PARAMETER, OTHER_PARAMETER])
    results.add("at_bound", fit.at_bound, [PARAMETER])
    results.add("identifiable", fit.identifiable, [PARAMETER])


def _add_scores(results: Results, series: Series, fitted: Array) -> None:
    logged = series.kind == "lognormal"
    data, model = (np.log(series.data), np.log(fitted)) if logged else (series.data, fitted)
    residual, is_timed = data - model, results.joint.model.timeline.name in series.dims
    squares = np.nansum(residual**2)
    results.add(f"{series.prefix}fitted", fitted, series.dims, series.unit)
    results.add(
        f"{series.prefix}residual", residual, series.dims, PURE if logged else series.unit.as_difference()
    )
    results.add(f"{series.prefix}points", float(series.seen.sum()))
    results.add(
        f"{series.prefix}r_squared",
        1 - squares / np.nansum((data - np.nansum(data) / series.seen.sum()) ** 2),
    )
    results.add(
        f"{series.prefix}durbin_watson",
        np.nansum(np.diff(residual, axis=0) ** 2) / squares if is_timed else np.nan,
    )
