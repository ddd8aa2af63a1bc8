"""Declared priors as a penalty, whose least total cost is the mode of the posterior."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from lifecycle.analysis.fitting.runner import Fits, Runner
from lifecycle.analysis.fitting.unknowns import Unknown
from lifecycle.engine.prepare import Batch
from lifecycle.errors import LifecycleError, listing
from lifecycle.model.parts import Formula, Parameter
from lifecycle.plan.nodes import Array
from lifecycle.quantities import PURE
from lifecycle.spec.syntax import Call

_ARGUMENTS = {
    "normal": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "uniform": ("low", "high"),
    "gamma": ("shape", "scale"),
    "beta": ("a", "b"),
}


@dataclass(frozen=True)
class Prior:
    family: str
    unknown: Unknown
    first: Array  # the two arguments, by cell, group and the unknown's own cells
    second: Array

    def support(self, fits: Fits) -> tuple[Array | float, Array | float]:
        if self.family == "uniform":
            return self.first[fits.cells, fits.groups], self.second[fits.cells, fits.groups]
        return {"normal": (-np.inf, np.inf), "beta": (0, 1)}.get(self.family, (0, np.inf))

    def terms(self, fits: Fits, values: Array) -> tuple[Array, Array, Array]:
        """The negative log density but for a constant, its slope, and a curvature that is never negative."""
        x, a, b = (
            values[:, self.unknown.place],
            *(v[fits.cells, fits.groups] for v in (self.first, self.second)),
        )
        if self.family == "normal":
            return ((x - a) / b) ** 2 / 2, (x - a) / b**2, 1 / b**2
        if self.family == "lognormal":
            away = np.log(x / a) + b**2 / 2
            return (away / b) ** 2 / 2 + np.log(x), (away / b**2 + 1) / x, 1 / (b * x) ** 2
        if self.family == "uniform":
            return 0 * x, 0 * x, 0 * x
        cost, slope, curvature = _power(a, x)
        if self.family == "gamma":
            return cost + x / b, slope + 1 / b, np.where(a == 1, 1e-2 / b**2, curvature)
        other = _power(b, 1 - x)
        return cost + other[0], slope - other[1], curvature + other[2]


def _power(shape: Array, x: Array) -> tuple[Array, ...]:
    terms = (1 - shape) * np.log(x), (1 - shape) / x, np.abs(shape - 1) / x**2
    return tuple(np.where(shape == 1, 0, term) for term in terms)


def prior_outputs(parameters: Sequence[Parameter]) -> dict[str, Formula]:
    """Each prior's arguments, to be worked out with the model."""
    outputs = {}
    for parameter in parameters:
        if (call := parameter.prior) is None:
            continue
        if (
            not isinstance(call, Call)
            or call.function not in _ARGUMENTS
            or "correlation" in dict(call.keywords)
        ):
            message = f"A fit cannot use the prior of `{parameter.name}`, `{call.text}`."
            remedy = f"Write it as one plain {listing(_ARGUMENTS, last='or')}, or leave out `priors`."
            raise LifecycleError("E741", message, remedy, call.at)
        names, unit = _ARGUMENTS[call.function], parameter.unit
        terms = dict(zip(names, call.arguments, strict=False)) | dict(call.keywords)
        units = {"normal": (unit, unit.as_difference()), "lognormal": (unit, PURE), "gamma": (PURE, unit)}
        for place, (name, own) in enumerate(zip(names, units.get(call.function, (unit, unit)), strict=True)):
            outputs[f"prior {place} of {parameter.name}"] = Formula(name, terms[name], own)
    if not outputs:
        remedy = "Give one a `prior` in the graph, or leave out `priors`."
        raise LifecycleError("E741", "None of the parameters to estimate has a prior.", remedy)
    return outputs


def priors_of(runner: Runner, base: Batch) -> list[Prior]:
    """`base` is a run of the whole sweep."""
    prepared, found = runner.prepared, []
    cells, groups = np.indices((prepared.sweep.size, runner.group_count)).reshape(2, -1)
    for unknown in runner.unknowns:
        parameter, arguments = unknown.varied.parameter, []
        if not isinstance(parameter.prior, Call):
            continue
        dims = map(prepared.program.axes.name_of, prepared.binding.axes_of(parameter.name))
        sizes = {dim: len(prepared.program.labels(dim)) for dim in dims} | {"": prepared.sweep.size}
        for name in (f"prior {place} of {parameter.name}" for place in (0, 1)):
            whole = xr.Variable((*prepared.outputs[name].dims, ""), base[name]).set_dims(sizes).values
            part = whole[prepared.binding.region(unknown.varied.part)[0]].reshape(*unknown.varied.shape, -1)
            rows = runner.rows_of(part, list(unknown.varied.labels), groups, cells)
            arguments.append(rows.reshape(prepared.sweep.size, runner.group_count, -1))
        found.append(Prior(parameter.prior.function, unknown, *arguments))
    return found
