"""`extends` and `remove`: one graph laid over another."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from lifecycle.errors import Faults, LifecycleError, suggest
from lifecycle.model.definitions import function_name
from lifecycle.model.dimensions import OF_FILES
from lifecycle.model.edges import edge_ends, edge_entries, edge_name, edge_names
from lifecycle.model.featured import without_featured
from lifecycle.model.table_entries import with_columns_merged
from lifecycle.model.timeline import time_entry
from lifecycle.spec.nodes import Map, Scalar, Seq, YamlNode, long_form

SECTIONS = (
    "include",
    "dimensions",
    "tables",
    "parameters",
    "functions",
    "formulas",
    "stages",
    "edges",
    "observations",
    "scenarios",
    "studies",
)
_SHORT_FOR = {"parameters": "value", "functions": "value", "formulas": "value", "observations": "value"}


def extended(root: Map, over: Map, faults: Faults) -> Map:
    """The graph that `over` makes of `root`."""
    items = over["remove"].listed() if "remove" in over else ()
    stages = root.section("stages")
    # Stages go last and take their edges along, so those edges may be listed as well.
    for name in sorted((item.scalar("a name") for item in items), key=lambda name: name.text in stages):
        with faults.collect():
            root = _removed(root, name)
    return _overlay(root, over.without("extends", "remove"))


def key_by_key(old: Map, new: Map) -> Map:
    """A key that is left empty drops the inherited one."""
    return new.over(old).without(*(key.text for key, node in new if node.is_empty and key.text in old))


def _removed(root: Map, item: Scalar) -> Map:
    name, before = item.text, {word: root.section(word) for word in SECTIONS if word in root}
    after = {word: _without(word, section, name) for word, section in before.items()}
    if all(after[word].entries == section.entries for word, section in before.items()):
        known = sorted({own for word, section in before.items() for own in _names(word, section)})
        message = f"The graph that this one extends has no `{name}`."
        raise LifecycleError("E141", message, suggest(name, known), item.at)
    if name in root.section("stages") and (edges := after.get("edges")):
        after["edges"] = edges.without(*(key for key in edges.entries if name in (edge_ends(key) or ())))
    if name in root.section("include") and (parameters := after.get("parameters")):
        after["parameters"] = parameters.without(*(k for k in parameters.entries if k.startswith(f"{name}.")))
    for word, section in after.items():
        root = root.with_entry(word, section)
    gone = edge_names(before["edges"]) - edge_names(after["edges"]) if "edges" in before else set()
    return without_featured(root, [name, *gone])


def _without(word: str, section: Map, name: str) -> Map:
    section = section.without(
        *(key for key in section.entries if _identity(word, key) == _identity(word, name))
    )
    for key, node in section if word == "edges" else ():
        left = tuple(edge for edge in edge_entries(node) if edge_name(key.text, edge) != name)
        if not left:
            section = section.without(key.text)
        elif len(left) < len(edge_entries(node)):
            section = section.with_entry(key.text, Seq(node.source, node.start, node.end, left))
    return section


def _names(word: str, section: Map) -> Collection[str]:
    return edge_names(section) if word == "edges" else [_identity(word, key) for key in section.entries]


def _identity(section: str, key: str) -> str:
    """What makes two keys the same entry, however they are spelt."""
    if section == "edges":
        return " -> ".join(edge_ends(key) or [key])
    return function_name(key) if section == "functions" else key


def _overlay(base: Map, over: Map) -> Map:
    merged = replace(over, entries=base.without("name", "studies").entries)
    for key, node in over:
        old = merged.get(key.text)
        if old and key.text == "time":
            node = key_by_key(time_entry(old), time_entry(node))
        elif old and key.text == "units":
            node = Seq(node.source, node.start, node.end, old.listed() + node.listed())
        elif old and key.text == "report" and not node.is_empty:
            node = key_by_key(base.section("report"), over.section("report"))
        elif old and key.text in SECTIONS:
            node = _entry_by_entry(key.text, base.section(key.text), over.section(key.text))
        merged = replace(merged, entries={**merged.entries, key.text: (key, node)})
    return merged


def _entry_by_entry(section: str, base: Map, over: Map) -> Map:
    entries = {_identity(section, key.text): (key, node) for key, node in base}
    inherited = set(entries)
    for key, node in over:
        identity = _identity(section, key.text)
        if identity in inherited:
            inherited.remove(identity)
            node = _entry(section, key.text, entries[identity][1], node)
        elif identity in entries:
            identity = f"{identity} {len(entries)}"  # a repeat, which is reported when it is read
        entries[identity] = (key, node)
    return replace(over, entries={key.text: (key, node) for key, node in entries.values()})


def _entry(section: str, key: str, old: YamlNode, new: YamlNode) -> YamlNode:
    if new.is_empty:
        return old
    if section == "edges" and (isinstance(old, Seq) or isinstance(new, Seq)):
        return _edge_by_edge(key, old, new)
    if section == "tables" and isinstance(old, Map) and isinstance(new, Map):
        return with_columns_merged(old, new, key_by_key(old, new))
    if section == "dimensions":
        return _dimension(*(n if isinstance(n, Map) else long_form(n, "labels") for n in (old, new)))
    if section in _SHORT_FOR:
        old, new = long_form(old, _SHORT_FOR[section]), long_form(new, _SHORT_FOR[section])
    return key_by_key(old, new) if isinstance(old, Map) and isinstance(new, Map) else new


def _dimension(old: Map, new: Map) -> Map:
    """Labels that are written out replace those of a file, with all that named its columns; and the reverse."""
    if "slots" in new:
        old = old.without(*(key for key in old.entries if key != "doc"))
    elif "labels" in new or "file" in new:
        old = old.without("slots")
    if ("file" in old and "labels" in new) or ("labels" in old and "file" in new):
        old = old.without("file", "labels", "names", "downstream", *OF_FILES)
    return key_by_key(old, new)


def _edge_by_edge(key: str, old: YamlNode, new: YamlNode) -> Seq:
    """Several edges between the same stages are told apart by name."""
    edges = {edge_name(key, edge): edge for edge in edge_entries(old)}
    for edge in edge_entries(new):
        name = edge_name(key, edge)
        if name in edges:
            edge = key_by_key(edges[name].mapping("an edge"), edge.mapping("an edge"))
        elif name == edge_name(key, Map(new.source, 0, 0, {})):
            message = f"The graph that this one extends has several edges `{key}`."
            remedy = f"Add the `name` of the one to change. {suggest('', edges)}"
            raise LifecycleError("E233", message, remedy, edge.at)
        edges[name] = edge
    return Seq(new.source, new.start, new.end, tuple(edges.values()))
