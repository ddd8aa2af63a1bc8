"""Maximum a posteriori estimation: declared priors as a penalty."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from lifecycle.analysis.factors import parameters_read
from lifecycle.analysis.fitting.runner import Fits, Runner
from lifecycle.analysis.fitting.search import Rows
from lifecycle.analysis.fitting.unknowns import Unknown
from lifecycle.engine.prepare import Batch
from lifecycle.errors import LifecycleError, listing
from lifecycle.model.entries import Formula, Parameter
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
class Link:
    """How to work out a prior's two arguments anew."""

    runner: Runner  # of the unknowns that they name. The prior's own name keeps meaning its starting value.
    columns: list[int]  # where those lie among all the unknowns
    outputs: list[str]
    places: list[np.ndarray]  # in each output's row, by group and the unknown's own cells

    def for_cells(self, fits: Fits, found: Sequence[Array]) -> list[Array]:
        return [
            np.take_along_axis(rows, np.expand_dims(places[fits.groups], tuple(range(1, rows.ndim - 1))), -1)
            for rows, places in zip(found, self.places, strict=True)
        ]


@dataclass(frozen=True)
class PriorPenalty:
    family: str
    unknown: Unknown
    first: Array  # the two arguments, by cell, group and the unknown's own cells
    second: Array
    link: Link | None  # if they change during the fit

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


def priors_of(runner: Runner, base: Batch) -> list[PriorPenalty]:
    """`base` is a run of the whole sweep."""
    prepared, found = runner.prepared, []
    cells, groups = np.indices((prepared.sweep.size, runner.group_count)).reshape(2, -1)
    for unknown in runner.unknowns:
        if not isinstance(call := unknown.varied.parameter.prior, Call):
            continue
        names = [f"prior {place} of {unknown.varied.parameter.name}" for place in (0, 1)]
        arguments = [
            _rows(runner, unknown, xr.Variable((*prepared.outputs[name].dims, ""), base[name]), groups, cells)
            for name in names
        ]
        first, second = (rows.reshape(prepared.sweep.size, runner.group_count, -1) for rows in arguments)
        found.append(PriorPenalty(call.function, unknown, first, second, _link(runner, unknown, call, names)))
    return found


def _rows(runner: Runner, unknown: Unknown, values: xr.Variable, groups: Rows, runs: Rows) -> Array:
    """An argument, which ends with the runs, at the unknown's own cells."""
    prepared, varied = runner.prepared, unknown.varied
    dims = map(prepared.program.axes.name_of, prepared.binding.axes_of(varied.parameter.name))
    whole = values.set_dims({dim: len(prepared.program.labels(dim)) for dim in dims} | {"": values.shape[-1]})
    part = whole.values[prepared.binding.region(varied.part)[0]].reshape(*varied.shape, -1)
    return runner.rows_of(part, list(varied.labels), groups, runs)


def _link(runner: Runner, unknown: Unknown, call: Call, outputs: list[str]) -> Link | None:
    prepared, own = runner.prepared, unknown.varied.parameter.name
    nodes = [prepared.program.plan.equations[prepared.equations[name]] for name in outputs]
    read = {parameter.name for parameter in parameters_read(prepared, nodes)} - {own}
    named = [other for other in runner.unknowns if other.varied.parameter.name in read]
    if not named and read.isdisjoint(runner.hidden):
        return None
    if call.function == "uniform":
        moving = [other.key for other in named] or sorted(read.intersection(runner.hidden))
        message = f"The ends of the prior of `{own}` depend on `{moving[0]}`, which changes during the fit."
        raise LifecycleError(
            "E741", message, "Give it fixed ends, or use a smooth prior such as `normal`.", call.at
        )
    columns: list[int] = []
    for number, other in enumerate(named):
        named[number] = replace(other, place=slice(len(columns), len(columns) + len(other.labels)))
        columns += range(other.place.start, other.place.stop)
    groups, places = np.arange(runner.group_count), []
    for dims in map(runner.dims_of, outputs):
        shape = prepared.shape_of(dims)
        numbers = xr.Variable((*dims, ""), np.arange(math.prod(shape)).reshape(*shape, 1))
        places.append(_rows(runner, unknown, numbers, groups, 0 * groups))
    return Link(replace(runner, unknowns=named), columns, outputs, places)
