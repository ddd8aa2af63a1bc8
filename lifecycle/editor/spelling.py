"""Pretty-printing: values as a careful person would write them in a graph."""

import json
import re
import textwrap
from typing import Any

from lifecycle.spec.nodes import NULLS

WIDTH = 110
_NEEDS_QUOTES = re.compile(r"""^[\s,\[\]{}#&*!|>'"%@`?:]|^-(\s|$)|^(---|\.\.\.)|\s$|:(\s|$)|\s#""")


class Block(dict):
    """A mapping to write with a line for each key, however short it is."""


def scalar(text: str, in_flow: bool, quote: str = "") -> str:
    """With `quote`, in the quotes of the text that it replaces."""
    if not text.isprintable():
        return json.dumps(text)
    special = text in (*NULLS, "<<") or _NEEDS_QUOTES.search(text)
    if not (quote or special or (in_flow and re.search(r"[,\[\]{}]", text))):
        return text
    if quote == "'" or '"' in text or "\\" in text:
        return "'" + text.replace("'", "''") + "'"
    return f'"{text}"'


def inline(value: Any, in_flow: bool = False) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(_items(value)) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_items(value)) + "]"
    if value is None:
        return "{}" if in_flow else ""
    return scalar(value, in_flow)


def _items(value: dict[str, Any] | list[Any]) -> list[str]:
    if isinstance(value, list):
        return [inline(item, True) for item in value]
    return [f"{scalar(key, True)}: {inline(item, True)}" for key, item in value.items()]


def entry(key: str, value: Any, indent: int, step: int) -> str:
    """`key: value`, for a key that stands at column `indent`. Deeper lines go `step` further in."""
    head = f"{scalar(key, False)}:"
    return head + after_key(value, indent, step, indent + len(head))


def after_key(value: Any, indent: int, step: int, column: int) -> str:
    """What follows a key's colon, which ends at `column`."""
    line, inner = inline(value), "\n" + " " * (indent + step)
    if not line or value == {}:
        return ""
    fits = column + 1 + len(line) <= WIDTH
    if isinstance(value, str):
        folds = not fits and value.isprintable() and value == " ".join(value.split()) and " " in value
        width = WIDTH - indent - step
        lines = textwrap.wrap(value, width, break_long_words=False, break_on_hyphens=False)
        return " >" + "".join(inner + each for each in lines) if folds else f" {line}"
    if fits and not _has_block(value):
        return f" {line}"
    if _is_series(value):
        return " " + _wrapped(value, column + 1, inner)
    if isinstance(value, dict):
        return "".join(inner + entry(key, each, indent + step, step) for key, each in value.items())
    return "".join(inner + item(each, indent + step, step) for each in value)


def item(value: Any, indent: int, step: int) -> str:
    """An item of a list, with its dash at column `indent`."""
    line = inline(value) or "{}"
    if isinstance(value, dict) and value and (_has_block(value) or indent + 2 + len(line) > WIDTH):
        lines = (entry(key, each, indent + 2, step) for key, each in value.items())
        return "- " + ("\n" + " " * (indent + 2)).join(lines)
    return f"- {line}"


def _has_block(value: Any) -> bool:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return isinstance(value, Block) or any(map(_has_block, inner))


def _is_series(value: dict[str, Any] | list[Any]) -> bool:
    cells = value.values() if isinstance(value, dict) else value
    short = all(isinstance(cell, str) and len(cell) < 30 for cell in cells)
    return short and len(value) > 8 and not isinstance(value, Block)


def _wrapped(value: dict[str, Any] | list[Any], column: int, inner: str) -> str:
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    first, *others = _items(value)
    parts, column = [opening, first], column + 1 + len(first)
    for cell in others:
        breaks = column + len(cell) + 3 > WIDTH
        parts += [f",{inner}" if breaks else ", ", cell]
        column = (len(inner) - 1 if breaks else column + 2) + len(cell)
    return "".join([*parts, closing])
