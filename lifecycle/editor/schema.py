"""The language's keys at each place in a graph, from its JSON Schema, so that a new key needs no new form."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from operator import getitem
from typing import Any

from lifecycle import bundled
from lifecycle.editor.syntax_tree import Key


@cache
def _schema() -> dict[str, Any]:
    return json.loads(bundled.SCHEMA.read_text(encoding="utf-8"))


def _alternatives(shape: Any) -> Iterator[dict[str, Any]]:
    if not isinstance(shape, dict):
        return
    yield shape
    named = [reduce(getitem, shape["$ref"].split("/")[1:], _schema())] if "$ref" in shape else []
    joined = [each for word in ("allOf", "anyOf", "oneOf") for each in shape.get(word, ())]
    for other in (*named, *joined, shape.get("then"), shape.get("else")):
        yield from _alternatives(other)


def _shapes_at(path: Sequence[Key]) -> list[dict[str, Any]]:
    shapes = [_schema()]
    for key in path:
        if isinstance(key, int):
            inner = [shape.get("items") for shape in shapes]
        else:
            inner = [shape["properties"][key] for shape in shapes if key in shape.get("properties", ())]
            inner = inner or [shape.get("additionalProperties") for shape in shapes]
        shapes = list({id(each): each for shape in inner for each in _alternatives(shape)}.values())
    return shapes


def keys_at(path: Sequence[Key]) -> dict[str, str]:
    """Each key, with its description."""
    return {
        key: next((each["description"] for each in _alternatives(inner) if "description" in each), "")
        for shape in _shapes_at(path)
        for key, inner in shape.get("properties", {}).items()
    }


def words_at(path: Sequence[Key]) -> list[str]:
    """The values that may stand there, if they are a fixed few."""
    words = (word for shape in _shapes_at(path) for word in shape.get("enum", ()))
    return list(dict.fromkeys(word for word in words if isinstance(word, str)))
