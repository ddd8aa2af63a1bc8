"""Edges, as written. The compiler checks what they mean."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from lifecycle.errors import AlreadyReported, Faults, LifecycleError, Position, listing, suggest
from lifecycle.model.entries import OUTSIDE, Edge, Stage
from lifecycle.model.frame import Frame
from lifecycle.model.scopes import Namespace, check_spelling
from lifecycle.model.stages import read_count
from lifecycle.spec.nodes import Map, Scalar, Seq, YamlNode
from lifecycle.spec.syntax import Label, Name, Number, Term
from lifecycle.spec.tokens import NAME

_KINDS = ("harvest", "maturation", "share", "take", "fecundity", "offspring", "release")
_PER_HEAD = re.compile(
    r"(?P<number>[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?) +(?P<unit>[A-Za-z_ ]+/ *(?P<head>[A-Za-z_]+))"
)
_EDGE_KEYS = (
    *_KINDS,
    "survival",
    "survivors",
    "where",
    "into",
    "split",
    "advance",
    "overflow",
    "delay",
    "in_transit",
    "traits",
    "name",
    "doc",
)
_ENDS = re.compile(rf"\s*({NAME})\s*(?:->|→)\s*({NAME})\s*")


def edge_ends(key: str) -> tuple[str, str] | None:
    return (match[1], match[2]) if (match := _ENDS.fullmatch(key)) else None


def edge_entries(node: YamlNode) -> tuple[YamlNode, ...]:
    return node.items if isinstance(node, Seq) and node.items else (node,)


def edge_name(key: str, node: YamlNode) -> str:
    given = node.get("name") if isinstance(node, Map) else None
    return given.text if isinstance(given, Scalar) else "_to_".join(edge_ends(key) or [key])


def edge_names(section: Map) -> set[str]:
    return {edge_name(key.text, entry) for key, node in section for entry in edge_entries(node)}


def read_edge(
    frame: Frame, scope: Namespace, key: Scalar, node: YamlNode, stages: Mapping[str, Stage]
) -> Edge:
    ends = _ENDS.fullmatch(key.text)
    if not ends:
        remedy = "Write `source -> target`, with one stage at each end."
        raise LifecycleError("E230", f"`{key.text}` is not an edge.", remedy, key.at)
    entry, faults = node.mapping("the edge's keys, as in `{survival: 0.5}`"), Faults()
    source, target = scope.full(ends[1]), scope.full(ends[2])
    for group, name in ((1, source), (2, target)):
        with faults.collect():
            # The source of a release is checked with the edge's keys: declaring it would not help.
            if group == 2 or (name != OUTSIDE and "release" not in entry):
                _check_stage(frame, stages, name, key.locate(*ends.span(group)))
    with faults.collect():
        entry.check_keys(_EDGE_KEYS, "an edge")
        _check_combination(entry, key, source)
    kind = next((kind for kind in _KINDS if kind in entry), "remainder")
    fields: dict[str, Any] = {}
    for word, value in entry:
        with faults.collect():
            if word.text == kind == "fecundity" and (quantity := _lone_quantity(scope, value)):
                fields["amount"] = quantity
            elif word.text in (kind, "survivors", "where", "split", "delay"):
                fields["amount" if word.text == kind else word.text] = _expression(scope, value)
            elif word.text == "survival":
                fields["survival"] = _read_survival(frame, scope, value, stages.get(source), faults)
            elif word.text in ("into", "traits", "advance"):
                fields[word.text] = _read_pairs(frame, scope, word.text, value)
            elif word.text == "name":
                check_spelling(value.scalar("a name"))
            elif word.text == "overflow":
                fields["overflow"] = scope.full(value.scalar("a stage's name").text)
                _check_stage(frame, stages, fields["overflow"], value.at)
            elif word.text == "in_transit" and (end := stages.get(target)):
                fields["in_transit"] = read_count(frame, scope, value, "in_transit", end.unit, end.dims, True)
    faults.raise_all()
    if not frame.faulty.isdisjoint({source, target, fields.get("overflow")} - stages.keys()):
        raise AlreadyReported
    name = scope.prefix + edge_name(key.text, entry)
    return Edge(name, source, target, kind, **fields, doc=entry.text("doc"), at=key.at)


def _check_stage(frame: Frame, stages: Mapping[str, Stage], name: str, at: Position) -> None:
    if name == OUTSIDE:
        remedy = "Send the fish to a stage that no edge takes from, such as `catch` or `lost`."
        raise LifecycleError("E230", "Fish come from `outside`, but cannot go there.", remedy, at)
    if name not in stages and name not in frame.faulty and name.partition(".")[0] not in frame.faulty:
        raise LifecycleError(
            "E230", f"`{name}` is not a stage.", suggest(name, stages, "Declare it under `stages:`."), at
        )


def _check_combination(entry: Map, key: Scalar, source: str) -> None:
    for group in (_KINDS, ("survival", "survivors")):
        if len(given := [word for word in entry.entries if word in group]) > 1:
            message = f"An edge takes only one of {listing(f'`{word}`' for word in given)}."
            raise LifecycleError("E231", message, "Keep one, or write two edges.", entry.key(given[1]).at)
    if source == OUTSIDE and "release" not in entry:
        raise LifecycleError(
            "E231",
            "An edge from `outside` needs a `release`.",
            "Add one, such as `release: 1000 fish`.",
            key.at,
        )
    if source != OUTSIDE and "release" in entry:
        remedy = "Start the edge at `outside`, or use `take` for a count that leaves a stage."
        raise LifecycleError("E231", "A `release` adds fish from `outside`.", remedy, entry.key("release").at)
    for word, needed in (("overflow", "advance"), ("in_transit", "delay")):
        if word in entry and needed not in entry:
            remedy = f"Add `{needed}`, or remove `{word}`."
            raise LifecycleError(
                "E231", f"`{word}` does nothing without `{needed}`.", remedy, entry.key(word).at
            )


def _lone_quantity(scope: Namespace, node: YamlNode) -> Term | None:
    """`4300 egg/fish` with nothing round it reads as it does in a parameter."""
    if not isinstance(node, Scalar) or not (match := _PER_HEAD.fullmatch(node.text.strip())):
        return None
    if match["head"] in (scope.visible or ()) or match["head"] in ("year", "month", "step"):
        return None
    return Number(text=node.text, at=node.at, value=float(match["number"]), unit=match["unit"])


def _expression(scope: Namespace, node: YamlNode) -> Term:
    if not isinstance(node, Scalar):
        remedy = "Declare the values as a parameter with `dims`, and name it here."
        raise LifecycleError(
            "E110", "An edge takes an expression here, not a list or a mapping.", remedy, node.at
        )
    return scope.expression(node)


def _read_survival(
    frame: Frame, scope: Namespace, node: YamlNode, source: Stage | None, faults: Faults
) -> tuple[tuple[str, Term], ...]:
    if not isinstance(node, Map):
        return (("", _expression(scope, node)),)
    for dimension in source.dims if source and node.entries else ():
        if all(cause == "else" or frame.axes[dimension].matching(cause) for cause in node.entries):
            message = f"These are labels of `{dimension}`, but `survival` maps causes, which all act."
            remedy = f"Declare the values as a parameter with `dims: [{dimension}]`, and name it here."
            raise LifecycleError("E232", message, remedy, node.at)
    causes = []
    for cause, factor in node:
        with faults.collect():
            if not cause.text[:1].isalpha():
                check_spelling(cause)
            causes.append((cause.text, _expression(scope, factor)))
    return tuple(causes)


def _read_pairs(
    frame: Frame, scope: Namespace, word: str, node: YamlNode
) -> tuple[tuple[Name, Term | None], ...]:
    def named(key: Scalar) -> Name:
        return Name(scope.aliases.get(key.text, key.text), text=key.text, at=key.at)

    if word == "advance" and not isinstance(node, Map):
        return tuple((named(item.scalar("a dimension's name")), None) for item in node.listed() or [node])
    entry = node.mapping(
        "a mapping, as in `{weight: 2 g}`" if word == "traits" else "a mapping, as in `{age: 1}`"
    )
    return tuple(
        (named(key), (word == "into" and _label(frame, key, value)) or _expression(scope, value))
        for key, value in entry
    )


def _label(frame: Frame, key: Scalar, node: YamlNode) -> Label | None:
    """A text label that would not read as one in an expression, such as `010` or `late fall`."""
    axis = frame.axes.get(key.text)
    if (
        axis
        and isinstance(node, Scalar)
        and isinstance(axis.labels[0], str)
        and not re.fullmatch(NAME, node.text)
    ):
        return Label(node.text, text=node.text, at=node.at) if axis.position(node.text) is not None else None
    return None
