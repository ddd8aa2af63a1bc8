"""Graphs that have only some of the edits, and the edits that cannot be had apart."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from lifecycle.model.entries import OUTSIDE, Edge, InlineTable
from lifecycle.model.model import Model
from lifecycle.model.terms import terms_in
from lifecycle.plan.nodes import Array
from lifecycle.review.diff.arrays import along, changed_labels
from lifecycle.review.diff.edits import SECTIONS, Change
from lifecycle.spec.syntax import Call, Name

Group = tuple[Change, ...]


def mixed_values(old: Model, new: Model, name: str, edits: Iterable[Change]) -> tuple[tuple[str, ...], Array]:
    """A parameter with the new values in the cells that these edits change."""
    before, after = old.parameters[name], new.parameters[name]
    dims = tuple(dict.fromkeys([*after.dims, *before.dims]))
    cells = np.any([np.asarray(edit.cells) for edit in edits], axis=0)
    return dims, np.where(
        cells, along(after.values, after.dims, dims, new), along(before.values, before.dims, dims, new)
    )


def mixture(old: Model, new: Model, edits: Sequence[Change]) -> Model:
    sections: dict[str, Any] = {section: dict(getattr(old, section)) for section in SECTIONS}
    timeline = old.timeline
    for edit in edits:
        if edit.section == "time":
            timeline = new.timeline
            continue
        entries, after = sections[edit.section], getattr(new, edit.section).get(edit.name)
        if after is None:
            del entries[edit.name]
        elif edit.cells is not None:
            same = [other for other in edits if other.name == edit.name and other.cells is not None]
            dims, values = mixed_values(old, new, edit.name, same)
            entries[edit.name] = replace(entries[edit.name], dims=dims, values=values)
        elif edit.fields:
            entries[edit.name] = replace(
                entries[edit.name], **{name: getattr(after, name) for name in edit.fields}
            )
        else:
            entries[edit.name] = after
    return replace(
        old, **sections, timeline=timeline, counts=old.counts | new.counts, scenarios={}, studies={}
    )


def tied(old: Model, new: Model, edits: Sequence[Change]) -> list[Group]:
    """An edit goes with any entry that it names and only one side has, and an array with its dimension."""
    graph = nx.Graph()
    graph.add_nodes_from(edits)
    relabelled = changed_labels(old, new)
    one_sided = {edit.name for edit in edits if edit.what != "changed"}
    for edit in edits:
        if edit.section == "time":
            graph.add_edges_from((edit, model.timeline.name) for model in (old, new))
            continue
        if edit.what != "changed" or edit.section == "dimensions":
            graph.add_edge(edit, edit.name)
        for model in (old, new):
            if (entry := getattr(model, edit.section).get(edit.name)) is None:
                continue
            names, dims = _mentioned(entry, edit.fields)
            graph.add_edges_from((edit, name) for name in (names & one_sided) | (dims & relabelled))
            if isinstance(entry, Edge) and not edit.fields:  # a renamed edge
                graph.add_edge(edit, (entry.source, entry.target))
            elif {"source", "kind"} & set(edit.fields) and OUTSIDE in (
                m.edges[edit.name].source for m in (old, new)
            ):
                graph.add_edge(edit, (edit.name,))
    groups = [tuple(edit for edit in edits if edit in part) for part in nx.connected_components(graph)]
    return sorted(groups, key=lambda group: edits.index(group[0]))


def _mentioned(entry: Any, fields: Sequence[str]) -> tuple[set[str], set[str]]:
    """The names in some fields of an entry, and the dimensions along which they hold values."""
    held = {name: getattr(entry, name) for name in fields or vars(entry)}
    names, dims = set(held.get("dims", ())), set(held["dims"] if "values" in held else ())
    if isinstance(entry, Edge):
        names |= {held.get(end) for end in ("source", "target", "overflow")}
    for term in terms_in(held):
        if isinstance(term, InlineTable):
            dims.update(term.dims)
        word = term.name if isinstance(term, Name) else term.function if isinstance(term, Call) else ""
        while word:  # `fry.weight` needs `fry`
            names.add(word)
            word = word.rpartition(".")[0]
    return names, dims | {dim.removeprefix("to_") for dim in dims}


def merged(
    groups: list[Group], broken: Sequence[Group], loads: Callable[[Sequence[Group]], bool]
) -> list[Group]:
    """The groups again, with those that make `broken` fail joined to those that mend it."""

    def without_spares(kept: list[Group], spares: Sequence[Group], wanted: bool) -> list[Group]:
        for group in spares:
            rest = [other for other in kept if other is not group]
            if loads(rest) == wanted:
                kept = rest
        return kept

    culprits = without_spares(list(broken), broken, False)
    others = [group for group in groups if group not in culprits]
    pairs = ([*culprits, other] for other in others)
    joined = next(filter(loads, pairs), None) or without_spares(groups, others, True)
    union = tuple(edit for group in groups if group in joined for edit in group)
    first = next(group for group in groups if group in joined)
    return [union if group is first else group for group in groups if group is first or group not in joined]
