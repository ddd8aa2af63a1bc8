"""How two models differ, entry by entry and key by key. Spelling, order and comments make no difference."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import listing
from lifecycle.model.content import digest_of
from lifecycle.model.entries import (
    Dimension,
    Edge,
    Formula,
    Function,
    InlineTable,
    Parameter,
    Scenario,
    Stage,
    Study,
    Trait,
)
from lifecycle.model.featured import featured
from lifecycle.model.model import Model
from lifecycle.results.formatting import one_line
from lifecycle.review.diff.arrays import aligned, changed_labels, described, in_brief
from lifecycle.review.diff.sides import Side
from lifecycle.review.source_text import amount, definition, edge_terms, files_read, text_of
from lifecycle.spec.syntax import Term

SECTIONS = ("dimensions", "parameters", "functions", "formulas", "stages", "edges", "observations")
# The fields that make one edit.
_EDITS: Mapping[str, tuple[tuple[str, ...], ...]] = {
    "dimensions": (("labels", "slots", "plus_group", "downstream"),),
    "parameters": (("prior",),),
    "functions": (("arguments", "defaults", "body"),),
    "formulas": (("value", "unit"),),
    "observations": (("value",),),
    "stages": (("unit",), ("dims",), ("initial",), ("given",), ("traits",)),
    "edges": (
        ("source", "target"),
        ("where",),
        ("kind", "amount"),
        ("survival", "survivors"),
        ("into", "split", "advance", "overflow"),
        ("delay",),
        ("in_transit",),
        ("traits",),
    ),
}
VALUES = ("dims", "values", "unit", "choices", "label_of", "uncovered")
_NOTES = ("names", "range", "status", "source", "doc")


@dataclass(frozen=True, eq=False)
class Change:
    """One edit. `what` is added, removed or changed; `details` say how, a line each."""

    kind: str  # parameter, edge, data file and so on
    name: str
    what: str
    details: tuple[str, ...] = ()
    acts: bool = True  # false for words, such as a source, that no result depends on
    label: str = ""  # short, and different for each edit
    section: str = field(default="", repr=False)
    fields: tuple[str, ...] = field(default=(), repr=False)  # none for a whole entry
    cells: NDArray[np.bool_] | None = field(default=None, repr=False)  # of a parameter that keeps its shape


def changes_between(old: Side, new: Side) -> list[Change]:
    """A change without details is an array that only follows its dimension's new labels."""
    return list(_Comparer(old, new).changes())


class _Comparer:
    def __init__(self, old: Side, new: Side) -> None:
        self.old, self.new, self.models = old, new, (old.model, new.model)
        self.relabelled = changed_labels(*self.models)
        self.files = [files_read(side.declared) for side in (old, new)]
        self.rewritten = self._rewritten_files()
        self.blamed: set[str] = set()

    def _rewritten_files(self) -> set[str]:
        """By name, since the two sides may lie in different folders."""
        old, new = ({(os.path.basename(p), mark) for p, mark in m.data_files.items()} for m in self.models)
        return {name for name, _ in old - new} & {name for name, _ in new - old}

    def changes(self) -> Iterator[Change]:
        old, new = self.models
        times = [f"{m.timeline.labels[0]}..{m.timeline.labels[-1]} by {m.timeline.step}" for m in self.models]
        for side, steps in enumerate(m.timeline.spin_up for m in self.models):
            times[side] += f", after {steps:,} steps of spin-up" if steps else ""
        if times[0] != times[1]:
            yield Change(
                "time", new.timeline.name, "changed", (" → ".join(times),), label="time", section="time"
            )
        for section in (*SECTIONS, "scenarios", "studies"):
            before, after = getattr(old, section), getattr(new, section)
            kind, acts = {"studies": "study"}.get(section, section[:-1]), section in SECTIONS
            for name in {**before, **after}:
                if name in before and name in after:
                    yield from self._entry(
                        Change(kind, name, "changed", (), acts, name, section), before[name], after[name]
                    )
                else:
                    what, side = ("added", 1) if name in after else ("removed", 0)
                    details = self._whole((before, after)[side][name], self.models[side])
                    yield Change(kind, name, what, tuple(details), acts, f"{name} ({what})", section)
        for name in sorted(self.rewritten - self.blamed):
            yield Change(
                "data file", name, "changed", ("no value that both sides take from it differs",), False
            )
        for word in ("title", "source", "doc"):
            if lines := _lines({word: getattr(old, word)}, {word: getattr(new, word)}):
                yield Change("graph", word, "changed", tuple(lines), False)
        was, now = ({key: ", ".join(featured(m, key)) for key in ("inputs", "outputs")} for m in self.models)
        if lines := _lines(was, now):
            yield Change("graph", "report", "changed", tuple(lines), False)

    def _whole(self, entry: Any, model: Model) -> list[str]:
        if isinstance(entry, Parameter):
            return ["; ".join(filter(None, [in_brief(entry), entry.status, one_line(entry.source)]))]
        words = _words(entry, [name for names in _EDITS.get(_section_of(entry), ()) for name in names], model)
        return [f"{key}: {text}" for key, text in words.items() if text]

    def _entry(self, change: Change, old: Any, new: Any) -> Iterator[Change]:
        if isinstance(new, Scenario | Study):
            words = [_words(entry, (), model) for entry, model in zip((old, new), self.models, strict=True)]
            lines = _lines(*words) or _values_of_settings(old, new)
            yield from [replace(change, details=tuple(lines))] * bool(lines)
            return
        if isinstance(new, Parameter):
            yield from self._parameter(change, old, new)
        for names in _EDITS[change.section]:
            if any(_content(getattr(old, name)) != _content(getattr(new, name)) for name in names):
                lines = self._fields(change.name, old, new, names)
                own = (
                    new.kind
                    if "kind" in names
                    else {"into": "labels", "source": "ends"}.get(names[0], names[0])
                )
                label = change.name + f" ({own})" * (change.section in ("stages", "edges", "parameters"))
                yield replace(change, details=tuple(lines), fields=names, label=label)
        notes = [
            name for name in _NOTES if hasattr(new, name) and not (isinstance(new, Edge) and name == "source")
        ]
        if lines := _lines(_words(old, notes, self.models[0]), _words(new, notes, self.models[1])):
            yield replace(change, details=tuple(lines), acts=False)

    def _fields(self, name: str, old: Any, new: Any, names: tuple[str, ...]) -> list[str]:
        first, second = getattr(old, names[0]), getattr(new, names[0])
        if isinstance(first, InlineTable) and isinstance(second, InlineTable):
            pair = aligned(first, second, self.models)
            lines = described(first, second, pair, pair.differs) if pair.differs.any() else []
            return [f"{names[0]}: {line}" for line in lines] + self._blame(name) * bool(lines)
        words = [_words(entry, names, model) for entry, model in zip((old, new), self.models, strict=True)]
        if list(words[0]) != list(words[1]) and words[0] == words[1]:
            return [f"order: {listing(words[0])} → {listing(words[1])}"]
        return _lines(*words) or ["the same words now name another entry"]

    def _blame(self, name: str) -> list[str]:
        old, new = (list(map(os.path.basename, files.get(name, ()))) for files in self.files)
        self.blamed.update(new)
        if old != new:
            return [f"read from: {listing(old) or 'the graph'} → {listing(new) or 'the graph'}"]
        return [f"the data file {file} changed" for file in new if file in self.rewritten]

    def _parameter(self, change: Change, old: Parameter, new: Parameter) -> Iterator[Change]:
        pair, change = aligned(old, new, self.models), replace(change, fields=VALUES)
        declared = [set(side.declared.parameters[new.name].dims) for side in (self.old, self.new)]
        shapes = [{"dims": ", ".join(sorted(dims))} for dims in declared]
        for shape, entry in zip(shapes, (old, new), strict=True):
            shape |= {"unit": str(entry.unit), "choices": "" if entry.label_of else ", ".join(entry.choices)}
            shape |= {"label_of": entry.label_of}
        reshaped = _lines(*shapes)
        if reshaped or self.relabelled.intersection(pair.dims):
            lines = (
                described(old, new, pair, pair.differs) + self._blame(new.name) if pair.differs.any() else []
            )
            if self.relabelled.intersection(new.dims) - {self.new.model.timeline.name}:
                lines.append(f"now {in_brief(new)}")
            yield replace(change, details=(*reshaped, *lines))
            return
        # Each part that a scenario sets is an edit of its own.
        left = pair.differs.copy()
        parts = [part for side in (self.old, self.new) for part in side.parts.get(new.name, ()) if part.picks]
        found = []
        for part in (*reversed(parts), None):
            cells = left & pair.within(part) if part else left
            if cells.any():
                lines = described(old, new, pair, cells) + ([] if part else self._blame(new.name))
                found.append(
                    replace(change, details=tuple(lines), cells=cells, label=part.key if part else new.name)
                )
                left = left & ~cells
        yield from reversed(found)


def _section_of(entry: object) -> str:
    return f"{type(entry).__name__.lower()}s"


def _content(item: Any) -> str:
    if isinstance(item, tuple) and item and isinstance(item[0], tuple) and isinstance(item[0][0], Term):
        item = {key.name: term for key, term in item}  # `into`, `advance` and `traits` have no order
    elif isinstance(item, Mapping):
        item = {
            key: replace(value, doc="") if hasattr(value, "doc") else value for key, value in item.items()
        }
    return digest_of(item)


def _lines(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    return [
        f"{key}: {one_line(old.get(key) or '(none)', 2000)} → {one_line(new.get(key) or '(none)', 2000)}"
        for key in {**old, **new}
        if (old.get(key) or "").split() != (new.get(key) or "").split()
    ]


def _words(entry: Any, names: Any, model: Model) -> dict[str, str]:
    """Some of an entry's fields, under the keys that a graph gives them."""
    if isinstance(entry, Scenario):
        words = {}
        for setting in entry.settings:
            own = replace(model.parameters[setting.part.parameter], dims=setting.dims, values=setting.values)
            words["".join(setting.part.key.split())] = in_brief(own)
        return words | {"doc": entry.doc}
    if isinstance(entry, Study):
        return {key: _plain(value) for key, value in entry.options.items()}
    if isinstance(entry, Function) and "body" in names:
        return {"definition": definition(entry)}
    if isinstance(entry, Edge) and "doc" not in names:
        blank = Edge(entry.name, entry.source, entry.target)
        words = {
            key: _term(term)
            for key, term in edge_terms(replace(blank, **{n: getattr(entry, n) for n in names})).items()
        }
        ends = {"edge": f"{entry.source} -> {entry.target}"} if "source" in names else {}
        return ends | words | ({"overflow": entry.overflow or ""} if "overflow" in names else {})
    if isinstance(entry, Dimension) and "downstream" in names:
        drains = zip(entry.labels, entry.downstream, strict=False)
        river = {f"{label} drains to": str(entry.labels[below]) for label, below in drains if below >= 0}
        return {name: _field(entry, name) for name in names if name != "downstream"} | river
    return {name: _field(entry, name) for name in names}


def _term(term: Term) -> str:
    return in_brief(term) if isinstance(term, InlineTable) else text_of(term)


def _usual(trait: Trait) -> str:
    if trait.label_of:
        return f"(label {trait.value + 1:g} of {trait.label_of})"
    return amount(trait.value, trait.unit)


def _field(entry: Dimension | Parameter | Formula | Stage, name: str) -> str:
    value = getattr(entry, name)
    if isinstance(value, Term):
        return _term(value)
    if name == "range" and value:
        return " to ".join(amount(end, getattr(entry, "unit", "")) for end in value)
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_usual(trait)}" for key, trait in value.items())
    if isinstance(value, tuple):
        counting = (
            len(value) > 2
            and isinstance(value[0], int)
            and value == tuple(range(value[0], value[0] + len(value)))
        )
        return f"{value[0]}..{value[-1]}" if counting else ", ".join(map(str, value))
    return "true" if value is True else str(value or "")


def _plain(data: Any, key: str = "") -> str:
    if isinstance(data, dict):
        return "{" + ", ".join(f"{name}: {_plain(data[name], name)}" for name in sorted(data)) + "}"
    if isinstance(data, list):
        return "[" + ", ".join(map(_plain, data)) + "]"
    return os.path.basename(str(data)) if key == "file" else str(data)


def _values_of_settings(old: Scenario | Study, new: Scenario | Study) -> list[str]:
    """Differences too fine or too deep in a long series to show in brief."""
    if not isinstance(old, Scenario) or not isinstance(new, Scenario):
        return []
    before = {"".join(setting.part.key.split()): setting.values for setting in old.settings}
    return [
        f"{setting.part.key}: some values changed"
        for setting in new.settings
        if not np.array_equal(before["".join(setting.part.key.split())], setting.values, equal_nan=True)
    ]
