"""The numbers to estimate: each cell of each varied part, in one row."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from lifecycle.engine.prepare import Prepared, Varied
from lifecycle.errors import LifecycleError
from lifecycle.model.values import magnitude_of
from lifecycle.plan.nodes import Array

MOST_UNKNOWNS = 2000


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


def bounds_by_key(vary: Any, keyword: str = "vary") -> dict[str, Any]:
    """A name, a list of names, or a mapping to bounds; a list may hold such mappings."""
    if isinstance(vary, str):
        return {vary: None}
    if isinstance(vary, Mapping) and vary:
        return {str(key): bounds for key, bounds in vary.items()}
    if np.iterable(vary) and (items := list(vary)) and all(isinstance(i, str | Mapping) for i in items):
        return {key: bounds for item in items for key, bounds in bounds_by_key(item, keyword).items()}
    remedy = 'List them, as in `["capacity", "survival[age=2]"]`, or map each to its two bounds.'
    raise LifecycleError("E730", f"`{keyword}` names no parameters to estimate.", remedy)


def unknowns_of(prepared: Prepared, vary: Mapping[str, Any], apart: Sequence[str]) -> list[Unknown]:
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
        if place.stop > MOST_UNKNOWNS:
            message = f"That is more than {MOST_UNKNOWNS:,} numbers to estimate in one fit."
            raise LifecycleError("E730", message, "Vary smaller parts, or fit a dimension apart with `by`.")
        labels = _labels(prepared, varied, dims)
        for other in found:
            for label in sorted(set(labels) & set(other.labels)) or _hidden_by(other.varied, varied):
                message = f"`{other.key}` and `{key}` both hold `{label}`."
                raise LifecycleError("E730", message, "Name each part once.")
        found.append(Unknown(varied, dims, shape, place, labels, _bounds(prepared, varied, bounds)))
    return found


def _hidden_by(first: Varied, second: Varied) -> list[str]:
    same = first.part.parameter == second.part.parameter
    return [first.part.parameter] if same and not (first.part.picks or second.part.picks) else []


def _labels(prepared: Prepared, varied: Varied, dims: tuple[str, ...]) -> tuple[str, ...]:
    picks = varied.part.picks
    single = {dim: prepared.program.labels(dim)[[at]] for dim, at in picks.items() if isinstance(at, int)}
    axes = prepared.binding.axes
    order = [axes.name_of(axis) for axis in axes.ordered(map(axes.axis_of, [*single, *dims]))]
    choices = [[f"{d}={_spelt(x)}" for x in single.get(d, varied.labels.get(d, ()))] for d in order]
    return tuple(varied.part.parameter + f"[{', '.join(cell)}]" * bool(cell) for cell in product(*choices))


def _spelt(label: Any) -> str:
    keywords = ("and", "or", "not", "if", "by", "missing")
    if isinstance(label, str) and (not re.fullmatch(r"[A-Za-z_]\w*", label) or label in keywords):
        return json.dumps(str(label), ensure_ascii=False)
    return str(label)


def _bounds(prepared: Prepared, varied: Varied, given: Any) -> tuple[float, float]:
    parameter, key = varied.parameter, varied.part.key
    if given is None or (isinstance(given, str) and not given):
        return parameter.range or (-math.inf, math.inf)
    ends = given.split("..") if isinstance(given, str) else list(given) if np.iterable(given) else []
    if len(ends) != 2 or isinstance(given, Mapping):
        remedy = "Give the lowest and the highest value, as in `[0, 1]`. Starting values go in `inputs`."
        raise LifecycleError("E731", f"The bounds of `{key}` are not a pair.", remedy)

    def number(end: Any, unbounded: float) -> float:
        text = f"{end.magnitude} {end.units:D}" if hasattr(end, "magnitude") else str(end).strip()
        if end is None or text in ("", "null", "~"):
            return unbounded
        try:
            return magnitude_of(text, parameter, prepared.model.counts)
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
