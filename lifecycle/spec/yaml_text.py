"""YAML files to nodes and back. YAML gives the structure only: every scalar stays text."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError, events
from ruamel.yaml.tag import Tag

from lifecycle.errors import Faults, LifecycleError, Position
from lifecycle.spec.limits import (
    DEEPEST_NESTING,
    MOST_BYTES,
    MOST_NODES,
    too_deep,
    too_many_bytes,
    too_many_nodes,
)
from lifecycle.spec.nodes import NULLS, Map, Scalar, Seq, Source, YamlNode
from lifecycle.spec.yaml_flow_errors import Slips

_PLAIN_TAGS = {f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "null", "map", "seq")}
# A file is parsed again after each slip that stops the parser, until one of these is reached.
_MOST_ATTEMPTS = 30
_MOST_TEXT_AGAIN = 500_000
# Passes over block text, quotes and comments; finds keys, list items and the commas of plain lists.
_SIGNS_OF_NODES = re.compile(
    r"""^(?P<indent>[ ]*+)[^\n#]{0,200}?[ ][|>][-+0-9]*[ ]*(?:\#.*)?(?:\n(?:(?P=indent)[ ].*|[ ]*$))*+
    | "(?:[^"\\]|\\[\s\S])*+(?:"|\Z) | '[^']*+(?:'|\Z) | \#.*
    | (?P<key>:(?=\s)) | (?P<item>^[ ]*+-(?=\s))
    | (?:(?<=[-:,][ ])|(?<=\[)|^)(?P<list>\[[^][{}()'"\#:]*+)""",
    re.VERBOSE | re.MULTILINE,
)
# ruamel lets the last three through, for an odd escape or `%YAML` line.
_PARSER_ERRORS = (YAMLError, ValueError, OverflowError, AssertionError)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_source(path: Path, name: str, at: Position | None = None) -> Source:
    """A file's text, in whichever encoding an editor saved it."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        message = f"`{name}` cannot be read: {error.strerror}."
        raise LifecycleError("E101", message, "Check the file's permissions.", at) from None
    if len(data) > MOST_BYTES:
        raise too_many_bytes(Position(name))
    try:
        text = data.decode(next((code for mark, code in _MARKS if data.startswith(mark)), "utf-8-sig"))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return Source(name, path.absolute().parent, text.replace("\r\n", "\n").replace("\r", "\n"))


def parse_yaml(source: Source, faults: Faults) -> tuple[YamlNode, int]:
    """The document and its number of nodes. Broken YAML is raised.

    A repeated key goes to `faults`, and so does a slip of punctuation whose meaning is plain.
    """
    _refuse_crowded(source)
    slips = Slips(source)
    for attempt in range(1, _MOST_ATTEMPTS + 1):
        composer, mended = _Composer(source, slips), len(slips.mended)
        broken = composer.read()
        if len(slips.mended) == mended or attempt * len(source.text) > _MOST_TEXT_AGAIN:
            break
    for fault in (*slips.faults, *composer.repeats):
        faults.add(fault)
    if broken:
        faults.add(broken)
    if broken or slips.unclear or len(slips.mended) > mended:
        faults.raise_all()
    found = composer.open[0].children
    return (found[0] if found else Scalar(source, 0, 0, "")), composer.count


def _refuse_crowded(source: Source) -> None:
    """Count the nodes that are plain to see, since parsing 100,000 of them takes seconds."""
    count = 0
    for match in _SIGNS_OF_NODES.finditer(source.text) if len(source.text) > 2 * MOST_NODES else ():
        count += 2 * bool(match["key"]) + bool(match["item"]) + (match["list"] or "").count(",")
        if count > MOST_NODES:
            raise too_many_nodes(source.position(*match.span()))


@dataclass
class _Open:
    """A list or mapping whose end has not come yet."""

    event: Any
    count_before: int
    children: list[YamlNode] = field(default_factory=list)
    height: int = 0


class _Composer:
    """Builds nodes from the parser's events. ruamel's own composer has no limits on depth or aliases."""

    def __init__(self, source: Source, slips: Slips) -> None:
        self.source, self.slips = source, slips
        self.open = [_Open(None, 0)]
        self.anchors: dict[str, tuple[YamlNode, int, int]] = {}
        self.repeats: list[LifecycleError] = []
        self.count = 0

    def read(self) -> LifecycleError | None:
        """What stopped the parser, if anything did and it was not a slip."""
        try:
            for event in YAML(typ="safe", pure=True).parse(self.slips.masked_text()):
                self._take(event)
        except _PARSER_ERRORS as error:
            index, context = _place_of(error)
            if "flow" not in context or not self.source.text.startswith("[", index):
                return _broken(self.source, error)
            self.slips.bracket(index, self.open[-1].children)
        return None

    def _take(self, event: Any) -> None:
        if isinstance(event, events.CollectionEndEvent):
            self._close(event)
        elif isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                message = f"`*{event.anchor}` refers to no anchor that ends before it."
                remedy = f"Mark an earlier value with `&{event.anchor}`, or put this text in quotes."
                raise LifecycleError("E103", message, remedy, self._at(event))
            node, size, height = self.anchors[event.anchor]
            self._count(event, size, height)
            self._add(node, None, size, height)
        elif isinstance(event, events.NodeEvent):
            self._begin(event)
        elif isinstance(event, events.DocumentStartEvent) and self.open[0].children:
            remedy = "Remove the `---`, or move what follows it to another file."
            raise LifecycleError("E103", "A file holds one graph.", remedy, self._at(event))

    def _at(self, event: Any) -> Position:
        return self.source.position(event.start_mark.index, event.end_mark.index)

    def _count(self, event: Any, size: int, height: int) -> None:
        self.count += size
        if self.count > MOST_NODES:
            raise too_many_nodes(self._at(event))
        if len(self.open) - 1 + height > DEEPEST_NESTING:
            raise too_deep(self._at(event))

    def _begin(self, event: Any) -> None:
        if event.ctag is not None and event.tag not in _PLAIN_TAGS:
            remedy = "Remove it, or put text that starts with `!` in quotes."
            raise LifecycleError("E103", "A graph takes no YAML tags.", remedy, self._at(event))
        if isinstance(event, events.ScalarEvent):
            self._count(event, 1, 0)
            self._add(self._scalar(event), event.anchor, 1, 0)
        else:
            self._count(event, 1, 1)
            self.open.append(_Open(event, self.count - 1))

    def _scalar(self, event: Any) -> Scalar:
        text, start, end = event.value, event.start_mark.index, event.end_mark.index
        if event.style == '"':  # escapes can spell half of a surrogate pair, which could never be saved
            text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        if not text and not event.style and (before := self.open[-1].children):
            start, end = before[-1].start, before[-1].end  # an empty value is shown at its key
        return Scalar(self.source, start, end, self.slips.unmasked(text), bool(event.style))

    def _add(self, node: YamlNode, anchor: str | None, size: int, height: int) -> None:
        self.open[-1].children.append(node)
        self.open[-1].height = max(self.open[-1].height, height)
        if anchor:
            self.anchors[anchor] = (node, size, height)

    def _close(self, event: Any) -> None:
        done = self.open.pop()
        span = (self.source, done.event.start_mark.index, event.end_mark.index)
        if done.event.flow_style:
            self.slips.commas(done.children, isinstance(event, events.MappingEndEvent))
        node: YamlNode
        if isinstance(event, events.MappingEndEvent):
            node = Map(*span, self._entries(done.children))
        else:
            node = Seq(*span, tuple(done.children))
        self._add(node, done.event.anchor, self.count - done.count_before, done.height + 1)

    def _entries(self, children: list[YamlNode]) -> dict[str, tuple[Scalar, YamlNode]]:
        entries: dict[str, tuple[Scalar, YamlNode]] = {}
        merged: dict[str, tuple[Scalar, YamlNode]] = {}
        for key, value in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key, Scalar):
                raise LifecycleError("E103", "A key must be plain text.", "Put it in quotes.", key.at)
            if key.text == "<<" and not key.quoted:
                for other in value.listed():
                    for name, entry in other.mapping("an alias of a mapping").entries.items():
                        merged.setdefault(name, entry)
            elif key.text in entries:
                message = f"`{key.text}` is given twice; the first is on line {entries[key.text][0].at.line}."
                remedy = "Remove or rename one of them."
                if "->" in key.text:
                    remedy = "Two edges between the same stages are a list under one key, each with a `name`."
                self.repeats.append(LifecycleError("E112", message, remedy, key.at))
            else:
                entries[key.text] = (key, value)
        return merged | entries


def _place_of(error: Exception) -> tuple[int, str]:
    """Where the parser stopped, and what it was reading."""
    mark = getattr(error, "problem_mark", None)
    return mark.index if mark else 0, str(getattr(error, "context", "") or "")


def _broken(source: Source, error: Exception) -> LifecycleError:
    if hasattr(error, "position"):
        at = source.position(error.position, error.position + 1)
        return LifecycleError(
            "E103", "This character cannot stand in a text file.", "Save the graph as plain text.", at
        )
    index, context = _place_of(error)
    problem, opened = str(getattr(error, "problem", None) or error), getattr(error, "context_mark", None)
    remedy = "Line up the entries of one level, and write each as `key: value`."
    pasted = re.search(r"^(?:[^#\n:]*:| *)\xa0", source.text[: index + 2], re.MULTILINE)
    if source.text.startswith("\t", index):
        problem, remedy = "a tab cannot indent or separate", "Use spaces."
    elif source.text.startswith("```", index):
        problem, remedy = "a fence from Markdown is no part of a graph", "Remove each line of ```."
    elif pasted and ("mapping values" in problem or "simple key" in context):
        index = pasted.end() - 1
        problem, remedy = "a no-break space cannot indent or separate", "Type a plain space in its place."
    elif opened and ("flow" in context or "quoted" in context):
        index = opened.index
        problem, remedy = f"{context}, {problem}", "Close the bracket or quote that opens here."
    elif opened and "simple key" in context:
        index, remedy = opened.index, "Write `key: value`, with a space after the colon."
    elif "mapping values" in problem:
        remedy = "Check this line's indentation. Put text that holds `: ` in quotes."
    elif "cannot start" in problem and source.text.startswith("%", index):
        problem, remedy = "a value cannot start with `%`", 'Put it in quotes, as in `unit: "%"`.'
    elif "cannot start" in problem or "alias" in context or "found '<scalar>'" in problem:
        remedy = "Put the whole value in quotes, and check this line's indentation."
    return LifecycleError(
        "E103", f"This is not valid YAML: {problem}.", remedy, source.position(index, index + 1)
    )


def write_yaml(data: dict[str, Any]) -> str:
    """Text that `parse_yaml` reads back as the same plain data."""
    stream, writer = io.StringIO(), YAML(typ="safe", pure=True)
    writer.width, writer.allow_unicode = 2**20, True
    opening = [events.StreamStartEvent(), events.DocumentStartEvent()]
    writer.emit([*opening, *_events(data), events.DocumentEndEvent(), events.StreamEndEvent()], stream)
    return stream.getvalue()


def _events(data: Any) -> Iterator[Any]:
    if isinstance(data, dict):
        yield events.MappingStartEvent(None, None, True, flow_style=False)
        for key, value in data.items():
            yield from _events(key)
            yield from _events(value)
        yield events.MappingEndEvent()
    elif isinstance(data, list):
        flat = not any(isinstance(item, dict | list) or item is None for item in data)
        yield events.SequenceStartEvent(None, None, True, flow_style=flat)
        for item in data:
            yield from _events(item)
        yield events.SequenceEndEvent()
    else:
        text = "" if data is None else str(data)
        misread = text in (*NULLS, "<<") or not text.isprintable() or text[0] in "?:"
        quoted = data is not None and (misread or text.count("(") != text.count(")"))
        tag = Tag(suffix="tag:yaml.org,2002:str")
        yield events.ScalarEvent(None, tag, (True, True, True), text, style='"' if quoted else None)
