"""A graph's files, gathered: `extends` and `remove` are laid out, and each `include` is read."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from lifecycle import bundled
from lifecycle.errors import Faults, LifecycleError, Position, suggest
from lifecycle.model.anchoring import anchored
from lifecycle.model.axes import read_timeline, time_entry
from lifecycle.model.definitions import function_name
from lifecycle.model.stages import edge_ends, edge_entries, edge_name
from lifecycle.spec.limits import DEEPEST_REUSE, MOST_NODES, too_many_nodes
from lifecycle.spec.nodes import Map, Node, Scalar, Seq, long_form
from lifecycle.spec.yaml_text import parse_yaml, read_source

SECTIONS = (
    "include",
    "dimensions",
    "parameters",
    "functions",
    "formulas",
    "stages",
    "edges",
    "scenarios",
    "studies",
)
_KEYS = ("format", "name", "title", "source", "doc", "extends", "remove", "units", "time", *SECTIONS)
_SHORT_FOR = {"dimensions": "labels", "parameters": "value", "functions": "value", "formulas": "value"}


@dataclass(frozen=True, eq=False)
class Document:
    root: Map
    parts: Mapping[str, Document] = field(default_factory=dict)  # a part with faults is left out


def find_graph(text: str, path: Path, at: Position | None = None, exclude: Path | None = None) -> Path:
    """The file at `path`, or else the bundled model or part that `text` names."""
    if os.path.isfile(path) and path != exclude:
        return path
    known = {
        file.stem: file
        for folder in (bundled.PARTS, bundled.GRAPHS)
        for file in sorted(folder.glob("*.yaml"))
    }
    for candidate in (
        path.parent / f"{path.name}.yaml",
        known.get(text.removeprefix("parts/").removesuffix(".yaml")),
    ):
        if candidate and candidate != exclude and os.path.isfile(candidate):
            return candidate
    if path == exclude:
        return path
    if os.path.isdir(path):
        raise LifecycleError("E101", f"`{text}` is a folder.", "Name the graph's own file.", at)
    beside: list[str] = []
    with suppress(OSError, ValueError):
        beside = [os.path.join(os.path.dirname(text), file.name) for file in path.parent.glob("*.y*ml")]
    remedy = suggest(
        text, [*known, *beside], "Check the path, or see the bundled models with `lifecycle list`."
    )
    raise LifecycleError("E101", f"There is no file or bundled graph called `{text[:200]}`.", remedy, at)


class Gatherer:
    """Reads the files of one model, within one budget of nodes."""

    def __init__(self, faults: Faults) -> None:
        self.faults, self.nodes = faults, 0

    def file(
        self, path: Path, name: str, chain: tuple[Path, ...] = (), at: Position | None = None
    ) -> Document:
        real = Path(os.path.realpath(path))
        if real in chain:
            raise LifecycleError("E140", f"`{name}` would extend or include itself.", "Break the circle.", at)
        if len(chain) > DEEPEST_REUSE:
            message = f"Files may extend or include one another {DEEPEST_REUSE} deep."
            raise LifecycleError("E102", message, "Merge some of them.", at)
        if self.nodes <= MOST_NODES:
            root, count = parse_yaml(read_source(path, name, at), self.faults)
            self.nodes += count + 100 * bool(chain)  # opening a file costs about as much as 100 nodes
        if self.nodes > MOST_NODES:
            raise too_many_nodes(at or Position(name))
        return self.document(root, (*chain, real))

    def document(self, node: Node, chain: tuple[Path, ...]) -> Document:
        root = node.mapping("a graph, with keys such as `time:` and `stages:`")
        with self.faults.collect():
            root.check_keys(_KEYS, "a graph")
        if root.text("format") not in ("", "1"):
            message = f"This version reads format 1, not `{root.text('format')}`."
            raise LifecycleError(
                "E113", message, "Write `format: 1`, or install a newer version.", root["format"].at
            )
        for key in SECTIONS:
            try:
                root.section(key)
            except LifecycleError as error:
                self.faults.add(error)
                self.faults.raise_all()
        parts = {}
        for name, entry in root.section("include"):
            try:
                entry = entry if isinstance(entry, Map) else long_form(entry, "file")
                entry.check_keys(("file", "bind", "doc"), "an included part")
                if "file" in entry:
                    parts[name.text], entry = self._part(entry, chain)
                root = root.with_entry("include", root.section("include").with_entry(name.text, entry))
            except LifecycleError as error:
                self.faults.add(error)
                if error.code == "E102":
                    raise
        if not root.text("extends"):
            if "remove" in root and root["remove"].listed():
                remedy = "Add `extends`, or delete the entries themselves."
                self.faults.add(
                    LifecycleError(
                        "E141",
                        "`remove` drops names from the graph that this one extends.",
                        remedy,
                        root.key("remove").at,
                    )
                )
            return Document(root.without("extends", "remove"), parts)
        base = self._named(root["extends"].scalar("a file's name"), chain)[0]
        merged = _overlay(self._removed(base.root, root), root.without("extends", "remove"))
        renewed = [
            name.text
            for name, entry in root.section("include")
            if not entry.is_empty and (not isinstance(entry, Map) or "file" in entry)
        ]
        kept = {
            name: part
            for name, part in base.parts.items()
            if name in merged.section("include") and name not in renewed
        }
        return Document(merged, kept | parts)

    def _named(self, node: Scalar, chain: tuple[Path, ...]) -> tuple[Document, Path]:
        path = find_graph(node.text, node.path(), node.at, chain[-1] if chain else None)
        name = os.path.normpath(
            os.path.join(os.path.dirname(node.source.name) if node.source.text else "", node.text)
        )
        return self.file(path, name if path == node.path() else str(path), chain, node.at), path

    def _part(self, entry: Map, chain: tuple[Path, ...]) -> tuple[Document, Map]:
        """The part, and its entry with a `file` that holds in any folder."""
        file = entry["file"].scalar("a file's name")
        part, path = self._named(file, chain)
        if "time" in part.root:
            part = replace(part, root=anchored(part.root, read_timeline(part.root["time"])))
        return part, entry.with_entry("file", replace(file, text=path.as_posix()))

    def _removed(self, base: Map, root: Map) -> Map:
        stages = set(base.section("stages").entries)
        items = root["remove"].listed() if "remove" in root else ()
        # Stages go last and take their edges along, so those edges may be listed as well.
        for item in sorted(items, key=lambda item: item.scalar("a name").text in stages):
            name, known, found = item.scalar("a name").text, set(), False
            for word in SECTIONS:
                section = base.section(word)
                for key, node in section:
                    entries = edge_entries(node) if word == "edges" else (node,)
                    names = [
                        edge_name(key.text, entry) if word == "edges" else _identity(word, key.text)
                        for entry in entries
                    ]
                    known.update(names)
                    left = tuple(entry for entry, own in zip(entries, names, strict=True) if own != name)
                    if word == "edges" and name in stages and name in (edge_ends(key.text) or ()):
                        section = section.without(key.text)
                    elif _identity(word, key.text) == _identity(word, name) or not left:
                        section, found = section.without(key.text), True
                    elif len(left) < len(entries):
                        section, found = (
                            section.with_entry(key.text, Seq(node.source, node.start, node.end, left)),
                            True,
                        )
                base = base.with_entry(word, section) if word in base else base
            if not found:
                message = f"The graph that this one extends has no `{name}`."
                self.faults.add(LifecycleError("E141", message, suggest(name, sorted(known)), item.at))
        return base


def _identity(section: str, key: str) -> str:
    """What makes two keys the same entry, however they are spelt."""
    if section == "edges":
        return " -> ".join(edge_ends(key) or [key])
    return function_name(key) if section == "functions" else key


def _overlay(base: Map, over: Map) -> Map:
    if "time" in over and "time" in base:
        base = anchored(base, read_timeline(base["time"]))
    merged = replace(over, entries=base.without("name", "studies").entries)
    for key, node in over:
        old = merged.get(key.text)
        if old and key.text == "time":
            node = _key_by_key(time_entry(old), time_entry(node))
        elif old and key.text == "units":
            node = Seq(node.source, node.start, node.end, old.listed() + node.listed())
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


def _entry(section: str, key: str, old: Node, new: Node) -> Node:
    if new.is_empty:
        return old
    if section == "edges" and (isinstance(old, Seq) or isinstance(new, Seq)):
        edges = {edge_name(key, edge): edge for edge in edge_entries(old)}
        for edge in edge_entries(new):
            name = edge_name(key, edge)
            if name not in edges and name == edge_name(key, Map(new.source, 0, 0, {})):
                message = f"The graph that this one extends has several edges `{key}`."
                raise LifecycleError(
                    "E233", message, f"Add the `name` of the one to change. {suggest('', edges)}", edge.at
                )
            edges[name] = (
                _key_by_key(edges[name].mapping("an edge"), edge.mapping("an edge"))
                if name in edges
                else edge
            )
        return Seq(new.source, new.start, new.end, tuple(edges.values()))
    if section in _SHORT_FOR:
        old, new = long_form(old, _SHORT_FOR[section]), long_form(new, _SHORT_FOR[section])
    return _key_by_key(old, new) if isinstance(old, Map) and isinstance(new, Map) else new


def _key_by_key(old: Map, new: Map) -> Map:
    """A key that is left empty drops the inherited one."""
    dropped = [key.text for key, node in new if node.is_empty and key.text in old]
    return replace(new, entries={**old.entries, **new.entries}).without(*dropped)
