"""A list over time starts at its own graph's first step. Before time moves, its items get their labels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from lifecycle.errors import LifecycleError
from lifecycle.model.axes import Axis
from lifecycle.model.selections import label_text
from lifecycle.model.settings import is_long_form
from lifecycle.model.timeline import Timeline
from lifecycle.spec.grammar import parse_expression
from lifecycle.spec.nodes import Map, Node, Scalar, Seq, long_form
from lifecycle.spec.syntax import Name, Selection, Span

if TYPE_CHECKING:
    from lifecycle.model.documents import Document


def anchored(document: Document, timeline: Timeline) -> Document:
    """The document and its parts, with each list over time turned into a mapping by step."""
    root, axis, dims_of = document.root, Axis.of_time(timeline), _parameter_dims(document)
    steps = range(len(axis))

    def parameter(name: str, node: Node) -> Node:
        if axis.name not in dims_of[name]:
            return node
        return _under(long_form(node), "value", lambda value: _labelled(value, dims_of[name], axis, steps))

    def part(name: str, node: Node) -> Node:
        def bound(key: str, value: Node) -> Node:
            return _labelled(value, dims_of.get(f"{name}.{key}", []), axis, steps)

        return _under(node, "bind", partial(_each, bound))

    def stage(_: str, node: Node) -> Node:
        def given(value: Node) -> Node:
            dims = _stage_dims(document.root.section("stages"), node)
            return _labelled(value, [*dims, axis.name], axis, steps)

        return _under(node, "given", given)

    def setting(key: str, value: Node) -> Node:
        try:
            return _setting(key, value, dims_of, axis)
        except LifecycleError:  # reported when the scenario is read
            return value

    def scenario(_: str, node: Node) -> Node:
        return _each(setting, node)

    changes = {"parameters": parameter, "include": part, "stages": stage, "scenarios": scenario}
    for word in changes.keys() & root.entries:
        root = root.with_entry(word, _each(changes[word], root[word]))
    parts = {name: anchored(own, timeline) for name, own in document.parts.items()}
    return replace(document, root=root, parts=parts)


def _each(change: Callable[[str, Node], Node], node: Node) -> Node:
    """A mapping with each of its values changed. Anything else is left for the reader to report."""
    if not isinstance(node, Map):
        return node
    return replace(node, entries={key.text: (key, change(key.text, value)) for key, value in node})


def _under(node: Node, key: str, change: Callable[[Node], Node]) -> Node:
    return node.with_entry(key, change(node[key])) if isinstance(node, Map) and key in node else node


def _parameter_dims(document: Document) -> dict[str, list[str]]:
    """The declared dimensions of every parameter, those of parts included."""
    found = {
        f"{prefix}.{name}": dims
        for prefix, part in document.parts.items()
        for name, dims in _parameter_dims(part).items()
    }
    for key, entry in document.root.section("parameters"):
        found[key.text] = _dims(entry) or found.get(key.text, [])
    return found


def _stage_dims(stages: Map, stage: Node | None) -> list[str]:
    for _ in stages:  # no chain of `like` is longer, unless it is a circle
        if not isinstance(stage, Map) or "dims" in stage or not isinstance(like := stage.get("like"), Scalar):
            break
        stage = stages.get(like.text)
    return _dims(stage)


def _dims(entry: Node | None) -> list[str]:
    items = entry["dims"].listed() if isinstance(entry, Map) and "dims" in entry else ()
    return [item.text for item in items if isinstance(item, Scalar)]


def _setting(key: str, value: Node, dims_of: dict[str, list[str]], axis: Axis) -> Node:
    if isinstance(value, Scalar):
        return value
    term, steps = parse_expression(key), list(range(len(axis)))
    choices = term.choices if isinstance(term, Selection) else ()
    name = term.operand if isinstance(term, Selection) else term
    dims = list(dims_of.get(name.name, [])) if isinstance(name, Name) else []
    for dimension, choice in choices:
        if not isinstance(choice, Span):
            dims = [dim for dim in dims if dim != dimension.name]
            continue
        dims = list(dict.fromkeys([*dims, dimension.name]))
        if dimension.name == axis.name:
            span = axis.span(label_text(choice.first), label_text(choice.last)) or ()
            steps = [step for step in steps if step in span]
    if isinstance(value, Map) and is_long_form(value):
        return value.with_entry("value", _labelled(value["value"], _dims(value) or dims, axis, steps))
    return _labelled(value, dims, axis, steps)


def _labelled(node: Node, dims: Sequence[str], axis: Axis, steps: Sequence[int]) -> Node:
    if axis.name not in dims:
        return node
    if dims[0] != axis.name:
        if isinstance(node, Seq):
            return replace(node, items=tuple(_labelled(item, dims[1:], axis, steps) for item in node.items))
        if isinstance(node, Map) and "file" not in node:
            return _each(lambda _, item: _labelled(item, dims[1:], axis, steps), node)
    elif isinstance(node, Seq) and 0 < len(node.items) <= len(steps):
        labelled = zip((str(axis.labels[step]) for step in steps), node.items, strict=False)
        entries = {text: (Scalar(item.source, item.start, item.end, text), item) for text, item in labelled}
        return Map(node.source, node.start, node.end, entries)
    return node
