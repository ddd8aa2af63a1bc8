"""A graph's files, gathered: `extends` and `remove` are laid out, and each `include` is read."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from lifecycle import bundled
from lifecycle.errors import Faults, LifecycleError, Position, suggest
from lifecycle.model.anchoring import anchored, with_meanings_kept
from lifecycle.model.extending import SECTIONS, extended
from lifecycle.model.table_entries import spelt_out
from lifecycle.model.timeline import Timeline, read_timeline
from lifecycle.spec.limits import DEEPEST_REUSE, MOST_NODES, too_many_nodes
from lifecycle.spec.nodes import Map, Scalar, YamlNode, long_form
from lifecycle.spec.yaml_text import parse_yaml, read_source

_KEYS = (
    "format",
    "name",
    "title",
    "source",
    "doc",
    "extends",
    "remove",
    "units",
    "time",
    *SECTIONS,
    "report",
)


@dataclass(frozen=True, eq=False)
class Document:
    root: Map
    parts: Mapping[str, Document] = field(default_factory=dict)  # a part with faults is left out
    earlier: tuple[Timeline, ...] = ()  # the spans that `extends` has moved
    read: dict[str, Any] = field(default_factory=dict)  # from data files, to learn what its values mean


def find_graph(text: str, path: Path, at: Position | None = None, exclude: Path | None = None) -> Path:
    """The file at `path`, or else the bundled model or part that `text` names."""
    for sought in (path, path.parent / f"{path.name}.yaml"):
        sys.audit(
            "lifecycle.sought", sought
        )  # A kept model must know of each file that could displace another.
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

    def document(self, node: YamlNode, chain: tuple[Path, ...] = ()) -> Document:
        root = node.mapping("a graph, with keys such as `time:` and `stages:`")
        self._check_outline(root)
        own = self._with_parts(root, chain)
        if not root.text("extends"):
            if "remove" in root and root["remove"].listed():
                message = "`remove` drops names from the graph that this one extends."
                remedy = "Add `extends`, or delete the entries themselves."
                self.faults.add(LifecycleError("E141", message, remedy, root.key("remove").at))
            return replace(own, root=own.root.without("extends", "remove"))
        base, _ = self._named(root["extends"].scalar("a file's name"), chain)
        # A column that is changed as a parameter, or the reverse, is a parameter in both graphs.
        removed = (
            [item.text for item in root["remove"].listed() if isinstance(item, Scalar)]
            if "remove" in root
            else []
        )
        own = replace(own, root=spelt_out(own.root, base.root.section("parameters").entries))
        base = replace(base, root=spelt_out(base.root, [*own.root.section("parameters").entries, *removed]))
        merged = extended(base.root, own.root, self.faults)
        renewed = [name.text for name, entry in root.section("include") if "file" in _part_entry(entry)]
        kept = merged.section("include").without(*renewed)
        parts = {name: part for name, part in base.parts.items() if name in kept} | {**own.parts}
        moved = [read_timeline(base.root["time"])] if "time" in own.root and "time" in base.root else []
        return with_meanings_kept(
            base, Document(merged, parts, (*base.earlier, *moved), base.read), self.faults
        )

    def _check_outline(self, root: Map) -> None:
        with self.faults.collect():
            root.check_keys(_KEYS, "a graph")
        if root.text("format") not in ("", "1"):
            message = f"This version reads format 1, not `{root.text('format')}`."
            remedy = "Write `format: 1`, or install a newer version."
            raise LifecycleError("E113", message, remedy, root["format"].at)
        unreadable = Faults()
        for key in SECTIONS:
            with unreadable.collect():
                root.section(key)
        unreadable.raise_all()

    def _with_parts(self, root: Map, chain: tuple[Path, ...]) -> Document:
        """Each entry of `include` gets a `file` that holds in any folder."""
        parts = {}
        for name, node in root.section("include"):
            try:
                entry = _part_entry(node)
                entry.check_keys(("file", "bind", "doc"), "an included part")
                if "file" in entry:
                    file = entry["file"].scalar("a file's name")
                    part, path = self._named(file, chain)
                    timed = "time" in part.root
                    parts[name.text] = anchored(part, read_timeline(part.root["time"])) if timed else part
                    entry = entry.with_entry("file", replace(file, text=path.as_posix()))
                root = root.with_entry("include", root.section("include").with_entry(name.text, entry))
            except LifecycleError as error:
                self.faults.add(error)
                if error.code == "E102":  # past a limit, so no further file is opened
                    raise
        return Document(root, parts)

    def _named(self, node: Scalar, chain: tuple[Path, ...]) -> tuple[Document, Path]:
        path = find_graph(node.text, node.path(), node.at, chain[-1] if chain else None)
        name = str(path)
        if path == node.path() and not node.text.startswith(
            bundled.PREFIX
        ):  # shown as the user would write it
            folder = os.path.dirname(node.source.name) if node.source.text else ""
            name = os.path.normpath(os.path.join(folder, node.text))
        return self.file(path, name, chain, node.at), path


def _part_entry(node: YamlNode) -> Map:
    return node if isinstance(node, Map) else long_form(node, "file")
