"""Expressions over results that already exist, in which a sweep's dimensions are like any other."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.compiler.program import program_of
from lifecycle.engine.prepare import prepare
from lifecycle.engine.results import unit_attributes
from lifecycle.errors import LifecycleError
from lifecycle.loading import load
from lifecycle.model.entries import Dimension, Formula, Parameter
from lifecycle.model.model import Model
from lifecycle.model.terms import names_read
from lifecycle.model.timeline import Step, Timeline
from lifecycle.quantities import Unit, parse_unit
from lifecycle.spec.grammar import parse_expression
from lifecycle.spec.syntax import Name, Selection, Term


def unit_of(array: xr.DataArray, counts: frozenset[str] = frozenset()) -> Unit:
    """A result's unit. A word that is no known unit is one of its model's own counts."""
    text = str(array.attrs.get("units") or "1").partition(" since ")[0]
    return parse_unit(text, counts | _unknown_words(text))


def as_reported(model: Model, text: str) -> Formula:
    """A name, or a selection of one, keeps the unit that a run reports it in."""
    term = whole = parse_expression(text)
    while isinstance(whole, Selection):
        whole = whole.operand
    variable = program_of(model).variables.get(whole.name) if isinstance(whole, Name) else None
    is_number = variable is not None and not (variable.labels or variable.is_date)
    return Formula(text, term, variable.unit if variable and is_number else None)


def _unknown_words(text: str) -> frozenset[str]:
    unknown = set()
    for word in re.findall(r"[^\W\d]\w*", text):
        try:
            parse_unit(word)
        except LifecycleError:
            unknown.add(word)
    return frozenset(unknown)


def evaluate(
    terms: Mapping[str, Term],
    arrays: Mapping[str, xr.DataArray],
    model: Model | None = None,
    timeline: Timeline | None = None,
) -> dict[str, xr.DataArray]:
    """Each expression, reading `arrays` by name. `model` lends its dimensions, functions and counts."""
    timeline = timeline or _timeline_of(arrays)
    functions = (model or load({"time": {"first": 1, "last": 1}})).functions
    used = names_read(terms, functions)
    coordinates: dict[str, xr.DataArray] = {}
    if model:
        coordinates = {dim: xr.DataArray(model.labels(dim), dims=[dim]) for dim in model.dimensions}
    for array in arrays.values():
        coordinates = {str(dim): array[dim] for dim in array.dims if dim != timeline.name} | coordinates
    steps = timeline.labels.astype("datetime64[s]") if timeline.dated else timeline.labels
    own = {dim: model.labels(dim) for dim in model.dimensions} if model else {}
    counts = (model.counts if model else frozenset()).union(
        *(
            _unknown_words(str(array.attrs.get("units", "")).partition(" since ")[0])
            for array in arrays.values()
        )
    )
    # The names that go unread are there only to be suggested.
    parameters = {
        name: _parameter(
            name, array if name in used else xr.DataArray(0.0), own | {timeline.name: steps}, counts
        )
        for name, array in arrays.items()
    }
    dimensions = {dim: Dimension(dim, _labels(labels.values)) for dim, labels in coordinates.items()}
    holder = Model("results", "", "", "", counts, timeline, dimensions, parameters, functions, {}, {}, {}, {})
    outputs = {name: Formula(name, term) for name, term in terms.items()}
    prepared = prepare(holder, (), outputs, backend="numpy")
    batch, results = prepared(), {}
    prepared.report(batch)
    for name, variable in prepared.outputs.items():
        coords = {
            dim: (dim, coordinates[dim].values, coordinates[dim].attrs) if dim in coordinates else steps
            for dim in variable.dims
        }
        attrs = unit_attributes(prepared, variable)
        results[name] = xr.DataArray(batch[name][..., 0], coords, variable.dims, name, attrs)
    return results


def _labels(values: np.ndarray) -> Any:
    return tuple(values.tolist() if values.dtype.kind in "fiu" else map(str, values.tolist()))


def _parameter(
    name: str, array: xr.DataArray, labels: Mapping[str, Any], counts: frozenset[str]
) -> Parameter:
    choices, unit = tuple(json.loads(array.attrs.get("labels", "[]"))), unit_of(array, counts)
    if array.dtype.kind not in "fiub":
        texts, codes = np.unique(array.values.astype(str), return_inverse=True)
        array, choices = array.copy(data=codes.reshape(array.shape)), tuple(texts.tolist())
    shared = {dim: labels[str(dim)] for dim in array.dims if dim in labels}
    values = np.array(array.astype(np.float64).reindex(shared).values)
    return Parameter(name, tuple(map(str, array.dims)), values, unit, choices)


def _timeline_of(arrays: Mapping[str, xr.DataArray]) -> Timeline:
    for array in arrays.values():
        if "date" in array.dims and array["date"].dtype.kind == "M":
            days = array["date"].values.astype("datetime64[D]")
            gap = int(np.diff(days).astype(np.int64).min(initial=31))
            step: Step = "month" if gap >= 28 else "week" if gap == 7 else "day"
            return Timeline(step, days)
        if "year" in array.dims:
            return Timeline("year", array["year"].values.astype(np.int64))
    return Timeline("year", np.zeros(1, dtype=np.int64))
