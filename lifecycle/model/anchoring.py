"""A list over time starts at its own graph's first step. Before time moves, its items get their labels."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from lifecycle.errors import LifecycleError
from lifecycle.model.axes import Axis
from lifecycle.model.selections import label_text
from lifecycle.model.settings import is_long_form
from lifecycle.model.timeline import Timeline
from lifecycle.spec.grammar import parse_expression
from lifecycle.spec.nodes import Map, Node, Scalar, Seq
from lifecycle.spec.syntax import Name, Selection, Span


def anchored(root: Map, timeline: Timeline) -> Map:
    """The document with each list over time turned into a mapping by step."""
    axis, dims_of = Axis.of_time(timeline), {}
    parameters, scenarios = root.get("parameters"), root.get("scenarios")
    if isinstance(parameters, Map):
        entries = dict(parameters.entries)
        for key, entry in parameters:
            if isinstance(entry, Map) and "value" in entry:
                dims_of[key.text] = dims = _dims(entry)
                entries[key.text] = (
                    key,
                    entry.with_entry("value", _labelled(entry["value"], dims, axis, range(len(axis)))),
                )
        root = root.with_entry("parameters", replace(parameters, entries=entries))
    if isinstance(scenarios, Map):
        for name, scenario in scenarios:
            if isinstance(scenario, Map):
                for key, value in scenario:
                    with suppress(LifecycleError):  # reported when the scenario is read
                        scenario = scenario.with_entry(key.text, _setting(key.text, value, dims_of, axis))
                scenarios = scenarios.with_entry(name.text, scenario)
        root = root.with_entry("scenarios", scenarios)
    if isinstance(stages := root.get("stages"), Map):
        entries = dict(stages.entries)
        for key, stage in stages:
            if isinstance(stage, Map) and "given" in stage:
                given = _labelled(
                    stage["given"], [*_stage_dims(stages, stage), axis.name], axis, range(len(axis))
                )
                entries[key.text] = (key, stage.with_entry("given", given))
        root = root.with_entry("stages", replace(stages, entries=entries))
    return root


def _stage_dims(stages: Map, stage: Map) -> list[str]:
    for _ in stages:  # no chain of `like` is longer, unless it is a circle
        like = stage.get("like")
        if (
            "dims" in stage
            or not isinstance(like, Scalar)
            or not isinstance(pattern := stages.get(like.text), Map)
        ):
            break
        stage = pattern
    return _dims(stage)


def _dims(entry: Map) -> list[str]:
    return (
        [item.text for item in entry["dims"].listed() if isinstance(item, Scalar)] if "dims" in entry else []
    )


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
            return replace(
                node, entries={key.text: (key, _labelled(item, dims[1:], axis, steps)) for key, item in node}
            )
    elif isinstance(node, Seq) and 0 < len(node.items) <= len(steps):
        labelled = zip((str(axis.labels[step]) for step in steps), node.items, strict=False)
        entries = {text: (Scalar(item.source, item.start, item.end, text), item) for text, item in labelled}
        return Map(node.source, node.start, node.end, entries)
    return node
