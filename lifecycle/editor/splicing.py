"""Format-preserving edits: each changes a few characters of a graph's text, at the parser's positions.

A `Splicer` makes each edit twice, to the text and to its plain data. At the end it reads the text again, and the
two must agree.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any

from ruamel.yaml import YAMLError

from lifecycle.editor import spelling
from lifecycle.editor.syntax_tree import (
    Key,
    Span,
    after_anchor,
    after_colon,
    column_of,
    line_end,
    tree_of,
    written,
)
from lifecycle.errors import Faults, LifecycleError
from lifecycle.spec.nodes import Source
from lifecycle.spec.yaml_text import parse_yaml

Splice = tuple[int, int, str]


@lru_cache(maxsize=4)
def data_in(text: str) -> Any:
    faults = Faults()
    root, _ = parse_yaml(Source("", Path(), text), faults)
    faults.raise_all()
    return written(root)


def found_at(data: Any, path: Sequence[Key]) -> Any:
    for key in path:
        if not _holds(data, key):
            return None
        data = data[key]
    return data


def _holds(data: Any, key: Key) -> bool:
    if isinstance(data, list):
        return isinstance(key, int) and 0 <= key < len(data)
    return isinstance(data, dict) and key in data


def with_value(data: Any, path: Sequence[Key], value: Any) -> Any:
    """A copy with `value` at `path`. Mappings are made on the way, and a list may grow by one."""
    if not path:
        return value
    key, rest = path[0], path[1:]
    inner = with_value(found_at(data, [key]), rest, value)
    if isinstance(key, int):
        items = data if isinstance(data, list) else []
        return [*items[:key], inner, *items[key + 1 :]]
    return {**(data if isinstance(data, dict) else {}), key: inner}


def without(data: Any, path: Sequence[Key]) -> Any:
    holder, key = found_at(data, path[:-1]), path[-1]
    if isinstance(holder, list):
        return with_value(data, path[:-1], [each for place, each in enumerate(holder) if place != key])
    return with_value(data, path[:-1], {name: each for name, each in holder.items() if name != key} or None)


def _as_read(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_read(each) for key, each in value.items()} or None
    return [_as_read(each) for each in value] if isinstance(value, list) else value


def _as_block(node: Span, data: dict[str, Any], before: Sequence[str] = ()) -> spelling.Block:
    """In the order of the text, with any new key ahead of the first of `before`."""
    keys = [key.text for key, _ in node.pairs]
    place = next((place for place, key in enumerate(keys) if key in before), len(keys))
    keys[place:place] = [key for key in data if key not in keys]
    return spelling.Block({key: data[key] for key in keys})


def _unsafe() -> LifecycleError:
    message = "This change cannot be made without disturbing something else, so nothing was changed."
    return LifecycleError("E920", message, "Make it in the text.")


class Splicer:
    def __init__(self, text: str) -> None:
        try:
            self.text, self.data = text, deepcopy(data_in(text))
        except LifecycleError as error:
            message = f"The forms cannot change a graph while line {error.line} is not valid YAML."
            raise LifecycleError("E920", message, "Mend that line in the text, or undo.") from None
        indented = re.search(r"^\w.*:.*\n(?:\s*(?:#.*)?\n)*?( +)[^-#\s]", text, re.MULTILINE)
        self.step = len(indented[1]) if indented else 2

    def get(self, path: Sequence[Key]) -> Any:
        return found_at(self.data, path)

    def has(self, path: Sequence[Key]) -> bool:
        return _holds(self.get(path[:-1]), path[-1])

    def confirmed(self) -> str:
        try:
            if data_in(self.text) == _as_read(self.data):
                return self.text
        except LifecycleError as error:
            if error.code == "E102":  # past a limit, which has its own remedy
                raise
        raise _unsafe()

    def splice(self, splices: Iterable[Splice]) -> None:
        for start, end, new in sorted(splices, reverse=True):
            self.text = self.text[:start] + new + self.text[end:]

    def put(self, path: Sequence[Key], value: Any, before: Sequence[str] = ()) -> None:
        """A new key goes ahead of the first of `before` that is there, or else last."""
        old = self.get(path)
        if self.has(path) and old == _as_read(value):
            return
        if isinstance(old, list) and isinstance(value, list) and len(old) == len(value):
            differing: list[Key] = [place for place, each in enumerate(value) if each != old[place]]
        elif isinstance(old, dict) and isinstance(value, dict) and list(old) == list(value):
            differing = [key for key, each in value.items() if each != old[key]]
        else:
            differing = []
        if len(differing) == 1:  # which leaves the layout of the others alone
            return self.put([*path, differing[0]], value[differing[0]])
        data = with_value(self.data, path, value)
        self._write(path, data, before)
        self.data = data

    def drop(self, path: Sequence[Key]) -> None:
        if not self.has(path):
            return
        data = without(self.data, path)
        trail = self._freed(path)
        holder = trail[-2] if len(trail) > len(path) else None
        if holder is None or holder.pair("<<"):  # it comes from an alias, which must be written out
            self._write(path[: min(len(trail), len(path)) - 1], data)
        else:
            self._remove(trail[-3] if len(trail) > 2 else None, holder, trail[-1])
        self.data = data

    def has_comments(self, path: Sequence[Key]) -> bool:
        node = self._trail(path)[-1]
        return "#" in self.text[node.start : line_end(self.text, node.end)]

    def wrap_in_list(self, path: Sequence[Key]) -> None:
        """Make a mapping the first item of a list. One with a line for each key keeps its comments."""
        trail, value = self._freed(path), self.get(path)
        node = trail[-1]
        if len(trail) <= len(path) or not node.is_block:
            return self.put(path, [value])
        start = node.children[0].start
        self.splice([(start, node.end, "- " + re.sub(r"\n(?=.)", "\n  ", self.text[start : node.end]))])
        self.data = with_value(self.data, path, [value])

    def _tree(self) -> Span:
        try:
            return tree_of(self.text)
        except (YAMLError, KeyError):
            raise _unsafe() from None

    def _trail(self, path: Sequence[Key]) -> list[Span]:
        """The nodes from the root along `path`, as far as it is written out."""
        trail = [self._tree()]
        for key in path:
            if (child := trail[-1].child(key)) is None:
                break
            trail.append(child)
        return trail

    def _freed(self, path: Sequence[Key]) -> list[Span]:
        """The trail, once no alias shares what is about to change. The first alias takes over each anchor."""
        while True:
            trail = self._trail(path)
            changing = {*trail, *(trail[-1].walk() if len(trail) > len(path) else ())}
            if (alias := next((node for node in trail[0].walk() if node.target in changing), None)) is None:
                return trail
            assert alias.target is not None
            value = spelling.inline(alias.said(), alias.in_flow)
            self.splice(
                [(alias.start, alias.end, f"&{alias.anchor} {value}"), self._unanchored(alias.target)]
            )

    def _unanchored(self, node: Span) -> Splice:
        start, end = node.start, node.start + 1 + len(node.anchor)
        if self.text[end : end + 1] == " " and (not node.is_block or self.text[:start].endswith("- ")):
            return start, end + 1, ""
        if self.text[:start].endswith("- ") and "#" not in self.text[end : after_anchor(self.text, node)]:
            return start, after_anchor(self.text, node), ""
        return len(self.text[:start].rstrip(" ")), end, ""

    def _write(self, path: Sequence[Key], data: Any, before: Sequence[str] = ()) -> None:
        """Make the text at `path` say what `data` has there."""
        trail = self._freed(path)
        node, depth = trail[-1], len(trail) - 1
        if depth < len(path) and node.children and (node.kind == "list") == isinstance(path[depth], int):
            key, value = path[depth], found_at(data, path[: depth + 1])
            before = before if depth == len(path) - 1 else ()
            if not (depth and self._outgrows(node, key, value)):
                return self._insert(node, key, value, before, top=not depth)
            return self._replace(trail[-2], node, _as_block(node, found_at(data, path[:depth]), before))
        value = found_at(data, path[:depth])
        grows = depth > 1 and isinstance(value, dict | list)
        if grows and self._outgrows(trail[-2], path[depth - 1], value):
            self._replace(trail[-3], trail[-2], _as_block(trail[-2], found_at(data, path[: depth - 1])))
        elif depth:
            self._replace(trail[-2], node, value)
        else:
            lines = (spelling.entry(key, each, 0, self.step) for key, each in (value or {}).items())
            opening = "\n" if self.text[: node.start][-1:] not in ("", "\n") else ""
            self.splice(
                [(node.start, node.end, opening + "\n".join(lines) + ("" if node.end > node.start else "\n"))]
            )

    def _outgrows(self, node: Span, key: Key, value: Any) -> bool:
        """Whether a mapping in braces should get a line for each key, rather than take this value on its one line."""
        if node.kind != "map" or node.is_block or node.in_flow or any(each.anchor for each in node.walk()):
            return False
        replaced = pair[1].end - pair[0].start + 2 if (pair := node.pair(key)) else 0
        width = column_of(self.text, node.end) + len(spelling.inline({key: value})) - replaced
        too_wide = width > spelling.WIDTH or isinstance(value, spelling.Block)
        return too_wide and "\n" not in self.text[node.start : node.end]

    def _replace(self, holder: Span, node: Span, value: Any) -> None:
        text = self.text
        key = next((key for key, each in holder.pairs if each is node), None)
        start = after_colon(text, key) if key else node.start
        quote = node.style if node.style in ("'", '"') else ""
        if isinstance(value, str) and node.kind == "scalar" and node.text and node.style not in (">", "|"):
            self.splice([(after_anchor(text, node), node.end, spelling.scalar(value, node.in_flow, quote))])
        elif node.in_flow or key is None:
            gap = (" " if start > key.end else ": ") if key else "" if text[start - 1] != "-" else " "
            self.splice([(start, node.end, gap + spelling.inline(value, node.in_flow or value is None))])
        else:
            if node.kind == "map" and node.is_block and isinstance(value, dict) and value:
                value = spelling.Block(value)
            new = spelling.after_key(value, column_of(text, key.start), self.step, column_of(text, start))
            # A comment on the key's line stays there.
            end = line_end(text, node.end)
            on_first = (
                text[start : line_end(text, start)] if node.is_block or node.style in (">", "|") else ""
            )
            comment = found[0] if (found := re.search(r"\s+#.*", on_first)) else text[node.end : end]
            first, more, rest = new.partition("\n")
            self.splice([(start, end, first + comment + more + rest)])

    def _insert(self, holder: Span, key: Key, value: Any, before: Sequence[str], top: bool) -> None:
        text = self.text
        following = next((name for name, _ in holder.pairs if name.text in before), None)
        if not holder.is_block:
            new = spelling.inline({key: value} if holder.kind == "map" else [value])[1:-1]
            place = following.start if following else holder.children[-1].end
            bare = " {}" if text[place - 1] == ":" else ""  # `a:,` would be one word
            return self.splice([(place, place, f"{new}, " if following else f"{bare}, {new}")])
        if holder.kind == "list":
            indent = column_of(text, text.rfind("-", 0, holder.children[0].start))
            new = spelling.item(value, indent, self.step)
        else:
            indent = column_of(text, holder.children[0].start)
            new = spelling.entry(str(key), value, indent, self.step)
        if following is holder.children[0]:
            return self.splice([(following.start, following.start, f"{new}\n{' ' * indent}")])
        previous = holder.children[holder.children.index(following) - 1 if following else -1]
        place = line_end(text, previous.end)
        gap = "\n\n" if top and ("\n" in new or key == "time") else "\n"
        self.splice([(place, place, gap + " " * indent + new)])

    def _remove(self, outer: Span | None, holder: Span, node: Span) -> None:
        text, width = self.text, 2 if holder.kind == "map" else 1
        place = holder.children.index(node) - width + 1
        first, later = holder.children[place], holder.children[place + width :]
        if outer and not later and not place:
            return self._replace(outer, holder, None if holder.kind == "map" else [])
        if not holder.is_block:
            start = first.start if later or not place else holder.children[place - 1].end
            end = node.end
            if comma := later and re.compile(r"\s*,[ ]*(\n[ ]*(?![ #]))?").match(text, end):
                end = comma.end()
            return self.splice([(start, end, " " if text[start - 1] == ":" else "")])
        start = (
            first.start
            if holder.kind == "map"
            else text.rfind("-", 0, first.start + (first.end == first.start))
        )
        opening = start - column_of(text, start)
        if text[opening:start].strip():  # the first key after a dash
            return self.splice([(start, later[0].start, "")])
        end = min(line_end(text, node.end) + 1, len(text))
        if text[:opening].endswith("\n\n") and text[end : end + 1] in ("", "\n"):
            opening -= 1
        self.splice([(opening, end, "")])
