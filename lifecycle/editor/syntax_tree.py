"""A concrete syntax tree of YAML: where each node starts and ends, with its anchors and aliases as written."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal

from ruamel.yaml import YAML, events

from lifecycle.spec.nodes import NULLS, Map, Scalar, Seq, YamlNode

Key = str | int
_PROPERTIES = re.compile(r"(?:[&!]\S*\s*)*")
_COLON = re.compile(r"\s*:")


@dataclass(eq=False)
class Span:
    kind: Literal["scalar", "map", "list", "alias"]
    start: int  # with its anchor
    end: int  # of its last character, without the comments and blank lines that follow
    anchor: str = ""  # that it sets, or that an alias names
    text: str = ""
    style: str = ""  # a scalar's quote, `>` or `|`; "flow" for a collection in brackets
    in_flow: bool = False
    children: list[Span] = field(default_factory=list)  # a mapping's keys and values, by turns
    target: Span | None = None  # of an alias

    @property
    def pairs(self) -> list[tuple[Span, Span]]:
        return list(zip(self.children[::2], self.children[1::2], strict=True)) if self.kind == "map" else []

    @property
    def is_block(self) -> bool:
        return self.kind in ("map", "list") and self.style != "flow"

    def pair(self, key: Key) -> tuple[Span, Span] | None:
        return next((pair for pair in self.pairs if pair[0].text == key), None)

    def child(self, key: Key) -> Span | None:
        if self.kind == "list":
            return self.children[key] if isinstance(key, int) and key < len(self.children) else None
        return pair[1] if (pair := self.pair(key)) else None

    def said(self) -> Any:
        """The same as `written` gives for the parser's own node."""
        if self.target:
            return self.target.said()
        if self.kind == "scalar":
            return self.text.rstrip("\n") if self.style or self.text not in NULLS else None
        if self.kind == "list":
            return [child.said() for child in self.children]
        own = {key.text: value.said() for key, value in self.pairs}
        merged = own.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            own = (other or {}) | own
        return own or None

    def walk(self) -> Iterator[Span]:
        yield self
        for child in self.children:
            yield from child.walk()


@lru_cache(maxsize=4)
def tree_of(text: str) -> Span:
    """For text that `parse_yaml` has accepted, and so held to its limits."""
    stack = [Span("list", 0, 0)]
    anchors: dict[str, Span] = {}
    for event in YAML(typ="safe", pure=True).parse(text):
        start, end, holder = event.start_mark.index, event.end_mark.index, stack[-1]
        if isinstance(event, events.CollectionEndEvent):
            stack.pop().end = end if holder.style == "flow" else holder.children[-1].end
        elif isinstance(event, events.NodeEvent):
            node = Span("scalar", start, end, event.anchor or "", in_flow=holder.style == "flow")
            if isinstance(event, events.AliasEvent):
                node.kind, node.target = "alias", anchors[node.anchor]
            else:
                anchors[node.anchor] = node
                if isinstance(event, events.ScalarEvent):
                    _read_scalar(text, event, node, holder)
                else:
                    node.kind = "map" if isinstance(event, events.MappingStartEvent) else "list"
                    node.style = "flow" if getattr(event, "flow_style", False) else ""
                    stack.append(node)
            holder.children.append(node)
    found = stack[0].children
    return found[0] if found else Span("scalar", len(text), len(text))


def _read_scalar(text: str, event: Any, node: Span, holder: Span) -> None:
    node.text, node.style = event.value, event.style or ""
    if node.style in (">", "|"):
        node.end = node.start + len(text[node.start : node.end].rstrip())
    elif not (node.text or node.style or node.anchor) and holder.kind == "map" and len(holder.children) % 2:
        node.start = node.end = after_colon(text, holder.children[-1])  # the parser marks the next token


def after_colon(text: str, key: Span) -> int:
    return found.end() if (found := _COLON.match(text, key.end)) else key.end


def after_anchor(text: str, node: Span) -> int:
    found = _PROPERTIES.match(text, node.start, node.end)
    return found.end() if found else node.start


def column_of(text: str, place: int) -> int:
    return place - text.rfind("\n", 0, place) - 1


def line_end(text: str, place: int) -> int:
    return len(text) if (end := text.find("\n", place)) < 0 else end


def written(node: YamlNode) -> Any:
    """What a node says, as dicts, lists, text and None. An empty mapping is None, as it is to a graph."""
    if isinstance(node, Map):
        return {key.text: written(value) for key, value in node} or None
    if isinstance(node, Seq):
        return [written(item) for item in node.items]
    assert isinstance(node, Scalar)
    return None if node.is_empty else node.text.rstrip("\n")
