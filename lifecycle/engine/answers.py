"""What the answer of a search was found under: how it is recorded, and how a later run reads it back."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.compiler.axes import Axes
from lifecycle.engine.inputs import Layer, labelled_layer
from lifecycle.engine.sweep import Sweep
from lifecycle.errors import LifecycleError, LifecycleWarning, warn
from lifecycle.model.model import Model
from lifecycle.model.selections import frame_of, select
from lifecycle.plan.nodes import TIME
from lifecycle.results.formatting import label_texts
from lifecycle.results.kinds import SCENARIO, is_answer, kind_of

CONDITIONS = "conditions"  # the attribute: a JSON list, weakest first

# One scenario, one for each label of the dimension `scenario`, or an input.
Condition = str | tuple[str, ...] | Layer


def answers_in(*given: Any) -> list[xr.Dataset]:
    found: list[xr.Dataset] = []
    for each in given:
        found += answers_in(*each) if isinstance(each, list | tuple) else [each] * is_answer(each)
    return found


def without_conditions(given: Any) -> Any:
    """The same inputs, whose answers bring nothing with them."""
    if isinstance(given, list | tuple):
        return [without_conditions(each) for each in given]
    if not is_answer(given):
        return given
    bare = given.drop_vars([name for name, coordinate in given.coords.items() if not coordinate.dims])
    bare.attrs = {name: text for name, text in given.attrs.items() if name != "time"} | {CONDITIONS: "[]"}
    return bare


def conditions_alone(answer: xr.Dataset) -> xr.Dataset:
    """Inputs that bring what `without_conditions` leaves out."""
    kept = {name: c.variable for name, c in answer.coords.items() if not c.dims or name == SCENARIO}
    alone = xr.Dataset(coords=kept, attrs=answer.attrs)
    if CONDITIONS in alone.attrs:
        entries = json.loads(alone.attrs[CONDITIONS])
        alone.attrs[CONDITIONS] = json.dumps([entry for entry in entries if "swept" not in entry])
    return alone


def time_of(model: Model, answers: Sequence[xr.Dataset], named: Mapping[str, Any] | None) -> Any:
    """A goal is met over the steps that were searched. A fit's steps are only those that it learnt from."""
    time: dict[str, Any] = {}
    own = label_texts(model.timeline.labels[[0, -1]])
    for answer in answers:
        ends = str(answer.attrs.get("time", "")).split("..")
        if len(ends) != 2 or ends == own:
            continue
        if kind_of(answer) not in ("fit", "sample"):
            time = dict(zip(("first", "last"), ends, strict=True))
        elif ends[0] != own[0] and "first" not in (named or {}) and model.stages:
            message = f"The fit's run began in {ends[0]}, but this one begins in {own[0]}."
            warn(LifecycleWarning("W503", message, "Say which is meant, with `first` in `time`, or --first."))
    return time | dict(named or {}) if time else named


def recorded(model: Model, axes: Axes, conditions: Iterable[Condition]) -> str:
    entries: list[dict[str, Any]] = []
    for each in conditions:
        if not isinstance(each, Layer):
            entries.append({SCENARIO: each})
        elif each.swept:
            entries.append({"swept": each.part.key})
        else:
            entries.append(_entry(model, axes, each))
    return json.dumps(entries)


def _entry(model: Model, axes: Axes, layer: Layer) -> dict[str, Any]:
    parameter, values, labels = model.parameters[layer.part.parameter], np.asarray(layer.values), {}
    for position, axis in enumerate(layer.axes):
        places = np.array(layer.part.picks.get(axes.name_of(axis), range(axes.sizes[axis])), dtype=int)
        if axis == TIME:
            covered = ~np.isin(places, layer.uncovered)
            places, values = places[covered], values.compress(covered, axis=position)
        labels[axes.name_of(axis)] = label_texts(axes.labels[axis][places])
    entry = {"input": layer.part.key, "labels": labels}
    if parameter.choices:
        words = np.array([*parameter.choices, None])[np.nan_to_num(values, nan=-1).astype(int)]
        return entry | {"value": np.asarray(words).tolist()}
    # JSON has no word for what is missing or infinite.
    numbers = np.where(np.isfinite(values), values.astype(object), values.astype(str).astype(object))
    return entry | {"value": numbers.tolist(), "unit": str(parameter.unit)}


def conditions_of(
    answer: xr.Dataset, model: Model, axes: Axes, sweep: Sweep, named: set[str]
) -> Iterator[Condition]:
    """Warns of whatever cannot be brought, unless it is among the parameters that the call has `named`."""
    known = CONDITIONS in answer.attrs
    for entry in json.loads(answer.attrs[CONDITIONS]) if known else _from_provenance(answer, model):
        if SCENARIO in entry:
            yield from _scenarios(answer, model, sweep, entry[SCENARIO])
            continue
        key = entry.get("input") or entry["swept"]
        if key.partition("[")[0].strip() in named:
            continue
        if "value" in entry:
            try:
                yield from _layer(model, axes, entry)
            except LifecycleError as error:
                _warn_lost(f"the input `{key}`, which does not suit this run: {error.message.rstrip('.')}")
        elif "input" in entry:
            _warn_lost(f"the input `{key}`, whose values it did not record")
        elif key not in answer.variables and f"{key}_start" not in answer.coords:
            _warn_lost(f"a sweep of `{key}`, whose labels have been dropped")


def _from_provenance(answer: xr.Dataset, model: Model) -> Iterator[dict[str, Any]]:
    """Version 0.1 recorded a lone scenario's name, and short inputs without their labels."""
    if "scenario_name" in answer.attrs:
        yield {SCENARIO: answer.attrs["scenario_name"]}
    elif SCENARIO in answer.coords:
        names = list(map(str, np.ravel(answer[SCENARIO].values)))
        is_table = any(SCENARIO in c.dims for name, c in answer.coords.items() if name != SCENARIO)
        if not is_table and set(names) <= set(model.scenarios):
            yield {SCENARIO: names}
    for key, record in json.loads(answer.attrs.get("inputs", "{}")).items():
        labels = dict.fromkeys(record.get("dims", ()))
        if model.timeline.name in labels and "[" not in key and "value" in record and "time" in answer.attrs:
            first = model.timeline.place(answer.attrs["time"].partition("..")[0]) or 0
            steps = model.timeline.labels_at(int(first) + np.arange(len(record["value"])))
            labels[model.timeline.name] = label_texts(steps)
        yield {"input": key, "labels": labels} | record


def _scenarios(answer: xr.Dataset, model: Model, sweep: Sweep, given: str | list[str]) -> Iterator[Condition]:
    if not isinstance(given, str) and SCENARIO not in answer.coords and len(given) > 1:
        _warn_lost("several scenarios, whose labels have been dropped")
        return
    names = np.array(given if isinstance(given, str) else answer.coords.get(SCENARIO, given[0]), dtype=object)
    for name in dict.fromkeys(map(str, names.flat)):
        if name not in model.scenarios:
            _warn_lost(f"the scenario `{name}`, which `{model.name}` does not have")
    if names.ndim:
        sweep.join(SCENARIO, len(names), names.astype(str), "the answer")
        yield tuple(map(str, sweep.labels[SCENARIO]))
    elif str(names) in model.scenarios:
        yield str(names)


def _layer(model: Model, axes: Axes, entry: Mapping[str, Any]) -> Iterator[Layer]:
    part = select(model, frame_of(model), entry["input"], None, clip=True)
    if () in part.picks.values():
        return
    values = np.array(entry["value"], dtype=float if "unit" in entry else object)
    labels = {dim: texts for dim, texts in entry["labels"].items() if texts is not None}
    units = {"units": entry["unit"]} if "unit" in entry else {}
    array = xr.DataArray(values, labels, list(entry["labels"]), attrs=units)
    layer = labelled_layer(model, axes, part, array, Sweep())
    if layer.swept:
        raise LifecycleError("E503", f"It runs over `{layer.swept[0]}`.", "")
    if layer.uncovered:
        steps = np.array(part.picks.get(axes.time, range(axes.sizes[TIME])))
        covered = ~np.isin(steps, layer.uncovered)
        first = axes.labels[TIME][layer.uncovered[0]]
        message = f"The answer's input `{part.key}` lacks {len(layer.uncovered):,} of this run's steps, from {first}."
        warn(LifecycleWarning("W503", message, "The graph's values are used there. Give a longer series."))
        part = replace(part, picks={**part.picks, axes.time: tuple(steps[covered].tolist())})
        layer = replace(layer, part=part, values=layer.values[covered], uncovered=())
    if np.size(layer.values):
        yield layer


def _warn_lost(what: str) -> None:
    remedy = "This run goes without it, so the answer may not hold. Give those values as inputs."
    warn(LifecycleWarning("W503", f"The answer was found with {what}.", remedy))
