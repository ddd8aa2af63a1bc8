"""Rows of results, one for each fit, as a Dataset."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecycle.analysis.fitting.problem import FitProblem, slug
from lifecycle.analysis.fitting.series import Series
from lifecycle.analysis.fitting.unknowns import Unknown, labels_of
from lifecycle.engine.results import dataset_of, on_all_labels
from lifecycle.errors import LifecycleError
from lifecycle.quantities import PURE, Unit
from lifecycle.results.kinds import OTHER_PARAMETER, OURS, PARAMETER, own
from lifecycle.results.outline import unit_of

FOLD = "fold"
SCORES = (
    "points",
    "r_squared",
    "uncentred_r_squared",
    "whitened_r_squared",
    "residual_sd",
    "dispersion",
    "autocorrelation",
    "durbin_watson",
)


def suffixed(key: str, suffix: str) -> str:
    """`rate[age=2]` has the standard error `rate_se[age=2]`."""
    name, bracket, selection = key.partition("[")
    return f"{name.strip()}_{suffix}{bracket}{selection}"


def error_unit(series: Series) -> Unit:
    return PURE if series.kind == "lognormal" else series.unit.as_difference()


class Labeller:
    """Rows run over the sweep's cells and then the groups; a fit's own dimensions come first in a result."""

    def __init__(self, problem: FitProblem, coords: Mapping[str, Any] | None = None) -> None:
        self.problem, self.prepared = problem, problem.prepared
        labels = np.array(labels_of(problem.runner.unknowns))
        self.coords: dict[str, Any] = {PARAMETER: labels, OTHER_PARAMETER: labels, **(coords or {})}
        model, sweep = self.prepared.model, self.prepared.sweep
        self.taken = {*model.parameters, *model.dimensions, *sweep.dims}
        for dim in set(self.coords) & {*model.dimensions, *sweep.dims, *self.prepared.varied}:
            raise LifecycleError(
                "E737", f"A fit's result needs the name `{dim}` for itself.", "Rename yours."
            )
        self.variables: dict[str, xr.Variable] = {}

    def variable(
        self, rows: NDArray[Any], dims: Sequence[str], unit: Unit | None, **attrs: Any
    ) -> xr.Variable:
        outer = {**self.prepared.sweep.sizes, **self.problem.runner.apart}
        inner = [len(self.coords[d] if d in self.coords else self.prepared.program.labels(d)) for d in dims]
        about = ({} if unit is None else {"units": str(unit)}) | attrs
        variable = xr.Variable((*outer, *dims), np.array(rows).reshape((*outer.values(), *inner)), about)
        return variable.transpose(*dims, *self.problem.runner.apart, ...)

    def add(
        self, name: str, rows: Any, dims: Sequence[str] = (), unit: Unit | None = PURE, **attrs: Any
    ) -> str:
        while name.partition("[")[0] in self.taken or name in self.variables or name in self.coords:
            name = OURS + name
        self.variables[name] = self.variable(rows, dims, unit, **attrs)
        return name

    def add_part(self, unknown: Unknown, suffix: str, rows: NDArray[Any], first: Sequence[str] = ()) -> None:
        """A varied part's own cells of `rows`, which are missing at labels that it does not select."""
        values = rows[..., unknown.place].reshape(*rows.shape[:-1], *unknown.shape)
        unit, dims = unknown.varied.parameter.unit, (*first, *unknown.dims)
        values = on_all_labels(self.prepared, unknown.varied.part, values, ("", *dims))
        if suffix:
            self.add(
                suffixed(unknown.key, suffix), values, dims, unit.as_difference() if suffix == "se" else unit
            )
        else:
            self.variables[unknown.key] = self.variable(values, dims, unit, long_name=unknown.key)

    def prefix(self, number: int) -> str:
        """With several series, each one's results start with its name."""
        slugs = [slug(series.text) for series in self.problem.series]
        return (
            ""
            if len(slugs) == 1
            else f"{slugs[number]}{number + 1 if slugs.count(slugs[number]) > 1 else ''}_"
        )

    def dataset(self, **attrs: Any) -> xr.Dataset:
        problem = self.problem
        series = [
            {
                "expression": one.text,
                "prefix": self.prefix(number),
                "errors": one.kind,
                "ar1": problem.ar1[number],
                "sha256": hashlib.sha256(np.ascontiguousarray(one.data).tobytes()).hexdigest(),
            }
            for number, one in enumerate(problem.series)
        ]
        used = {dim for variable in self.variables.values() for dim in variable.dims}
        about = {
            "estimated": json.dumps([unknown.key for unknown in problem.runner.unknowns]),
            "selections": json.dumps({unknown.key: unknown.ranges for unknown in problem.runner.unknowns}),
            "series": json.dumps(series),
            "by": json.dumps(list(problem.runner.apart)),
            "level": problem.level,
            "priors": json.dumps([prior.unknown.key for prior in problem.priors]),
            "data_hashes": json.dumps({**self.prepared.model.data_files, **problem.files}),
        }
        coords = {name: labels for name, labels in self.coords.items() if name in used}
        # A grid over an estimated parameter is one of starting values, and leaves its name to the estimates.
        swept = {key: f"={key}" for key in self.variables if key in self.prepared.sweep.dims}
        variables = {swept.get(name, name): variable for name, variable in self.variables.items()}
        result = dataset_of(self.prepared, variables, coords, **about, **attrs)
        result = result.rename({key: suffixed(key, "start") for key in swept})
        return result.rename({held: key for key, held in swept.items()})


def by_parameter(result: xr.Dataset, suffix: str = "") -> xr.DataArray:
    """The estimates' `_se`, `_median` or the like, along `parameter`. The attribute `each` lists their units."""
    if "selections" not in result.attrs:  # a state-space fit holds them so
        found = own(result, f"estimate_{suffix}".rstrip("_"))
        return found.assign_attrs(each=json.loads(found.attrs["each"]))
    outer, parts, units = own(result, "converged"), [], []
    for key, picks in json.loads(result.attrs["selections"]).items():
        array = (own(result, suffixed(key, suffix)) if suffix else result[key]).isel(picks)
        parts.append(array.transpose(..., *outer.dims).values.reshape(-1, *outer.shape))
        units += [unit_of(result[key])] * len(parts[-1])
    coords = {dim: result[dim].values for dim in (PARAMETER, *outer.dims) if dim in result.coords}
    return xr.DataArray(np.concatenate(parts), coords, (PARAMETER, *outer.dims), attrs={"each": units})
