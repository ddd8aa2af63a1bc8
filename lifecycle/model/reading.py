"""A name, a path, a mapping or a networkx graph, to a Model."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lifecycle import bundled
from lifecycle.errors import Faults, LifecycleError, LifecycleWarning, Position, suggest
from lifecycle.model.anchoring import anchored
from lifecycle.model.axes import Axis, read_dimension, read_timeline, time_entry
from lifecycle.model.definitions import (
    function_name,
    read_binding,
    read_formula,
    read_function,
    read_parameter,
)
from lifecycle.model.documents import Document, Gatherer, find_graph
from lifecycle.model.model import Model
from lifecycle.model.networks import data_of
from lifecycle.model.parts import OUTSIDE, Dimension, Edge, Formula, Function, Parameter, Stage, Study
from lifecycle.model.scopes import Scope, check_name, check_spelling
from lifecycle.model.settings import read_scenario
from lifecycle.model.stages import edge_ends, edge_entries, edge_name, read_edge, read_stage
from lifecycle.model.values import AlreadyReported, Frame
from lifecycle.spec.limits import MOST_CELLS
from lifecycle.spec.nodes import Map, Node, Scalar, long_form
from lifecycle.spec.python_data import from_python

_KINDS = {
    "dimensions": "a dimension",
    "parameters": "a parameter",
    "formulas": "a formula",
    "stages": "a stage",
    "include": "a part",
}


def read_model(source: Any, faults: Faults, warnings: list[LifecycleWarning]) -> Model:
    """Faulty entries go to `faults` and are left out. If nothing can be built, all faults are raised."""
    try:
        document, path = _gather(source, faults)
        return _Reader(document, faults, warnings).model(path)
    except LifecycleError as error:
        faults.add(error)
        faults.raise_all()
        raise


def with_time(model: Model, time: Mapping[str, Any]) -> Model:
    assert model.document is not None
    changes = time_entry(from_python(time, "time"))
    changes.check_keys(("first", "last"), "a run's `time`")
    root = model.document.root
    entry = replace(changes, entries={**time_entry(root["time"]).entries, **changes.entries})
    document = replace(model.document, root=anchored(root, model.timeline).with_entry("time", entry))
    faults = Faults()
    moved = _Reader(document, faults, [], model).model(model.path)
    faults.raise_all()
    return moved


def _gather(source: Any, faults: Faults) -> tuple[Document, Path | None]:
    path = None
    if isinstance(source, Model) and source.document:
        return source.document, source.path
    if isinstance(source, str | os.PathLike):
        text = os.fsdecode(source)
        if "\n" in text:
            raise LifecycleError(
                "E101", "This is a graph's text, not its name or path.", "Save it in a file, and load that."
            )
        named = from_python(text, "")
        given = named.scalar("a path").path()
        path = find_graph(text, given)
        # A bundled name means the bundled model, whatever lies in the current folder.
        if isinstance(source, str) and text in bundled.model_names():
            path = bundled.GRAPHS / f"{text}.yaml"
        document = Gatherer(faults).file(path, text if path == given else str(path))
    elif isinstance(source, Mapping):
        document = Gatherer(faults).document(from_python(source, "<mapping>"), ())
    elif hasattr(source, "is_multigraph"):
        document = Gatherer(faults).document(from_python(data_of(source), "<graph>"), ())
    else:
        remedy = "Give a bundled model's name, a path, a mapping or a networkx graph."
        raise LifecycleError("E101", f"A model cannot be loaded from a {type(source).__name__}.", remedy)
    root = document.root
    if not root.text("name"):
        root = root.with_entry("name", from_python(path.stem if path else "model", "name"))
        root = replace(root, entries={"name": root.entries["name"], **root.entries})
    return replace(document, root=root), path


@dataclass
class _File:
    """The graph itself, or one inclusion of a part."""

    root: Map
    scope: Scope
    outer: Scope
    bound: Map


class _Reader:
    def __init__(
        self,
        document: Document,
        faults: Faults,
        warnings: list[LifecycleWarning],
        before: Model | None = None,
    ) -> None:
        """`before` is the same graph over other steps."""
        self.document, self.faults, self.warnings = document, faults, warnings
        root = document.root
        if "time" not in root:
            remedy = "Add one, such as `time: {first: 2000, last: 2020}`."
            raise LifecycleError("E201", "The graph has no `time`.", remedy, replace(root.at, length=1))
        self.frame = Frame.of(read_timeline(root["time"], moved=before is not None), frozenset(), {})
        if before:
            self.frame.tables, self.frame.data_files = dict(before.tables), dict(before.data_files)
        self.declared: dict[str, tuple[str, Position]] = {}
        self.dimensions: dict[str, Dimension] = {}
        self.parameters: dict[str, Parameter] = {}
        self.functions: dict[str, Function] = {}
        self.formulas: dict[str, Formula] = {}
        self.stages: dict[str, Stage] = {}
        self.edges: dict[str, Edge] = {}
        self.files: list[_File] = []

    @contextmanager
    def entry(self, *names: str) -> Iterator[None]:
        """If what is read inside fails, these names are faulty."""
        try:
            yield
        except (LifecycleError, AlreadyReported) as error:
            self.frame.faulty.update(names)
            if isinstance(error, LifecycleError):
                self.faults.add(error)

    def model(self, path: Path | None) -> Model:
        root, frame = self.document.root, self.frame
        self._add_file(self.document, "", Scope(), replace(root, entries={}))
        frame.names = {
            name
            for file in self.files
            for word in ("parameters", "formulas")
            for name in file.root.section(word).entries
        }
        for read in (self._units, self._dimensions, self._parameters, self._formulas):
            for file in self.files:
                read(file)
        self._stages()
        for file in self.files:
            self._edges(file)
        texts = dict.fromkeys(("name", "title", "source", "doc"), "")
        for word in texts:
            with self.entry():
                texts[word] = root.text(word)
        for name, axis in frame.axes.mirrors.items():
            self.dimensions.setdefault(name, Dimension(name, tuple(axis.labels)))
        sections = (self.dimensions, self.parameters, self.functions, self.formulas, self.stages, self.edges)
        model = Model(*texts.values(), frame.counts, frame.timeline, *sections, {}, frozenset(frame.faulty))  # type: ignore[call-arg,arg-type]
        scenarios, studies = {}, {}
        for key, node in root.section("scenarios"):
            with self.entry():
                scenarios[key.text] = read_scenario(model, frame, key, node, self.faults)
        for key, node in root.section("studies"):
            with self.entry():
                study = node.mapping("the study's keys")
                studies[key.text] = Study(key.text, study, doc=study.text("doc"), at=key.at)
        return replace(
            model,
            scenarios=scenarios,
            studies=studies,
            data_files=frame.data_files,
            tables=frame.tables,
            path=path,
            document=self.document,
        )

    def _add_file(self, document: Document, prefix: str, outer: Scope, bound: Map) -> None:
        root = document.root
        names = {name for word in _KINDS if word != "dimensions" for name in root.section(word).entries}
        scope = Scope(
            prefix,
            names,
            {function_name(key) for key in root.section("functions").entries},
            {
                edge_name(key.text, entry)
                for key, node in root.section("edges")
                for entry in edge_entries(node)
            },
            {*names, *root.section("dimensions").entries, *(outer.visible or ())},
            {
                f"{name}.{dim}": dim
                for name, part in document.parts.items()
                for dim in part.root.section("dimensions").entries
            },
        )
        self.files.append(_File(root, scope, outer, bound))
        for key, node in root.section("include"):
            with self.entry(prefix + key.text):
                self._declare(key, "include", prefix)
                if key.text not in document.parts:
                    if node.is_empty or (isinstance(node, Map) and "file" not in node):
                        raise LifecycleError(
                            "E140", f"The part `{key.text}` names no file.", "Add its `file`.", key.at
                        )
                    raise AlreadyReported
                self._add_file(
                    document.parts[key.text], f"{prefix}{key.text}.", scope, node.mapping("").section("bind")
                )

    def _declare(self, key: Scalar, section: str, prefix: str) -> None:
        name = prefix + check_name(key, self.frame.timeline.dated)
        if name in self.declared:
            kind, at = self.declared[name]
            remedy = "Rename one of them."
            if at.file != key.at.file and at.line:
                remedy = "Rename one of them, or drop an inherited one with `remove`."
            raise LifecycleError("E206", f"`{name}` is already {kind}, at {at}.", remedy, key.at)
        self.declared[name] = (_KINDS[section], key.at)

    def _units(self, file: _File) -> None:
        for item in file.root["units"].listed() if "units" in file.root else ():
            with self.entry():
                self.frame.counts |= {check_spelling(item.scalar("the name of what is counted"))}

    def _dimensions(self, file: _File) -> None:
        """A part shares its dimensions with the graph that includes it, so that their arrays align."""
        for key, node in file.root.section("dimensions"):
            with self.entry(key.text):
                if sum(map(len, self.frame.axes.values())) > 2 * MOST_CELLS:
                    message = f"The dimensions hold more than {2 * MOST_CELLS:,} labels in all."
                    raise LifecycleError("E102", message, "Use fewer labels.", key.at)
                dimension, known = read_dimension(key, node), self.dimensions.get(key.text)
                if known is None:
                    self._declare(key, "dimensions", "")
                    self.dimensions[key.text], self.frame.axes[key.text] = (
                        dimension,
                        Axis(key.text, dimension.labels),
                    )
                elif (known.labels, known.plus_group) != (dimension.labels, dimension.plus_group):
                    message = f"This part declares `{key.text}` differently from {known.at}."
                    raise LifecycleError("E206", message, "Give both the same labels, or rename one.", key.at)

    def _parameters(self, file: _File) -> None:
        section, scope = file.root.section("parameters"), file.scope
        for key, _ in file.bound:
            if key.text not in section:
                message = f"The part `{scope.prefix[:-1]}` has no parameter `{key.text}`."
                self.faults.add(LifecycleError("E220", message, suggest(key.text, section.entries), key.at))
        for key, node in section:
            name, bound = scope.prefix + key.text, file.bound.get(key.text)
            with self.entry(name):
                self._declare(key, "parameters", scope.prefix)
                if bound and _replaces_value(node, bound, file.outer):
                    node, bound = long_form(node).with_entry("value", bound), None
                if bound:
                    self.formulas[name] = read_binding(self.frame, scope, key, node, file.outer, bound)
                else:
                    self.parameters[name] = read_parameter(self.frame, scope, key, node, self.warnings)

    def _formulas(self, file: _File) -> None:
        prefix = file.scope.prefix
        for key, node in file.root.section("formulas"):
            with self.entry(prefix + key.text):
                self._declare(key, "formulas", prefix)
                self.formulas[prefix + key.text] = read_formula(self.frame, file.scope, key, node)
        for key, node in file.root.section("functions"):
            with self.entry(name := prefix + function_name(key.text)):
                if name in self.functions:
                    raise LifecycleError(
                        "E206",
                        f"`{name}` is already a function, at {self.functions[name].at}.",
                        "Rename one of them.",
                        key.at,
                    )
                self.functions[name] = read_function(file.scope, key, node)

    def _stages(self) -> None:
        """Reads the stages of every file at once, since one may be `like` any other."""
        written = {}
        for own in self.files:
            for key, node in own.root.section("stages"):
                with self.entry(name := own.scope.prefix + key.text):
                    self._declare(key, "stages", own.scope.prefix)
                    like = (
                        node["like"].scalar("a stage's name")
                        if isinstance(node, Map) and "like" in node
                        else None
                    )
                    written[name] = (own.scope, key, node, like, own.scope.full(like.text) if like else "")
        read: dict[str, Stage] = {}
        done = set()
        for name in written:
            chain: dict[str, None] = {}
            while name in written and name not in done and name not in chain:
                chain[name], name = None, written[name][4]
            for name in reversed(chain):
                scope, key, node, like, pattern = written[name]
                done.add(name)
                with self.entry(name):
                    if like and pattern not in read:
                        if pattern in self.frame.faulty:
                            raise AlreadyReported
                        if pattern in written:
                            raise LifecycleError(
                                "E230",
                                f"`{name}` ends up `like` itself.",
                                "Give one of these stages its own `unit` and `dims`.",
                                like.at,
                            )
                        raise LifecycleError(
                            "E230", f"`{pattern}` is not a stage.", suggest(pattern, written), like.at
                        )
                    read[name] = read_stage(self.frame, scope, key, node, read.get(pattern))
        self.stages.update({name: read[name] for name in written if name in read})

    def _edges(self, file: _File) -> None:
        scope = file.scope
        for key, nodes in file.root.section("edges"):
            ends = [scope.full(end) for end in edge_ends(key.text) or () if end != OUTSIDE]
            for node in edge_entries(nodes):
                with self.entry(
                    name := scope.prefix + edge_name(key.text, node),
                    *(end for end in ends if end in self.stages),
                ):
                    if name in self.edges:
                        remedy = "Give each its own `name`."
                        raise LifecycleError(
                            "E233",
                            f"Two edges are called `{name}`.",
                            remedy,
                            (key if node is nodes else node).at,
                        )
                    self.edges[name] = read_edge(self.frame, scope, key, node, self.stages)


def _replaces_value(parameter: Node, bound: Node, outer: Scope) -> bool:
    """Whether `bind` gives a choice or values by label, which leave a parameter a parameter."""
    if not isinstance(bound, Scalar):
        return True
    if not isinstance(parameter, Map) or "choices" not in parameter or bound.text in (outer.visible or ()):
        return False
    choices = [item.text for item in parameter["choices"].listed() if isinstance(item, Scalar)]
    return bound.text in choices or bound.text.isidentifier()
