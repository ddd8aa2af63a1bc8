"""Where a document holds values, and what they mean there. The document need not be a whole model."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lifecycle.errors import LifecycleError
from lifecycle.model.axes import Axis, AxisTable
from lifecycle.model.dimensions import read_dimension
from lifecycle.model.edges import edge_ends, edge_name
from lifecycle.model.extending import key_by_key
from lifecycle.model.frame import Frame
from lifecycle.model.meanings import Meaning, dims_in
from lifecycle.model.selections import label_written
from lifecycle.model.settings import is_long_form
from lifecycle.model.table_entries import spelt_out
from lifecycle.model.timeline import Timeline, read_timeline
from lifecycle.spec.grammar import parse_expression
from lifecycle.spec.nodes import Map, Scalar, Seq, YamlNode, each_value, long_form
from lifecycle.spec.syntax import Name, Selection, Span, Term

if TYPE_CHECKING:
    from lifecycle.model.documents import Document


class Slot(NamedTuple):
    """One key of one entry."""

    section: str
    name: str  # with its part's prefix
    key: str
    target: str = ""  # of an edge


def rewritten(root: Map, prefix: str, change: Callable[[Slot, YamlNode], YamlNode]) -> Map:
    """The graph with `change` applied to each key of each entry. What stays the same is the same node."""

    def keys(section: str, name: str, node: YamlNode, target: str = "") -> YamlNode:
        if not isinstance(node, Map):
            return node
        return each_value(node, lambda key, item: change(Slot(section, prefix + name, key, target), item))

    def entry(section: str, name: str, node: YamlNode) -> YamlNode:
        if section == "edges":
            if isinstance(node, Seq):
                return each_value(node, lambda _, edge: entry(section, name, edge))
            return keys(section, edge_name(name, node), node, prefix + (edge_ends(name) or ("", ""))[1])
        if section == "include":
            if not isinstance(node, Map):
                return node
            return each_value(node, lambda key, item: keys("bind", name, item) if key == "bind" else item)
        if section in ("parameters", "formulas", "functions") and long_form(node).get("value") is node:
            changed = change(Slot(section, prefix + name, "value"), node)
            return node if changed is node else long_form(node).with_entry("value", changed)
        return keys(section, name, node)

    def section(word: str, node: YamlNode) -> YamlNode:
        if word in ("include", "parameters", "formulas", "functions", "stages", "edges", "scenarios"):
            return (
                each_value(root.section(word), lambda name, item: entry(word, name, item))
                if not node.is_empty
                else node
            )
        return node

    return each_value(root, section)


def slots_of(root: Map, prefix: str = "") -> dict[Slot, YamlNode]:
    found: dict[Slot, YamlNode] = {}

    def note(slot: Slot, node: YamlNode) -> YamlNode:
        found[slot] = node
        return node

    rewritten(root, prefix, note)
    return found


def files_of(document: Document, prefix: str = "") -> Iterator[tuple[str, Map]]:
    """The graph and its parts, each with its prefix, outermost first."""
    yield prefix, document.root
    for name, part in document.parts.items():
        yield from files_of(part, f"{prefix}{name}.")


class DocumentOutline:
    """A document's labels, and the dimensions and units of its parameters and stages."""

    def __init__(self, document: Document, timeline: Timeline | None = None) -> None:
        self.files = dict(files_of(document))
        with suppress(LifecycleError):
            timeline = timeline or (read_timeline(document.root["time"]) if "time" in document.root else None)
        self.timeline = timeline
        units = [item for root in self.files.values() if "units" in root for item in root["units"].listed()]
        self.frame = Frame(
            timeline or Timeline("year", np.zeros(1, dtype=np.int64)),
            frozenset(item.text for item in units if isinstance(item, Scalar)),
            AxisTable({timeline.name: Axis.of_time(timeline)} if timeline else {}),
        )
        self.frame.tables = document.read
        # What is written of each parameter, from its own file outwards.
        self.layers: dict[str, list[Map]] = {}
        self.bound: dict[str, YamlNode] = {}
        self._stages: dict[str, tuple[str, Map]] = {}
        self._parameters: dict[str, Meaning] = {}
        for prefix, root in reversed(self.files.items()):
            for key, node in root.section("dimensions"):
                with suppress(LifecycleError):
                    self.frame.axes[key.text] = Axis(key.text, read_dimension(self.frame, key, node).labels)
            for key, node in spelt_out(root).section("parameters"):
                self.layers.setdefault(prefix + key.text, []).append(long_form(node))
            for key, node in root.section("stages"):
                self._stages[prefix + key.text] = prefix, node if isinstance(node, Map) else long_form(node)
            for key, node in root.section("include"):
                if isinstance(node, Map) and isinstance(bind := node.get("bind"), Map):
                    self.bound |= {f"{prefix}{key.text}.{own.text}": value for own, value in bind}

    def meaning(self, slot: Slot, node: YamlNode) -> Meaning | None:
        """None where the slot holds an expression or words."""
        if slot.section == "parameters" and slot.key in ("value", "range", "gaps"):
            return self.parameter(slot.name)
        if slot.section == "scenarios" and slot.key != "doc":
            with suppress(LifecycleError, KeyError):
                return self._setting(slot.key, node)
        if isinstance(node, Scalar):
            return None
        if slot.section == "bind":
            return self.parameter(f"{slot.name}.{slot.key}")
        if slot.section == "stages" and slot.key in ("initial", "given"):
            return self._count(slot.name, series=slot.key == "given")
        return self._count(slot.target, True) if (slot.section, slot.key) == ("edges", "in_transit") else None

    def parameter(self, name: str) -> Meaning | None:
        if name in self.layers and name not in self._parameters:
            entry, *changes = self.layers[name]
            for change in changes:
                entry = key_by_key(entry, change)
            if isinstance(bound := self.bound.get(name), Map | Seq):
                entry = entry.with_entry("value", bound)
            self._parameters[name] = Meaning.of_parameter(self.frame, name, entry)
        return self._parameters.get(name)

    def _count(self, name: str, series: bool) -> Meaning | None:
        if name not in self._stages:
            return None
        prefix, entry = self._stages[name]
        pattern, seen = entry, {name}
        while (
            isinstance(like := pattern.get("like"), Scalar)
            and prefix + like.text in self._stages.keys() - seen
        ):
            seen.add(prefix + like.text)
            prefix, pattern = self._stages[prefix + like.text]
            entry = entry.over(pattern)
        if "unit" not in entry:
            entry = entry.with_entry("unit", Scalar(entry.source, entry.start, entry.end, "fish"))
        others = [self.timeline.name] if series and self.timeline else []
        return Meaning(self.frame, name, entry, dims_in(entry), others=others, counted=True)

    def _setting(self, key: str, node: YamlNode) -> Meaning | None:
        name, choices = selection_in(key)
        if (parameter := self.parameter(name)) is None:
            return None
        picks: dict[str, Sequence[int]] = {}
        single: list[str] = []
        for dimension, choice in choices:
            if isinstance(node, Scalar):
                break
            axis, places = self._picked(dimension.name.rpartition(".")[2], choice)
            if places is None:
                single.append(axis)
            else:
                picks[axis] = sorted(set(places).intersection(picks.get(axis, places)))
        dims = tuple(dim for dim in dict.fromkeys([*parameter.dims, *picks]) if dim not in single)
        if is_long_form(node) and "dims" in node.mapping(""):
            dims = dims_in(node)
        return replace(parameter, dims=dims, picks=picks, used=tuple(single), others=list(self.frame.axes))

    def _picked(self, dimension: str, choice: Term) -> tuple[str, Sequence[int] | None]:
        """The axis, and the positions along it unless one label is chosen."""
        ends = [
            label_written(end)
            for end in ([choice.first, choice.last] if isinstance(choice, Span) else [choice] * 2)
        ]
        timeline, axes = self.timeline, self.frame.axes
        if timeline and timeline.dated and dimension not in axes and dimension in timeline.calendar():
            facts = timeline.calendar()[dimension]
            with suppress(ValueError):
                return timeline.name, np.flatnonzero(
                    (facts >= float(ends[0])) & (facts <= float(ends[1]))
                ).tolist()
        if not isinstance(choice, Span):
            return dimension, None
        return dimension, [
            place for place in axes[dimension].span(*ends) or () if 0 <= place < len(axes[dimension])
        ]


def selection_in(key: str) -> tuple[str, list[tuple[Name, Term]]]:
    """The parameter that a scenario's key names, and its choices of labels."""
    term = parse_expression(key)
    choices: list[tuple[Name, Term]] = []
    while isinstance(term, Selection):
        choices, term = [*term.choices, *choices], term.operand
    return term.name if isinstance(term, Name) else "", choices
