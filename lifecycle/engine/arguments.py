"""Reads the plain arguments that `run` and the analyses take, so that each kind has the same forms everywhere.

`code` is the error code of whatever is being called.
"""

import re
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np

from lifecycle.errors import LifecycleError, suggest


def as_list(given: Any) -> list[Any]:
    """None, one thing, or several."""
    if given is None:
        return []
    return list(given) if np.iterable(given) and not isinstance(given, str) else [given]


def is_whole(given: Any, least: float, most: float) -> bool:
    number: Any = given
    return (
        isinstance(given, Real) and not isinstance(given, bool) and least <= number <= most and not number % 1
    )


def whole_number(name: str, given: Any, least: int, most: int, code: str) -> int:
    if not is_whole(given, least, most):
        remedy = f"Give a whole number from {least} to {most:,}."
        raise LifecycleError(code, f"`{name}` cannot be {given!r}.", remedy)
    return int(given)


def share(name: str, given: Any, code: str) -> float:
    """Above 0 and below 1, as 0.9, `"0.9"` or `"90%"`."""
    found = re.fullmatch(r"\s*(\d*\.?\d+(?:[eE]-?\d+)?)\s*(%?)\s*", given) if isinstance(given, str) else None
    value: Any = float(found[1]) / (100 if found[2] else 1) if found else given
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        remedy = "Give a share between 0 and 1, such as 0.9 or 90%."
        raise LifecycleError(code, f"`{name}` cannot be {given!r}.", remedy)
    return float(value)


def one_of(
    name: str, given: Any, known: Collection[str], code: str, synonyms: Mapping[str, str] | None = None
) -> str:
    """Case, spaces and hyphens make no difference."""
    word = re.sub(r"[\s-]+", "_", str(given).strip().lower())
    if (chosen := (synonyms or {}).get(word, word)) not in known:
        raise LifecycleError(code, f"`{name}` cannot be `{given}`.", suggest(word, known))
    return chosen


def expressions(name: str, given: Any, code: str) -> dict[str, str]:
    """None, one or several, by their names, which are their own text unless a mapping gives others."""
    pairs = list(given.items()) if isinstance(given, Mapping) else [(text, text) for text in as_list(given)]
    if not all(isinstance(text, str) for _, text in pairs):
        remedy = 'Give one such as `"mean(spawners, year)"`, or a list of them.'
        raise LifecycleError(code, f"`{name}` is not an expression.", remedy)
    return {str(key).strip(): text for key, text in pairs}
