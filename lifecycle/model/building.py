"""A gathered document to a Model, entry by entry, so that one fault does not hide the others."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lifecycle.errors import AlreadyReported, Faults, LifecycleError, LifecycleWarning, Position, suggest
from lifecycle.model.anchoring import anchored, laid_over, with_meanings_kept
from lifecycle.model.axes import Axis
from lifecycle.model.definitions import (
    filled_cells,
    function_name,
    read_binding,
    read_formula,
    read_function,
    read_observation,
    read_parameter,
)
from lifecycle.model.dimensions import read_dimension
from lifecycle.model.documents import Document
from lifecycle.model.edges import edge_ends, edge_entries, edge_name, edge_names, read_edge
from lifecycle.model.entries import (
    OUTSIDE,
    Dimension,
    Edge,
    Formula,
    Function,
    Observation,
    Parameter,
    Stage,
    Study,
)
from lifecycle.model.featured import check_featured
from lifecycle.model.frame import Frame
from lifecycle.model.model import Model
from lifecycle.model.scopes import Namespace, check_name, check_spelling
from lifecycle.model.settings import read_scenario
from lifecycle.model.stages import read_stage
from lifecycle.model.table_entries import check_tables, columns_named, spelt_out
from lifecycle.model.terms import terms_in
from lifecycle.model.timeline import read_timeline, time_entry
from lifecycle.spec.limits import MOST_CELLS
from lifecycle.spec.nodes import Map, Scalar, YamlNode, long_form
from lifecycle.spec.python_data import from_python
from lifecycle.spec.syntax import Call

_KINDS = {
    "dimensions": "a dimension",
    "parameters": "a parameter",
    "formulas": "a formula",
    "stages": "a stage",
    "include": "a part",
}


@dataclass
class _File:
    """The graph itself, or one inclusion of a part."""

    root: Map
    scope: Namespace
    outer: Namespace
    bound: Map


@dataclass
class _WrittenStage:
    scope: Namespace
    key: Scalar
    node: YamlNode
    like: Scalar | None

    @property
    def pattern(self) -> str:
        """The full name of the stage that it is `like`."""
        return self.scope.full(self.like.text) if self.like else ""


class Builder:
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
        earlier = (*before.timeline.earlier, before.timeline) if before else document.earlier
        timeline = read_timeline(root["time"], moved=before is not None, earlier=earlier)
        self.frame = Frame.of(timeline, frozenset(), {})
        if before:
            self.frame.tables, self.frame.data_files = dict(before.tables), dict(before.data_files)
        self.declared: dict[str, tuple[str, Position]] = {}
        self.dimensions: dict[str, Dimension] = {}
        self.parameters: dict[str, Parameter] = {}
        self.functions: dict[str, Function] = {}
        self.formulas: dict[str, Formula] = {}
        self.observations: dict[str, Observation] = {}
        self.stages: dict[str, Stage] = {}
        self.edges: dict[str, Edge] = {}
        self.files: dict[str, _File] = {}  # by prefix; a part comes after the file that includes it
        self.changes: dict[str, list[tuple[Scalar, YamlNode]]] = {}  # to parts' parameters, outermost first

    @contextmanager
    def _entry(self, *names: str) -> Iterator[None]:
        """If what is read inside fails, these names are faulty."""
        try:
            yield
        except (LifecycleError, AlreadyReported) as error:
            self.frame.faulty.update(names)
            if isinstance(error, LifecycleError):
                self.faults.add(error)

    def model(self, path: Path | None) -> Model:
        root, frame = self.document.root, self.frame
        self._add_file(self.document, "", Namespace(), replace(root, entries={}))
        frame.names = {
            name
            for file in self.files.values()
            for word in ("parameters", "formulas")
            for name in file.root.section(word).entries
        }
        for read in (self._units, self._dimensions, self._parameters, self._formulas):
            for file in self.files.values():
                read(file)
        self._stages()
        for file in self.files.values():
            self._edges(file)
            self._observations(file)
        for term in terms_in(
            [self.formulas, self.functions, self.stages, self.edges] if frame.axes.periods else []
        ):
            per = dict(term.keywords).get("per") if isinstance(term, Call) else None
            if per and per.text in frame.axes.periods:
                frame.axis(per.text, per.at)
        for name, axis in frame.axes.mirrors.items():
            self.dimensions.setdefault(name, Dimension(name, tuple(axis.labels)))
        model = Model(
            name=self._text("name"),
            title=self._text("title"),
            source=self._text("source"),
            doc=self._text("doc"),
            counts=frame.counts,
            timeline=frame.timeline,
            dimensions=self.dimensions,
            parameters=self.parameters,
            functions=self.functions,
            formulas=self.formulas,
            stages=self.stages,
            edges=self.edges,
            scenarios={},
            observations=self.observations,
            faulty=frozenset(frame.faulty),
            path=path,
            document=self.document,
            retime=with_time,
        )
        check_featured(model, self.faults)
        return self._with_scenarios_and_studies(model)

    def _text(self, key: str) -> str:
        with self._entry():
            return self.document.root.text(key)
        return ""

    def _with_scenarios_and_studies(self, model: Model) -> Model:
        root, frame = self.document.root, self.frame
        scenarios, studies = {}, {}
        for key, node in root.section("scenarios"):
            with self._entry():
                scenarios[key.text] = read_scenario(model, frame, key, node, self.faults)
        for key, node in root.section("studies"):
            with self._entry():
                study = node.mapping("the study's keys")
                studies[key.text] = Study(key.text, study, doc=study.text("doc"), at=key.at)
        return replace(
            model, scenarios=scenarios, studies=studies, data_files=frame.data_files, tables=frame.tables
        )

    def _add_file(self, document: Document, prefix: str, outer: Namespace, bound: Map) -> None:
        check_tables(document.root, self.faults)
        root = spelt_out(document.root)
        for file, columns in columns_named(root):
            with suppress(LifecycleError):  # reported when it is read
                self.frame.columns.setdefault(file.path(), []).extend(columns)
        scope = _scope_of(replace(document, root=root), prefix, outer)
        self.files[prefix] = _File(root, scope, outer, bound)
        for key, node in root.section("include"):
            with self._entry(prefix + key.text):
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
            with self._entry():
                self.frame.counts |= {check_spelling(item.scalar("the name of what is counted"))}

    def _dimensions(self, file: _File) -> None:
        """A part shares its dimensions with the graph that includes it, so that their arrays align."""
        for key, node in file.root.section("dimensions"):
            with self._entry(key.text):
                if sum(map(len, self.frame.axes.values())) > 2 * MOST_CELLS:
                    message = f"The dimensions hold more than {2 * MOST_CELLS:,} labels in all."
                    raise LifecycleError("E102", message, "Use fewer labels.", key.at)
                dimension, known = read_dimension(self.frame, key, node), self.dimensions.get(key.text)
                if known is None:
                    self._declare(key, "dimensions", "")
                    self.dimensions[key.text] = dimension
                    self.frame.axes[key.text] = Axis(key.text, dimension.labels)
                elif (known.labels, known.plus_group) != (
                    dimension.labels,
                    dimension.plus_group,
                ) or dimension.downstream not in ((), known.downstream):
                    message = f"This part declares `{key.text}` differently from {known.at}."
                    raise LifecycleError("E206", message, "Give both the same labels, or rename one.", key.at)

    def _parameters(self, file: _File) -> None:
        section = file.root.section("parameters")
        for key, _ in file.bound.without(*section.entries):
            self.faults.add(_no_such_parameter(file, key.text, key.at))
        for key, node in section:
            name = file.scope.prefix + key.text
            with self._entry(name):
                if "." in key.text and key.text.partition(".")[0] in file.root.section("include"):
                    self._note_change(name, key, node)
                else:
                    self._declare(key, "parameters", file.scope.prefix)
                    self._parameter(file, key, node)

    def _note_change(self, name: str, key: Scalar, node: YamlNode) -> None:
        """An entry such as `delta.slope`, which is laid over the part's own when that is read."""
        owner, _, own = name.rpartition(".")
        part = self.files.get(f"{owner}.")
        if part is None:
            if any(name.startswith(f"{faulty}.") for faulty in self.frame.faulty):
                raise AlreadyReported
            parts = [prefix[:-1] for prefix in self.files if prefix]
            raise LifecycleError("E220", f"`{owner}` is not a part.", suggest(owner, parts), key.at)
        if own not in part.root.section("parameters"):
            raise _no_such_parameter(part, own, key.at)
        if own in part.bound and "value" in long_form(node):
            message = f"`{name}` gets its value from `bind`, at {part.bound.key(own).at}."
            remedy = "Change it there, or give the part a `bind` without it."
            raise LifecycleError("E220", message, remedy, key.at)
        self.changes.setdefault(name, []).append((key, node))

    def _parameter(self, file: _File, key: Scalar, node: YamlNode) -> None:
        name, bound, at = file.scope.prefix + key.text, file.bound.get(key.text), key.at
        for changed, change in reversed(self.changes.get(name, [])):
            node, at = laid_over(self.frame, name, long_form(node), long_form(change)), changed.at
        if bound and not _replaces_value(node, bound, file.outer):
            self.formulas[name] = read_binding(self.frame, file.scope, key, node, file.outer, bound)
        else:
            if bound:
                change = Map(bound.source, bound.start, bound.end, {}).with_entry("value", bound)
                node = laid_over(self.frame, name, long_form(node), change)
            self.parameters[name] = replace(
                read_parameter(self.frame, file.scope, key, node, self.warnings), at=at
            )
            if any("observations" in each.root for each in self.files.values()):
                filled = filled_cells(self.frame, self.parameters[name], node)
                self.parameters[name] = replace(self.parameters[name], filled=filled)

    def _formulas(self, file: _File) -> None:
        prefix = file.scope.prefix
        for key, node in file.root.section("formulas"):
            with self._entry(prefix + key.text):
                self._declare(key, "formulas", prefix)
                self.formulas[prefix + key.text] = read_formula(self.frame, file.scope, key, node)
        for key, node in file.root.section("functions"):
            with self._entry(name := prefix + function_name(key.text)):
                if name in self.functions:
                    message = f"`{name}` is already a function, at {self.functions[name].at}."
                    raise LifecycleError("E206", message, "Rename one of them.", key.at)
                self.functions[name] = read_function(file.scope, key, node)

    def _observations(self, file: _File) -> None:
        for key, node in file.root.section("observations"):
            with self._entry():
                observation = read_observation(file.scope, key, node)
                if observation.name in self.frame.faulty:
                    continue
                if observation.name not in self.parameters and observation.name not in self.formulas:
                    remedy = "The key names the data, and its value says how the model gives them."
                    remedy = (
                        remedy
                        if observation.name in self.stages
                        else suggest(key.text, self.parameters, remedy)
                    )
                    raise LifecycleError(
                        "E558", f"`{key.text}` is not a parameter that holds data.", remedy, key.at
                    )
                self.observations.setdefault(observation.name, observation)

    def _stages(self) -> None:
        """Reads the stages of every file at once, since one may be `like` any other."""
        written: dict[str, _WrittenStage] = {}
        for file in self.files.values():
            for key, node in file.root.section("stages"):
                with self._entry(name := file.scope.prefix + key.text):
                    self._declare(key, "stages", file.scope.prefix)
                    like = node.get("like") if isinstance(node, Map) else None
                    pattern = like.scalar("a stage's name") if like else None
                    written[name] = _WrittenStage(file.scope, key, node, pattern)
        for name in _patterns_first(written):
            with self._entry(name):
                stage = written[name]
                self.stages[name] = read_stage(
                    self.frame, stage.scope, stage.key, stage.node, self._like(name, written)
                )
        self.stages = {name: self.stages[name] for name in written if name in self.stages}

    def _like(self, name: str, written: dict[str, _WrittenStage]) -> Stage | None:
        like, pattern = written[name].like, written[name].pattern
        if like is None or pattern in self.stages:
            return self.stages.get(pattern)
        if pattern in self.frame.faulty:
            raise AlreadyReported
        if pattern in written:
            remedy = "Give one of these stages its own `unit` and `dims`."
            raise LifecycleError("E230", f"`{name}` ends up `like` itself.", remedy, like.at)
        raise LifecycleError("E230", f"`{pattern}` is not a stage.", suggest(pattern, written), like.at)

    def _edges(self, file: _File) -> None:
        scope = file.scope
        for key, nodes in file.root.section("edges"):
            ends = [scope.full(end) for end in edge_ends(key.text) or () if end != OUTSIDE]
            for node in edge_entries(nodes):
                name = scope.prefix + edge_name(key.text, node)
                with self._entry(name, *(end for end in ends if end in self.stages)):
                    if name in self.edges:
                        message, at = f"Two edges are called `{name}`.", (key if node is nodes else node).at
                        raise LifecycleError("E233", message, "Give each its own `name`.", at)
                    self.edges[name] = read_edge(self.frame, scope, key, node, self.stages)


def _patterns_first(written: dict[str, _WrittenStage]) -> list[str]:
    """Each stage after the one that it is `like`, unless they form a circle."""
    order: dict[str, None] = {}
    for name in written:
        chain: dict[str, None] = {}
        while name in written and name not in order and name not in chain:
            chain[name], name = None, written[name].pattern
        order |= dict.fromkeys(reversed(chain))
    return list(order)


def _scope_of(document: Document, prefix: str, outer: Namespace) -> Namespace:
    root = document.root
    names = {name for word in _KINDS if word != "dimensions" for name in root.section(word).entries}
    return Namespace(
        prefix,
        names,
        functions={function_name(key) for key in root.section("functions").entries},
        edges=edge_names(root.section("edges")),
        visible={*names, *root.section("dimensions").entries, *(outer.visible or ())},
        aliases={
            f"{name}.{dim}": dim
            for name, part in document.parts.items()
            for dim in part.root.section("dimensions").entries
        },
    )


def _no_such_parameter(part: _File, name: str, at: Position) -> LifecycleError:
    message = f"The part `{part.scope.prefix[:-1]}` has no parameter `{name}`."
    return LifecycleError("E220", message, suggest(name, part.root.section("parameters").entries), at)


def _replaces_value(parameter: YamlNode, bound: YamlNode, outer: Namespace) -> bool:
    """Whether `bind` gives a choice or values by label, which leave a parameter a parameter."""
    if not isinstance(bound, Scalar):
        return True
    if not isinstance(parameter, Map) or bound.text in (outer.visible or ()):
        return False
    if "choices" not in parameter:
        return "label_of" in parameter and not set("([").intersection(bound.text)
    choices = [item.text for item in parameter["choices"].listed() if isinstance(item, Scalar)]
    return bound.text in choices or bound.text.isidentifier()


def with_time(model: Model, time: Mapping[str, Any]) -> Model:
    assert model.document is not None
    changes = time_entry(from_python(time, "time"))
    changes.check_keys(("first", "last"), "a run's `time`")
    before = replace(model.document, read=dict(model.tables))
    root = before.root.with_entry("time", changes.over(time_entry(before.root["time"])))
    # What `extends` would refuse, a list in a part's stage or edge, is anchored in the part as it is held.
    document = anchored(with_meanings_kept(before, replace(before, root=root), Faults()), model.timeline)
    faults = Faults()
    moved = Builder(document, faults, [], model).model(model.path)
    faults.raise_all()
    return moved
