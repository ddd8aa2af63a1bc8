"""Where each entry of a graph is written: in its own text, in the graph that it extends, or in a part."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from lifecycle.editor import spelling
from lifecycle.editor.checking import Checked
from lifecycle.editor.splicing import data_in, found_at
from lifecycle.editor.syntax_tree import Key, tree_of, written
from lifecycle.errors import Faults, LifecycleError
from lifecycle.model.definitions import function_name
from lifecycle.model.documents import Document, Gatherer
from lifecycle.model.edges import edge_ends
from lifecycle.spec.nodes import Map, Source, YamlNode, files_named
from lifecycle.spec.paths import portable, with_files_renamed
from lifecycle.spec.yaml_text import parse_yaml

# Those that have forms. Any other section is edited as text.
SECTIONS = (
    "stages",
    "edges",
    "parameters",
    "formulas",
    "dimensions",
    "functions",
    "scenarios",
    "studies",
    "include",
)
SHORT_FOR = {
    "dimensions": "labels",
    "parameters": "value",
    "functions": "value",
    "formulas": "value",
    "include": "file",
}
_FIRST_ABOUT_MEANING = "E120"  # earlier codes may mean that the YAML is broken


@dataclass
class Place:
    section: str
    name: str
    key: str  # as written, such as `eggs -> fry`
    path: list[Key] | None = None  # in the graph's own text
    own: dict[str, Any] = field(default_factory=dict)
    base: dict[str, Any] | None = None  # its keys where it comes from another file
    origin: str = ""  # that file, or that part
    included: bool = False
    listed: bool = False  # one of several edges under one key, in the other file

    @property
    def id(self) -> str:
        return f"{self.section}/{self.name}"

    @property
    def keys(self) -> dict[str, Any]:
        """A key that is left empty drops the inherited one."""
        base = self.base or {}
        return {
            key: value for key, value in (base | self.own).items() if value is not None or key not in base
        }


def is_short(section: str, entry: Any) -> bool:
    return not isinstance(entry, dict) or (section == "parameters" and "file" in entry)


def long_form(section: str, entry: Any) -> dict[str, Any]:
    if not is_short(section, entry):
        return entry
    return {SHORT_FOR[section]: entry} if entry is not None and section in SHORT_FOR else {}


def entries_in(data: Any) -> Iterator[Place]:
    for section in SECTIONS:
        held = found_at(data, [section])
        for key, entry in held.items() if isinstance(held, dict) else ():
            if section != "edges":
                name = function_name(key) if section == "functions" else key
                yield Place(section, name, key, [section, key], long_form(section, entry))
                continue
            for place, edge in enumerate(entry) if isinstance(entry, list) else [(-1, entry)]:
                keys = long_form(section, edge)
                name = str(keys.get("name") or "_to_".join(edge_ends(key) or [key]))
                path: list[Key] = [section, key] if place < 0 else [section, key, place]
                yield Place(section, name, key, path, keys, listed=place >= 0)


def own_data(checked: Checked) -> dict[str, Any] | None:
    """None if the text is not valid YAML."""
    try:
        doubtful = checked.partial is None or any(f.code < _FIRST_ABOUT_MEANING for f in checked.faults)
        data = data_in(checked.draft.text) if doubtful else tree_of(checked.draft.text).said()
    except LifecycleError:
        return None
    return data if isinstance(data, dict) else None if data else {}


def inherited(checked: Checked, own: dict[str, Any]) -> dict[str, Any]:
    """The graph that this one extends, less what it removes."""
    if checked.partial is None or not own.get("extends"):
        return {}
    lines = (f"{key}: {spelling.inline(own[key])}\n" for key in ("extends", "remove") if key in own)
    return _gathered(checked.draft.path, "".join(lines), checked.draft.stamp)


@lru_cache(maxsize=2)
def _gathered(path: Path, text: str, stamp: str) -> dict[str, Any]:
    with suppress(LifecycleError):
        root, _ = parse_yaml(Source(str(path), path.parent, text), Faults())
        return _from_here(Gatherer(Faults()).document(root, (path.resolve(),)).root, path.parent) or {}
    return {}


def _from_here(node: YamlNode, folder: Path) -> Any:
    """Another file's data, with its paths as this graph would write them."""
    paths = {
        file.text: portable(str(file.path()), folder) for file in files_named(node) if "://" not in file.text
    }
    return with_files_renamed(written(node), lambda file: paths.get(file, file))


def places_of(checked: Checked, own: dict[str, Any]) -> dict[str, Place]:
    found = {}
    for place in entries_in(inherited(checked, own)):
        place.base, place.own, place.path, place.origin = place.own, {}, None, str(own["extends"])
        found[place.id] = place
    if checked.partial and checked.partial.document:
        for place in _included(checked.partial.document, "", checked.draft.path.parent):
            if changed := found.get(place.id):  # by the graph that this one extends
                place.base = (place.base or {}) | (changed.base or {})
            found[place.id] = place
    for place in entries_in(own):
        if known := found.get(place.id):
            known.path, known.own = place.path, place.own
        else:
            found[place.id] = place
    return dict(sorted(found.items(), key=lambda pair: pair[1].included))


def _included(document: Document, prefix: str, folder: Path) -> Iterator[Place]:
    for name, part in document.parts.items():
        inner, entry = f"{prefix}{name}.", document.root.section("include").get(name)
        bound = entry.get("bind") if isinstance(entry, Map) else None
        bindings = _from_here(bound, folder) or {} if isinstance(bound, Map) else {}
        yield from _included(part, inner, folder)
        for place in entries_in(_from_here(part.root, folder)):
            if place.section in ("scenarios", "studies") or "." in place.name:
                continue
            keys, own = place.own, place.name
            if place.section == "parameters" and own in bindings:
                keys = keys | {"value": bindings[own]}
            full = own if place.section == "dimensions" else inner + own
            key = full if place.section == "parameters" else place.key
            yield Place(place.section, full, key, None, {}, keys, inner[:-1], included=True)
