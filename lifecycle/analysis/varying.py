"""What an analysis may change: its argument `vary`, and the bounds of each part that it names.

`code` is the analysis's own error code.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.engine.arguments import as_list
from lifecycle.engine.prepare import Prepared, Varied
from lifecycle.errors import LifecycleError, listing, suggest
from lifecycle.model.settings import setting_of
from lifecycle.plan.nodes import Array

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_OPEN = ("", "null", "~")


def bounds_by_key(vary: Any, code: str, keyword: str = "vary", needed: bool = True) -> dict[str, Any]:
    """Each part's bounds as given, or None: from a name, a mapping to bounds, or a list of either."""
    items = [vary] if isinstance(vary, Mapping) else as_list(vary)
    if not all(isinstance(item, str | Mapping) for item in items) or (needed and not any(items)):
        remedy = 'List them, as in `["capacity", "survival[age=2]"]`, or map each to its two bounds.'
        raise LifecycleError(code, f"`{keyword}` does not name parameters.", remedy)
    mappings = ({item: None} if isinstance(item, str) else item for item in items)
    return {str(key).strip(): given for mapping in mappings for key, given in mapping.items()}


def ends_of(key: str, given: Any, code: str) -> tuple[Any, Any]:
    """From a pair or `"0..1"`, with None for an open end. In `1000..5000 cfs`, the unit serves both."""
    ends = given.split("..") if isinstance(given, str) else as_list(given)
    if len(ends) != 2 or isinstance(given, Mapping):
        remedy = "Give the lowest and the highest value, as in `[0, 1]` or `0..1`."
        raise LifecycleError(code, f"The bounds of `{key}` are not a pair.", remedy)
    low, high = (end.strip() if isinstance(end, str) else end for end in ends)
    both_text = isinstance(low, str) and isinstance(high, str)
    if both_text and re.fullmatch(_NUMBER, low) and (number := re.match(_NUMBER, high)):
        low += high[number.end() :]
    low, high = (None if isinstance(end, str) and end in _OPEN else end for end in (low, high))
    return low, high


def bounds_of(prepared: Prepared, key: str, given: Any, how: str) -> tuple[Array, Array]:
    """The lowest and highest value of each cell of a varied part, both finite. `how` shows how to give them."""
    varied = prepared.varied[key]
    if varied.parameter.choices:
        remedy = f"Try each of its choices with `grid({varied.parameter.name}=[...])`."
        raise LifecycleError("E710", f"`{key}` is a choice, so it cannot be searched.", remedy)
    if given is None and varied.parameter.range is None:
        message = f"`{key}` has no `range` to search."
        raise LifecycleError("E710", message, f"Give bounds, as in {how}, or give the parameter a `range`.")
    ends = ends_of(key, varied.parameter.range if given is None else given, "E710")
    low, high = (np.array(np.nan) if end is None else values_of(prepared, varied, end) for end in ends)
    if not (np.isfinite(low) & np.isfinite(high) & (low <= high)).all():
        message = f"The bounds of `{key}` do not run from a lower number to a higher one."
        raise LifecycleError("E710", message, f"Give two finite values, as in {how}.")
    return low, high


def choices_among(varied: Varied, given: Any, code: str) -> Array:
    """The positions of the choices that a search may try: all of the parameter's, or those that are listed."""
    choices = varied.parameter.choices
    words = choices if given is None else [_word(each, choices) for each in as_list(given)]
    for word in words:
        if word not in choices:
            raise LifecycleError(
                code, f"`{word}` is not a choice of `{varied.part.key}`.", suggest(word, choices)
            )
    if not words:
        raise LifecycleError(
            code, f"`{varied.part.key}` is left no choices.", f"List some of {listing(choices)}."
        )
    return np.array(sorted({choices.index(word) for word in words}), dtype=np.float64)


def _word(given: Any, choices: tuple[str, ...]) -> str:
    """A study reads `true` and `2` as what they look like, even where they are choices."""
    return (
        next((choice for choice in choices if choice.lower() == str(given).lower()), str(given))
        if not isinstance(given, str)
        else given
    )


def values_of(prepared: Prepared, varied: Varied, given: Any) -> Array:
    """Anything that could set the part, as an array of its shape."""
    if isinstance(given, xr.DataArray):
        unit = given.attrs.get("units", str(varied.parameter.unit))
        given = given.sel({dim: labels for dim, labels in varied.labels.items() if dim in given.dims})
        given = {"value": given.values.tolist(), "dims": list(given.dims)}
        given |= {} if varied.parameter.choices else {"unit": unit}
    setting = setting_of(prepared.model, varied.part.key, given)
    if extra := [dim for dim in setting.dims if dim not in varied.labels]:
        message = f"`{varied.part.key}` does not run over `{extra[0]}`."
        raise LifecycleError("E710", message, "Give one value for it.")
    sizes = dict(zip(varied.labels, varied.shape, strict=True))
    return xr.Variable(setting.dims, setting.values).set_dims(sizes).values.astype(np.float64)


def require_distinct(prepared: Prepared, keys: Iterable[str], code: str) -> None:
    """Two parts that share a cell would undo each other."""
    claimed: dict[str, np.ndarray] = {}
    for key in keys:
        part, binding = prepared.varied[key].part, prepared.binding
        shape = [binding.axes.sizes[axis] for axis in binding.axes_of(part.parameter)]
        owners = claimed.setdefault(part.parameter, np.full(shape, "", dtype=object))
        index, _ = binding.region(part)
        if earlier := max(np.ravel(owners[index]), default=""):
            message = f"`{earlier}` and `{key}` both hold the same cell."
            raise LifecycleError(code, message, "Name each cell once in `vary`.")
        owners[index] = key


def require_unswept(prepared: Prepared, key: str, code: str) -> None:
    if key in prepared.sweep.dims:
        raise LifecycleError(code, f"`{key}` is both swept and varied.", "Take it out of the grid.")
