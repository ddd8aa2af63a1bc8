"""Python data to the nodes that the same graph would give as YAML."""

from __future__ import annotations

import datetime
import math
import os
from collections.abc import Mapping
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from lifecycle.errors import LifecycleError, Position
from lifecycle.quantities import split_quantity
from lifecycle.spec.limits import DEEPEST_NESTING, MOST_NODES, too_deep, too_many_nodes
from lifecycle.spec.nodes import Map, Scalar, Seq, Source, YamlNode


def from_python(data: Any, name: str, most: int = MOST_NODES, folder: Path | None = None) -> YamlNode:
    """Each node's position names its entry, as in `<mapping> parameters.flow`. Nodes pass through."""
    left, base = most, folder or Path.cwd()

    def convert(value: Any, path: str, depth: int, unit: str = "") -> YamlNode:
        nonlocal left
        if isinstance(value, YamlNode):
            return value
        source = Source(f"{name} {path.lstrip('.')}".strip(), base)
        left -= 1
        value, stated = split_quantity(value)
        unit = unit if stated is None else f" {stated}"
        if left < 0 or (isinstance(value, np.ndarray | range) and _size(value) > left):
            raise too_many_nodes(Position(source.name))
        if isinstance(value, np.ndarray):
            value = value[()] if value.ndim == 0 else list(value)
        elif hasattr(value, "index") and hasattr(value, "to_dict") and getattr(value, "ndim", 0) == 1:
            if not value.index.is_unique:
                raise LifecycleError(
                    "E112", "The index repeats a label.", "Give each once.", Position(source.name)
                )
            value = value.to_dict()  # a pandas Series keeps its labels
        if isinstance(value, Mapping | list | tuple | range) and depth >= DEEPEST_NESTING:
            raise too_deep(Position(source.name[:80]))
        if isinstance(value, list | tuple | range):
            items = (convert(item, f"{path}[{i}]", depth + 1, unit) for i, item in enumerate(value))
            return Seq(source, 0, 0, tuple(items))
        if not isinstance(value, Mapping):
            text = _text(value, source)
            return Scalar(source, 0, 0, text + unit * (text != "missing"), value is not None)
        entries: dict[str, tuple[Scalar, YamlNode]] = {}
        for key, item in value.items():
            left -= 1
            named = Scalar(source, 0, 0, _text(key, source), True)
            if named.text in entries:
                raise LifecycleError(
                    "E112", f"`{named.text}` is given twice.", "Remove one of them.", named.at
                )
            entries[named.text] = (named, convert(item, f"{path}.{named.text}", depth + 1))
        return Map(source, 0, 0, entries)

    return convert(data, "", 0)


def _size(value: Any) -> int:
    return len(value[: MOST_NODES * 1000]) if isinstance(value, range) else value.size


def _text(value: Any, source: Source) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return value.encode("utf-8", "replace").decode()
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, Integral):
        return str(int(value)) if int(value).bit_length() < 1024 else "1e999"
    if isinstance(value, Real | Decimal):
        return "missing" if math.isnan(value) else repr(float(value))
    if isinstance(value, datetime.date | np.datetime64):
        text = value.isoformat() if isinstance(value, datetime.date) else str(value)
        day, _, clock = text.partition("T")
        return text if clock.strip("0:.") else day
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    if hasattr(value, "dimensionality"):  # a pint unit
        return f"{value:D}"
    raise LifecycleError(
        "E110",
        f"A graph cannot hold a {type(value).__name__}.",
        "Use numbers, text, dates, quantities, lists and mappings.",
        Position(source.name),
    )
