"""What makes two models the same.

A finished store knows its graph by the digest that it recorded. The digest takes in class names and the
order of their fields. So a renamed class goes in `_RECORDED_AS`, and a field marked `ADDED` counts only when set.
"""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

from lifecycle.model.entries import InlineTable, Study
from lifecycle.quantities import Unit
from lifecycle.spec.paths import with_files_renamed
from lifecycle.spec.syntax import Term

if TYPE_CHECKING:
    from lifecycle.model.model import Model

_NOT_CONTENT = {
    "at",
    "path",
    "document",
    "tables",
    "data_files",
    "moved",
    "earlier",
    "key",
    "retime",
    "derived",
}
_RECORDED_AS = {"InlineTable": "Table", "ParameterSlice": "Part"}


def arrays_in(model: Model) -> Iterator[np.ndarray]:
    yield model.timeline.labels
    yield from (parameter.values for parameter in model.parameters.values())
    yield from (setting.values for scenario in model.scenarios.values() for setting in scenario.settings)
    terms = [term for stage in model.stages.values() for term in (stage.initial, stage.given)]
    terms += [edge.in_transit for edge in model.edges.values()]
    yield from (term.values for term in terms if isinstance(term, InlineTable))


def digest_of(model: Model) -> str:
    digest = hashlib.sha256()
    waiting: list[Any] = [model]
    while waiting:  # not recursive, since expressions may be deep
        item = waiting.pop()
        word, inner = _opened(item)
        digest.update(f"{len(word)}:{word}:{len(inner)};".encode("utf-8", "replace"))
        waiting += inner
    return digest.hexdigest()


def _opened(item: Any) -> tuple[str, list[Any]]:
    """What an item is, and what it holds."""
    if isinstance(item, str | int | float | None):
        return repr(item), []
    if isinstance(item, tuple | list):
        return "list", list(item)
    if isinstance(item, frozenset):
        return "list", sorted(item)
    if isinstance(item, Mapping):
        return "mapping", [(key, item[key]) for key in sorted(item)]
    if isinstance(item, Unit):
        return f"unit {item}", []
    if isinstance(item, np.ndarray):
        numbers = item.astype("<f8") + 0.0
        numbers = np.where(np.isnan(numbers), np.nan, numbers)
        return f"{item.shape} {hashlib.sha256(numbers.tobytes()).hexdigest()}", []
    if isinstance(item, Study):
        options = with_files_renamed(item.options, lambda file: PurePath(file).name)
        return json.dumps(options, sort_keys=True), [item.name]
    skipped = _NOT_CONTENT | {"text"} if isinstance(item, Term) else _NOT_CONTENT
    fields = [(f, getattr(item, f.name)) for f in dataclasses.fields(item) if f.name not in skipped]
    inner = [
        (f.name, value) if f.metadata else value for f, value in fields if not f.metadata or np.any(value)
    ]
    return _RECORDED_AS.get(type(item).__name__, type(item).__name__), inner
