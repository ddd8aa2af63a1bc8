"""What the results of `sample` and of a Laplace fit share: labels, the observed series, and the joint draws."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.analysis.fitting.problem import slug
from lifecycle.analysis.inference.joint import Joint
from lifecycle.engine.chance.stored import checksum
from lifecycle.engine.prepare import Batch, Prepared
from lifecycle.engine.results import dataset_of
from lifecycle.errors import LifecycleError
from lifecycle.plan.interpreter import evaluate
from lifecycle.plan.nodes import Array, Dims
from lifecycle.quantities import PURE, Unit, convert
from lifecycle.results.kinds import JOINT_DRAWS, OURS
from lifecycle.transforms.replay import mean_of


class Series:
    """An observation's data and the model's values for them, in the unit of the data. Compositions are shares."""

    def __init__(self, joint: Joint, name: str) -> None:
        self.name, self.observed, drawn = name, joint.program.observed[name], joint.observation(name)
        axes = joint.plan.ordered(drawn.dims)
        self.dims, family = tuple(map(joint.program.axes.name_of, axes)), drawn.family
        self.along = axes.index(drawn.site.axis) if family and family.is_composition else None
        self.kind = drawn.site.family.partition(" ")[0]
        self.prefix = f"{slug(name)}_" if len(joint.data) > 1 else ""
        self.seen = ~np.isnan(joint.data[name])
        self._own = self.observed.data.unit or PURE
        self.unit = self._own if self.along is None else PURE
        (data,) = evaluate(joint.program.plan, [self.observed.data.node], joint.values)
        self.data = self.shown(np.where(self.seen, data, np.nan)[..., None])[..., 0]

    def shown(self, values: Array) -> Array:
        """From the data's own unit, with the scenarios last."""
        if self.along is None:
            return values
        counted = (self.seen | ~self.seen.any(self.along, keepdims=True))[..., None]
        values = np.where(counted, values, np.nan)
        return values / np.nansum(values, self.along, keepdims=True)

    def fitted(self, batch: Batch) -> Array:
        """Its mean; for a lognormal given by its median, that."""
        means = batch[mean_of(self.name)]
        return (
            self.shown(means)
            if self.along is not None
            else convert(means, self.observed.value.unit or PURE, self._own)
        )

    def simulated(self, runner: Prepared, batch: Batch) -> Array:
        key = f"{self.name}.simulated"
        return self.shown(batch[key].transpose([*map(runner.outputs[key].dims.index, self.dims), -1]))

    @property
    def record(self) -> dict[str, Any]:
        return {"expression": self.name, "prefix": self.prefix, "errors": self.kind, "ar1": None}


class Results:
    def __init__(self, joint: Joint, coords: Mapping[str, Any]) -> None:
        self.joint, self.coords, model = joint, dict(coords), joint.model
        self.variables: dict[str, xr.Variable] = {}
        self.series = [Series(joint, name) for name in joint.data]
        self.held: dict[str, Any] = {"parameters": {}, "latent": {}, "anchors": {}}
        for dim in self.coords.keys() & {*model.dimensions, *joint.estimated, *joint.equations}:
            raise LifecycleError("E737", f"The result needs the name `{dim}` for itself.", "Rename yours.")

    def dims(self, axes: Dims) -> tuple[str, ...]:
        return tuple(map(self.joint.program.axes.name_of, self.joint.plan.ordered(axes)))

    def add(
        self, name: str, values: Any, dims: Sequence[str] = (), unit: Unit | None = PURE, **attrs: Any
    ) -> str:
        """Under another name if the model has taken this one."""
        taken = {*self.joint.model.parameters, *self.joint.model.dimensions, *self.variables, *self.coords}
        while name in taken:
            name = OURS + name
        self.put(name, values, dims, unit, **attrs)
        return name

    def put(self, name: str, values: Any, dims: Sequence[str], unit: Unit | None, **attrs: Any) -> None:
        self.variables[name] = xr.Variable(
            dims, values, ({} if unit is None else {"units": str(unit)}) | attrs
        )

    def by_draw(self, values: Array, over: Sequence[str]) -> Array:
        """The last axis becomes the first ones."""
        return np.moveaxis(values, -1, 0).reshape(
            *(len(self.coords[dim]) for dim in over), *values.shape[:-1]
        )

    def add_draws(self, values: Mapping[str, Array], batch: Batch, over: Sequence[str]) -> None:
        """All that `uncertainty` reads. Parameters that have their draws already keep them."""
        for name, array in values.items():
            unknown = self.joint.unknowns[name]
            site, dims = unknown.drawn.site, (*over, *self.dims(unknown.drawn.dims))
            if unknown.estimated is None:
                number = name.rpartition("#")[2]
                about = {"family": site.family, "draw": site.text, "entry": site.owner}
                title = slug(f"latent {site.owner} {'' if number == '0' else int(number) + 1}")
                self.held["latent"][name] = self.add(title, self.by_draw(array, over), dims, None, **about)
            elif name in self.variables and over[0] in self.variables[name].dims:
                self.held["parameters"][name] = name
            else:
                unit = unknown.estimated.parameter.unit
                self.held["parameters"][name] = self.add(
                    f"{name}_draws", self.by_draw(array, over), dims, unit
                )
        for series in self.series:
            sums = self.by_draw(checksum(batch[mean_of(series.name)][series.seen]), over)
            self.held["anchors"][series.name] = (
                self.observed[series.name],
                self.add(f"{series.prefix}checksum", sums, over, None),
            )

    def add_observed(self) -> None:
        self.observed = {s.name: self.add(f"{s.prefix}observed", s.data, s.dims, s.unit) for s in self.series}

    def dataset(self, runner: Prepared, **attrs: Any) -> xr.Dataset:
        used = {dim for variable in self.variables.values() for dim in variable.dims}
        attrs |= {
            "series": json.dumps([series.record for series in self.series]),
            "latent_cells": sum(int(unknown.mask.sum()) for unknown in self.joint.latent.values()),
        }
        if any(self.held.values()):
            attrs[JOINT_DRAWS] = json.dumps(self.held)
        result = dataset_of(
            runner, self.variables, {d: c for d, c in self.coords.items() if d in used}, **attrs
        )
        result.attrs.pop("chance", None)
        return result
