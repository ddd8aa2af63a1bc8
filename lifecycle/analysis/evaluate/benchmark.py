"""The run that each option is set beside, on common random numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from lifecycle.engine.inputs import Layer
from lifecycle.engine.prepare import Prepared
from lifecycle.engine.sweep import Sweep
from lifecycle.errors import LifecycleError, listing, suggest
from lifecycle.model.entries import ParameterSlice
from lifecycle.results.kinds import REPLICATE, SCENARIO

_MOST_MATCHED = 2_000_000  # values compared, to find the benchmark among the options


@dataclass(frozen=True)
class Benchmark:
    prepared: Prepared  # the options' own, if it is among them
    firsts: NDArray[np.intp]  # for each option, the cell of its benchmark's first replicate
    words: str
    is_every_option: bool = False


def first_cells(sweep: Sweep) -> NDArray[np.intp]:
    """The cell of each option's first replicate."""
    inner = stride_of(sweep)
    outer, within = np.divmod(np.arange(sweep.size // sweep.sizes[REPLICATE]), inner)
    return outer * inner * sweep.sizes[REPLICATE] + within


def stride_of(sweep: Sweep, dim: str = REPLICATE) -> int:
    return math.prod(sweep.shape[sweep.dims.index(dim) + 1 :])


def benchmark_of(options: Prepared, given: Any, inputs: Any, prepare: Callable[..., Prepared]) -> Benchmark:
    """`prepare(inputs, **keywords)` makes another run with the options' measures and luck."""
    model, sweep, firsts = options.model, options.sweep, first_cells(options.sweep)
    name, settings = _parts(options, given)
    inputs = [_wholes_first(inputs)] if not isinstance(inputs, list | tuple) else list(inputs)
    words = ([name] if name else []) + [f"{key} = {_shown(value)}" for key, value in settings.items()]
    keywords, row = {}, None
    rows = [str(label) for label in sweep.labels.get(SCENARIO, ())]
    tables = [layer for layer in options.binding.given if SCENARIO in layer.swept]
    if name in rows and (tables or name not in model.scenarios):
        row = rows.index(name)
    elif name is not None:
        if name not in model.scenarios:
            known = [*model.scenarios, *rows]
            remedy = suggest(name, known) if known else 'Give its inputs, as in `{"harvest_rate": 0.3}`.'
            raise LifecycleError(
                "E780", f"The benchmark `{name}` is not a scenario of `{model.name}`.", remedy
            )
        own, keywords = model.scenarios[name].settings, {"scenario": name}
        named = {setting.part.parameter for setting in own}
        if not own or named & {layer.part.parameter for layer in tables}:
            inputs = [
                each for each in inputs if not isinstance(each, pd.DataFrame)
            ]  # its rows are rival scenarios
        # Inputs win over a scenario, but not over the benchmark's.
        overridden = {layer.part.parameter for layer in options.binding.inputs_in_force()}
        inputs.append({setting.part.key: setting for setting in own if setting.part.parameter in overridden})
    prepared = prepare([*inputs, _wholes_first(settings)], **keywords)
    if extra := [dim for dim in prepared.sweep.dims if dim not in sweep.dims]:
        remedy = "Give it one value. It is run within each swept dimension that it does not set."
        raise LifecycleError("E780", f"The benchmark sweeps `{extra[0]}`, but the options do not.", remedy)
    within = [dim for dim in _dims_in_force(prepared) if row is None or dim != SCENARIO]
    theirs = np.full_like(firsts, 0 if row is None else row * stride_of(prepared.sweep, SCENARIO))
    for dim in within:
        theirs += firsts // stride_of(sweep, dim) % sweep.sizes[dim] * stride_of(prepared.sweep, dim)
    text = ", ".join(words) + (f", for each {listing(within)}" if within else "")
    same = _same(options, firsts, prepared, theirs)
    twins = dict(zip(theirs[same].tolist(), firsts[same].tolist(), strict=True))
    if len(twins) == len(np.unique(theirs)):  # nothing more need be compiled or run
        return Benchmark(options, np.array([twins[cell] for cell in theirs.tolist()]), text, bool(same.all()))
    return Benchmark(prepared, theirs, text)


def _parts(options: Prepared, given: Any) -> tuple[str | None, Mapping[str, Any]]:
    """A scenario's name, and inputs."""
    if isinstance(given, str):
        return given, {}
    if not isinstance(given, Mapping) or not len(given):
        remedy = 'Give a scenario\'s name, or inputs such as `{"harvest_rate": 0.3}`.'
        raise LifecycleError("E780", f"The benchmark cannot be {given!r:.60}.", remedy)
    if set(given) <= {SCENARIO, "inputs"} - set(options.model.parameters):
        name = given.get(SCENARIO)
        return None if name is None else str(name), given.get("inputs") or {}
    return None, given


def _shown(value: Any) -> str:
    return str(value) if np.ndim(value) == 0 and not isinstance(value, Mapping | xr.DataArray) else "as given"


def _wholes_first(inputs: Any) -> Any:
    """Alone, a mapping's parts win over its whole parameters. In a list, only their order says so."""
    if not isinstance(inputs, Mapping | pd.DataFrame):
        return inputs
    parts = [key for key in inputs if "[" in str(key)]
    if isinstance(inputs, xr.Dataset):
        return inputs.drop_vars(parts).assign({key: inputs[key] for key in parts})
    keys = [*(key for key in inputs if key not in parts), *parts]
    return inputs[keys] if isinstance(inputs, pd.DataFrame) else {key: inputs[key] for key in keys}


def _dims_in_force(prepared: Prepared) -> list[str]:
    def is_covered(layer: Layer, later: list[Layer]) -> bool:
        return any(other.blank is None and _holds(other.part, layer.part) for other in later)

    used = {
        dim
        for layers in prepared.binding.layers.values()
        for place, layer in enumerate(layers)
        if not is_covered(layer, layers[place + 1 :])
        for dim in layer.swept
    }
    return [dim for dim in prepared.sweep.dims if dim in used - {REPLICATE}]


def _holds(outer: ParameterSlice, inner: ParameterSlice) -> bool:
    return all(
        dim in inner.picks and np.isin(inner.picks[dim], picks).all() for dim, picks in outer.picks.items()
    )


def _same(
    options: Prepared, firsts: NDArray[np.intp], other: Prepared, theirs: NDArray[np.intp]
) -> NDArray[np.bool_]:
    """Which options have every parameter as their benchmark has it. In doubt, none."""
    same, runs = np.ones(len(firsts), dtype=bool), (options, other)
    for name in {*options.binding.layers, *other.binding.layers}:
        axes = options.binding.axes_of(name)
        given = [
            [layer for layer in run.binding.layers.get(name, ()) if REPLICATE in layer.swept] for run in runs
        ]
        count = options.sweep.sizes[REPLICATE] if any(given) else 1
        size = count * len(firsts) * math.prod(options.binding.axes.sizes[axis] for axis in axes)
        if axes != other.binding.axes_of(name) or size > _MOST_MATCHED:
            return ~np.ones_like(same)
        ours, its = (
            run.binding.values(
                name, (cells[:, None] + stride_of(run.sweep) * np.arange(count)).ravel(), count * len(cells)
            )
            for run, cells in zip(runs, (firsts, theirs), strict=True)
        )
        equal = (ours == its) | (np.isnan(ours) & np.isnan(its))
        same &= equal.reshape(-1, len(firsts), count).all(axis=(0, 2))
    return same
