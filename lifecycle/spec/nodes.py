"""A document as a tree of text, in which every node knows where it was written."""

from __future__ import annotations

import os
import re
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any, TypeVar

from lifecycle import bundled
from lifecycle.errors import Faults, LifecycleError, Position, suggest

NULLS = ("", "~", "null", "Null", "NULL")
_UNSPACED_COLON = re.compile(r"\w+:[^ \n]")
_BEFORE_CONTENT = re.compile(r"([&!]\S*\s+)*([|>].*\n|['\"])?")


@dataclass(frozen=True, eq=False)
class Source:
    """A file's text. Python data have none, and `name` then says which entry is meant."""

    name: str
    folder: Path
    text: str = field(default="", repr=False)

    @cached_property
    def _lines(self) -> tuple[list[str], list[int]]:
        lines = self.text.split("\n")
        return lines, [0, *accumulate(len(line) + 1 for line in lines)]

    def position(self, start: int, end: int) -> Position:
        lines, starts = self._lines
        row = min(bisect_right(starts, start), len(lines))
        return Position(self.name, row, start - starts[row - 1] + 1, max(end - start, 1), lines[row - 1])


@dataclass(frozen=True, eq=False)
class YamlNode:
    source: Source = field(repr=False)
    start: int
    end: int

    @property
    def at(self) -> Position:
        return self.source.position(self.start, self.end) if self.source.text else Position(self.source.name)

    @property
    def is_empty(self) -> bool:
        return False

    def plain(self) -> Any:
        """Dicts, lists, text, None, and numbers where they lose nothing. Each `file` is made absolute."""
        raise NotImplementedError

    def scalar(self, what: str) -> Scalar:
        if isinstance(self, Scalar) and not self.is_empty:
            return self
        raise self._not(what)

    def mapping(self, what: str) -> Map:
        if isinstance(self, Map):
            return self
        if self.is_empty:
            return Map(self.source, self.start, self.end, {})
        raise self._not(what)

    def listed(self) -> tuple[YamlNode, ...]:
        """A list's items; anything else stands for a list of one."""
        return self.items if isinstance(self, Seq) else () if self.is_empty else (self,)

    def _not(self, what: str) -> LifecycleError:
        found = {Map: "a mapping", Seq: "a list", Scalar: "a single value"}[type(self)]
        remedy = f"Write {what}."
        if isinstance(self, Scalar) and _UNSPACED_COLON.match(self.text):
            remedy = "Put a space after the colon."
        return LifecycleError("E110", f"This is {'empty' if self.is_empty else found}.", remedy, self.at)


@dataclass(frozen=True, eq=False)
class Scalar(YamlNode):
    text: str
    quoted: bool = False

    @property
    def is_empty(self) -> bool:
        return not self.quoted and self.text in NULLS

    @property
    def at(self) -> Position:
        return self.locate(0, len(self.text)) if self.text else super().at

    def locate(self, start: int, end: int) -> Position:
        """Where a stretch of `text` stands in the file."""
        if not self.source.text:
            return Position(self.source.name, 0, start + 1, max(end - start, 1), self.text)
        if self._offsets is None:
            return self.source.position(self.start + start, self.start + end)
        last = len(self.text)
        return self.source.position(self._offsets[min(start, last)], self._offsets[min(end - 1, last)] + 1)

    @cached_property
    def _offsets(self) -> list[int] | None:
        """Each character's place in the file, where quotes, escapes or folded lines have moved it."""
        raw = self.source.text[self.start : self.end]
        if raw == self.text:
            return None
        place = match.end() if (match := _BEFORE_CONTENT.match(raw)) else 0
        offsets = []
        for character in self.text:
            found = -1 if character.isspace() else raw.find(character, place)
            offsets.append(self.start + max(found, place))
            place = max(found + 1, place)
        return [*offsets, self.start + place]

    def path(self) -> Path:
        """The local file that this names, from the folder of the file that wrote it."""
        if re.match(r"[a-zA-Z][\w+.-]+://", self.text) or "\0" in self.text:
            raise LifecycleError(
                "E101", "A graph reads local files only.", "Save the file, and give its path.", self.at
            )
        text = self.text.replace("\\", "/")
        path = bundled.path_of(text) if text.startswith(bundled.PREFIX) else os.path.expanduser(text)
        return Path(os.path.abspath(self.source.folder / path))

    def plain(self) -> Any:
        if self.is_empty:
            return None
        if re.fullmatch(r"0|-?[1-9][0-9]{0,15}", self.text):
            return int(self.text)
        if re.fullmatch(r"-?[0-9]+\.[0-9]+", self.text) and repr(float(self.text)) == self.text:
            return float(self.text)
        return self.text


@dataclass(frozen=True, eq=False)
class Seq(YamlNode):
    items: tuple[YamlNode, ...]

    def plain(self) -> list[Any]:
        # `null` in a list may be a label.
        return [
            (item.text or None) if isinstance(item, Scalar) and item.is_empty else item.plain()
            for item in self.items
        ]


@dataclass(frozen=True, eq=False)
class Map(YamlNode):
    entries: Mapping[str, tuple[Scalar, YamlNode]]

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def __getitem__(self, key: str) -> YamlNode:
        return self.entries[key][1]

    def __iter__(self) -> Iterator[tuple[Scalar, YamlNode]]:
        return iter(self.entries.values())

    def get(self, key: str) -> YamlNode | None:
        return self.entries[key][1] if key in self.entries else None

    def key(self, key: str) -> Scalar:
        return self.entries[key][0]

    def text(self, key: str) -> str:
        """The text under an optional key."""
        node = self.get(key)
        return "" if node is None or node.is_empty else node.scalar("some text").text

    def section(self, key: str) -> Map:
        node = self.get(key)
        return replace(self, entries={}) if node is None else node.mapping("`name: value` entries")

    def with_entry(self, key: str, node: YamlNode) -> Map:
        named = self.key(key) if key in self else Scalar(node.source, node.start, node.end, key)
        return replace(self, entries={**self.entries, key: (named, node)})

    def over(self, base: Map) -> Map:
        """The entries of both; this one's win."""
        return replace(self, entries={**base.entries, **self.entries})

    def without(self, *keys: str) -> Map:
        return replace(self, entries={key: entry for key, entry in self.entries.items() if key not in keys})

    def check_keys(self, known: Collection[str], owner: str) -> None:
        faults = Faults()
        for key, node in self:
            if key.text not in known:
                remedy = _remedy_for_key(key, node, known)
                faults.add(LifecycleError("E111", f"`{key.text}` is not a key of {owner}.", remedy, key.at))
        faults.raise_all()

    def plain(self) -> dict[str, Any]:
        data = {key.text: node.plain() for key, node in self}
        file = self.get("file")
        if isinstance(file, Scalar) and not re.search("://|\0", file.text):
            # `file` may also be the name of a parameter, or of a column in `where`.
            has_suffix = re.search(r"\.[a-zA-Z]\w+$", file.text)
            if has_suffix or os.path.isfile(file.path()):
                data["file"] = file.path().as_posix()
        return data


def _remedy_for_key(key: Scalar, value: YamlNode, known: Collection[str]) -> str:
    if key.text.startswith("\xa0"):
        return "This line is indented with no-break spaces, as pasted text often is. Use plain spaces."
    if value.is_empty and _UNSPACED_COLON.match(key.text):
        return "Put a space after the colon."
    remedy = suggest(key.text, known)
    if value.is_empty and key.source.text[max(key.start - 9, 0) : key.start].strip().endswith(","):
        return f"If it continues the text before the comma, put that text in quotes. {remedy}"
    return remedy


def long_form(node: YamlNode, key: str = "value") -> Map:
    """An entry as a mapping: `theta: 1` is short for `theta: {value: 1}`."""
    if node.is_empty or (isinstance(node, Map) and "file" not in node):
        return node.mapping("")
    return Map(node.source, node.start, node.end, {}).with_entry(key, node)


Holder = TypeVar("Holder", bound=Map | Seq)


def each_value(node: Holder, change: Callable[[str, YamlNode], YamlNode]) -> Holder:
    """A mapping or list with each value changed; the same node if none is. A list's keys are empty."""
    same: Any = node
    if isinstance(node, Seq):
        items = tuple(change("", item) for item in node.items)
        return same if items == node.items else replace(same, items=items)
    entries = {key.text: (key, change(key.text, item)) for key, item in same}
    return same if entries == same.entries else replace(same, entries=entries)


def nodes_in(node: YamlNode) -> Iterator[YamlNode]:
    """A node and all within it, keys included, in the order written."""
    yield node
    inner = [n for pair in node for n in pair] if isinstance(node, Map) else getattr(node, "items", ())
    for each in inner:
        yield from nodes_in(each)


def files_named(node: YamlNode) -> Iterator[Scalar]:
    """The value of every `file` within a node."""
    for each in nodes_in(node):
        if isinstance(each, Map) and isinstance(file := each.get("file"), Scalar):
            yield file
