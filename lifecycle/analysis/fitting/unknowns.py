"""The numbers to estimate: each cell of each varied part, in one row."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from lifecycle.analysis.varying import (
    ends_of,
    require_distinct,
)
from lifecycle.engine.prepare import Prepared, Varied
from lifecycle.errors import LifecycleError
from lifecycle.model.entries import Parameter
from lifecycle.model.model import Model
from lifecycle.model.terms import selection_text
from lifecycle.model.values import magnitude_of
from lifecycle.plan.nodes import Array
from lifecycle.quantities import quantity_text

_MOST_UNKNOWNS = 2000


@dataclass(frozen=True)
class Unknown:
    varied: Varied
    dims: tuple[str, ...]  # those that are not fitted apart
    shape: tuple[int, ...]
    place: slice  # in the row
    labels: tuple[str, ...]  # a key of `inputs` for each cell
    bounds: tuple[float, float]

    @property
    def key(self) -> str:
        return self.varied.part.key

    @property
    def ranges(self) -> dict[str, list[int]]:
        """The positions that it selects along the dimensions that it keeps."""
        return {dim: list(at) for dim, at in self.varied.part.picks.items() if isinstance(at, tuple)}


def unknowns_of(prepared: Prepared, vary: Mapping[str, Any], apart: Sequence[str]) -> list[Unknown]:
    require_distinct(prepared, vary, "E730")
    found: list[Unknown] = []
    for key, bounds in vary.items():
        varied = prepared.varied[key]
        if varied.parameter.choices:
            remedy = "Fit each choice, with a grid over them, and compare their `aic`."
            raise LifecycleError("E730", f"`{key}` is a choice of words, which cannot be estimated.", remedy)
        for dim in set(varied.part.picks) & set(apart):
            message = f"`{key}` selects along `{dim}`, which is fitted apart."
            raise LifecycleError("E730", message, f"Leave `{dim}` out of the selection, or out of `by`.")
        dims = tuple(dim for dim in varied.labels if dim not in apart)
        shape = tuple(len(varied.labels[dim]) for dim in dims)
        first = found[-1].place.stop if found else 0
        place = slice(first, first + math.prod(shape))
        if place.stop > _MOST_UNKNOWNS:
            message = f"That is more than {_MOST_UNKNOWNS:,} numbers to estimate in one fit."
            raise LifecycleError("E730", message, "Vary smaller parts, or fit a dimension apart with `by`.")
        labels = _labels(prepared, varied, dims)
        found.append(
            Unknown(
                varied, dims, shape, place, labels, bounds_of(prepared.model, varied.parameter, key, bounds)
            )
        )
    return found


def _labels(prepared: Prepared, varied: Varied, dims: tuple[str, ...]) -> tuple[str, ...]:
    picks = varied.part.picks
    single = {dim: prepared.program.labels(dim)[[at]] for dim, at in picks.items() if isinstance(at, int)}
    axes = prepared.binding.axes
    order = [axes.name_of(axis) for axis in axes.ordered(map(axes.axis_of, [*single, *dims]))]
    cells = product(*(single.get(dim, varied.labels.get(dim, ())) for dim in order))
    return tuple(selection_text(varied.part.parameter, dict(zip(order, cell, strict=True))) for cell in cells)


def bounds_of(model: Model, parameter: Parameter, key: str, given: Any) -> tuple[float, float]:
    if given is None or (isinstance(given, str) and not given):
        return parameter.range or (-math.inf, math.inf)
    ends = ends_of(key, given, "E731")

    def number(end: Any, unbounded: float) -> float:
        if end is None:
            return unbounded
        text = str(quantity_text(end))
        try:
            return magnitude_of(text, parameter, model.counts)
        except LifecycleError as error:
            raise LifecycleError("E731", f"A bound of `{key}`: {error.message}", error.remedy) from None

    low, high = number(ends[0], -math.inf), number(ends[1], math.inf)
    if not low < high:
        message = f"The bounds of `{key}`, {low:g} and {high:g}, leave no room between them."
        raise LifecycleError("E731", message, "Put the lower one first. To fix a value, set it in `inputs`.")
    return low, high


def limits(unknowns: Sequence[Unknown]) -> tuple[Array, Array]:
    low, high = np.array([unknown.bounds for unknown in unknowns for _ in unknown.labels], dtype=float).T
    return low, high


def labels_of(unknowns: Sequence[Unknown]) -> list[str]:
    return [label for unknown in unknowns for label in unknown.labels]
