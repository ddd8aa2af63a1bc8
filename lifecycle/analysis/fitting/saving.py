"""A fit as a graph of its own, whose scenarios hold the estimates."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lifecycle import bundled
from lifecycle.analysis.fitting.problem import slug
from lifecycle.engine.prepare import Prepared
from lifecycle.errors import LifecycleError, LifecycleWarning, Position, warn
from lifecycle.model.entries import Parameter
from lifecycle.model.model import Model
from lifecycle.model.selections import part_of
from lifecycle.results.kinds import own
from lifecycle.spec.yaml_text import write_yaml
from lifecycle.tables.atomic import check_format, replacing

_SCENARIO_NAME = "fitted"
_MOST_SCENARIOS = 1000
_HEADING = "# The estimates of a fit, as a scenario. Saving another fit here replaces this file.\n"


def check_saving(prepared: Prepared, files: Collection[str], path: Any) -> None:
    check_format(
        str(path), ("yaml", "yml"), _inputs(prepared, files), "E742", "A fit cannot be saved under this name."
    )
    target = Path(path).expanduser()
    if target.exists() and not target.read_bytes().startswith(_HEADING.strip().encode()):
        message = "This file exists, and was not written by a fit."
        raise LifecycleError("E742", message, "Choose another name, or move it away.", Position(str(path)))
    if prepared.sweep.size > _MOST_SCENARIOS:
        message = f"That would be more than {_MOST_SCENARIOS:,} scenarios."
        raise LifecycleError("E742", message, "Keep the result itself, which `run` takes as its inputs.")


def _inputs(prepared: Prepared, files: Collection[str]) -> list[Any]:
    model = prepared.model
    return [path for path in (model.path, *model.data_files, *files) if path]


def save(prepared: Prepared, files: Collection[str], model: Model, result: xr.Dataset, path: Any) -> None:
    """`model` is the graph as it was loaded. The scenarios also hold the inputs that the fit was made under."""
    sweep, series = prepared.sweep, json.loads(result.attrs["series"])
    if not own(result, "converged").all():
        warn(LifecycleWarning("W734", f"`{path}` was not written, since a fit has no estimates.", ""))
        return
    about = f"Fitted to {', '.join(one['expression'] for one in series)}."
    scenarios = {}
    for cell in range(sweep.size):
        settings: dict[str, Any] = {"doc": about + f" {sweep.describe(cell)}." * bool(sweep.dims)}
        for name in prepared.binding.layers:
            dims = [prepared.program.axes.name_of(axis) for axis in prepared.binding.axes_of(name)]
            values = prepared.binding.values(name, np.array([cell]), 1)[..., 0]
            settings[name] = _written(prepared, model.parameters[name], xr.DataArray(values, dims=dims))
        outer = own(result, "converged").dims[len(json.loads(result.attrs["by"])) :]
        places = dict(zip(outer, np.unravel_index(cell, sweep.shape), strict=True)) if sweep.dims else {}
        for key in json.loads(result.attrs["estimated"]):
            part = part_of(prepared.model, key)
            picks = {dim: list(at) for dim, at in part.picks.items() if isinstance(at, tuple)}
            settings.pop(key, None)
            settings[key] = _written(
                prepared, model.parameters[part.parameter], result[key].isel(places | picks), picks
            )
        name = slug(f"{_SCENARIO_NAME} {sweep.describe(cell) if sweep.dims else ''}")
        scenarios[name + f"_{cell + 1}" * (name in scenarios)] = settings
    graph = _base(prepared, Path(path))
    graph["scenarios"] = {**graph.get("scenarios", {}), **scenarios}
    with replacing(path, _inputs(prepared, files)) as temporary:
        temporary.write_text(_HEADING + write_yaml(graph), encoding="utf-8")
    result.attrs["saved_scenarios"] = json.dumps(list(scenarios))


def _base(prepared: Prepared, target: Path) -> dict[str, Any]:
    """The graph over the steps that were fitted."""
    model = prepared.model
    if model.path is None:
        return model.spec
    moved = {"time": model.spec["time"]} if prepared.options.time else {}
    return {"extends": _reference(model.path, target), **moved}


def _reference(graph: Path, target: Path) -> str:
    if graph.resolve().parent == bundled.GRAPHS:
        return graph.stem
    try:
        return Path(os.path.relpath(graph, target.expanduser().resolve().parent)).as_posix()
    except ValueError:  # another drive
        return graph.resolve().as_posix()


def _written(prepared: Prepared, parameter: Parameter, array: xr.DataArray, picks: Any = None) -> Any:
    def by_label(values: Any, dims: Sequence[str]) -> Any:
        if not dims:
            missing = math.isnan(values)
            return (
                "missing"
                if missing
                else parameter.choices[int(values)]
                if parameter.choices
                else repr(float(values))
            )
        labels = prepared.program.labels(dims[0])[(picks or {}).get(dims[0], ...)]
        return {str(label): by_label(row, dims[1:]) for label, row in zip(labels, values, strict=True)}

    dims = list(map(str, array.dims))
    entry = {"dims": dims} if dims else {}
    unit = {"unit": str(parameter.unit)} if parameter.unit.powers else {}
    if not dims:
        return " ".join([by_label(array.values, dims), *unit.values()]) if array.notnull() else "missing"
    return entry | unit | {"value": by_label(array.values, dims)}
