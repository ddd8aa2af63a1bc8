"""Gives each replicate one stored joint draw of the parameters and of the latent cells' luck."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from lifecycle.compiler.axes import Axes
from lifecycle.compiler.chance import fingerprint
from lifecycle.compiler.program import Program
from lifecycle.engine.binding import Binding, Replay
from lifecycle.engine.chance.estimates import set_by_inputs
from lifecycle.engine.chance.priors import add_drawn
from lifecycle.engine.chance.stored import Stored
from lifecycle.engine.inputs import Layer, read_inputs
from lifecycle.engine.memory import require_room
from lifecycle.errors import LifecycleError, listing
from lifecycle.model.entries import ParameterSlice
from lifecycle.model.selections import part_of
from lifecycle.plan.nodes import TIME, Array
from lifecycle.plan.sampling import hashed
from lifecycle.plan.sites import sites_in
from lifecycle.quantities import convert, parse_unit
from lifecycle.results.formatting import label_texts
from lifecycle.results.kinds import DRAW, REPLICATE
from lifecycle.transforms.replay import luck_of, replayed

_REMEDY = "The graph may gain later years, scenarios and formulas. After any other change, estimate again."


def picks_of(binding: Binding, count: int, seed: int) -> NDArray[np.intp]:
    """A shuffle by the seed, so that every draw is used once before any is used again."""
    labels = binding.sweep.labels[REPLICATE]
    order = np.argsort(hashed(fingerprint("posterior", seed), np.arange(count)), kind="stable")
    return order[(labels if labels.dtype.kind in "iu" else np.arange(len(labels))) % count]


def positions_of(axes: Axes, array: xr.DataArray, what: str) -> dict[str, NDArray[np.intp]]:
    """By axis, in the array's order, where its labels lie in the model; -1 where they do not."""
    found = {}
    for dim in (str(dim) for dim in array.dims if dim != DRAW):
        if (axis := axes.axis_of(dim)) not in axes.labels:
            raise LifecycleError(
                "E559", f"The draws of {what} run along `{dim}`, which the graph lacks.", _REMEDY
            )
        found[axis] = pd.Index(label_texts(axes.labels[axis])).get_indexer(
            pd.Index(label_texts(array[dim].values))
        )
    return found


def placed(axes: Axes, array: xr.DataArray, what: str) -> tuple[tuple[str, ...], Array]:
    """Its axes in the Plan's order, and its values over all their labels, missing where it has none."""
    places, values = positions_of(axes, array, what), array.values
    for number, (axis, at) in enumerate(places.items()):
        strays = np.moveaxis(values, number, 0)[at < 0]
        if (held := ~np.isnan(strays).all(axis=tuple(range(1, values.ndim)))).any():
            labels = listing(label_texts(array[axes.name_of(axis)].values[at < 0][held]))
            message = f"There are draws of {what} for {axes.name_of(axis)} {labels}, which this run lacks."
            raise LifecycleError("E559", message, _REMEDY)
        values = values.compress(at >= 0, axis=number)
    whole = np.full((*(axes.sizes[axis] for axis in places), values.shape[-1]), np.nan)
    whole[np.ix_(*(at[at >= 0] for at in places.values()))] = values
    ordered = axes.ordered(places)
    return ordered, whole.transpose([*map(list(places).index, ordered), -1])


def draw_parameters(
    binding: Binding, stored: Stored, picks: NDArray[np.intp], varied: Sequence[ParameterSlice]
) -> None:
    """The draws win over a scenario, and inputs over them."""
    model = binding.model
    for key in stored.parameters:
        if key.partition("[")[0] not in model.parameters:
            raise LifecycleError(
                "E559", f"There are draws of `{key}`, which is no parameter of `{model.name}`.", _REMEDY
            )
    parts = {key: part_of(model, key) for key in stored.parameters}
    fixed = set_by_inputs(binding, list(parts.values()), varied)
    require_room(8.0 * len(picks) * sum(array.size // stored.count for array in stored.parameters.values()))
    for key, array in stored.parameters.items():
        if parts[key].parameter in fixed:
            continue
        if array.ndim > 1:
            add_drawn(binding, _whole(binding, key, array, picks), over_scenarios=True)
            continue
        drawn = xr.DataArray(
            array.values[picks], {REPLICATE: binding.sweep.labels[REPLICATE]}, attrs=array.attrs
        )
        (layer,) = read_inputs(model, binding.axes, {key: drawn}, binding.sweep)
        add_drawn(binding, layer, over_scenarios=True)


def _whole(binding: Binding, name: str, array: xr.DataArray, picks: NDArray[np.intp]) -> Layer:
    axes, parameter = binding.axes, binding.model.parameters[name]
    own, values = placed(axes, array, f"`{name}`")
    places, part = positions_of(axes, array, name), ParameterSlice(name, name)
    for axis in {*own, *binding.axes_of(name)}:
        if (
            axis == TIME and axis in own and len(places[TIME]) < axes.sizes[TIME]
        ):  # later steps keep the graph's values
            part, values = (
                replace(part, picks={axes.time: tuple(places[TIME].tolist())}),
                values[places[TIME]],
            )
        elif len(places.get(axis, ())) < axes.sizes[axis] and (
            axis in own or axes.name_of(axis) in parameter.dims
        ):
            message = f"`{name}` has labels of `{axes.name_of(axis)}` that have no draws."
            raise LifecycleError("E559", message, _REMEDY)
    unit = parse_unit(array.attrs.get("units", str(parameter.unit)), binding.model.counts)
    return Layer(part, own, convert(values, unit, parameter.unit)[..., picks], (REPLICATE,))


def last_observed(binding: Binding, stored: Stored) -> int:
    """The last step that was observed or estimated, or -1."""
    steps = [-1]
    for array in (*(data for data, _ in stored.anchors.values()), *stored.latent.values()):
        if (time := binding.axes.time) in array.dims:
            held = array.notnull().any([dim for dim in array.dims if dim != time]).values
            steps += positions_of(binding.axes, array, "the past")[TIME][held].tolist()
    return max(steps)


def with_stored_luck(binding: Binding, program: Program, stored: Stored, picks: NDArray[np.intp]) -> Program:
    """`program` has `sites`. The binding gains the luck that the new Program reads."""
    sites, luck = (
        sites_in(program.plan.nodes())
        | sites_in(program.plan.reachable(o.drawn.mean for o in program.observed.values())),
        {},
    )
    for name, array in stored.latent.items():
        what = f"`{array.attrs['draw']}` in `{array.attrs['entry']}`"
        own, luck[luck_of(name)] = placed(binding.axes, array, what)
        if (
            name not in sites
            or sites[name].site.family != array.attrs["family"]
            or sites[name].dims != set(own)
        ):
            raise LifecycleError(
                "E559", f"The graph no longer has the draw {what}, which was estimated.", _REMEDY
            )
    binding.replay = Replay(luck, picks)
    return replayed(program, {name: sites[name].dims for name in stored.latent})
